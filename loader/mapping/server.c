#include "mapping/server.h"

#include "mapping/answer.h"
#include "wire/extensions.h"

static void tell_rtrs(struct server *server, const struct sg *sg, struct instant now)
{
	struct stream_members on_stream = rtrs_credible_members(server, sg);

	FOR_EACH(rtr, &on_stream.rtrs)
		notifier_queue(&server->notifier, *rtr, sg, now);
	stream_members_clear(&on_stream);
}

void server_tell_itrs(struct server *server, const struct sg *sg, struct instant now)
{
	const struct eid eid = eid_of_sg(sg);
	const struct registry_entry *prefix = registry_find_prefix(&server->registry, &eid);
	const address_list_t *remote = server_remote_itrs(server, sg, true);

	if (prefix)
		FOR_EACH(member, &prefix->members)
			if (member->wants_notify)
				notifier_queue(&server->notifier, member, sg, now);
	if (remote)
		FOR_EACH(rloc, remote)
			notifier_queue(&server->notifier, &(struct member){ .rloc = rloc_of(rloc) },
				       sg, now);
}

static void tell_of(struct server *server, const struct sg *sg, struct instant now)
{
	struct stream_tree *tree = rtr_trees_obtain(server, sg, now);

	if (tree) {
		rtr_trees_touch(tree, now);
		return;
	}
	/* An RTR that is an ETR too must also learn when it is no longer to relay. */
	if (server->registry.rtr_entries.count &&
	    server->settings->replication != REPLICATION_FILTERED)
		tell_rtrs(server, sg, now);
	server_tell_itrs(server, sg, now);
}

void server_tell_of_covered(struct server *server, const struct eid *eid, struct instant now)
{
	for (struct watch *watch = NULL; (watch = watches_next(&server->watches, eid, watch));)
		tell_of(server, &watch->sg, now);
}

void server_review_rtrs(struct server *server, struct instant now)
{
	const eid_list_t *entries = &server->registry.rtr_entries;

	FOR_EACH(eid, entries)
		if (eid == entries->items || eid_compare(eid - 1, eid))
			server_tell_of_covered(server, eid, now);
}

/* There is nothing to tell if the source has gone, or has come back, in the meantime. */
static bool compose_move(const struct server *server, const struct eid *source,
			 const struct registrant *former, struct record *record, struct instant now)
{
	const struct registry_entry *entry = TABLE_FIND(server->registry.entries, source);

	if (!entry)
		return false;
	FOR_EACH(member, &entry->members)
		if (member->registrant == former)
			return false;
	answer_compose(&server->registry, source, record, now);
	return true;
}

static void on_displaced(struct registry_observer *observer, const struct eid *source,
			 const struct member *member, struct instant now)
{
	notifier_queue(
		&container_of(observer, struct server, observer)->notifier, member,
		&(struct sg){ .instance = source->instance, .source = source->prefix.address },
		now);
}

/* We notify an ETR only when it was an RTR too, and has ceased to be one. */
static bool may_be_told(struct server *server, const struct eid *eid,
			const struct registrant *registrant, const struct address *rloc)
{
	const struct rloc asker = rloc_of(rloc);
	struct stream_members on_stream;
	bool is_etr;

	if (entry_find_member(registry_find_prefix(&server->registry, eid), registrant, &asker))
		return true;
	if (!watches_next(&server->watches, eid, NULL))
		return false;
	if (TABLE_FIND(server->prober.targets, rloc))
		return true;
	on_stream = registry_stream_members(&server->registry, eid);
	is_etr = members_find(&on_stream.etrs, rloc);
	stream_members_clear(&on_stream);
	return is_etr;
}

static bool compose_notice(struct notifier *notifier, const struct eid *eid,
			   const struct registrant *registrant, const struct address *rloc,
			   struct record *record, struct instant now)
{
	struct server *server = container_of(notifier, struct server, notifier);
	const struct sg sg = sg_of_eid(eid);
	const address_list_t *remote = registrant ? NULL : server_remote_itrs(server, &sg, false);
	struct address asker = *rloc;

	if (!eid_is_multicast(eid))
		return compose_move(server, eid, registrant, record, now);
	if (registrant ? !may_be_told(server, eid, registrant, rloc)
		       : !remote || !address_list_has(remote, rloc))
		return false;
	if (!server_answer(server, eid, &(address_list_t){ .items = &asker, .count = 1 }, record,
			   now))
		return false;
	/*
	 * Only a Map-Reply has an action (RFC 9301 §5.4), but our empty list must not replace
	 * another server's list.
	 */
	record->action =
		registrant && server_passes_on(server, eid) ? NOTIFY_ACTION_ASK_AGAIN : ACTION_NONE;
	return true;
}

