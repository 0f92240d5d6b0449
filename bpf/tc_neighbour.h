/*
 * Answers this machine's Neighbor Solicitations for a peer's link-local address, which no cloud
 * would carry. As a proxy's answer it overrides nothing, so a real one wins (RFC 4861 §7.2.8).
 */
#pragma once

#include "tc_fan_out.h"

#define NEIGHBOR_ADVERTISEMENT 136
#define ADVERTISEMENT_SOLICITED 0x40000000
#define OPTION_TARGET_ADDRESS 2

/* RFC 4861 §4.4. Up to the option, a solicitation has the same form. */
struct advertisement {
	struct ipv6hdr ip;
	__u8 type;
	__u8 code;
	__sum16 check;
	__be32 flags;
	struct in6_addr target;
	__u8 option;
	__u8 option_length; /* in units of 8 bytes */
	__u8 mac[ETH_ALEN];
};

static __always_inline void ask_for_answer(struct __sk_buff *packet, __u32 link_key)
{
	count_reason(
		send_aside(packet, (struct detour_note){ NOTE_SOLICITATION, .ifindex = link_key })
			? REASON_SOLICITATION
			: REASON_DETOUR_FULL,
		1);
}

static __always_inline void turn_round(struct advertisement *message, const __u8 *mac)
{
	enum {
		LENGTH = sizeof(*message) - sizeof(message->ip)
	};

	message->ip.daddr = message->ip.saddr;
	message->ip.saddr = message->target;
	message->ip.payload_len = bpf_htons(LENGTH);
	message->type = NEIGHBOR_ADVERTISEMENT;
	message->check = 0;
	message->flags = bpf_htonl(ADVERTISEMENT_SOLICITED);
	message->option = OPTION_TARGET_ADDRESS;
	message->option_length = 1;
	__builtin_memcpy(message->mac, mac, ETH_ALEN);
	message->check =
		(__u16)~checksum_fold(checksum_words((const __be32 *)&message->ip.saddr,
						     2 * ADDRESS_WORDS + LENGTH / sizeof(__be32)) +
				      bpf_htons(LENGTH) + bpf_htons(IPPROTO_ICMPV6));
}

/* Turns a clone of the solicitation into its answer, which names the link's own MAC address. */
static __always_inline int answer_solicitation(struct __sk_buff *packet, __u32 link_key)
{
	const struct link_value *link = bpf_map_lookup_elem(&links, &link_key);
	struct advertisement message;

	if (!link ||
	    !packet_read(packet, ETH_HLEN, &message, offsetof(struct advertisement, option)))
		return TC_ACT_SHOT;
	turn_round(&message, link->mac);
	if (bpf_skb_change_tail(packet, ETH_HLEN + sizeof(message), 0) ||
	    !packet_write(packet, ETH_HLEN, &message, sizeof(message)))
		return TC_ACT_SHOT;
	return send_from_ourselves(packet, link, link_key & ~LINK_STACK);
}
