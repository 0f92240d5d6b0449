/*
 * Fragments an inner packet that would not fit an output, so that receivers reassemble and ETRs
 * stay on their fast path. DF does not stop it, nor does IPv6: a multicast sender never learns a
 * path MTU. Each piece is cut from a clone by lispcast_side, which finds the rest in `splitting`.
 */
#pragma once

#include "tc_encap_in_place.h"
#include "tc_fragment_tails.h"

#define REPEATED_HEADERS_MAX 0xf8 /* also a mask, which shows the verifier the bound */

struct split {
	struct plan plan;
	__u32 old_header_length;
	__u32 header_length; /* longer than the old one where a Fragment header was added */
	struct fragment_tail_key tail_key;
	__u32 tail_length; /* of the last fragment's tail, which comes before the packet's payload
			    */
	__u32 payload_length; /* to go out, that tail included */
	__u32 piece_length;
	__u32 piece_start;
	__u32 old_offset; /* the packet may be a fragment already */
	bool old_more;
	union {
		struct iphdr ipv4;
		struct ipv6hdr ipv6;
		__u8 bytes[REPEATED_HEADERS_MAX + sizeof(struct frag_hdr)];
	} header;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct split);
} splitting SEC(".maps");

static __always_inline struct split *this_split(void)
{
	const __u32 only = 0;

	return bpf_map_lookup_elem(&splitting, &only);
}

static __always_inline __u32 next_fragment_id(void)
{
	struct cpu_state_value *cpu = this_cpu();

	if (!cpu)
		return 0;
	if (!cpu->fragment_id)
		cpu->fragment_id = bpf_get_prandom_u32();
	return cpu->fragment_id++;
}

static __always_inline bool load_header(struct __sk_buff *packet, struct split *split, __u64 length)
{
	OPAQUE(length);
	if (length < sizeof(struct iphdr) || length > REPEATED_HEADERS_MAX)
		return false;
	split->old_header_length = (__u32)length;
	split->header_length = (__u32)length;
	return packet_read(packet, ETH_HLEN, &split->header, (__u32)length);
}

static __always_inline bool prepare_ipv4(struct __sk_buff *packet, struct split *split)
{
	struct iphdr *ip = &split->header.ipv4;
	__u16 fragment;

	if (!load_header(packet, split, split->plan.inner.header_length))
		return false;
	fragment = bpf_ntohs(ip->frag_off);
	split->old_offset = (fragment & IP_OFFSET) * 8U;
	split->old_more = fragment & IP_MF;
	/* With DF the sender need not have chosen an ID (RFC 6864), and Linux does not. */
	if (fragment == IP_DF)
		ip->id = bpf_htons((__u16)next_fragment_id());
	return true;
}

/* The Fragment header is the last of the repeated ones. */
static __always_inline struct frag_hdr *fragment_header(struct split *split)
{
	__u64 offset = split->header_length - sizeof(struct frag_hdr);

	OPAQUE(offset);
	return (struct frag_hdr *)&split->header.bytes[offset & REPEATED_HEADERS_MAX];
}

static __always_inline bool prepare_ipv6_fragment(struct __sk_buff *packet, struct split *split)
{
	const struct frag_hdr *fragment;

	if (!load_header(packet, split, split->plan.inner.header_length + sizeof(*fragment)))
		return false;
	fragment = fragment_header(split);
	split->old_offset = bpf_ntohs(fragment->frag_off) & IP6_OFFSET;
	split->old_more = bpf_ntohs(fragment->frag_off) & IP6_MF;
	return true;
}

/* Only Hop-by-Hop options are repeated: a Routing header cannot name a group (RFC 8200 §4.4). */
static __always_inline bool prepare_ipv6_whole(struct __sk_buff *packet, struct split *split)
{
	struct ipv6_opt_hdr *options =
		(struct ipv6_opt_hdr *)&split->header.bytes[sizeof(struct ipv6hdr)];
	__u8 *next_header = &split->header.ipv6.nexthdr;
	__u32 length = sizeof(struct ipv6hdr);
	struct frag_hdr *fragment;

	if (!load_header(packet, split, length + sizeof(*options)))
		return false;
	if (*next_header == IPPROTO_HOPOPTS) {
		length += extension_header_length(options);
		next_header = &options->nexthdr;
	}
	if (!load_header(packet, split, length))
		return false;
	split->header_length += sizeof(*fragment);
	fragment = fragment_header(split);
	*fragment = (struct frag_hdr){
		.nexthdr = *next_header,
		.identification = bpf_htonl(next_fragment_id()),
	};
	*next_header = IPPROTO_FRAGMENT;
	split->old_offset = 0;
	split->old_more = false;
	return true;
}

static __always_inline bool prepare_header(struct __sk_buff *packet, struct split *split)
{
	if (!split->plan.inner.ipv6)
		return prepare_ipv4(packet, split);
	return split->plan.inner.fragment ? prepare_ipv6_fragment(packet, split)
					  : prepare_ipv6_whole(packet, split);
}

struct piece_loop {
	struct __sk_buff *packet;
	struct split *split;
};

