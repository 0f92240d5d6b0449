#include "xtr/xtr.h"

#include "forwarding/olists.h"

uint32_t xtr_index_of(const struct xtr *xtr, const struct registrar *registrar)
{
	return (uint32_t)(registrar->server - xtr->identity.settings->servers.items);
}

static void on_server_state(struct registrar *registrar, bool silent, struct instant now)
{
	struct xtr *xtr = container_of(registrar->identity, struct xtr, identity);

	cache_entries_set_silent(&xtr->cache, xtr_index_of(xtr, registrar), silent, now);
	if (silent)
		return;
	xtr->identity.has_heard_server = true;
	xtr->identity.has_lispcast_server |= registrar->server_run != 0;
	senders_inherit_no_check(&xtr->senders, false);
	resolver_retry_now(&xtr->resolver, now);
	if (xtr->twins)
		xtr->twins->look_again(xtr->twins, now);
}

static void send_probe(struct prober *prober, const struct address *rloc, uint64_t nonce)
{
	const struct identity *identity = &container_of(prober, struct xtr, prober)->identity;

	probe_send(identity->transport, identity_path(identity, rloc, 0), &identity->rlocs, nonce);
}

/*
 * An RLOC that has no alternative matters only to unicast, and only if it was up and has fallen, or
 * has come back.
 */
static void on_reach_changed(struct prober *prober, const struct probe_target *target,
			     struct instant now)
{
	const struct xtr *xtr = container_of(prober, struct xtr, prober);
	struct signaling *signaling = xtr->forwarding.signaling;

	if (!target->falls || !(target->urgent_holders || target->has_answered))
		return;
	xtr->holder.traffic->reach_changed(xtr->holder.traffic, &target->key);
	if (signaling)
		signaling->reach_changed(signaling, &target->key, now);
}

static void offer_as_rtr(const struct xtr *xtr, struct registrar *registrar, struct instant now)
{
	const struct rtr_settings *rtr = &xtr->identity.settings->rtr;
	eid_list_t entries = rtr_offer_entries(&rtr->offer, rtr->instance);

	FOR_EACH(eid, &entries)
		registrar_set(registrar, eid, rtr->registers, now);
	ARRAY_CLEAR(&entries);
}

static struct registrar *create_registrar(struct xtr *xtr, const struct server_settings *server)
{
	struct registrar *registrar = NEW(struct registrar);

	registrar_init(registrar, &xtr->identity, server, on_server_state);
	return registrar;
}

static void destroy_registrar(struct registrar *registrar)
{
	registrar_clear(registrar);
	free(registrar);
}

static void register_everywhere(struct xtr *xtr, const struct eid *eid, bool wanted,
				struct instant now)
{
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		registrar_set(xtr->registrars[i], eid, wanted && !xtr->identity.stopping, now);
}

static bool has_entry(const eid_list_t *entries, const struct eid *wanted)
{
	FOR_EACH(entry, entries)
		if (!eid_compare(entry, wanted))
			return true;
	return false;
}

void xtr_set_host_entries(struct xtr *xtr, const eid_list_t *entries, struct instant now)
{
	FOR_EACH(old, &xtr->host_entries)
		if (!has_entry(entries, old))
			register_everywhere(xtr, old, false, now);
	xtr->host_entries.count = 0;
	FOR_EACH(entry, entries) {
		ARRAY_APPEND(&xtr->host_entries, *entry);
		register_everywhere(xtr, entry, true, now);
	}
}

static void tell_of_identity(const struct xtr *xtr, struct instant now)
{
	if (xtr->forwarding.signaling)
		xtr->forwarding.signaling->identity_changed(xtr->forwarding.signaling, now);
}

void xtr_set_rlocs(struct xtr *xtr, const address_list_t *rlocs, struct instant now)
{
	if (ARRAY_EQUAL(&xtr->identity.rlocs, rlocs))
		return;
	xtr->identity.rlocs.count = 0;
	FOR_EACH(rloc, rlocs)
		ARRAY_APPEND(&xtr->identity.rlocs, *rloc);
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		registrar_resend_all(xtr->registrars[i], now);
	resolver_retry_now(&xtr->resolver, now);
	tell_of_identity(xtr, now);
}

