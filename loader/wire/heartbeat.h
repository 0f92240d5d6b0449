/* The heartbeat of twins, which is one of the private uses in wire/extensions.h. */
#pragma once

#include "wire/message.h"

/*
 * A heartbeat is what the xTRs of one site tell each other about each prefix that they share. On
 * the wire it is an RLOC probe (RFC 9301 §7.1) with the s bit, and it gets no reply.
 *
 *     S bit        the sender says goodbye
 *     A bit        the sender is restarting
 *     p bit        has_routers
 *     nonce        the sender's run
 *     source EID   its querier address in the prefix's family
 *     records      the prefix, the subnets, and its querier address in the other family
 *
 * A trailer follows the records. Release 0.1.0 sends none, and ignores ours.
 *
 *     4 bytes      the ASCII of "twin"
 *     1            the sender's standing
 *     1            flags: 1 for has_proof, 2 for is_answer, 4 for overrules
 *     2            the number of MACs
 *     AFI, address the RLOC to which the heartbeat is sent
 *     8            a sequence number, which grows throughout the sender's run
 *     8            the sender's challenge
 *     16           the proof, whose key is the receiver's challenge
 *     16 each      the MACs, whose keys are those that the sender has for its Map-Servers
 *
 * The proof and each MAC are an HMAC-SHA-256-128 of the message up to their own end, in which their
 * own bytes count as zero.
 */
enum heartbeat_kind {
	HEARTBEAT_PLAIN = 0,
	HEARTBEAT_GOODBYE = REQUEST_SOLICIT,
	HEARTBEAT_RESTART = REQUEST_AUTHORITATIVE,
};

/* A standing says whether an xTR can register the prefixes of one link. */
enum twin_standing {
	TWIN_DOUBTFUL,	 /* No Map-Server has acknowledged it of late. */
	TWIN_REGISTERED, /* A Map-Server has. */
	TWIN_CONFIRMED,	 /* It has just checked that, because a twin is doubtful. */
	TWIN_YIELDED,	 /* It leaves the link to a twin. Release 0.1.0 sees a goodbye. */
};

#define ATTACHMENT_SUBNETS_MAX 8
#define HEARTBEAT_KEYS_MAX 4

/*
 * This says where an xTR stands behind a prefix. An address that the xTR lacks has no family. The
 * structure has no padding.
 */
struct lan_attachment {
	/*
	 * Each address is the source of the xTR's queries and Hellos, or its address as an RP. The
	 * address in the prefix's family is first.
	 */
	struct address querier_addresses[2];
	/*
	 * The subnet of the prefix's link is first, and the subnets of other links inside the
	 * prefix follow.
	 */
	struct prefix subnets[ATTACHMENT_SUBNETS_MAX];
	/* The xTR has PIM neighbours, through which it can join a source. */
	uint32_t has_routers;
};

/* A seal is the part of the trailer that shows a heartbeat to be authentic and new. */
struct heartbeat_seal {
	struct address destination; /* no family if the heartbeat has no trailer */
	uint64_t sequence;
	uint64_t challenge;
	bool is_answer; /* It answers a heartbeat that proved nothing, and gets no answer itself. */
	bool has_proof; /* decoding fills this in, and the next two */
	size_t proof_offset;
	uint32_t mac_count;
};

struct heartbeat {
	enum heartbeat_kind kind;
	struct eid prefix;
	struct lan_attachment attachment;
	uint64_t run;
	struct address highest_rloc; /* decoding fills this in */
	enum twin_standing standing;
	/* The sender serves in the receiver's place, and its attachment is made to win. */
	bool overrules;
	struct heartbeat_seal seal;
};

struct heartbeat_keys {
	const char *secrets[HEARTBEAT_KEYS_MAX];
	uint32_t count;
};

/*
 * Release 0.1.0 answers an RLOC probe about this EID like any other, and later versions do not. So
 * an answer shows that an xTR really sends heartbeats without a trailer.
 */
#define EID_OF_RELEASE_PROBE                                                                       \
	((struct eid){                                                                             \
		.prefix = { .address = { .family = FAMILY_IPV4, .bytes = { 255, 255, 255, 255 } }, \
			    .length = 32 } })

/* This is also true of a probe about EID_OF_RELEASE_PROBE, which heartbeat_decode() refuses. */
bool message_is_heartbeat(const struct message *message);

/* `challenge` is the receiver's, or 0 if we know none. */
void heartbeat_encode(struct writer *writer, const struct heartbeat *heartbeat,
		      const address_list_t *rlocs, uint64_t challenge,
		      const struct heartbeat_keys *keys);
bool heartbeat_decode(const struct message *message, struct heartbeat *heartbeat);

bool heartbeat_meets_challenge(const struct message *message, const struct heartbeat_seal *seal,
			       uint64_t challenge);
/* This says whether any of the heartbeat's MACs was made with any of the keys. */
bool heartbeat_has_key(const struct message *message, const struct heartbeat_seal *seal,
		       const struct heartbeat_keys *keys);
