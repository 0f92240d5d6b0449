/*
 * With unicast = filtered the kernel must forward what comes in on a site link. Where it does not
 * already, we turn forwarding on for that link alone, and a rule behind those of tunnel_routes.h
 * drops whatever else the link would now forward:
 *
 *     764  iif LINK blackhole
 *
 * The rule also records our change for the next daemon, and for --cleanup. When the owner turns
 * forwarding on for the whole machine, the rule goes and the link stays on.
 */
#pragma once

#include "os/links.h"

struct forwarding_switch {
	uint32_t ifindex;
	enum family family;
	/* The machine was forwarding on its other links when we turned this one on. */
	bool was_exception;
};

typedef ARRAY(struct forwarding_switch) forwarding_switch_list_t;

struct site_forwarding {
	forwarding_switch_list_t ours; /* at most two for each site link */
	bool has_inherited;
};

bool forwarding_switches_have(const forwarding_switch_list_t *list,
			      const struct forwarding_switch *sought);

/*
 * This makes the wanted links forward. With `prune`, it undoes our change to any other link. It
 * returns 0 or a negative errno.
 */
int site_forwarding_write(struct site_forwarding *forwarding, struct netlink *netlink,
			  const struct links *links, const forwarding_switch_list_t *wanted,
			  bool prune);
/* This returns false if the owner has turned forwarding on for the machine since the last write. */
bool site_forwarding_is_current(const struct site_forwarding *forwarding);
