#include "state/fib_checkpoint.h"

#define KEY_LENGTH_MAX 96
#define VALUE_LENGTH_MAX (2 * MAP_SERVERS_MAX * RECORD_ADDRESSES_MAX * 40)

/* A list is saved once, for all its streams. */
struct saved_list {
	struct rloc_set *key;
	UT_hash_handle hh;
	uint64_t number;
};

struct restored_list {
	uint64_t key;
	UT_hash_handle hh;
	struct rloc_set *rlocs;
};

struct restoring {
	struct store_visitor visitor;
	struct fib_checkpoint *checkpoint;
	struct restored_list *lists;
	uint32_t vifs[VIFS_MAX + 1]; /* our vifs, indexed by the last daemon's numbers */
	/*
	 * The last (*,G) says which links have hosts, even if those have joined only its sources.
	 */
	struct saved_stream group;
	uint32_t streams;
	bool adopt;
	struct instant now;
};

/* A draft is a record on its way to the store. */
struct draft {
	struct writer key, value;
	uint8_t key_bytes[KEY_LENGTH_MAX];
};

static void begin(struct draft *draft, enum state_tag tag)
{
	static uint8_t value_bytes[VALUE_LENGTH_MAX];

	draft->key = writer_of(draft->key_bytes, sizeof(draft->key_bytes));
	draft->value = writer_of(value_bytes, sizeof(value_bytes));
	write_u8(&draft->key, tag);
}

/* A draft with no value removes the record. */
static void finish(const struct fib_checkpoint *checkpoint, const struct draft *draft)
{
	const struct reader key = reader_of(draft->key.start, draft->key.length);

	if (draft->value.length)
		store_put(&checkpoint->state->store, key,
			  reader_of(draft->value.start, draft->value.length));
	else
		store_remove(&checkpoint->state->store, key);
	state_store_save_soon(checkpoint->state);
}

static void write_list(const struct fib_checkpoint *checkpoint, uint64_t number,
		       const struct rloc_set *rlocs)
{
	struct draft draft;

	begin(&draft, TAG_LIST);
	write_u64(&draft.key, number);
	if (rlocs)
		saved_list_value(&draft.value, rlocs);
	finish(checkpoint, &draft);
}

/*
 * This removes the lists that only we still hold. It runs when the number of lists has doubled, so
 * it costs little.
 */
static void sweep_lists(struct fib_checkpoint *checkpoint)
{
	TABLE_FOR_EACH(list, checkpoint->lists) {
		if (list->key->references > 1)
			continue;
		write_list(checkpoint, list->number, NULL);
		rloc_set_release(list->key);
		TABLE_REMOVE(checkpoint->lists, list);
		free(list);
	}
	checkpoint->lists_after_sweep = HASH_COUNT(checkpoint->lists);
}

static uint64_t number_of(struct fib_checkpoint *checkpoint, struct rloc_set *rlocs)
{
	struct saved_list *list = TABLE_FIND(checkpoint->lists, &rlocs);

	if (rlocs && !list) {
		if (HASH_COUNT(checkpoint->lists) > 2 * checkpoint->lists_after_sweep)
			sweep_lists(checkpoint);
		list = NEW(struct saved_list);
		*list = (struct saved_list){ .key = rloc_set_hold(rlocs),
					     .number = ++checkpoint->last_list };
		TABLE_ADD(checkpoint->lists, list);
		write_list(checkpoint, list->number, rlocs);
	}
	return list ? list->number : 0;
}

static void save_stream(struct xtr_journal *journal, const struct sg *sg)
{
	struct fib_checkpoint *checkpoint = container_of(journal, struct fib_checkpoint, journal);
	const struct forwarding_entry *entry =
		TABLE_FIND(checkpoint->sources.xtr->forwarding.entries, sg);
	const uint64_t list = number_of(checkpoint, entry->rlocs);
	struct draft draft;

	begin(&draft, TAG_STREAM);
	saved_stream_key(&draft.key, sg);
	if (forwarding_entry_matters(entry))
		saved_stream_value(&draft.value, entry, list);
	finish(checkpoint, &draft);
}

static void save_eid(struct xtr_journal *journal, const struct eid *prefix)
{
	const struct fib_checkpoint *checkpoint =
		container_of(journal, struct fib_checkpoint, journal);
	const struct eid_entry *entry = TABLE_FIND(checkpoint->sources.xtr->eids.entries, prefix);
	struct draft draft;

	begin(&draft, TAG_EID);
	saved_eid_key(&draft.key, prefix);
	if (entry && entry->answered)
		saved_eid_value(&draft.value, entry);
	finish(checkpoint, &draft);
}