static bool has_new_marks(const struct xtr *xtr, const site_prefix_list_t *prefixes)
{
	FOR_EACH(prefix, prefixes) {
		const struct site_prefix *old =
			site_prefixes_find(&xtr->forwarding.prefixes, &prefix->eid);

		if (old && (old->role != prefix->role || old->routed != prefix->routed))
			return true;
	}
	return false;
}

static void adopt_prefixes(struct xtr *xtr, const site_prefix_list_t *prefixes, struct instant now)
{
	FOR_EACH(prefix, prefixes)
		register_everywhere(xtr, &prefix->eid, true, now);
	FOR_EACH(old, &xtr->forwarding.prefixes)
		if (!site_prefixes_find(prefixes, &old->eid))
			register_everywhere(xtr, &old->eid, false, now);
	for (uint32_t i = has_new_marks(xtr, prefixes) ? xtr->registrar_count : 0; i--;)
		registrar_resend_all(xtr->registrars[i], now);
	forwarding_set_prefixes(&xtr->forwarding, prefixes);
	map_cache_prune(&xtr->cache);
	tell_of_identity(xtr, now);
	if (xtr->forwarding.journal)
		xtr->forwarding.journal->links_changed(xtr->forwarding.journal);
}

static void publish_prefixes(struct xtr *xtr, bool has_new_ranges, struct instant now)
{
	struct traffic *traffic = xtr->holder.traffic;
	site_prefix_list_t prefixes = {};

	FOR_EACH(prefix, &xtr->configured)
		ARRAY_APPEND(&prefixes, *prefix);
	dynamic_eids_list(&xtr->dynamic_eids, &prefixes);
	if (has_new_ranges || !ARRAY_EQUAL(&xtr->forwarding.prefixes, &prefixes)) {
		adopt_prefixes(xtr, &prefixes, now);
		if (traffic->write_prefixes)
			traffic->write_prefixes(traffic);
	}
	ARRAY_CLEAR(&prefixes);
}

void xtr_set_prefixes(struct xtr *xtr, const site_prefix_list_t *prefixes, struct instant now)
{
	site_prefix_list_t ranges = {};

	xtr->configured.count = 0;
	FOR_EACH(prefix, prefixes)
		ARRAY_APPEND(prefix->role == PREFIX_OF_DYNAMIC_RANGE ? &ranges : &xtr->configured,
			     *prefix);
	SWAP(xtr->forwarding.ranges, ranges);
	publish_prefixes(xtr, !ARRAY_EQUAL(&xtr->forwarding.ranges, &ranges), now);
	ARRAY_CLEAR(&ranges);
}

static void signal_sg(struct xtr *xtr, const struct sg *sg, struct instant now)
{
	const struct eid eid = eid_of_sg(sg);
	struct signaling *signaling = xtr->forwarding.signaling;
	const bool wanted = forwarding_asks_for(&xtr->forwarding, sg) && !xtr->identity.stopping;
	const bool by_pim = wanted && signaling && signaling->covers(signaling, sg);

	register_everywhere(xtr, &eid, wanted && !by_pim, now);
	if (signaling)
		signaling->want(signaling, sg, by_pim, now);
	if (wanted)
		senders_expect(&xtr->senders, sg, now);
	underlay_review_soon(&xtr->underlay, now);
}

/* How a source is asked for depends on its group's (*,G). */
static void signal_with_sources(struct xtr *xtr, const struct sg *sg, struct instant now)
{
	const struct forwarding_entry *group =
		sg_is_any_source(sg) ? TABLE_FIND(xtr->forwarding.entries, sg) : NULL;
	const struct forwarding_entry *source;

	signal_sg(xtr, sg, now);
	if (group)
		LIST_FOREACH(source, &group->sources, siblings)
			if (forwarding_asks_for(&xtr->forwarding, &source->key))
				signal_sg(xtr, &source->key, now);
}

