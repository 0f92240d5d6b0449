/*
 * This module finds out by probes whether a path is as narrow as an ICMP message claims. It follows
 * the idea of RFC 8899 §4.6, that such a message is only a hint.
 *
 * A struct mtu_prober has a struct mtu_check for each RLOC about which there is a claim, so the
 * caller's limit on RLOCs bounds the table. A check sends a long probe, which is as long as the
 * packet that is said not to fit, and in the same flow. From the second attempt on, a short probe
 * of the claimed MTU follows each long one. The first of these findings decides:
 *
 *  - The RLOC answers a long probe. The claim is false.
 *  - An ICMP message quotes the secret of a long probe. Its sender is on the path, and its MTU
 *    holds. This needs no help from the RLOC, so it works for underlay groups too.
 *  - The RLOC answers several short probes, and no long one. The claim holds.
 *  - Nothing comes back, and the claims have stopped. The claim is dropped.
 *  - Nothing comes back, and the claims go on. A router may be spending all its ICMP messages on
 *    our data, so the claim holds, but as unconfirmed.
 *
 * Where a claim holds only for lack of an answer, the long probes are repeated, and either of the
 * first two findings overrules it.
 */
#pragma once

#include "base/rate.h"
#include "base/table.h"
#include "base/world.h"
#include "wire/message.h"
#include "wire/mtu_probe.h"

struct mtu_claim {
	struct outer_flow flow;
	uint32_t length; /* of a packet that is said not to fit; above the floor and the MTU */
	uint32_t mtu;
	struct address reporter;
};

enum mtu_finding {
	MTU_CONFIRMED,
	MTU_UNCONFIRMED,
	MTU_WITHDRAWN, /* a long probe has got through after all */
};

enum mtu_check_state {
	MTU_CHECK_PROBING,
	MTU_CHECK_REPEATING, /* the claim is in force, for lack of an answer */
	MTU_CHECK_RESTING,   /* the check is over, and the next one must wait */
};

struct mtu_check {
	struct address key;
	UT_hash_handle hh;
	uint64_t secret; /* the part of the nonce that all the probes share */
	UT_hash_handle by_secret;
	struct mtu_prober *prober;
	struct timer timer;
	enum mtu_check_state state;
	struct mtu_claim claim;
	/* Of the claims that came meanwhile, this has the longest packet. Its length may be 0. */
	struct mtu_claim next_claim;
	struct instant began_at;
	struct instant last_claim_at;
	uint32_t attempts;
	uint32_t short_answers; /* a bit for each attempt */
	bool has_plain_answer;
};

typedef void mtu_send_fn(struct mtu_prober *prober, const struct mtu_probe *probe);
typedef void mtu_found_fn(struct mtu_prober *prober, const struct address *rloc, uint32_t mtu,
			  enum mtu_finding finding, struct instant now);

struct mtu_prober {
	struct world *world;
	mtu_send_fn *send;
	mtu_found_fn *found;
	struct mtu_check *checks;
	struct mtu_check *by_secret;
	struct rate_limit attempts;
};

/* No ICMP message lowers an MTU below what every host must take (RFC 791, RFC 8200 §5). */
static inline uint32_t path_mtu_floor(enum family family)
{
	return family == FAMILY_IPV6 ? 1280 : 576;
}

void mtu_prober_init(struct mtu_prober *prober, struct world *world, mtu_send_fn *send,
		     mtu_found_fn *found);
void mtu_prober_clear(struct mtu_prober *prober);

void mtu_prober_check(struct mtu_prober *prober, const struct mtu_claim *claim, struct instant now);
/* Both return false if the message is about no probe of ours. */
bool mtu_prober_receive_reply(struct mtu_prober *prober, const struct message *reply,
			      struct instant now);
bool mtu_prober_receive_too_big(struct mtu_prober *prober, const struct too_big *report,
				struct instant now);
