#include "mapping/sites.h"

#include "wire/extensions.h"

/* If there are no more keys than this, we always try them all. */
#define KEYS_TRIED_FREELY 8

/*
 * With more keys, each address may cause one failed search a second, and all searches together may
 * take about a fifth of a CPU.
 */
#define FAILED_SEARCH_BURST 3
#define TIME_PER_MAC 5
#define MAC_BURST 1000000
/* A longer message is never an xTR's first, and would hold up the loop. */
#define SEARCHED_LENGTH_MAX 1500

struct site_index {
	struct eid key;
	UT_hash_handle hh;
	const struct site *site; /* the first site that has the prefix */
};

struct site_name {
	UT_hash_handle hh;
	const struct site *site;
};

static void index_site(struct sites *sites, const struct site *site)
{
	struct site_name *name = NEW(struct site_name);

	name->site = site;
	HASH_ADD_KEYPTR(hh, sites->by_name, site->name, (uint32_t)strlen(site->name), name);
	FOR_EACH(prefix, &site->prefixes) {
		const struct eid key = { .instance = site->instance, .prefix = *prefix };
		struct site_index *entry = TABLE_FIND(sites->by_prefix, &key);

		if (entry)
			continue;
		entry = NEW(struct site_index);
		*entry = (struct site_index){ .key = key, .site = site };
		TABLE_ADD(sites->by_prefix, entry);
		prefix_tree_add(&sites->prefixes, &key);
		sites->has_length[prefix->length] = true;
	}
}

void sites_init(struct sites *sites, const struct mapping_settings *settings)
{
	sites->settings = settings;
	FOR_EACH(site, &settings->sites) {
		index_site(sites, site);
		for (uint32_t i = 0; i < site->keys.count; i++) {
			struct credential *credential =
				TABLE_FIND(sites->credentials, &site->keys.keys[i]);

			if (!credential) {
				credential = NEW(struct credential);
				credential->key = site->keys.keys[i];
				TAILQ_INIT(&credential->peers);
				TABLE_ADD(sites->credentials, credential);
			}
			ARRAY_APPEND(&credential->sites, site);
		}
	}
}

void sites_clear(struct sites *sites)
{
	TABLE_FOR_EACH(credential, sites->credentials)
		ARRAY_CLEAR(&credential->sites);
	HASH_CLEAR(by_address, sites->peers_by_address);
	TABLE_FREE(sites->peers);
	TABLE_FREE(sites->credentials);
	TABLE_FREE(sites->by_prefix);
	TABLE_FREE(sites->by_name);
	prefix_tree_clear(&sites->prefixes);
}

/*
 * This finds the site with the longest prefix that covers the EID's prefix and is shorter than
 * `*length`, or returns NULL.
 */
static const struct site *next_site_covering(const struct sites *sites, const struct eid *eid,
					     uint32_t *length)
{
	while ((*length)--) {
		const struct eid key = { .instance = eid->instance,
					 .prefix = prefix_of(&eid->prefix.address, *length) };
		const struct site_index *entry =
			sites->has_length[*length] ? TABLE_FIND(sites->by_prefix, &key) : NULL;

		if (entry)
			return entry->site;
	}
	return NULL;
}

bool sites_cover(const struct sites *sites, const struct eid *prefix, uint32_t *length)
{
	*length = prefix->prefix.length + 1;
	return next_site_covering(sites, prefix, length);
}

static struct credential *credential_of(const struct sites *sites, const struct site *site,
					uint32_t key_id)
{
	const struct auth_key *key = keyring_find(&site->keys, key_id);

	return key ? TABLE_FIND(sites->credentials, key) : NULL;
}

struct credential *sites_find_credential(const struct sites *sites, const char *site,
					 uint32_t key_id)
{
	const struct site_name *name;

	HASH_FIND(hh, sites->by_name, site, (uint32_t)strlen(site), name);
	return name ? credential_of(sites, name->site, key_id) : NULL;
}

static struct credential *if_signed_by(struct sites *sites, const struct message *message,
				       struct credential *credential)
{
	sites->macs_checked += credential != NULL;
	return credential && message_is_signed_by(message, &credential->key) ? credential : NULL;
}

static struct credential *search_by_prefix(struct sites *sites, const struct message *message,
					   const struct eid *eid)
{
	uint32_t length = eid_is_multicast(eid) ? 0 : eid->prefix.length + 1;
	struct credential *found = NULL;
	const struct site *site;

	for (uint32_t i = 0;
	     i < KEYS_TRIED_FREELY && !found && (site = next_site_covering(sites, eid, &length));
	     i++)
		found = if_signed_by(sites, message,
				     credential_of(sites, site, message->auth.key_id));
	return found;
}

