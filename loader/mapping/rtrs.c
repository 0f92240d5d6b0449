/*
 * This file probes the RTRs of a Map-Server, and registers the RTRs that its configuration names.
 */
#include "base/log.h"
#include "mapping/server.h"

static void send_probe(struct prober *prober, const struct address *rloc, uint64_t nonce)
{
	struct server *server = container_of(prober, struct server, prober);
	const struct path path = { .remote = { .address = *rloc, .port = LISP_CONTROL_PORT },
				   .local = server->addresses[rloc->family == FAMILY_IPV6] };
	struct address own =
		path.local.family ? path.local : (struct address){ .family = rloc->family };

	probe_send(server->transport, path, &(address_list_t){ .items = &own, .count = 1 }, nonce);
}

/*
 * An RTR whose Map-Register came from another address may be made up. Unless it answers probes, it
 * gets no streams and no Map-Notifies. A lispers.net ETR registers its RTR along with itself.
 */
static bool must_answer_first(const struct member *rtr)
{
	return rtr->is_indirect && rtr->registrant->key.site->dialect != DIALECT_LISPERS;
}

/* No list changes when an RTR that was never used goes down. */
static bool depends_on(const struct registry_entry *entry, const struct probe_target *target)
{
	if (entry)
		FOR_EACH(member, &entry->members)
			if (rloc_is_rtr(&member->rloc) &&
			    address_equal(&member->rloc.address, &target->key) &&
			    (target->has_answered || !must_answer_first(member)))
				return true;
	return false;
}

static void on_reach_changed(struct prober *prober, const struct probe_target *target,
			     struct instant now)
{
	struct server *server = container_of(prober, struct server, prober);
	const struct eid *last = NULL;

	log_line(target->reach == REACH_UP ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING, "RTR %s is %s",
		 address_text(&target->key).text, probe_target_state(target));
	FOR_EACH(eid, &server->registry.rtr_entries) {
		if ((!last || eid_compare(last, eid)) &&
		    depends_on(TABLE_FIND(server->registry.entries, eid), target))
			server_tell_of_covered(server, eid, now);
		last = eid;
	}
}

void rtrs_init(struct server *server)
{
	prober_init(&server->prober, server->world, &server->settings->probing, send_probe,
		    on_reach_changed);
}

static bool is_credible(const struct server *server, const struct member *rtr)
{
	const struct probe_target *target;

	if (!must_answer_first(rtr))
		return true;
	target = TABLE_FIND(server->prober.targets, &rtr->rloc.address);
	return target && target->reach == REACH_UP;
}

struct stream_members rtrs_credible_members(const struct server *server, const struct sg *sg)
{
	const struct eid eid = eid_of_sg(sg);
	struct stream_members on_stream = registry_stream_members(&server->registry, &eid);
	uint32_t kept = 0;

	FOR_EACH(rtr, &on_stream.rtrs)
		if (is_credible(server, *rtr))
			on_stream.rtrs.items[kept++] = *rtr;
	on_stream.rtrs.count = kept;
	return on_stream;
}

/*
 * An RTR that has registered by itself has shown that it is alive, even before it answers a probe.
 */
bool rtrs_may_serve(const struct server *server, const struct member *rtr,
		    const address_list_t *itrs)
{
	const struct probe_target *target = TABLE_FIND(server->prober.targets, &rtr->rloc.address);

	return target && is_credible(server, rtr) &&
	       (target->reach == REACH_UP ||
		(target->reach == REACH_UNKNOWN && !member_is_configured(rtr))) &&
	       rtr->rloc.priority != PRIORITY_NEVER &&
	       !address_list_has(itrs, &rtr->rloc.address) &&
	       (!itrs->count || address_list_has_family(itrs, rtr->rloc.address.family));
}

/* All the chosen RTRs are of one address family, so that any of them can send to any other. */
member_list_t rtrs_best_of_each_level(const struct server *server,
				      const struct stream_members *on_stream,
				      const address_list_t *itrs)
{
	member_list_t usable = {}, chosen = {};
	uint8_t best[LEVEL_ETR];

	memset(best, PRIORITY_NEVER, sizeof(best));
	FOR_EACH(rtr, &on_stream->rtrs)
		if (rtrs_may_serve(server, *rtr, itrs) &&
		    (!usable.count ||
		     usable.items[0]->rloc.address.family == (*rtr)->rloc.address.family))
			ARRAY_APPEND(&usable, *rtr);
	FOR_EACH(rtr, &usable)
		best[(*rtr)->rloc.level] = MIN(best[(*rtr)->rloc.level], (*rtr)->rloc.priority);
	FOR_EACH(rtr, &usable)
		if ((*rtr)->rloc.priority == best[(*rtr)->rloc.level])
			ARRAY_APPEND(&chosen, *rtr);
	ARRAY_CLEAR(&usable);
	return chosen;
}

static bool is_still_configured(const struct server *server, const struct eid *eid,
				const struct member *member)
{
	FOR_EACH(rtr, &server->settings->third_party_rtrs) {
		const struct site *site = mapping_site_named(server->settings, rtr->site);

		if (site == member->registrant->key.site &&
		    address_equal(&rtr->address, &member->rloc.address) &&
		    rtr_offer_has_entry(&rtr->offer, eid))
			return true;
	}
	return false;
}

static bool withdraw_one_stale(struct server *server, struct instant now)
{
	FOR_EACH(eid, &server->registry.rtr_entries) {
		const struct registry_entry *entry = TABLE_FIND(server->registry.entries, eid);

		for (uint32_t i = 0; entry && i < entry->members.count; i++) {
			const struct member *member = &entry->members.items[i];

			if (member_is_configured(member) &&
			    !is_still_configured(server, eid, member))
				return !registry_claim(
					&server->registry,
					&(struct claim){ .eid = *eid,
							 .registrant = member->registrant->key,
							 .key = member->registrant->signs_with },
					now);
		}
	}
	return false;
}

static void register_third_party(struct server *server, const struct third_party_rtr *rtr,
				 struct instant now)
{
	const struct site *site = mapping_site_named(server->settings, rtr->site);
	const struct credential *credential =
		sites_find_credential(&server->sites, site->name, (uint8_t)site->keys.keys->id);
	eid_list_t entries = rtr_offer_entries(&rtr->offer, site->instance);
	struct rloc rloc = rloc_of(&rtr->address);

	rloc.level = (uint8_t)rtr->offer.level;
	rloc.priority = (uint8_t)rtr->offer.priority;
	FOR_EACH(eid, &entries)
		server_file_claim(
			server,
			&(struct claim){
				.eid = *eid,
				.registrant = { .site = site, .name = { .rloc = rtr->address } },
				.key = &credential->key,
				.rlocs = &rloc,
				.rloc_count = 1,
				.expires = NEVER },
			now);
	ARRAY_CLEAR(&entries);
}

void rtrs_follow_settings(struct server *server, struct instant now)
{
	FOR_EACH(rtr, &server->settings->third_party_rtrs)
		if (rtr->address.family)
			register_third_party(server, rtr, now);
	while (withdraw_one_stale(server, now))
		;
}
