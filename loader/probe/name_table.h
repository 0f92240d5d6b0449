/*
 * Which address each host name stands for at present.
 *
 * A name is looked up at once, when its answer ages, and while its peer is silent. It stays on its
 * address while the peer answers there and the name still resolves to that address. A failed lookup
 * leaves the last answer in place.
 */
#pragma once

#include "base/address.h"
#include "base/host_name.h"
#include "base/table.h"
#include "base/world.h"

#define NAME_LOOKUPS_MAX 16 /* the most lookups that run at the same time */

struct name_entry {
	struct host_name key;
	UT_hash_handle hh;
	struct address address; /* no family until the name has an address */
	address_list_t answer;	/* the last answer that had any address */
	struct text failure;	/* why the last lookup failed; empty if it succeeded */
	struct instant lookup_at;
	struct instant turn_at; /* before this, a silent address is not given up */
	uint32_t retries;	/* lookups in a row that failed, or left the peer silent */
	uint32_t turns;		/* moves to another address in this spell of silence */
	bool is_asked;
	bool is_silent;
};

/* The table calls these from its timer, or from name_table_receive(). */
struct name_hooks {
	/* name_table_receive() must follow, but not from within this call. */
	void (*look_up)(struct name_hooks *hooks, const struct host_name *name);
	bool (*is_silent)(struct name_hooks *hooks, const struct address *address);
	/* The entry has a new answer or a new address. `former` may equal its present address. */
	void (*changed)(struct name_hooks *hooks, const struct name_entry *entry,
			const struct address *former, struct instant now);
};

struct name_table {
	struct world *world;
	const duration_t *refresh;
	struct name_hooks *hooks;
	struct name_entry *entries;
	struct timer timer;
	uint32_t lookups; /* the lookups in progress */
};

void name_table_init(struct name_table *table, struct world *world, const duration_t *refresh,
		     struct name_hooks *hooks);
void name_table_clear(struct name_table *table);

/*
 * The caller may then give the entry an address and an answer from an earlier run. An address
 * without an answer is a stand-in, which lasts only until the first lookup has ended.
 */
struct name_entry *name_table_add(struct name_table *table, const struct host_name *name);
void name_table_remove(struct name_table *table, struct name_entry *entry);
/* This looks every name up again, without waiting for its answer to age. */
void name_table_refresh(struct name_table *table);

/* This ends a lookup. If the answer is empty, `failure` says why. */
void name_table_receive(struct name_table *table, const struct host_name *name,
			const address_list_t *answer, const char *failure, struct instant now);