static struct credential *search_all(struct sites *sites, const struct message *message,
				     const struct address *sender, struct instant now)
{
	struct rate_limit *failures =
		&sites->senders[hash_bytes(sender, sizeof(*sender)) % SENDER_BUCKETS].failures;
	const bool rationed = HASH_COUNT(sites->credentials) > KEYS_TRIED_FREELY;
	struct rate_limit after_failure = *failures;

	if (rationed && (message->whole.left > SEARCHED_LENGTH_MAX ||
			 !rate_allows(&after_failure, SECOND, FAILED_SEARCH_BURST, now)))
		return NULL;
	TABLE_FOR_EACH(credential, sites->credentials) {
		if (rationed && !rate_allows(&sites->search_budget, TIME_PER_MAC, MAC_BURST, now))
			return NULL;
		if (if_signed_by(sites, message, credential))
			return credential;
	}
	*failures = after_failure;
	return NULL;
}

struct credential *sites_authenticate(struct sites *sites, const struct message *message,
				      const struct xtr_name *name, const struct eid *first,
				      const struct address *sender, struct instant now)
{
	struct credential **last =
		&sites->senders[hash_bytes(name, sizeof(*name)) % SENDER_BUCKETS].last;
	struct credential *found = if_signed_by(sites, message, *last);

	found = found ?: search_by_prefix(sites, message, first);
	found = found ?: search_all(sites, message, sender, now);
	*last = found ?: *last;
	return found;
}

bool site_allows_eid(const struct site *site, const struct eid *eid)
{
	/*
	 * No packet goes to this group (wire/extensions.h), so a site's `groups` need not list it.
	 */
	if (address_equal(&eid->group.address, &GROUP_PEERS) && prefix_is_host(&eid->group))
		return site->instance == eid->instance;
	return site->instance == eid->instance &&
	       (eid_is_multicast(eid) ? prefix_list_covers(&site->groups, &eid->group)
				      : prefix_list_covers(&site->prefixes, &eid->prefix));
}

bool site_allows_rloc(const struct site *site, const struct rloc *rloc)
{
	if (address_is_routable_group(&rloc->address))
		return !rloc_is_rtr(rloc) &&
		       prefix_list_contains(&site->underlay_groups, &rloc->address);
	return address_is_unicast(&rloc->address) && (!rloc_is_rtr(rloc) || site->may_have_rtrs) &&
	       (!site->rlocs.count || prefix_list_contains(&site->rlocs, &rloc->address));
}

static bool allows_rlocs(const struct site *site, const struct record *record)
{
	for (uint32_t i = 0; i < record->rloc_count; i++)
		if (!site_allows_rloc(site, &record->rlocs[i]) ||
		    (!eid_is_multicast(&record->eid) &&
		     address_is_multicast(&record->rlocs[i].address)))
			return false;
	return true;
}

const struct site *credential_authorize(const struct credential *credential,
					const struct record *record, const char **setting)
{
	*setting = eid_is_multicast(&record->eid) ? "groups and instance-id"
						  : "eid-prefix and instance-id";
	FOR_EACH(site, &credential->sites) {
		if (!site_allows_eid(*site, &record->eid))
			continue;
		if (allows_rlocs(*site, record))
			return *site;
		*setting = "rlocs, underlay-groups and rtrs";
	}
	return NULL;
}

static struct peer *peer_at(const struct sites *sites, const struct address *address)
{
	struct peer *peer;

	HASH_FIND(by_address, sites->peers_by_address, address, sizeof(*address), peer);
	return peer;
}

static void forget_address(struct sites *sites, struct peer *peer)
{
	if (!peer || !peer->address.family)
		return;
	TABLE_REMOVE_BY(by_address, sites->peers_by_address, peer);
	peer->address = (struct address){};
}

void sites_note_address(struct sites *sites, struct peer *peer, const struct address *address,
			struct instant now)
{
	peer->heard_at = now;
	if (address_equal(&peer->address, address))
		return;
	forget_address(sites, peer);
	forget_address(sites, peer_at(sites, address));
	peer->address = *address;
	HASH_ADD(by_address, sites->peers_by_address, address, sizeof(peer->address), peer);
}

const struct credential *sites_credential_at(const struct sites *sites,
					     const struct address *address, struct instant now)
{
	const struct peer *peer = peer_at(sites, address);

	return peer && instant_between(peer->heard_at, now) < sites->settings->registration_timeout
		       ? peer->key.credential
		       : NULL;
}

struct peer *sites_obtain_peer(struct sites *sites, const struct peer_key *key,
			       struct peer_key *evicted)
{
	struct credential *credential = key->credential;
	struct peer *peer = TABLE_FIND(sites->peers, key);

	*evicted = (struct peer_key){};
	if (!peer && credential->peer_count >= credential->sites.items[0]->max_xtrs) {
		peer = TAILQ_FIRST(&credential->peers);
		*evicted = peer->key;
		forget_address(sites, peer);
		TAILQ_REMOVE(&credential->peers, peer, link);
		TABLE_REMOVE(sites->peers, peer);
		credential->peer_count--;
		free(peer);
		peer = NULL;
	}
	if (peer) {
		TAILQ_REMOVE(&credential->peers, peer, link);
	} else {
		peer = NEW(struct peer);
		peer->key = *key;
		TABLE_ADD(sites->peers, peer);
		credential->peer_count++;
	}
	TAILQ_INSERT_TAIL(&credential->peers, peer, link);
	return peer;
}
