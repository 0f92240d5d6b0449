/* We help this machine find a peer as its neighbour, where the core drops link-local addresses. */
#pragma once

#include "tc_fan_out.h"

#define NEIGHBOR_ADVERTISEMENT 136
#define ADVERTISEMENT_SOLICITED 0x40000000
#define OPTION_SOURCE_ADDRESS 1
#define OPTION_TARGET_ADDRESS 2

/*
 * This is a solicitation with the sender's MAC address, or an advertisement with the target's
 * (RFC 4861 §4.3, §4.4).
 */
struct neighbor_message {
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
	count_reason(send_aside(packet, (struct detour_meta){ .kind = META_SOLICITATION,
							      .ifindex = link_key })
			     ? REASON_SOLICITATION
			     : REASON_DETOUR_FULL,
		     1);
}

static __always_inline bool write_message(struct __sk_buff *packet,
					  struct neighbor_message *message, __u8 option,
					  const __u8 *mac)
{
	enum {
		LENGTH = sizeof(*message) - sizeof(message->ip)
	};

	message->ip.payload_len = bpf_htons(LENGTH);
	message->option = option;
	message->option_length = 1;
	__builtin_memcpy(message->mac, mac, ETH_ALEN);
	message->check = 0;
	message->check =
		(__u16)~checksum_fold(checksum_words((const __be32 *)&message->ip.saddr,
						     2 * ADDRESS_WORDS + LENGTH / sizeof(__be32)) +
				      bpf_htons(LENGTH) + bpf_htons(IPPROTO_ICMPV6));
	return !bpf_skb_change_tail(packet, ETH_HLEN + sizeof(*message), 0) &&
	       packet_write(packet, ETH_HLEN, message, sizeof(*message));
}

/*
 * For a link-local target we answer with the link's own MAC address. As a proxy's answer it
 * overrides nothing, so a real one wins (RFC 4861 §7.2.8).
 */
static __always_inline int answer_as_proxy(struct __sk_buff *packet,
					   struct neighbor_message *message,
					   const struct link_value *link, __u32 ifindex)
{
	message->ip.daddr = message->ip.saddr;
	message->ip.saddr = message->target;
	message->type = NEIGHBOR_ADVERTISEMENT;
	message->flags = bpf_htonl(ADVERTISEMENT_SOLICITED);
	if (!write_message(packet, message, OPTION_TARGET_ADDRESS, link->mac))
		return TC_ACT_SHOT;
	return send_from_ourselves(packet, link, ifindex);
}

/* For any other target the core must answer, so we ask again from an address that it accepts. */
static __always_inline int repeat_from_global_address(struct __sk_buff *packet,
						      struct neighbor_message *message,
						      const struct link_value *link, __u32 ifindex)
{
	const struct settings_value *config = the_settings();
	struct ethhdr ethernet = { .h_dest = { 0x33, 0x33 } };

	if (!config || !address_word(&config->global_address, 0))
		return TC_ACT_SHOT;
	*(struct map_address *)&message->ip.saddr = config->global_address;
	__builtin_memcpy(ethernet.h_dest + 2, &message->ip.daddr.s6_addr32[3], sizeof(__be32));
	__builtin_memcpy(ethernet.h_source, link->mac, ETH_ALEN);
	if (!write_message(packet, message, OPTION_SOURCE_ADDRESS, link->mac) ||
	    !write_link_header(packet, &ethernet, 2 * ETH_ALEN))
		return TC_ACT_SHOT;
	return (int)bpf_redirect(ifindex, 0);
}

/* The packet is a clone of the solicitation. */
static __always_inline int answer_solicitation(struct __sk_buff *packet, __u32 link_key)
{
	const struct link_value *link = bpf_map_lookup_elem(&links, &link_key);
	struct neighbor_message message;

	if (!link ||
	    !packet_read(packet, ETH_HLEN, &message, offsetof(struct neighbor_message, option)))
		return TC_ACT_SHOT;
	if (is_ipv6_link_local((const struct map_address *)&message.target))
		return answer_as_proxy(packet, &message, link, link_key & ~LINK_STACK);
	return repeat_from_global_address(packet, &message, link, link_key & ~LINK_STACK);
}