static void save_joins(struct xtr_journal *journal, const struct sg *sg)
{
	const struct fib_checkpoint *checkpoint =
		container_of(journal, struct fib_checkpoint, journal);
	const struct oif_list *list = TABLE_FIND(checkpoint->sources.overlay_pim->oif_lists, sg);
	struct draft draft;

	begin(&draft, TAG_JOINS);
	saved_stream_key(&draft.key, sg);
	if (list && list->oifs.count)
		oifs_save(&draft.value, list);
	finish(checkpoint, &draft);
}

static void save_permit(struct xtr_journal *journal, const struct permit_key *key)
{
	const struct fib_checkpoint *checkpoint =
		container_of(journal, struct fib_checkpoint, journal);
	const struct permit *permit =
		TABLE_FIND(checkpoint->sources.xtr->senders.permits.table, key);
	struct draft draft;

	begin(&draft, TAG_PERMIT);
	write_u8(&draft.key, key->basis == PERMIT_PRESUMED);
	afi_address_encode(&draft.key, &key->rloc);
	saved_eid_key(&draft.key, &key->eid);
	if (permit)
		saved_eid_key(&draft.value, &permit->wanted);
	finish(checkpoint, &draft);
}

static void finish_if_changed(const struct fib_checkpoint *checkpoint, const struct draft *draft)
{
	const struct reader before = store_get(&checkpoint->state->store,
					       reader_of(draft->key.start, draft->key.length));

	if (before.left != draft->value.length ||
	    (before.left && memcmp(before.next, draft->value.start, before.left) != 0))
		finish(checkpoint, draft);
}

static void save_prefixes(const struct fib_checkpoint *checkpoint)
{
	const struct forwarding *table = &checkpoint->sources.xtr->forwarding;
	eid_list_t entries = rtr_offer_entries(&table->rtr->offer, table->rtr->instance);
	struct draft draft;

	begin(&draft, TAG_PREFIXES);
	FOR_EACH(prefix, &table->prefixes)
		ARRAY_APPEND(&entries, prefix->eid);
	FOR_EACH(eid, &entries)
		saved_eid_key(&draft.value, eid);
	ARRAY_CLEAR(&entries);
	finish_if_changed(checkpoint, &draft);
}

/* A daemon that does not check senders leaves no such record, and no permits. */
static void save_check(const struct fib_checkpoint *checkpoint)
{
	struct draft draft;

	begin(&draft, TAG_CHECKS_SENDERS);
	if (!checkpoint->sources.xtr->senders.inherits_no_check)
		write_u8(&draft.value, true);
	finish_if_changed(checkpoint, &draft);
}

static void save_links(struct xtr_journal *journal)
{
	const struct fib_checkpoint *checkpoint =
		container_of(journal, struct fib_checkpoint, journal);
	const vif_set_t *deferring = checkpoint->sources.xtr->forwarding.deferring;
	struct draft draft;

	begin(&draft, TAG_LINKS);
	FOR_EACH_IFACE(iface, checkpoint->sources.ifaces) {
		struct saved_link link = { .ifindex = iface->key,
					   .vif = iface->vif,
					   .alterations = iface->alterations,
					   .deferring = { deferring[0] & vif_bit(iface->vif),
							  deferring[1] & vif_bit(iface->vif) } };

		if (iface->settings) {
			memcpy(link.name, iface->settings->name, sizeof(link.name));
			link.instance = iface->settings->instance;
		}
		if (link.ifindex || link.vif)
			saved_link_value(&draft.value, &link);
	}
	finish_if_changed(checkpoint, &draft);
	save_prefixes(checkpoint);
	save_check(checkpoint);
}

void fib_checkpoint_open(struct fib_checkpoint *checkpoint, struct state_store *state)
{
	struct reader value = store_get(&state->store, STATE_KEY(TAG_LINKS));
	struct saved_link link;

	*checkpoint = (struct fib_checkpoint){ .state = state,
					       .journal = { .stream_changed = save_stream,
							    .eid_changed = save_eid,
							    .permit_changed = save_permit,
							    .links_changed = save_links,
							    .joins_changed = save_joins } };
	while (checkpoint->links.count < LINKS_MAX && saved_link_decode(&value, &link))
		ARRAY_APPEND(&checkpoint->links, link);
}

