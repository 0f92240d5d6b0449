/*
 * Our folder on a bpffs. Without a folder these functions do nothing, and XDP ends when the daemon
 * does.
 */
#pragma once

#include "base/address.h"

#define XDP_PIN_PREFIX "link-xdp-"
#define LOSS_PIN "link-loss"

struct pins {
	const char *folder; /* NULL if we have no folder */
	int lock;
	ARRAY(struct text) ours;
};

/* This mounts /sys/fs/bpf if the folder needs it. Without a folder it logs what that costs. */
void pins_open(struct pins *pins, const char *folder);
/* This opens the folder only if it exists. It logs nothing and mounts nothing. */
void pins_open_existing(struct pins *pins, const char *folder);
/* This leaves the pins in place, but removes an empty folder. */
void pins_close(struct pins *pins);

/* This replaces an earlier run's pin of that name, with no gap. */
void pins_put(struct pins *pins, const char *name, int fd);
/* This returns a descriptor, or a negative errno. */
int pins_get(const struct pins *pins, const char *name);
void pins_remove(struct pins *pins, const char *name);
/* This unpins the programs and BPF links that this run has not pinned, and detaches those links. */
void pins_sweep(const struct pins *pins);

static inline struct text xdp_pin_name(uint32_t ifindex)
{
	return text_format(XDP_PIN_PREFIX "%u", ifindex);
}
