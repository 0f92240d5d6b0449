/*
 * Our folder on a bpffs.
 * With none to be had, these do nothing, and XDP ends when the daemon does.
 */
#pragma once

#include "base/address.h"

#define XDP_PIN_PREFIX "link-xdp-"
#define LOSS_PIN "link-loss"

struct pins {
	const char *folder; /* NULL without one */
	int lock;
	ARRAY(struct text) ours;
};

/* Mounts /sys/fs/bpf if the folder needs it. Without a folder it logs what that costs. */
void pins_open(struct pins *pins, const char *folder);
/* The same for a folder that exists, with no word and no mount. */
void pins_open_existing(struct pins *pins, const char *folder);
/* Leaves the pins, but not an empty folder. */
void pins_close(struct pins *pins);

/* Replaces an earlier run's, with no gap. */
void pins_put(struct pins *pins, const char *name, int fd);
/* A descriptor, or a negative errno. */
int pins_get(const struct pins *pins, const char *name);
void pins_remove(struct pins *pins, const char *name);
/* Removes the programs and links that this run has not put, and detaches the links. */
void pins_sweep(const struct pins *pins);

static inline struct text xdp_pin_name(uint32_t ifindex)
{
	return text_format(XDP_PIN_PREFIX "%u", ifindex);
}
