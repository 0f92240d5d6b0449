/*
 * The kernel types that the BPF programs use. All are stable ABI, so a build needs no BTF and the
 * programs need no relocation.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/in.h>
#include <linux/in6.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

/* A context holds these pointers as 32-bit fields, which the verifier widens. */
#define FRAME_START(packet) ((__u8 *)(long)(packet)->data) /* NOLINT(performance-no-int-to-ptr) */
#define FRAME_END(packet)                                                       \
	((__u8 *)(long)(packet)->data_end) /* NOLINT(performance-no-int-to-ptr) \
					    */

/* From headers that the kernel does not export. */
#define VLAN_VID_MASK 0x0fff
#define IP_DF 0x4000
#define IP_MF 0x2000
#define IP_OFFSET 0x1fff
#define IP6_MF 0x0001
#define IP6_OFFSET 0xfff8

struct frag_hdr {
	__u8 nexthdr;
	__u8 reserved;
	__be16 frag_off;
	__be32 identification;
};