static void restore_list(struct restoring *restoring, struct reader key, struct reader value)
{
	struct restored_list *list = NEW(struct restored_list);

	list->key = read_u64(&key);
	list->rlocs = saved_list_decode(value, &restoring->checkpoint->sources.xtr->cache.sets);
	TABLE_ADD(restoring->lists, list);
}

static void restore_stream(struct restoring *restoring, const struct saved_stream *stream)
{
	const struct checkpoint_sources *sources = &restoring->checkpoint->sources;
	const struct restored_list *list = TABLE_FIND(restoring->lists, &stream->list);
	const bool any_source = sg_is_any_source(&stream->sg);
	const struct sg group = sg_any_source(&stream->sg);
	const struct eid eid = eid_of_sg(&stream->sg);

	if (any_source || memcmp(&group, &restoring->group.sg, sizeof(group)) != 0)
		restoring->group = any_source ? *stream : (struct saved_stream){};

	for (vif_set_t rest = stream->members | stream->marked | stream->statics; rest;
	     rest &= rest - 1) {
		const vif_set_t bit = vif_bit(first_vif(rest));
		const uint32_t vif = restoring->vifs[first_vif(rest)];
		const enum interest interest =
			stream->members & bit ? INTEREST_WANTED : INTEREST_BLOCKED;

		if (vif && stream->statics & bit)
			xtr_set_interest(sources->xtr, &stream->sg, vif, ORIGIN_STATIC,
					 INTEREST_WANTED, restoring->now);
		if (vif && (stream->members | (any_source ? 0 : stream->marked)) & bit)
			site_link_adopt(&sources->site_links[vif - 1], &stream->sg, interest,
					restoring->group.marked & bit, restoring->now);
	}
	for (vif_set_t rest = stream->joined; rest; rest &= rest - 1)
		pim_adopt(sources->lan->pim, &stream->sg, restoring->vifs[first_vif(rest)], true,
			  restoring->now);
	for (vif_set_t rest = any_source ? 0 : stream->pruned; rest; rest &= rest - 1)
		pim_adopt(sources->lan->pim, &stream->sg, restoring->vifs[first_vif(rest)], false,
			  restoring->now);
	if (stream->mapped && !any_source)
		map_cache_adopt(&sources->xtr->cache, &stream->sg, list ? list->rlocs : NULL,
				stream->version, restoring->now);
	if (stream->members | stream->statics | stream->joined)
		xtr_disown(sources->xtr, &eid, restoring->now);
	restoring->streams++;
}

/*
 * The prefixes are restored before the streams, whose sources must be ours. A host prefix inside a
 * dynamic range is a dynamic EID that the last daemon discovered there.
 */
static void restore_prefixes(struct xtr *xtr, struct reader value, struct instant now)
{
	eid_list_t prefixes = {};
	struct eid prefix;

	while (value.left && saved_eid_key_decode(&value, &prefix))
		ARRAY_APPEND(&prefixes, prefix);
	FOR_EACH(eid, &prefixes) {
		const struct site_prefix *range = forwarding_range_of(
			&xtr->forwarding,
			&(struct sg){ .instance = eid->instance, .source = eid->prefix.address },
			0);

		if (range && prefix_is_host(&eid->prefix) && !eid_is_multicast(eid))
			dynamic_eids_discover(&xtr->dynamic_eids, range->vif, eid, now);
		xtr_disown(xtr, eid, now);
	}
	ARRAY_CLEAR(&prefixes);
}

static void restore_permit(struct permits *permits, struct reader key, struct reader value,
			   struct instant now)
{
	struct permit_key permit = { .basis = read_u8(&key) ? PERMIT_PRESUMED : PERMIT_REGISTERED };
	struct eid wanted;

	if (!afi_address_decode(&key, &permit.rloc) && saved_eid_key_decode(&key, &permit.eid) &&
	    saved_eid_key_decode(&value, &wanted) && address_is_unicast(&permit.rloc))
		permits_adopt(permits, &permit, &wanted, now);
}

static bool is_of_checkpoint(uint8_t tag)
{
	return tag >= TAG_LINKS && tag <= TAG_PERMIT;
}

/*
 * This removes every record of the checkpoint. What is adopted is then saved anew, in the same
 * transaction.
 */
