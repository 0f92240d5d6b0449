/*
 * Every private use that lispcast makes of the standard's fields. docs/internals/extensions.md says
 * what each is for, and what other implementations make of it.
 */
#pragma once

#include "wire/message.h"

/*
 * The Site-ID of our Map-Registers is the ASCII of "lispcast". Only when a Map-Server of ours sees
 * this Site-ID does it read the marks of a prefix, and put its run into the acknowledgement.
 */
#define SITE_ID_LISPCAST 0x6c69737063617374

/*
 * The 12 bits of a record's Map-Version have four uses, by the record that they are in:
 *
 *     a prefix in a Map-Register       the marks of enum prefix_mark
 *     its acknowledgement              the Map-Server's run, which changes when it restarts
 *     a list, with TREE_VERSION_FLAG   the version of the stream's RTR tree
 *     a list, without that flag        if not 0, the server may not know every ETR yet
 *
 * A data packet has the tree's version as its destination Map-Version. Its source Map-Version is
 * the level of the RTR that sent it, counted from 1, or 0 from an ITR. bpf/encap.h writes both.
 */
enum prefix_mark {
	/* The prefix is an RP, whose ITRs must be told of every any-source receiver. */
	PREFIX_MARK_RP = 1 << 0,
	/* The ITR may have lost its lists, and gets no misses by which to find them again. */
	PREFIX_MARK_RESYNC = 1 << 1,
	/* The prefix is a dynamic EID, which the next xTR to register it takes away. */
	PREFIX_MARK_DYNAMIC = 1 << 2,
};

#define TREE_VERSION_FLAG 0x800
#define TREE_VERSIONS (TREE_VERSION_FLAG - 1)

/* Each of these two gives 0 if the list has no such value. */
static inline uint16_t record_tree_version(const struct record *record)
{
	return record->version & TREE_VERSION_FLAG ? record->version : 0;
}

static inline uint16_t record_warm_up_mark(const struct record *record)
{
	return record->version & TREE_VERSION_FLAG ? 0 : record->version;
}

/*
 * This weight tells transparent hosts to reach a host prefix without the tunnel. Any Map-Server
 * passes it on. It means nothing to any other ITR, since no two of the locators share a priority.
 */
#define WEIGHT_NATIVE 251

/*
 * A Map-Notify has the action Send-Map-Request, where RFC 9301 §5.4 has none, when the server has
 * no receivers left but another server may have some. The ITR then asks, and does not drop its
 * list.
 */
#define NOTIFY_ACTION_ASK_AGAIN ACTION_SEND_MAP_REQUEST

/*
 * These two groups are reserved, and never a packet's destination (RFC 1112 §4, RFC 4291 §2.7.1).
 * A subnet's broadcasts travel as the first, which each host joins for the sources of its subnets.
 * Every [host] joins the second, so that its list names them all.
 */
#define GROUP_SUBNET_BROADCAST ((struct address){ .family = FAMILY_IPV4, .bytes = { 224 } })
#define GROUP_PEERS ((struct address){ .family = FAMILY_IPV6, .bytes = { 0xff } })

/*
 * A Map-Request with this Source EID, which no packet can have, asks our Map-Server to vouch. With
 * one record (S,G), it asks for the RTRs that may send the stream. With the two records (0/0,G) and
 * an RLOC, it asks whether that RLOC may join G. The server sets the A bit in such an answer, and
 * in no other. Any other server gives the stream's ordinary list.
 */
#define SOURCE_EID_VOUCH ((struct address){ .family = FAMILY_IPV4, .bytes = { 224 } })

static inline bool request_asks_to_vouch(const struct message *request)
{
	return address_equal(&request->source_eid, &SOURCE_EID_VOUCH);
}

static inline bool record_vouches(const struct record *record)
{
	return record->authoritative;
}

/* A host that is probed about GROUP_PEERS adds at most so many of its addresses to the reply. */
#define PEER_ADDRESSES_MAX 4

/* wire/heartbeat.h has the heartbeat that the xTRs of one site exchange. */