void xtr_ask_again(struct xtr *xtr, struct instant now)
{
	TABLE_FOR_EACH(entry, xtr->forwarding.entries)
		signal_sg(xtr, &entry->key, now);
}

void xtr_set_joined(struct xtr *xtr, const struct sg *sg, const struct joined *joined,
		    struct instant now)
{
	forwarding_set_joined(&xtr->forwarding, sg, joined);
	signal_with_sources(xtr, sg, now);
}

void xtr_set_interest(struct xtr *xtr, const struct sg *sg, uint32_t vif, enum origin origin,
		      enum interest interest, struct instant now)
{
	forwarding_set_interest(&xtr->forwarding, sg, vif, origin, interest);
	signal_with_sources(xtr, sg, now);
}

void xtr_set_routing(struct xtr *xtr, const struct sg *sg, const struct routing *routing,
		     struct instant now)
{
	if (forwarding_set_routing(&xtr->forwarding, sg, routing))
		signal_with_sources(xtr, sg, now);
}

void xtr_set_deferring(struct xtr *xtr, enum family family, vif_set_t vifs, struct instant now)
{
	if (!forwarding_set_deferring(&xtr->forwarding, family, vifs))
		return;
	xtr_ask_again(xtr, now);
	publish_prefixes(xtr, xtr->forwarding.ranges.count, now);
}

void xtr_offer_as_rtr(struct xtr *xtr, struct instant now)
{
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		offer_as_rtr(xtr, xtr->registrars[i], now);
}

void xtr_disown(struct xtr *xtr, const struct eid *eid, struct instant now)
{
	const struct rtr_settings *rtr = &xtr->identity.settings->rtr;

	if (rtr->registers && rtr->instance == eid->instance &&
	    rtr_offer_has_entry(&rtr->offer, eid))
		return;
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		registrar_disown(xtr->registrars[i], eid, now);
}

static void offer_everything(struct xtr *xtr, struct registrar *registrar, struct instant now)
{
	registrar_prune(registrar, now);
	FOR_EACH(prefix, &xtr->forwarding.prefixes)
		registrar_set(registrar, &prefix->eid, true, now);
	TABLE_FOR_EACH(entry, xtr->forwarding.entries) {
		const struct eid eid = eid_of_sg(&entry->key);

		registrar_set(registrar, &eid, forwarding_registers(&xtr->forwarding, &entry->key),
			      now);
	}
	FOR_EACH(entry, &xtr->host_entries)
		registrar_set(registrar, entry, true, now);
	offer_as_rtr(xtr, registrar, now);
}

/*
 * This takes over the registrar that has the server's address, or makes a new registrar. It returns
 * true if the server has kept its place in the list and its `sources`.
 */
static bool assign_registrar(struct xtr *xtr, uint32_t index, struct xtr *old, struct instant now)
{
	const struct server_settings *server = &xtr->identity.settings->servers.items[index],
				     *before = NULL;
	bool in_place = false;

	xtr->cache.statuses[index] = (struct server_status){};
	for (uint32_t i = 0; i < old->registrar_count && !before; i++) {
		if (!old->registrars[i] ||
		    !address_equal(&old->registrars[i]->server->address, &server->address))
			continue;
		before = old->registrars[i]->server;
		xtr->registrars[index] = old->registrars[i];
		xtr->registrars[index]->server = server;
		xtr->cache.statuses[index] = old->cache.statuses[i];
		old->registrars[i] = NULL;
		in_place = i == index && ARRAY_EQUAL(&before->sources, &server->sources);
	}
	if (!before)
		xtr->registrars[index] = create_registrar(xtr, server);
	if (!in_place)
		offer_everything(xtr, xtr->registrars[index], now);
	if (!before || before->dialect != server->dialect ||
	    before->leaves_replies_to_us != server->leaves_replies_to_us ||
	    memcmp(&before->keys, &server->keys, sizeof(server->keys)) != 0)
		registrar_resend_all(xtr->registrars[index], now);
	return in_place;
}

