/* A DDT client's cache says whom to ask about a prefix, or that nobody has the prefix. */
#pragma once

#include "base/instant.h"
#include "base/table.h"
#include "wire/referral.h"

/* An entry is shared by the cache and the requests that follow it. */
struct referral_entry {
	struct eid key;
	UT_hash_handle hh;
	uint32_t references;
	enum referral_action action;
	struct instant expires;
	uint32_t preferred; /* the node that answered last */
	address_list_t nodes;
	ARRAY(EVP_PKEY *) keys; /* the public keys of all the nodes */
};

/* A cache that is all zero is empty. */
struct referrals {
	struct referral_entry *table;
};

/*
 * The key is the prefix of that length around the EID. The key of a multicast entry covers all
 * groups.
 */
struct eid referral_key(const struct eid *eid, uint32_t length);

/* The caller owns a reference. */
struct referral_entry *referral_entry_make(const struct referral *referral, struct instant expires);
struct referral_entry *referral_entry_hold(struct referral_entry *entry);
void referral_entry_release(struct referral_entry *entry);

/* This finds the longest match that has not expired, or returns NULL. */
struct referral_entry *referrals_find(struct referrals *cache, const struct eid *eid,
				      struct instant now);
/*
 * The entry replaces any other with the same prefix. If the cache is full, the oldest entry goes.
 */
void referrals_add(struct referrals *cache, struct referral_entry *entry, uint32_t limit);
void referrals_remove(struct referrals *cache, const struct eid *key);
void referrals_clear(struct referrals *cache);
