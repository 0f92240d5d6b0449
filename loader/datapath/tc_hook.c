#include "datapath/tc_hook.h"

#include <errno.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#define OUR_HANDLE 0x4341

struct filter_finder {
	struct netlink_reader reader;
	bool found;
	uint32_t kept_priority;
	uint32_t stale_priority;
};

struct qdisc_finder {
	struct netlink_reader reader;
	uint32_t ifindex;
	bool is_ingress_only;
};

static struct bpf_tc_hook place_of(const struct tc_hook *hook)
{
	return (struct bpf_tc_hook){ .sz = OPTIONS_UP_TO(struct bpf_tc_hook, parent),
				     .ifindex = (int)hook->ifindex,
				     .attach_point = hook->point };
}

static struct bpf_tc_opts filter_of(const struct tc_hook *hook)
{
	return (struct bpf_tc_opts){ .sz = OPTIONS_UP_TO(struct bpf_tc_opts, priority),
				     .handle = OUR_HANDLE,
				     .priority = hook->priority };
}

int tc_hook_attach(struct tc_hook *hook, int program)
{
	struct bpf_tc_hook place = place_of(hook);
	struct bpf_tc_opts filter = filter_of(hook);
	const int result = bpf_tc_hook_create(&place);

	if (result && result != -EEXIST)
		return result;
	hook->made_qdisc = !result || tc_hook_is_attached(hook);
	filter.prog_fd = program;
	filter.flags = BPF_TC_F_REPLACE;
	return bpf_tc_attach(&place, &filter);
}

bool tc_hook_is_attached(const struct tc_hook *hook)
{
	const struct bpf_tc_hook place = place_of(hook);
	struct bpf_tc_opts filter = filter_of(hook);

	return bpf_tc_query(&place, &filter) == 0;
}

static void note_filter(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct filter_finder *finder = container_of(reader, struct filter_finder, reader);
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	const uint32_t priority = TC_H_MAJ(header->tcm_info) >> 16;

	finder->found = true;
	if (header->tcm_handle == OUR_HANDLE && priority != finder->kept_priority)
		finder->stale_priority = priority;
}

static struct filter_finder find_filters(struct netlink *netlink, uint32_t ifindex,
					 uint32_t direction, uint32_t kept_priority)
{
	struct filter_finder finder = { .reader.read = note_filter,
					.kept_priority = kept_priority };
	struct netlink_request request;

	*NETLINK_BEGIN(&request, RTM_GETTFILTER, NLM_F_DUMP, struct tcmsg) = (struct tcmsg){
		.tcm_ifindex = (int)ifindex,
		.tcm_parent = TC_H_MAKE(TC_H_CLSACT, direction),
	};
	if (netlink_ask(netlink, &request, &finder.reader))
		finder.found = true;
	return finder;
}

void tc_hook_detach(struct tc_hook *hook, struct netlink *netlink)
{
	struct bpf_tc_hook place = place_of(hook);
	const struct bpf_tc_opts filter = filter_of(hook);
	const bool made_qdisc = hook->made_qdisc;

	bpf_tc_detach(&place, &filter);
	hook->made_qdisc = false;
	if (made_qdisc && !find_filters(netlink, hook->ifindex, TC_H_MIN_INGRESS, 0).found &&
	    !find_filters(netlink, hook->ifindex, TC_H_MIN_EGRESS, 0).found) {
		place.attach_point = BPF_TC_INGRESS | BPF_TC_EGRESS;
		bpf_tc_hook_destroy(&place);
	}
}

void tc_hook_sweep(struct netlink *netlink, uint32_t ifindex, enum bpf_tc_attach_point point,
		   uint32_t kept_priority)
{
	const uint32_t direction = point == BPF_TC_EGRESS ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS;
	struct tc_hook stale = { .ifindex = ifindex, .point = point, .made_qdisc = true };

	stale.priority = find_filters(netlink, ifindex, direction, kept_priority).stale_priority;
	if (stale.priority && tc_hook_is_attached(&stale) &&
	    (point == BPF_TC_INGRESS || tc_has_egress(netlink, ifindex)))
		tc_hook_detach(&stale, netlink);
}

static void note_qdisc(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct qdisc_finder *finder = container_of(reader, struct qdisc_finder, reader);
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	struct attributes found;

	attributes_parse(&found, message, sizeof(*header));
	finder->is_ingress_only |= (uint32_t)header->tcm_ifindex == finder->ifindex &&
				   strcmp(attribute_string(found.of[TCA_KIND]), "ingress") == 0;
}

bool tc_has_egress(struct netlink *netlink, uint32_t ifindex)
{
	struct qdisc_finder finder = { .reader = { note_qdisc }, .ifindex = ifindex };
	struct netlink_request request;

	NETLINK_BEGIN(&request, RTM_GETQDISC, NLM_F_DUMP, struct tcmsg);
	netlink_ask(netlink, &request, &finder.reader);
	return !finder.is_ingress_only;
}