static long request_piece(__u32 turn, const struct piece_loop *loop)
{
	loop->split->piece_start = turn * loop->split->piece_length;
	if (loop->split->piece_start >= loop->split->payload_length)
		return 1;
	if (!send_aside(loop->packet, (struct detour_note){ NOTE_PIECE }))
		count_reason(REASON_REWRITE_FAILED, 1);
	return 0;
}

static __always_inline struct fragment_tail_value *find_tail(struct split *split,
							     const struct extent *fragment)
{
	const struct datagram *inner = &split->plan.inner;

	if (!split->plan.from_stack || !inner->fragment)
		return NULL;
	split->tail_key = (struct fragment_tail_key){
		inner->source,
		inner->destination,
		inner->ipv6 ? fragment_header(split)->identification : split->header.ipv4.id,
		inner->protocol,
	};
	return tail_before(&split->tail_key, fragment);
}

/* Global, so that the verifier reads it once. `split` has the plan, and gets all the rest. */
__noinline enum reason cut_into_pieces(struct __sk_buff *packet)
{
	struct piece_loop loop = { .packet = packet, .split = this_split() };
	struct split *split = loop.split;
	struct fragment_tail_value *tail;
	__u32 largest, pieces, kept = 0;
	struct extent whole;

	if (!split || !prepare_header(packet, split) ||
	    split->header_length + 8 > split->plan.list.mtu)
		return REASON_UNSPLITTABLE;
	whole = (struct extent){ split->old_offset,
				 split->plan.inner.length - split->old_header_length,
				 split->old_more };
	if (!whole.length || whole.offset + whole.length > 0xffff)
		return REASON_MALFORMED;
	largest = split->plan.list.mtu < MOVED_LENGTH_MAX ? split->plan.list.mtu : MOVED_LENGTH_MAX;
	largest = (largest - split->header_length) & ~7U;
	tail = find_tail(split, &whole);
	/* A tail fits the first piece, unless the path has narrowed within this datagram. */
	split->tail_length = tail && tail->length < largest ? tail->length : 0;
	if (tail)
		kept = tail_to_keep(tail, &whole, largest);
	split->old_offset -= split->tail_length;
	split->payload_length = split->tail_length + whole.length - kept;

	/* Without a tail, equal pieces: none is tiny, and all have slack for a narrower path. */
	pieces = (split->payload_length + largest - 1) / largest;
	split->piece_length =
		tail ? largest : ((split->payload_length + pieces - 1) / pieces + 7) & ~7U;
	if (split->plan.inner.length > split->plan.list.mtu)
		count_reason(REASON_SPLIT, 1);
	bpf_loop(pieces, request_piece, &loop, 0);
	if (tail)
		tail_keep(packet, &split->tail_key, tail, &whole, kept);
	return REASON_NONE;
}

static __always_inline enum reason split_and_fan_out(struct __sk_buff *packet,
						     const struct plan *plan)
{
	struct split *split = this_split();

	if (!split || !reshape(packet, ETH_HLEN - (int)plan->inner.offset, plan->inner.ipv6))
		return REASON_REWRITE_FAILED;
	split->plan = *plan;
	return cut_into_pieces(packet);
}

static __always_inline bool write_piece_header(struct __sk_buff *packet, struct split *split,
					       bool more)
{
	const __u32 offset = split->old_offset + split->piece_start;
	const __u32 total = split->plan.inner.length;
	struct iphdr *ipv4 = &split->header.ipv4;
	__u64 length = split->header_length;

	OPAQUE(length);
	if (length < sizeof(*ipv4) || length > sizeof(split->header))
		return false;
	if (split->plan.inner.ipv6) {
		split->header.ipv6.payload_len = bpf_htons((__u16)(total - sizeof(struct ipv6hdr)));
		fragment_header(split)->frag_off = bpf_htons((__u16)(offset | (more ? IP6_MF : 0)));
	} else {
		ipv4->tot_len = bpf_htons((__u16)total);
		ipv4->frag_off = bpf_htons((__u16)(offset / 8 | (more ? IP_MF : 0)));
		ipv4->check = 0;
		ipv4->check = (__u16)~checksum_fold(
			(__u32)bpf_csum_diff(NULL, 0, (__be32 *)ipv4, (__u32)length, 0));
	}
	return packet_write(packet, ETH_HLEN + split->plan.list.room, &split->header,
			    (__u32)length);
}

/* Makes a clone into the piece that is due. */
static __always_inline bool cut_piece(struct __sk_buff *packet, struct split *split)
{
	const __u32 rest = split->payload_length - split->piece_start;
	const __u32 length = rest < split->piece_length ? rest : split->piece_length;
	const __u32 of_tail = split->piece_start ? 0 : split->tail_length;
	const __u32 skipped = split->piece_start + of_tail - split->tail_length;

	split->plan.inner.length = split->header_length + length;
	return move_into_tunnel(packet, &split->plan, ETH_HLEN + split->old_header_length + skipped,
				split->header_length + of_tail) &&
	       (!of_tail ||
		tail_write(packet, ETH_HLEN + split->plan.list.room + split->header_length,
			   &split->tail_key, of_tail)) &&
	       write_piece_header(packet, split, length < rest || split->old_more);
}
