/* Our one filter on a link's clsact, among whatever others it has. 0 or a negative errno. */
#pragma once

#include "datapath/programs.h"
#include "os/netlink.h"

struct tc_hook {
	uint32_t ifindex;
	enum bpf_tc_attach_point point;
	uint32_t priority;
	bool made_qdisc;
};

/* Replaces the filter that a killed daemon left, with no gap. */
int tc_hook_attach(struct tc_hook *hook, int program);
bool tc_hook_is_attached(const struct tc_hook *hook);

/* Takes the qdisc too, if we made it and nobody else has come to use it. */
void tc_hook_detach(struct tc_hook *hook, struct netlink *netlink);
/* Detaches the filters that any daemon of ours has left there, but the one at that priority. */
void tc_hook_sweep(struct netlink *netlink, uint32_t ifindex, enum bpf_tc_attach_point point,
		   uint32_t kept_priority);

/* False with the old ingress qdisc, which would take an egress filter for an ingress one. */
bool tc_has_egress(struct netlink *netlink, uint32_t ifindex);
