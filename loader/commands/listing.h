/*
 * A listing sends one table of `show`. It first collects the keys of the rows, and then describes a
 * few rows at a time from whatever is there by then. So a long table and a slow reader hold nothing
 * up.
 */
#pragma once

#include "commands/context.h"
#include "commands/json.h"

struct row_key {
	uint32_t part; /* a part of the table, such as a link; rows are sorted by it first */
	struct eid eid;
};

struct listing {
	struct control_job job;
	const struct show_table *table;
	const struct command_context *context;
	struct control_client *client;
	/* `source` and `group` are the filter. An address with no family lets every row through. */
	struct address source;
	struct address group;
	ARRAY(struct row_key) keys; /* the keys still to describe, as a heap */
};

struct show_table {
	void (*collect)(struct listing *listing);
	void (*describe)(const struct listing *listing, const struct row_key *key,
			 struct instant now);
};

void listing_start(const struct show_table *table, const struct command_context *context,
		   struct control_client *client, const struct control_request *request);
bool listing_is_filtered(const struct listing *listing);
bool listing_admits(const struct listing *listing, const struct eid *eid);

/* This adds the key if the filter admits it. Repeats are dropped later. */
void listing_offer(struct listing *listing, uint32_t part, const struct eid *eid);
