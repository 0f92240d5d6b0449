/*
 * We fragment an inner packet that would not fit an adjacency, so that receivers reassemble and
 * ETRs stay on their fast path. Neither DF nor IPv6 stops this, since a multicast sender never
 * learns a path MTU. lispcast_side cuts each fragment from a clone, by the state in the map
 * `splitting`.
 */
#pragma once

#include "tc_encap_in_place.h"
#include "tc_fragment_tails.h"

#define REPEATED_HEADERS_MAX 0xf8 /* also a mask, which shows the verifier the bound */

struct fragmentation {
	struct plan plan;
	__u32 old_header_length;
	__u32 header_length; /* longer than the old one where a Fragment header was added */
	struct fragment_tail_key tail_key;
	/* The tail of the previous fragment goes out ahead of this packet's payload. */
	__u32 tail_length;
	__u32 payload_length; /* the bytes to send, including the tail */
	__u32 fragment_length;
	__u32 fragment_start;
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
	__type(value, struct fragmentation);
} splitting SEC(".maps");

static __always_inline struct fragmentation *this_fragmentation(void)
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

static __always_inline bool load_header(struct __sk_buff *packet,
					struct fragmentation *fragmentation, __u64 length)
{
	OPAQUE(length);
	if (length < sizeof(struct iphdr) || length > REPEATED_HEADERS_MAX)
		return false;
	fragmentation->old_header_length = (__u32)length;
	fragmentation->header_length = (__u32)length;
	return packet_read(packet, ETH_HLEN, &fragmentation->header, (__u32)length);
}

static __always_inline bool prepare_ipv4(struct __sk_buff *packet,
					 struct fragmentation *fragmentation)
{
	struct iphdr *ip = &fragmentation->header.ipv4;
	__u16 fragment;

	if (!load_header(packet, fragmentation, fragmentation->plan.inner.header_length))
		return false;
	fragment = bpf_ntohs(ip->frag_off);
	fragmentation->old_offset = (fragment & IP_OFFSET) * 8U;
	fragmentation->old_more = fragment & IP_MF;
	/* With DF the sender need not have chosen an ID (RFC 6864), and Linux does not. */
	if (fragment == IP_DF)
		ip->id = bpf_htons((__u16)next_fragment_id());
	return true;
}

/* The Fragment header is the last of the repeated ones. */
static __always_inline struct frag_hdr *fragment_header(struct fragmentation *fragmentation)
{
	__u64 offset = fragmentation->header_length - sizeof(struct frag_hdr);

	OPAQUE(offset);
	return (struct frag_hdr *)&fragmentation->header.bytes[offset & REPEATED_HEADERS_MAX];
}

static __always_inline bool prepare_ipv6_fragment(struct __sk_buff *packet,
						  struct fragmentation *fragmentation)
{
	const struct frag_hdr *fragment;

	if (!load_header(packet, fragmentation,
			 fragmentation->plan.inner.header_length + sizeof(*fragment)))
		return false;
	fragment = fragment_header(fragmentation);
	fragmentation->old_offset = bpf_ntohs(fragment->frag_off) & IP6_OFFSET;
	fragmentation->old_more = bpf_ntohs(fragment->frag_off) & IP6_MF;
	return true;
}

/* Only Hop-by-Hop options are repeated: a Routing header cannot name a group (RFC 8200 §4.4). */
static __always_inline bool prepare_ipv6_whole(struct __sk_buff *packet,
					       struct fragmentation *fragmentation)
{
	struct ipv6_opt_hdr *options =
		(struct ipv6_opt_hdr *)&fragmentation->header.bytes[sizeof(struct ipv6hdr)];
	__u8 *next_header = &fragmentation->header.ipv6.nexthdr;
	__u32 length = sizeof(struct ipv6hdr);
	struct frag_hdr *fragment;

	if (!load_header(packet, fragmentation, length + sizeof(*options)))
		return false;
	if (*next_header == IPPROTO_HOPOPTS) {
		length += extension_header_length(options);
		next_header = &options->nexthdr;
	}
	if (!load_header(packet, fragmentation, length))
		return false;
	fragmentation->header_length += sizeof(*fragment);
	fragment = fragment_header(fragmentation);
	*fragment = (struct frag_hdr){
		.nexthdr = *next_header,
		.identification = bpf_htonl(next_fragment_id()),
	};
	*next_header = IPPROTO_FRAGMENT;
	fragmentation->old_offset = 0;
	fragmentation->old_more = false;
	return true;
}

static __always_inline bool prepare_header(struct __sk_buff *packet,
					   struct fragmentation *fragmentation)
{
	if (!fragmentation->plan.inner.ipv6)
		return prepare_ipv4(packet, fragmentation);
	return fragmentation->plan.inner.fragment ? prepare_ipv6_fragment(packet, fragmentation)
						  : prepare_ipv6_whole(packet, fragmentation);
}

struct fragment_loop {
	struct __sk_buff *packet;
	struct fragmentation *fragmentation;
};

static long request_fragment(__u32 turn, const struct fragment_loop *loop)
{
	loop->fragmentation->fragment_start = turn * loop->fragmentation->fragment_length;
	if (loop->fragmentation->fragment_start >= loop->fragmentation->payload_length)
		return 1;
	if (!send_aside(loop->packet, (struct detour_meta){ .kind = META_FRAGMENT }))
		count_reason(REASON_REWRITE_FAILED, 1);
	return 0;
}

