/*
 * Who may register what, and which nonces each xTR has used. Sites that share a key are told apart
 * by what they may register.
 */
#pragma once

#include "base/table.h"
#include "base/world.h"
#include "mapping/prefix_tree.h"
#include "mapping/settings.h"
#include "wire/message.h"

#define SENDER_BUCKETS 16384

/* One key, and the sites that have it. */
struct credential {
	struct auth_key key;
	UT_hash_handle hh;
	ARRAY(const struct site *) sites;
	TAILQ_HEAD(, peer) peers; /* the longest silent first */
	uint32_t peer_count;
};

/* An xTR is known by its xTR-ID or, without one, by its RLOC. */
struct xtr_name {
	struct xtr_id id;
	struct address rloc;
	uint32_t zero;
};

/* It outlives the xTR's registrations, so that they cannot be replayed after a leave. */
struct peer {
	struct peer_key {
		struct credential *credential;
		struct xtr_name name;
	} key;
	UT_hash_handle hh;
	TAILQ_ENTRY(peer) link;
	uint64_t nonce;
};

struct sites {
	const struct mapping_settings *settings;
	struct credential *credentials;
	struct site_index *by_prefix;
	struct prefix_tree prefixes;
	struct site_name *by_name;
	struct peer *peers;
	uint64_t macs_checked;
	bool has_length[129];
	struct rate_limit search_budget;
	struct sender_bucket {
		struct credential *last;    /* a hint, by the xTR's name */
		struct rate_limit failures; /* by its address */
	} senders[SENDER_BUCKETS];
};

void sites_init(struct sites *sites, const struct mapping_settings *settings);
void sites_clear(struct sites *sites);

/*
 * The key that signed a Map-Register, or NULL. A message does not say whose it is, so we try the
 * key that its xTR used last and those of the sites with its prefix. Trying all is rationed.
 */
struct credential *sites_authenticate(struct sites *sites, const struct message *message,
				      const struct xtr_name *name, const struct eid *first,
				      const struct address *sender, struct instant now);

/* A site with that key which may register the record, or NULL with the setting that forbids it. */
const struct site *credential_authorize(const struct credential *credential,
					const struct record *record, const char **setting);

bool site_allows_eid(const struct site *site, const struct eid *eid);
bool site_allows_rloc(const struct site *site, const struct rloc *rloc);
/* Whether a site may register the prefix; if so, *length is that of its configured one. */
bool sites_cover(const struct sites *sites, const struct eid *prefix, uint32_t *length);

/* For what was stored by name. NULL if the configuration no longer has it. */
struct credential *sites_find_credential(const struct sites *sites, const char *site,
					 uint32_t key_id);

/* The peer, made anew if need be. If that pushes another out, *evicted is its key. */
struct peer *sites_obtain_peer(struct sites *sites, const struct peer_key *key,
			       struct peer_key *evicted);
