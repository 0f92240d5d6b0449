/*
 * The tables of `show`. Each first lists the keys of its rows, then describes a few at a time from
 * whatever is there by then, so a long table and a slow reader hold nothing up.
 */
#pragma once

#include "daemon/daemon.h"

struct row_key {
	uint32_t part; /* of the table, such as a link; rows are sorted by it first */
	struct eid eid;
};

struct listing {
	struct control_job job;
	const struct table *table;
	const struct daemon *daemon;
	struct control_client *client;
	struct address source; /* the filter; no family lets all through */
	struct address group;
	ARRAY(struct row_key) keys; /* those still to describe, as a heap */
};

struct table {
	const char *command;
	void (*collect)(struct listing *listing);
	void (*describe)(const struct listing *listing, const struct row_key *key,
			 struct instant now);
};

extern const struct table interfaces_table, groups_table, map_cache_table, registrations_table,
	rlocs_table, counters_table, eids_table, pim_table, referrals_table;

struct counter_info {
	const char *name;
	bool dropped;
	const char *meaning;
};

extern const struct counter_info reason_infos[REASON_COUNT], counter_infos[COUNTER_COUNT];

void listing_start(const struct table *table, const struct daemon *daemon,
		   struct control_client *client, const struct control_request *request);
bool listing_is_filtered(const struct listing *listing);
bool listing_admits(const struct listing *listing, const struct eid *eid);

/* Adds the key if the filter admits it. Repeats are dropped later. */
void listing_offer(struct listing *listing, uint32_t part, const struct eid *eid);

void show_status(const struct daemon *daemon, struct control_client *client, struct instant now);

/* Values for rows. What is absent is null, and a span is in seconds. */
json_t *json_text(const char *text);
json_t *json_address(const struct address *address);
json_t *json_addresses(const struct address *addresses, uint32_t count);
json_t *json_span(struct instant from, struct instant to);

/* "*" for everything, and no length for one address. */
json_t *json_range(const struct prefix *prefix);

static inline json_t *json_count(uint64_t count)
{
	return json_integer((json_int_t)count);
}

/* Adds packets_per_second and bits_per_second, and returns the row. The meter may be NULL. */
json_t *json_with_rates(json_t *row, const struct meter *meter);
const struct meter *meter_of_stream(const struct gateway *gateway, const struct sg *sg);

struct field {
	const char *name;
	json_t *value;
};

/* Takes over the values. */
json_t *json_of_fields(const struct field *fields);
#define JSON_ROW(...) json_of_fields((const struct field[]){ __VA_ARGS__, {} })
