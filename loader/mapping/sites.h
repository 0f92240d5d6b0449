/*
 * The sites say who may register what, and remember which nonces each xTR has used. Sites that
 * share a key are told apart by what they may register.
 */
#pragma once

#include "base/table.h"
#include "base/world.h"
#include "mapping/prefix_tree.h"
#include "mapping/settings.h"
#include "wire/message.h"

#define SENDER_BUCKETS 16384

/* A credential is one key, with the sites that have it. */
struct credential {
	struct auth_key key;
	UT_hash_handle hh;
	ARRAY(const struct site *) sites;
	TAILQ_HEAD(, peer) peers; /* The peer that has been silent longest is first. */
	uint32_t peer_count;
};

/* An xTR is known by its xTR-ID or, without one, by its RLOC. */
struct xtr_name {
	struct xtr_id id;
	struct address rloc;
	uint32_t zero;
};

/*
 * A peer keeps an xTR's last nonce. It outlives the xTR's registrations, so that they cannot be
 * replayed after a leave.
 */
struct peer {
	struct peer_key {
		struct credential *credential;
		struct xtr_name name;
	} key;
	UT_hash_handle hh;
	TAILQ_ENTRY(peer) link;
	uint64_t nonce;
	struct address address; /* where its last Map-Register came from; no family if unknown */
	UT_hash_handle by_address;
	struct instant heard_at;
};

struct sites {
	const struct mapping_settings *settings;
	struct credential *credentials;
	struct site_index *by_prefix;
	struct prefix_tree prefixes;
	struct site_name *by_name;
	struct peer *peers;
	struct peer *peers_by_address;
	uint64_t macs_checked;
	bool has_length[129];
	struct rate_limit search_budget;
	struct sender_bucket {
		struct credential *last;    /* the key last used, hashed by xTR name */
		struct rate_limit failures; /* failed searches, hashed by sender address */
	} senders[SENDER_BUCKETS];
};

void sites_init(struct sites *sites, const struct mapping_settings *settings);
void sites_clear(struct sites *sites);

/*
 * This finds the key that signed a Map-Register, or returns NULL. A message does not name its site,
 * so we try the key that its xTR used last, and then the keys of the sites with its prefix. A
 * search through all keys is rate-limited.
 */
struct credential *sites_authenticate(struct sites *sites, const struct message *message,
				      const struct xtr_name *name, const struct eid *first,
				      const struct address *sender, struct instant now);

/*
 * This finds a site with that key which may register the record. Otherwise it returns NULL, and
 * `*setting` names the setting that forbids the record.
 */
const struct site *credential_authorize(const struct credential *credential,
					const struct record *record, const char **setting);

bool site_allows_eid(const struct site *site, const struct eid *eid);
bool site_allows_rloc(const struct site *site, const struct rloc *rloc);
/*
 * This says whether any site may register the prefix. If so, `*length` is the length of the
 * configured prefix that covers it.
 */
bool sites_cover(const struct sites *sites, const struct eid *prefix, uint32_t *length);

/*
 * This finds a credential that was saved by its site's name. The result is NULL if the
 * configuration no longer has it.
 */
struct credential *sites_find_credential(const struct sites *sites, const char *site,
					 uint32_t key_id);

/*
 * This finds or creates the peer. If a new peer pushes another out, `*evicted` is the key of that
 * other peer.
 */
struct peer *sites_obtain_peer(struct sites *sites, const struct peer_key *key,
			       struct peer_key *evicted);

/* Call this for a Map-Register that is authentic and new. An address belongs to one peer. */
void sites_note_address(struct sites *sites, struct peer *peer, const struct address *address,
			struct instant now);

/* The result is the key that has lately signed a message from that address, or NULL. */
const struct credential *sites_credential_at(const struct sites *sites,
					     const struct address *address, struct instant now);
