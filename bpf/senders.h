/* Whether a tunnel packet's sender may send it. loader/etr/senders.h has the daemon's half. */
#pragma once

#include "match.h"
#include "token_bucket.h"

#include "maps/allowed_itrs.h"
#include "maps/recent_senders.h"
#include "maps/senders.h"
#include "maps/strangers.h"

#ifdef HOOK_XDP
#define THIS_HOOK 1
#define may_ask_about_sender may_ask_about_sender_in_xdp
#else
#define THIS_HOOK 0
#endif

/* A stranger that has been silent for so long starts afresh. */
#define STRANGER_MEMORY_NS 3000000000ULL
#define STRANGER_INTERVAL_NS 100000000ULL
#define STRANGER_BURST 128ULL
#define KNOWN_SOURCE_INTERVAL_NS 10000000ULL
#define KNOWN_SOURCE_BURST 2048ULL
/* Each class of suspects shares a quarter of miss-rate, apart from the misses of our own site. */
#define SUSPECT_COST 4ULL
#define SUSPECT_BURST 4096ULL

static __always_inline bool has_right(const struct plan *plan, enum sender_right right)
{
	const struct sender_key key = {
		.bits = SENDER_KEY_FIXED_BITS + 128,
		.instance = plan->stream.instance,
		.right = right,
		.ipv6 = plan->inner.ipv6,
		.rloc = plan->sender,
		.address =
			*(right == RELAYS_GROUPS ? &plan->inner.destination : &plan->inner.source),
	};
	struct sender_value *found = bpf_map_lookup_elem(&senders, &key);

	if (found)
		found->used_ns = bpf_ktime_get_coarse_ns();
	return found;
}

static __always_inline bool is_allowed(const struct plan *plan, __u32 where)
{
	const struct prefix_key key =
		host_key(where, address_is_ipv6(&plan->sender), &plan->sender);

	return bpf_map_lookup_elem(&allowed_itrs, &key);
}

enum acceptance {
	NOT_ACCEPTED,
	ACCEPTED_FOR_GROUP,
	ACCEPTED_FOR_ANY_DESTINATION,
};

/* This function is global so that the verifier reads it only once. */
__noinline __weak enum acceptance look_up_sender(const struct plan *plan)
{
	if (!plan)
		return NOT_ACCEPTED;
	if (has_right(plan, SENDS_FOR_SOURCES) || is_allowed(plan, ALLOWED_EVERYWHERE) ||
	    is_allowed(plan, ALLOWED_IN_INSTANCE(plan->stream.instance)))
		return ACCEPTED_FOR_ANY_DESTINATION;
	if (has_routable_group(&plan->inner) &&
	    ((has_right(plan, RELAYS_SOURCES) && has_right(plan, RELAYS_GROUPS)) ||
	     is_allowed(plan, ALLOWED_AS_BORDER)))
		return ACCEPTED_FOR_GROUP;
	return NOT_ACCEPTED;
}

/* All the flows of a source share a place, unless they come from an RTR. */
static __always_inline __u32 place_of_sender(const struct plan *plan)
{
	const __u32 last = ADDRESS_WORDS - 1;

	return scramble(scramble(bpf_ntohl(address_word(&plan->sender, last))) ^
			bpf_ntohl(address_word(&plan->inner.source, last)) ^
			(plan->level
				 ? scramble(bpf_ntohl(address_word(&plan->inner.destination, last)))
				 : 0)) %
	       RECENT_SENDERS;
}

/* This function is global so that the verifier reads it only once. */
__noinline __weak bool sender_is_accepted(const struct plan *plan, __u32 generation)
{
	struct recent_sender_value *recent;
	enum acceptance acceptance;

	if (!plan)
		return false;
	recent = LOOK_UP(recent_senders, place_of_sender(plan));
	if (!recent)
		return false;
	if (recent->generation == generation && recent->instance == plan->stream.instance &&
	    recent->ipv6 == plan->inner.ipv6 && addresses_are_equal(&recent->rloc, &plan->sender) &&
	    addresses_are_equal(&recent->source, &plan->inner.source) &&
	    (recent->any_destination ||
	     addresses_are_equal(&recent->destination, &plan->inner.destination)))
		return true;
	acceptance = look_up_sender(plan);
	if (acceptance == NOT_ACCEPTED)
		return false;
	recent->generation = generation;
	recent->instance = plan->stream.instance;
	recent->rloc = plan->sender;
	recent->source = plan->inner.source;
	recent->destination = plan->inner.destination;
	recent->ipv6 = plan->inner.ipv6;
	recent->any_destination = acceptance == ACCEPTED_FOR_ANY_DESTINATION;
	return true;
}

/* The result is NULL unless the daemon has refused the sender, and it has gone on sending. */
static __always_inline struct stranger_value *find_stranger(const struct plan *plan)
{
	const struct map_address key = plan->sender;
	struct stranger_value *stranger = bpf_map_lookup_elem(&strangers, &key);
	const __u64 now = bpf_ktime_get_coarse_ns();

	if (!stranger)
		return NULL;
	if (now > stranger->last_seen_ns + STRANGER_MEMORY_NS) {
		bpf_map_delete_elem(&strangers, &key);
		return NULL;
	}
	stranger->last_seen_ns = now;
	return stranger;
}

static __always_inline bool take_hook_token(struct hook_buckets *buckets, __u64 interval_ns,
					    __u64 burst)
{
	return take_token(&buckets->full_at_ns[THIS_HOOK], interval_ns, burst * interval_ns);
}

/* This says whether the daemon may see a packet of a sender that we do not accept yet. */
__noinline bool may_ask_about_sender(const struct plan *plan)
{
	const struct settings_value *config = the_settings();
	struct cpu_state_value *cpu = this_cpu();
	struct hook_buckets *known, *class;
	struct stranger_value *stranger;
	struct prefix_key key;

	if (!plan || !config || !cpu)
		return false;
	key = host_key(plan->stream.instance, plan->inner.ipv6, &plan->inner.source);
	stranger = find_stranger(plan);
	known = stranger ? NULL : bpf_map_lookup_elem(&known_sources, &key);
	if ((stranger &&
	     !take_hook_token(&stranger->buckets, STRANGER_INTERVAL_NS, STRANGER_BURST)) ||
	    (known && !take_hook_token(known, KNOWN_SOURCE_INTERVAL_NS, KNOWN_SOURCE_BURST)))
		return false;
	class = stranger ? &cpu->strangers : known ? &cpu->known_sources : &cpu->new_sources;
	return take_hook_token(class, SUSPECT_COST * config->miss_interval_ns, SUSPECT_BURST);
}

/*
 * Call this with every verdict of make_plan(), whose own stack has no room for it. The daemon
 * checks the sender of every miss from the core, so such a miss stays what it is.
 */
static __always_inline enum reason check_sender(struct plan *plan, bool released,
						enum reason reason)
{
	const struct settings_value *config;

	if (!plan->from_core || (reason && reason != REASON_MISS && reason != REASON_EID_MISS))
		return reason;
	config = the_settings();
	if (!config || !config->restrict_itrs ||
	    sender_is_accepted(plan, config->sender_generation))
		return reason;
	plan->behind = false;
	if (released || !config->asks_about_senders || !may_ask_about_sender(plan))
		return REASON_ITR_NOT_ALLOWED;
	plan->unaccepted = true;
	return reason ?: REASON_SENDER_MISS;
}