static bool restore_record(struct store_visitor *visitor, struct reader key, struct reader value)
{
	struct restoring *restoring = container_of(visitor, struct restoring, visitor);
	const uint8_t tag = read_u8(&key);
	struct saved_stream stream;
	struct record record;

	if (restoring->adopt && tag == TAG_LIST)
		restore_list(restoring, key, value);
	if (restoring->adopt && tag == TAG_STREAM && saved_stream_decode(key, value, &stream))
		restore_stream(restoring, &stream);
	if (restoring->adopt && tag == TAG_EID && !record_decode(&value, &record))
		eid_cache_adopt(&restoring->checkpoint->sources.xtr->eids, &record, restoring->now);
	if (restoring->adopt && tag == TAG_JOINS)
		oifs_restore(restoring->checkpoint->sources.overlay_pim, key, value,
			     restoring->now);
	if (tag == TAG_PERMIT)
		restore_permit(&restoring->checkpoint->sources.xtr->senders.permits, key, value,
			       restoring->now);
	return !is_of_checkpoint(tag);
}

void fib_checkpoint_track(struct fib_checkpoint *checkpoint,
			  const struct checkpoint_sources *sources, struct instant now)
{
	struct restoring restoring = { .visitor = { .visit = restore_record },
				       .checkpoint = checkpoint,
				       .adopt = sources->ifaces->standby,
				       .now = now };

	checkpoint->sources = *sources;
	FOR_EACH(link, &checkpoint->links)
		FOR_EACH_IFACE(iface, sources->ifaces)
			if (iface->vif && strcmp(iface->settings->name, link->name) == 0 &&
			    iface->settings->instance == link->instance)
				restoring.vifs[link->vif] = iface->vif;
	FOR_EACH(link, &checkpoint->links)
		if (restoring.adopt)
			lan_inherit(sources->lan, restoring.vifs[link->vif], link->deferring, now);
	if (restoring.adopt)
		restore_prefixes(sources->xtr,
				 store_get(&checkpoint->state->store, STATE_KEY(TAG_PREFIXES)),
				 now);
	senders_inherit_no_check(
		&sources->xtr->senders,
		restoring.adopt && checkpoint->links.count &&
			!store_get(&checkpoint->state->store, STATE_KEY(TAG_CHECKS_SENDERS)).left);
	store_visit(&checkpoint->state->store, &restoring.visitor);
	TABLE_FOR_EACH(list, restoring.lists)
		rloc_set_release(list->rlocs);
	TABLE_FREE(restoring.lists);
	if (restoring.adopt && checkpoint->links.count)
		log_info("taking over %u entries from the last daemon", restoring.streams);

	sources->xtr->forwarding.journal = &checkpoint->journal;
	save_links(&checkpoint->journal);
	TABLE_FOR_EACH(entry, sources->xtr->forwarding.entries)
		save_stream(&checkpoint->journal, &entry->key);
	TABLE_FOR_EACH(entry, sources->xtr->eids.entries)
		save_eid(&checkpoint->journal, &entry->key);
	TABLE_FOR_EACH(permit, sources->xtr->senders.permits.table)
		save_permit(&checkpoint->journal, &permit->key);
}

static bool is_kept_by_a_stop(UNUSED struct store_visitor *visitor, struct reader key,
			      UNUSED struct reader value)
{
	const uint8_t tag = read_u8(&key);

	return !is_of_checkpoint(tag) || tag == TAG_PERMIT;
}

static bool is_kept_by_a_cleanup(UNUSED struct store_visitor *visitor, struct reader key,
				 UNUSED struct reader value)
{
	return !is_of_checkpoint(read_u8(&key));
}

void fib_checkpoint_close(struct fib_checkpoint *checkpoint, enum erasure erasure)
{
	if (erasure != ERASE_NOTHING)
		store_visit(&checkpoint->state->store,
			    &(struct store_visitor){ .visit = erasure == ERASE_ALL
								      ? is_kept_by_a_cleanup
								      : is_kept_by_a_stop });
	if (checkpoint->sources.xtr)
		checkpoint->sources.xtr->forwarding.journal = NULL;
	TABLE_FOR_EACH(list, checkpoint->lists)
		rloc_set_release(list->key);
	TABLE_FREE(checkpoint->lists);
	ARRAY_CLEAR(&checkpoint->links);
}
