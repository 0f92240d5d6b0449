/*
 * This file moves a running Map-Server to new [site] sections. Whatever they still allow stays as
 * it is.
 */
#include "mapping/server.h"

struct change_of_sites {
	struct server *server;
	struct sites *old;
	struct instant now;
};

/*
 * The heir is the site of the same name or, after a renaming, the new site that has the same key
 * and instance.
 */
static const struct site *successor_site(const struct change_of_sites *change,
					 const struct registrant *registrant)
{
	const struct credential *credential =
		TABLE_FIND(change->server->sites.credentials, registrant->signs_with);
	const struct site *old = registrant->key.site, *heir = NULL;

	if (!credential)
		return NULL;
	FOR_EACH(site, &credential->sites) {
		if (strcmp((*site)->name, old->name) == 0)
			return *site;
		if ((*site)->instance == old->instance &&
		    !sites_find_credential(change->old, (*site)->name, credential->key.id))
			heir = *site;
	}
	return heir;
}

static bool allows_member(const struct site *site, const struct member *member)
{
	bool allowed = site_allows_rloc(site, &member->rloc);

	for (uint32_t i = 0; member->path && i < member->path->spare_count; i++) {
		const struct rloc spare = rloc_of(&rloc_set_spares(member->path)[i].rloc);

		allowed &= site_allows_rloc(site, &spare);
	}
	return allowed;
}

static const struct member *find_forbidden(const struct change_of_sites *change,
					   const struct eid *eid)
{
	const struct registry_entry *entry = TABLE_FIND(change->server->registry.entries, eid);

	if (entry)
		FOR_EACH(member, &entry->members) {
			const struct site *heir = successor_site(change, member->registrant);

			if (!heir || !(member_is_configured(member) ||
				       (site_allows_eid(heir, eid) && allows_member(heir, member))))
				return member;
		}
	return NULL;
}

static void withdraw_forbidden(const struct change_of_sites *change)
{
	TABLE_FOR_EACH(entry, change->server->registry.entries) {
		const struct eid eid = entry->key;

		for (const struct member *member; (member = find_forbidden(change, &eid));)
			registry_claim(&change->server->registry,
				       &(struct claim){ .eid = eid,
							.registrant = member->registrant->key,
							.key = member->registrant->signs_with,
							.reaches_us_at =
								member->registrant->reaches_us_at },
				       change->now);
	}
}

static void move_registrants(const struct change_of_sites *change)
{
	struct server *server = change->server;
	struct registry *registry = &server->registry;
	ARRAY(struct registrant *) moved = {};

	TABLE_FOR_EACH(registrant, registry->registrants) {
		const struct site *heir = successor_site(change, registrant);

		if (!heir) {
			notifier_forget(&server->notifier, registrant);
			continue;
		}
		TABLE_REMOVE(registry->registrants, registrant);
		registrant->key.site = heir;
		registrant->signs_with =
			&TABLE_FIND(server->sites.credentials, registrant->signs_with)->key;
		ARRAY_APPEND(&moved, registrant);
	}
	FOR_EACH(registrant, &moved)
		TABLE_ADD(registry->registrants, *registrant);
	ARRAY_CLEAR(&moved);
	registry_count_by_site(registry);
}

static void move_nonces(const struct change_of_sites *change)
{
	struct sites *sites = &change->server->sites;
	const struct peer *peer;

	TABLE_FOR_EACH(old, change->old->credentials) {
		struct credential *credential = TABLE_FIND(sites->credentials, &old->key);

		if (credential)
			TAILQ_FOREACH(peer, &old->peers, link)
				sites_obtain_peer(sites,
						  &(struct peer_key){ .credential = credential,
								      .name = peer->key.name },
						  &(struct peer_key){})
					->nonce = peer->nonce;
	}
}

static void change_sites(struct server *server, struct instant now)
{
	struct change_of_sites change = { .server = server, .now = now };

	change.old = NEW(struct sites);
	*change.old = server->sites;
	memset(&server->sites, 0, sizeof(server->sites));
	sites_init(&server->sites, server->settings);

	withdraw_forbidden(&change);
	move_registrants(&change);
	move_nonces(&change);
	sites_clear(change.old);
	free(change.old);
	/* As after a restart, xTRs then send everything again, what was refused included. */
	server->run = (uint16_t)(server->run % RECORD_VERSION_MAX + 1);
}

void server_reconfigure(struct server *server, bool sites_differ, struct instant now)
{
	server->watches.max_unregistered = server->settings->max_watches;
	if (sites_differ)
		change_sites(server, now);
	rtrs_follow_settings(server, now);
	server_review_rtrs(server, now);
}
