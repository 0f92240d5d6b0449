/*
 * A transparent host's stack fragments for its link, so every fragment is a little too long for the
 * tunnel. Cutting each in two would double their number. Instead we cut the datagram anew: what is
 * left of one fragment, its tail, waits and goes out at the front of the next.
 */
#pragma once

#include "packet.h"

#include "maps/fragment_tails.h"

/* An extent says where a fragment lies in its datagram. */
struct extent {
	__u32 offset;
	__u32 length;
	bool more;
};

/* The result is NULL if the fragment must be cut alone: it is out of order, or the map is full. */
static __always_inline struct fragment_tail_value *tail_before(const struct fragment_tail_key *key,
							       const struct extent *fragment)
{
	static const struct fragment_tail_value none;
	struct fragment_tail_value *tail = bpf_map_lookup_elem(&fragment_tails, key);

	/* A tail from before a first fragment belongs to an earlier datagram with the same ID. */
	if (!tail || (!fragment->offset && tail->end)) {
		bpf_map_update_elem(&fragment_tails, key, &none, tail ? BPF_ANY : BPF_NOEXIST);
		tail = bpf_map_lookup_elem(&fragment_tails, key);
		if (!tail)
			return NULL;
		tail->begun_ns = bpf_ktime_get_coarse_ns();
	}
	if (tail->end == fragment->offset)
		return tail;
	tail->out_of_order = true;
	return NULL;
}

/* This says how many of the fragment's last bytes must wait, so that only full fragments go out. */
static __always_inline __u32 tail_to_keep(const struct fragment_tail_value *tail,
					  const struct extent *fragment, __u32 fragment_length)
{
	const __u32 kept = (tail->length + fragment->length) % fragment_length;

	if (!fragment->more || tail->out_of_order || kept >= fragment->length ||
	    kept > FRAGMENT_TAIL_LENGTH_MAX)
		return 0;
	return kept;
}

static __always_inline void tail_keep(struct __sk_buff *packet, const struct fragment_tail_key *key,
				      struct fragment_tail_value *tail,
				      const struct extent *fragment, __u32 kept)
{
	__u64 last;

	tail->end = fragment->offset + fragment->length;
	tail->length = (__u16)kept;
	if (is_length_up_to(sizeof(tail->bytes), kept, &last))
		packet_read(packet, packet->len - kept, tail->bytes, (__u32)last + 1);
	if (!fragment->more && !tail->out_of_order)
		bpf_map_delete_elem(&fragment_tails, key);
}

static __always_inline bool tail_write(struct __sk_buff *packet, __u32 offset,
				       const struct fragment_tail_key *key, __u32 length)
{
	struct fragment_tail_value *tail = bpf_map_lookup_elem(&fragment_tails, key);
	__u64 last;

	return tail && is_length_up_to(sizeof(tail->bytes), length, &last) &&
	       packet_write(packet, offset, tail->bytes, (__u32)last + 1);
}
