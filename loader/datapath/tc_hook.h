/* Our one filter on a link's clsact qdisc, among whatever other filters it has. */
#pragma once

#include "datapath/programs.h"
#include "os/netlink.h"

struct tc_hook {
	uint32_t ifindex;
	enum bpf_tc_attach_point point;
	uint32_t priority;
	bool made_qdisc;
};

/*
 * This replaces any filter that the last daemon left, with no gap. It returns 0 or a negative
 * errno.
 */
int tc_hook_attach(struct tc_hook *hook, int program);
bool tc_hook_is_attached(const struct tc_hook *hook);

/* This removes the qdisc too, if we made it and nobody else has come to use it. */
void tc_hook_detach(struct tc_hook *hook, struct netlink *netlink);
/* This detaches a filter that an earlier daemon has left there, unless it is at `kept_priority`. */
void tc_hook_sweep(struct netlink *netlink, uint32_t ifindex, enum bpf_tc_attach_point point,
		   uint32_t kept_priority);

/*
 * This returns false for the old ingress qdisc, which would take an egress filter for an ingress
 * one.
 */
bool tc_has_egress(struct netlink *netlink, uint32_t ifindex);
