/* The changes that the inner packet needs, made once before it is cloned. */
#pragma once

#include "plan.h"

/* The BPF stack has room for no larger chunk. */
#define CHECKSUM_CHUNK_WORDS 32

static __always_inline bool rewrite_ipv4(packet_t *packet, const struct plan *plan)
{
	union {
		struct iphdr ip;
		__be32 words[3]; /* up to the checksum */
	} head;
	__u64 before;

	if (!packet_read(packet, plan->inner.offset, &head, sizeof(head.words)))
		return false;
	before = checksum_words(head.words, 3);
	head.ip.tos = plan->tos;
	head.ip.ttl = plan->ttl;
	head.ip.check = 0;
	/* Keep the sum of these three words, and with it that of the header (RFC 1624). */
	head.ip.check =
		checksum_fold(before + (__u16)~checksum_fold(checksum_words(head.words, 3)));
	if (head.ip.check == 0xffff)
		head.ip.check = 0;
	return packet_write(packet, plan->inner.offset, &head, sizeof(head.words));
}

static __always_inline bool rewrite_ipv6(packet_t *packet, const struct plan *plan)
{
	struct {
		__be32 class_and_label;
		__be16 payload_length;
		__u8 next_header;
		__u8 hop_limit;
	} head;

	if (!packet_read(packet, plan->inner.offset, &head, sizeof(head)))
		return false;
	head.class_and_label &= bpf_htonl(0xf00fffff);
	head.class_and_label |= bpf_htonl((__u32)plan->tos << 20);
	head.hop_limit = plan->ttl;
	return packet_write(packet, plan->inner.offset, &head, sizeof(head));
}

static __always_inline bool rewrite_ttl_and_tos(packet_t *packet, const struct plan *plan)
{
	return plan->inner.ipv6 ? rewrite_ipv6(packet, plan) : rewrite_ipv4(packet, plan);
}

/*
 * A local sender leaves the pseudo-header's sum in the field for a NIC to finish, and no hook is
 * told so. If a finished checksum has that value by chance, finishing it again changes nothing.
 */
static __always_inline bool checksum_is_unfinished(const struct plan *plan)
{
	/* The 0xffff of an IPv4-mapped address is a zero in this arithmetic. */
	const __u64 sum = checksum_words((const __be32 *)&plan->inner.source, ADDRESS_WORDS) +
			  checksum_words((const __be32 *)&plan->inner.destination, ADDRESS_WORDS) +
			  bpf_htons(IPPROTO_UDP) + plan->transport.len;

	return plan->transport.check == checksum_fold(sum);
}

struct summing {
	packet_t *packet;
	__u32 offset;
	__u32 left;
	__u64 sum;
};

static long sum_chunk(__u32 turn, struct summing *summing)
{
	__be32 chunk[CHECKSUM_CHUNK_WORDS] __attribute__((aligned(8))) = {};
	/* We use the length less one, as Linux 6.1 learns nothing from a comparison with zero. */
	__u64 last = (summing->left < sizeof(chunk) ? summing->left : sizeof(chunk)) - 1ULL;

	OPAQUE(last);
	if (last >= sizeof(chunk) ||
	    !packet_read(summing->packet, summing->offset + turn * sizeof(chunk), chunk,
			 (__u32)last + 1))
		return 1;
	summing->left -= (__u32)last + 1;
	summing->sum += checksum_words(chunk, CHECKSUM_CHUNK_WORDS);
	return 0;
}

static __always_inline bool finish_checksum(packet_t *packet, const struct plan *plan)
{
	struct summing summing = {
		.packet = packet,
		.offset = plan->inner.offset + plan->inner.header_length,
		.left = bpf_ntohs(plan->transport.len),
	};
	__sum16 check;

	bpf_loop(summing.left / (CHECKSUM_CHUNK_WORDS * 4) + 1, sum_chunk, &summing, 0);
	check = (__u16)~checksum_fold(summing.sum) ?: 0xffff;
	return !summing.left &&
	       packet_write(packet, summing.offset + offsetof(struct udphdr, check), &check,
			    sizeof(check));
}
