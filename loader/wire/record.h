/* A mapping record (RFC 9301 §5.4), with replication lists (RFC 8060 §4.9) laid flat. */
#pragma once

#include "base/instant.h"
#include "wire/eid.h"

/* A replication list has at most so many members. */
#define RECORD_RLOCS_MAX 1024
/* A record also has room for the spares of the list's members, and for some RTRs. */
#define RECORD_ADDRESSES_MAX (2 * RECORD_RLOCS_MAX + 64)
/* One member has at most so many RLOCs, its spares included. */
#define PATH_RLOCS_MAX 8

/* This is an ETR's level in a replication list (8378bis §4.1.2). */
#define LEVEL_ETR 128

#define PRIORITY_NEVER 255
#define RECORD_VERSION_MAX 0xfff

enum record_action {
	ACTION_NONE,
	ACTION_FORWARD_NATIVELY,
	ACTION_SEND_MAP_REQUEST,
	ACTION_DROP,
	ACTION_DENIED,
};

/*
 * This is a plain locator, or one entry of a replication list with the priority and flags of the
 * list's locator.
 */
struct rloc {
	struct address address;
	uint8_t priority;
	uint8_t weight;
	uint8_t multicast_priority;
	uint8_t multicast_weight;
	uint8_t level;
	uint8_t locator; /* the index of its locator in the record */
	uint8_t rank;	 /* 0 for a member; from 1 for the spares of its ELP, which follow it */
	bool local;
	bool reachable;
	bool probed;
};

/* A record is large, so fill it with record_init() rather than an initializer. */
struct record {
	struct eid eid;
	uint32_t ttl_minutes;
	enum record_action action;
	enum dialect dialect; /* the sender's dialect, as far as a decoded record shows it */
	uint16_t version;     /* the Map-Version field; see extensions.h */
	bool authoritative;
	uint32_t spare_count; /* counted only by a Map-Server, as it composes the record */
	uint32_t rloc_count;
	struct rloc rlocs[RECORD_ADDRESSES_MAX];
};

static inline bool rloc_is_rtr(const struct rloc *rloc)
{
	return rloc->level < LEVEL_ETR;
}

/* The result counts the member and the spares that follow it. */
static inline uint32_t rloc_span(const struct rloc *member, const struct rloc *end)
{
	uint32_t span = 1;

	while (member + span < end && member[span].rank)
		span++;
	return span;
}

/* The result is a reachable locator, with the priorities and level that an ETR gives its RLOCs. */
struct rloc rloc_of(const struct address *address);

void record_init(struct record *record, const struct eid *eid, uint32_t ttl_minutes);

enum wire_result record_decode(struct reader *reader, struct record *record);

/*
 * A multicast entry gets one replication list for each value of `locator`. A unicast prefix gets
 * plain locators.
 */
void record_encode(struct writer *writer, const struct record *record, enum dialect dialect);

duration_t record_lifetime(const struct record *record, enum dialect dialect);
