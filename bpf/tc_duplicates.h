/*
 * Where the wire carries multicast too, a transparent host gets a peer's packets twice. It takes a
 * stream from the path that brings it first, for as long as that path goes on bringing it. Choosing
 * for each packet would not do, as the two paths cut large datagrams differently.
 */
#pragma once

#include "lookup.h"
#include "parse.h"

#include "maps/arrival_paths.h"

/* The other path takes over after this silence, if it has brought as many packets. */
#define PATH_SILENCE_MS 100
/* After this longer silence it takes over anyway. No sender holds packets so long for a lookup. */
#define PATH_PATIENCE_MS 4000
#define PATH_LEAD_MAX 1024

#define NANOSECONDS_PER_MS 1000000
#define EXCHANGE_ATTEMPTS 4

/* `packet` is the state that a path would have if this packet were its first. */
static __always_inline union arrival_path_value path_after(union arrival_path_value path,
							   union arrival_path_value packet)
{
	const __s32 silence = (__s32)(packet.last_ms - path.last_ms);

	if (silence > PATH_PATIENCE_MS || silence < -PATH_PATIENCE_MS)
		return packet;
	if (path.by_wire == packet.by_wire) {
		if (path.lead < PATH_LEAD_MAX)
			packet.lead += path.lead;
		else
			packet.lead = PATH_LEAD_MAX;
		return packet;
	}
	/* While both paths work, a lead gained before the second path began must fade. */
	if (silence < PATH_SILENCE_MS)
		path.lead /= 2;
	else if (path.lead)
		path.lead--;
	else
		return packet;
	return path;
}

/* This function is global so that the verifier reads it only once. */
__noinline bool is_duplicate(const struct datagram *datagram, bool by_wire, __u32 segments)
{
	const union arrival_path_value packet = {
		.last_ms = (__u32)(bpf_ktime_get_coarse_ns() / NANOSECONDS_PER_MS),
		.lead = (__u16)segments,
		.by_wire = by_wire,
	};
	union arrival_path_value *path, before, after = packet;
	struct arrival_path_key key;

	if (!datagram)
		return false;
	key = (struct arrival_path_key){ .source = datagram->source,
					 .destination = datagram->destination };
	path = bpf_map_lookup_elem(&arrival_paths, &key);
	if (!path && bpf_map_update_elem(&arrival_paths, &key, &packet, BPF_NOEXIST))
		path = bpf_map_lookup_elem(&arrival_paths, &key);
	for (__u32 i = 0; path && i < EXCHANGE_ATTEMPTS; i++) {
		before.word = *(volatile __u64 *)&path->word;
		after = path_after(before, packet);
		if (__sync_val_compare_and_swap(&path->word, before.word, after.word) ==
		    before.word)
			break;
	}
	if (after.by_wire == by_wire)
		return false;
	count_reason(REASON_DUPLICATE, segments);
	return true;
}
