/*
 * The ingress program for a link that takes VLAN tags off before XDP sees the frame. Asking for the
 * tag needs Linux 6.8 and a program loaded for that very link, hence an object of its own.
 */
#define HOOK_XDP
#include "xdp_ingress.h"

extern int bpf_xdp_metadata_rx_vlan_tag(const struct xdp_md *packet, __be16 *protocol,
					__u16 *tag) __ksym;

SEC("xdp")
int lispcast_xdp(struct xdp_md *packet)
{
	__be16 protocol = 0;
	__u16 tag = 0;

	if (!bpf_xdp_metadata_rx_vlan_tag(packet, &protocol, &tag))
		return XDP_PASS;
	return xdp_ingress(packet);
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