void xtr_reconfigure(struct xtr *xtr, const struct xtr_settings *before, struct instant now)
{
	const struct xtr_settings *settings = xtr->identity.settings;
	bool same_servers = before->servers.count == settings->servers.count &&
			    before->servers_resolve == settings->servers_resolve;
	struct xtr old = *xtr;

	xtr->registrar_count = settings->servers.count;
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		same_servers &= assign_registrar(xtr, i, &old, now);
	for (uint32_t i = 0; i < xtr->registrar_count && before->unicast != settings->unicast; i++)
		registrar_resend_all(xtr->registrars[i], now);
	for (uint32_t i = 0; i < old.registrar_count; i++) {
		if (!old.registrars[i])
			continue;
		registrar_withdraw_all(old.registrars[i], now);
		registrar_flush(old.registrars[i], now);
		destroy_registrar(old.registrars[i]);
	}
	if (!settings->accepts_registered)
		permits_clear(&xtr->senders.permits);
	if (same_servers)
		return;
	map_cache_follow_servers(&xtr->cache, now);
	dynamic_eids_follow_servers(&xtr->dynamic_eids);
}

bool xtr_has_answering_server(const struct xtr *xtr)
{
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		if (xtr->registrars[i]->state == SERVER_ANSWERS)
			return true;
	return false;
}

bool xtr_servers_are_all_silent(const struct xtr *xtr)
{
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		if (xtr->registrars[i]->state != SERVER_SILENT)
			return false;
	return true;
}

void xtr_stop(struct xtr *xtr, struct instant now)
{
	xtr->identity.stopping = true;
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		registrar_withdraw_all(xtr->registrars[i], now);
	xtr_ask_again(xtr, now);
}

bool xtr_is_sending(const struct xtr *xtr)
{
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		if (registrar_has_queued(xtr->registrars[i]))
			return true;
	return false;
}

static void on_dynamic_eids_changed(struct dynamic_eids *eids, struct instant now)
{
	publish_prefixes(container_of(eids, struct xtr, dynamic_eids), false, now);
}

void xtr_init(struct xtr *xtr, const struct identity *identity,
	      struct forwarding_observer *observer, struct traffic *traffic)
{
	const struct xtr_settings *settings = identity->settings;

	*xtr = (struct xtr){ .identity = *identity, .resolver.identity = &xtr->identity };
	xtr->identity.prefixes = &xtr->forwarding.prefixes;
	forwarding_init(&xtr->forwarding, observer, &settings->rtr, &settings->underlay_groups);
	prober_init(&xtr->prober, identity->world, &settings->probing, send_probe,
		    on_reach_changed);
	holder_init(&xtr->holder, &xtr->identity, traffic);
	map_cache_init(&xtr->cache, &xtr->resolver, &xtr->forwarding, &xtr->holder);
	eid_cache_init(&xtr->eids, &xtr->resolver, &xtr->holder, &xtr->cache.sets,
		       &xtr->forwarding);
	senders_init(&xtr->senders, &xtr->resolver, &xtr->forwarding);
	underlay_init(&xtr->underlay, &xtr->resolver, &xtr->forwarding);
	dynamic_eids_init(&xtr->dynamic_eids, &xtr->identity, &xtr->cache, &xtr->configured,
			  on_dynamic_eids_changed);
	FOR_EACH(server, &settings->servers)
		xtr->registrars[xtr->registrar_count++] = create_registrar(xtr, server);
}

void xtr_clear(struct xtr *xtr)
{
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		destroy_registrar(xtr->registrars[i]);
	senders_clear(&xtr->senders);
	underlay_clear(&xtr->underlay);
	dynamic_eids_clear(&xtr->dynamic_eids);
	ARRAY_CLEAR(&xtr->configured);
	ARRAY_CLEAR(&xtr->host_entries);
	eid_cache_clear(&xtr->eids);
	map_cache_clear(&xtr->cache);
	forwarding_clear(&xtr->forwarding);
	ARRAY_CLEAR(&xtr->identity.rlocs);
}
