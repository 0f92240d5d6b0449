/*
 * The programs at the far ends of the benchmark's links, and the floor that it compares with. There
 * are two sinks, so that nobody pays for turning a socket buffer into an XDP frame or back.
 */
#include "vmlinux/vmlinux.h"

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u64);
} arrived SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 64);
	__type(key, __u32);
	__type(value, __u32);
} bare_slots SEC(".maps");

/* Counts LISP, VXLAN and the streams themselves, and says whether it did. */
static __always_inline bool count(const struct ethhdr *ethernet, const __u8 *end)
{
	const __u8 *ip = (const __u8 *)(ethernet + 1);
	const struct udphdr *udp = (const struct udphdr *)(ip + sizeof(struct iphdr));
	const __u32 only = 0;
	__u64 *counter;

	if (ip + sizeof(struct ipv6hdr) + sizeof(*udp) > end)
		return false;
	if (ethernet->h_proto == bpf_htons(ETH_P_IPV6))
		udp = (const struct udphdr *)(ip + sizeof(struct ipv6hdr));
	if (udp->dest != bpf_htons(4341) && udp->dest != bpf_htons(4789) &&
	    udp->dest != bpf_htons(5001))
		return false;
	counter = bpf_map_lookup_elem(&arrived, &only);
	if (counter)
		++*counter;
	return true;
}

#define COUNT(packet) count((const struct ethhdr *)FRAME_START(packet), FRAME_END(packet))

SEC("xdp.frags")
int sink(struct xdp_md *packet)
{
	return COUNT(packet) ? XDP_DROP : XDP_PASS;
}

SEC("tc")
int tc_sink(struct __sk_buff *packet)
{
	return COUNT(packet) ? TC_ACT_STOLEN : TC_ACT_OK;
}

SEC("xdp.frags")
int pass(__attribute__((unused)) struct xdp_md *packet)
{
	return XDP_PASS;
}

/* The kernel's broadcast with no work of ours. */
SEC("xdp")
int bare(__attribute__((unused)) struct xdp_md *packet)
{
	return (int)bpf_redirect_map(&bare_slots, 0, BPF_F_BROADCAST);
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