static void on_rtr_counted(struct registry_observer *observer, const struct address *rloc,
			   bool added)
{
	struct prober *prober = &container_of(observer, struct server, observer)->prober;

	if (added)
		prober_hold(prober, rloc, PROBE_URGENT, LONG_AGO);
	else
		prober_release(prober, rloc, PROBE_URGENT);
}

static void on_changed(struct registry_observer *observer, const struct eid *eid,
		       struct instant now)
{
	struct server *server = container_of(observer, struct server, observer);
	struct sg sg;

	if (server->journal)
		server->journal->entry_changed(server->journal, eid);
	log_event("registration", "the RLOCs of %s have changed", eid_text(eid).text);
	rendezvous_follow(server, eid, now);
	if (eid_to_sg(eid, &sg)) {
		watches_set_registered(&server->watches, &sg,
				       TABLE_FIND(server->registry.entries, eid),
				       server_watch_deadline(server, now), now);
		tell_of(server, &sg, now);
	} else if (eid_is_multicast(eid) || !TABLE_FIND(server->registry.entries, eid)) {
		/* When a prefix goes, its sources fall to the ITRs of a shorter prefix. */
		server_tell_of_covered(server, eid, now);
	}
}

static void on_subscribed(struct registry_observer *observer, const struct eid *prefix,
			  const struct member *member, struct instant now)
{
	struct server *server = container_of(observer, struct server, observer);

	if (server->journal)
		server->journal->entry_changed(server->journal, prefix);
	if (member->is_rp)
		rendezvous_add(server, prefix, now);
	for (struct watch *watch = NULL; (watch = watches_next(&server->watches, prefix, watch));) {
		struct stream_tree *tree = TABLE_FIND(server->rtr_trees.trees, &watch->sg);

		notifier_queue(&server->notifier, member, &watch->sg, now);
		if (tree)
			rtr_trees_touch(tree, now);
	}
}

static bool covered_lists_have_room(struct registry_observer *observer, const struct claim *claim)
{
	struct server *server = container_of(observer, struct server, observer);

	for (struct watch *watch = NULL;
	     (watch = watches_next(&server->watches, &claim->eid, watch));) {
		const struct eid eid = eid_of_sg(&watch->sg);

		if (!registry_list_has_room(&server->registry, &eid, claim))
			return false;
	}
	return true;
}

static uint16_t random_mark(struct world *world)
{
	return (uint16_t)(world->random(world) % TREE_VERSIONS + 1);
}

static void end_warm_up(struct timer *timer, UNUSED struct instant now)
{
	struct server *server = container_of(timer, struct server, warm_up);

	server->registry.warm_up_mark = 0;
	if (server->journal)
		server->journal->warmed_up(server->journal);
}

static void end_tree_delay(struct timer *timer, struct instant now)
{
	server_review_rtrs(container_of(timer, struct server, tree_delay), now);
}

void server_warm_up(struct server *server, uint16_t mark, struct instant now)
{
	if (server->settings->tree_delay)
		timer_start(&server->world->schedule, &server->tree_delay,
			    instant_add(now, server->settings->tree_delay));
	server->registry.warm_up_mark = mark & TREE_VERSIONS ?: random_mark(server->world);
	timer_start(&server->world->schedule, &server->warm_up,
		    instant_add(now, server->settings->registration_timeout));
}

void server_init(struct server *server, struct world *world,
		 const struct mapping_settings *settings, struct transport *transport,
		 uint64_t nonce)
{
	server->world = world;
	server->settings = settings;
	server->transport = transport;
	server->observer =
		(struct registry_observer){ .changed = on_changed,
					    .subscribed = on_subscribed,
					    .displaced = on_displaced,
					    .rtr_counted = on_rtr_counted,
					    .covered_lists_have_room = covered_lists_have_room };
	sites_init(&server->sites, settings);
	registry_init(&server->registry, world, &server->observer, &server->sites);
	watches_init(&server->watches, world, settings->max_watches);
	notifier_init(&server->notifier, world, settings, &server->registry, &server->watches,
		      transport, nonce, compose_notice);
	server->tree_delay.fire = end_tree_delay;
	server->warm_up.fire = end_warm_up;
	server->run = random_mark(world);
	rtrs_init(server);
	rtrs_follow_settings(server, LONG_AGO);
}

void server_clear(struct server *server)
{
	timer_stop(&server->world->schedule, &server->warm_up);
	timer_stop(&server->world->schedule, &server->tree_delay);
	rtr_trees_clear(&server->rtr_trees);
	tree_versions_clear(server);
	notifier_forget(&server->notifier, NULL);
	watches_clear(&server->watches);
	rendezvous_clear(server);
	registry_clear(&server->registry);
	sites_clear(&server->sites);
}

void server_receive(struct server *server, const struct message *message, const struct path *path,
		    struct instant now)
{
	if (message->type == MAP_REGISTER)
		server_receive_register(server, message, path, now);
	else
		notifier_receive_ack(&server->notifier, message, &path->remote.address, now);
}