static __always_inline struct fragment_tail_value *find_tail(struct fragmentation *fragmentation,
							     const struct extent *fragment)
{
	const struct datagram *inner = &fragmentation->plan.inner;

	if (!fragmentation->plan.from_stack || !inner->fragment)
		return NULL;
	fragmentation->tail_key = (struct fragment_tail_key){
		.source = inner->source,
		.destination = inner->destination,
		.identification = inner->ipv6 ? fragment_header(fragmentation)->identification
					      : fragmentation->header.ipv4.id,
		.protocol = inner->protocol,
	};
	return tail_before(&fragmentation->tail_key, fragment);
}

/*
 * The caller puts the plan into this CPU's `struct fragmentation`, and this function fills in the
 * rest. It is global so that the verifier reads it only once.
 */
__noinline enum reason make_fragments(struct __sk_buff *packet)
{
	struct fragment_loop loop = { .packet = packet, .fragmentation = this_fragmentation() };
	struct fragmentation *fragmentation = loop.fragmentation;
	struct fragment_tail_value *tail;
	__u32 largest, fragments, kept = 0;
	struct extent whole;

	if (!fragmentation || !prepare_header(packet, fragmentation) ||
	    fragmentation->header_length + 8 > fragmentation->plan.list.mtu)
		return REASON_UNSPLITTABLE;
	whole = (struct extent){ .offset = fragmentation->old_offset,
				 .length = fragmentation->plan.inner.length -
					   fragmentation->old_header_length,
				 .more = fragmentation->old_more };
	if (!whole.length || whole.offset + whole.length > 0xffff)
		return REASON_MALFORMED;
	largest = fragmentation->plan.list.mtu < MOVED_LENGTH_MAX ? fragmentation->plan.list.mtu
								  : MOVED_LENGTH_MAX;
	largest = (largest - fragmentation->header_length) & ~7U;
	tail = find_tail(fragmentation, &whole);
	/* A tail fits the first fragment, unless the path has narrowed within this datagram. */
	fragmentation->tail_length = tail && tail->length < largest ? tail->length : 0;
	if (tail)
		kept = tail_to_keep(tail, &whole, largest);
	fragmentation->old_offset -= fragmentation->tail_length;
	fragmentation->payload_length = fragmentation->tail_length + whole.length - kept;

	/*
	 * Without a tail the fragments are equal, so none is tiny and all have slack for a narrower
	 * path.
	 */
	fragments = (fragmentation->payload_length + largest - 1) / largest;
	fragmentation->fragment_length =
		tail ? largest
		     : ((fragmentation->payload_length + fragments - 1) / fragments + 7) & ~7U;
	if (fragmentation->plan.inner.length > fragmentation->plan.list.mtu)
		count_reason(REASON_FRAGMENTED, 1);
	bpf_loop(fragments, request_fragment, &loop, 0);
	if (tail)
		tail_keep(packet, &fragmentation->tail_key, tail, &whole, kept);
	return REASON_NONE;
}

static __always_inline enum reason fragment_and_fan_out(struct __sk_buff *packet,
							const struct plan *plan)
{
	struct fragmentation *fragmentation = this_fragmentation();

	if (!fragmentation ||
	    !encap_resize(packet, ETH_HLEN - (int)plan->inner.offset, plan->inner.ipv6))
		return REASON_REWRITE_FAILED;
	fragmentation->plan = *plan;
	return make_fragments(packet);
}

static __always_inline bool write_fragment_header(struct __sk_buff *packet,
						  struct fragmentation *fragmentation, bool more)
{
	const __u32 offset = fragmentation->old_offset + fragmentation->fragment_start;
	const __u32 total = fragmentation->plan.inner.length;
	struct iphdr *ipv4 = &fragmentation->header.ipv4;
	__u64 length = fragmentation->header_length;

	OPAQUE(length);
	if (length < sizeof(*ipv4) || length > sizeof(fragmentation->header))
		return false;
	if (fragmentation->plan.inner.ipv6) {
		fragmentation->header.ipv6.payload_len =
			bpf_htons((__u16)(total - sizeof(struct ipv6hdr)));
		fragment_header(fragmentation)->frag_off =
			bpf_htons((__u16)(offset | (more ? IP6_MF : 0)));
	} else {
		ipv4->tot_len = bpf_htons((__u16)total);
		ipv4->frag_off = bpf_htons((__u16)(offset / 8 | (more ? IP_MF : 0)));
		ipv4->check = 0;
		ipv4->check = (__u16)~checksum_fold(
			(__u32)bpf_csum_diff(NULL, 0, (__be32 *)ipv4, (__u32)length, 0));
	}
	return packet_write(packet, ETH_HLEN + fragmentation->plan.list.room,
			    &fragmentation->header, (__u32)length);
}

/* This turns a clone into the fragment that is due. */
static __always_inline bool cut_fragment(struct __sk_buff *packet,
					 struct fragmentation *fragmentation)
{
	const __u32 rest = fragmentation->payload_length - fragmentation->fragment_start;
	const __u32 length =
		rest < fragmentation->fragment_length ? rest : fragmentation->fragment_length;
	const __u32 of_tail = fragmentation->fragment_start ? 0 : fragmentation->tail_length;
	const __u32 skipped = fragmentation->fragment_start + of_tail - fragmentation->tail_length;

	fragmentation->plan.inner.length = fragmentation->header_length + length;
	return encap_in_place(packet, &fragmentation->plan,
			      ETH_HLEN + fragmentation->old_header_length + skipped,
			      fragmentation->header_length + of_tail) &&
	       (!of_tail ||
		tail_write(packet,
			   ETH_HLEN + fragmentation->plan.list.room + fragmentation->header_length,
			   &fragmentation->tail_key, of_tail)) &&
	       write_fragment_header(packet, fragmentation,
				     length < rest || fragmentation->old_more);
}
