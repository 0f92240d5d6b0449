/*
 * Holdings record who holds how much of a table. They set no limit while the table has room. Once
 * it is full, the owner with the most gives up its oldest item to any owner with less.
 */
#pragma once

#include "base/table.h"
#include "base/world.h"
#include "mapping/settings.h"

/*
 * Nodes of no site are spread over this many owners. More would let a spoofer outnumber the sites.
 */
#define STRANGER_GROUPS 16

/*
 * An owner is a site, or a group of strangers. It has the site's name, which outlives a reload. The
 * owner that is all zero has whatever the server keeps on nobody's request.
 */
struct owner {
	char site[SITE_NAME_MAX + 1];
	uint32_t strangers; /* the number of the group, from 1 */
};

/* A holding is part of one item of the table. It has no owner while it is all zero. */
struct holding {
	struct account *account;
	TAILQ_ENTRY(holding) link;
	uint32_t size;
};

struct account {
	struct owner key;
	UT_hash_handle hh;
	TAILQ_HEAD(, holding) holdings; /* those that have a size, with the oldest first */
	uint32_t references;
	uint32_t size;
};

/* A structure that is all zero is empty. */
struct holdings {
	struct account *table;
};

struct owner owner_of_site(const struct site *site);
struct owner owner_of_stranger(const struct address *address);
struct text owner_text(const struct owner *owner);

/* The holding becomes the owner's newest. With a size of 0, it is never given up. */
void holdings_hold(struct holdings *holdings, struct holding *holding, const struct owner *owner,
		   uint32_t size);
void holdings_release(struct holdings *holdings, struct holding *holding);
uint32_t holdings_size_of(const struct holdings *holdings, const struct owner *owner);

/*
 * This finds the holding that must go so that the owner can have `more`. The result is NULL if
 * nobody would then hold more than the owner.
 */
struct holding *holdings_find_yielding(const struct holdings *holdings, const struct owner *owner,
				       uint32_t more);

/* This counts and logs that the owner has had to give way. `limit` names what is full. */
void holdings_complain(struct world *world, const struct owner *owner, const char *limit,
		       struct instant now);
