#include "state/fib_checkpoint.h"

#define KEY_LENGTH_MAX 64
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
	struct ledger *ledger;
	struct restored_list *lists;
	uint32_t sites[SITES_MAX + 1]; /* ours, by the last daemon's numbers */
	struct saved_stream
		group; /* the last (*,G), whose hosts may be members only by its sources */
	uint32_t streams;
	bool adopt;
	struct instant now;
};

/* A record on its way to the store. */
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

/* With no value, it removes the record. */
static void finish(const struct ledger *ledger, const struct draft *draft)
{
	const struct reader key = reader_of(draft->key.start, draft->key.length);

	if (draft->value.length)
		store_put(&ledger->keeper->store, key,
			  reader_of(draft->value.start, draft->value.length));
	else
		store_remove(&ledger->keeper->store, key);
	keeper_save_soon(ledger->keeper);
}

static void write_list(const struct ledger *ledger, uint64_t number, const struct rloc_set *rlocs)
{
	struct draft draft;

	begin(&draft, TAG_LIST);
	write_u64(&draft.key, number);
	if (rlocs)
		saved_list_value(&draft.value, rlocs);
	finish(ledger, &draft);
}

/* Those that only we still hold. Done whenever their number has doubled, it costs little. */
static void sweep_lists(struct ledger *ledger)
{
	TABLE_FOR_EACH(list, ledger->lists) {
		if (list->key->references > 1)
			continue;
		write_list(ledger, list->number, NULL);
		rloc_set_release(list->key);
		TABLE_REMOVE(ledger->lists, list);
		free(list);
	}
	ledger->lists_after_sweep = HASH_COUNT(ledger->lists);
}

static uint64_t number_of(struct ledger *ledger, struct rloc_set *rlocs)
{
	struct saved_list *list = TABLE_FIND(ledger->lists, &rlocs);

	if (rlocs && !list) {
		if (HASH_COUNT(ledger->lists) > 2 * ledger->lists_after_sweep)
			sweep_lists(ledger);
		list = NEW(struct saved_list);
		*list = (struct saved_list){ rloc_set_hold(rlocs), .number = ++ledger->last_list };
		TABLE_ADD(ledger->lists, list);
		write_list(ledger, list->number, rlocs);
	}
	return list ? list->number : 0;
}

static void save_stream(struct xtr_journal *journal, const struct channel *channel)
{
	struct ledger *ledger = OWNER_OF(journal, struct ledger, journal);
	const struct forwarding_entry *entry =
		TABLE_FIND(ledger->gateway->xtr.forwarding.entries, channel);
	const uint64_t list = number_of(ledger, entry->rlocs);
	struct draft draft;

	begin(&draft, TAG_STREAM);
	saved_stream_key(&draft.key, channel);
	if (forwarding_entry_matters(entry))
		saved_stream_value(&draft.value, entry, list);
	finish(ledger, &draft);
}

static void save_eid(struct xtr_journal *journal, const struct eid *prefix)
{
	const struct ledger *ledger = OWNER_OF(journal, struct ledger, journal);
	const struct eid_entry *entry = TABLE_FIND(ledger->gateway->xtr.eids.entries, prefix);
	struct draft draft;

	begin(&draft, TAG_EID);
	write_u8(&draft.key, prefix->prefix.length);
	eid_encode(&draft.key, prefix, DIALECT_STANDARD);
	if (entry && entry->answered)
		saved_eid_value(&draft.value, entry);
	finish(ledger, &draft);
}

static void save_joins(struct xtr_journal *journal, const struct channel *channel)
{
	const struct ledger *ledger = OWNER_OF(journal, struct ledger, journal);
	const struct oif_list *list = TABLE_FIND(ledger->gateway->overlay.oif_lists, channel);
	struct draft draft;

	begin(&draft, TAG_JOINS);
	saved_stream_key(&draft.key, channel);
	if (list && list->oifs.count)
		oifs_save(&draft.value, list);
	finish(ledger, &draft);
}

static void finish_if_changed(const struct ledger *ledger, const struct draft *draft)
{
	const struct reader before =
		store_get(&ledger->keeper->store, reader_of(draft->key.start, draft->key.length));

	if (before.left != draft->value.length ||
	    (before.left && memcmp(before.next, draft->value.start, before.left) != 0))
		finish(ledger, draft);
}

static void save_prefixes(const struct ledger *ledger)
{
	const struct forwarding *table = &ledger->gateway->xtr.forwarding;
	eid_list_t entries = rtr_offer_entries(&table->rtr->offer, table->rtr->instance);
	struct draft draft;

	begin(&draft, TAG_PREFIXES);
	FOR_EACH(prefix, &table->prefixes)
		ARRAY_APPEND(&entries, prefix->eid);
	FOR_EACH(eid, &entries) {
		write_u8(&draft.value, eid->prefix.length);
		eid_encode(&draft.value, eid, DIALECT_STANDARD);
	}
	ARRAY_CLEAR(&entries);
	finish_if_changed(ledger, &draft);
}

static void save_links(struct xtr_journal *journal)
{
	const struct ledger *ledger = OWNER_OF(journal, struct ledger, journal);
	const site_set_t *deferring = ledger->gateway->xtr.forwarding.deferring;
	struct draft draft;

	begin(&draft, TAG_LINKS);
	FOR_EACH_PORT(port, &ledger->gateway->datapath.ports) {
		struct saved_link link = { .ifindex = port->key,
					   .site = port->site,
					   .alterations = port->alterations,
					   { deferring[0] & site_bit(port->site),
					     deferring[1] & site_bit(port->site) } };

		if (port->settings) {
			memcpy(link.name, port->settings->name, sizeof(link.name));
			link.instance = port->settings->instance;
		}
		if (link.ifindex || link.site)
			saved_link_value(&draft.value, &link);
	}
	finish_if_changed(ledger, &draft);
	save_prefixes(ledger);
}

void ledger_open(struct ledger *ledger, struct keeper *keeper)
{
	struct reader value = store_get(&keeper->store, STATE_KEY(TAG_LINKS));
	struct saved_link link;

	*ledger = (struct ledger){ keeper,
				   .journal = { save_stream, save_eid, save_links, save_joins } };
	while (ledger->links.count < LINKS_MAX && saved_link_decode(&value, &link))
		ARRAY_APPEND(&ledger->links, link);
}

static void restore_list(struct restoring *restoring, struct reader key, struct reader value)
{
	struct restored_list *list = NEW(struct restored_list);

	list->key = read_u64(&key);
	list->rlocs = saved_list_decode(value, &restoring->ledger->gateway->xtr.cache.sets);
	TABLE_ADD(restoring->lists, list);
}

static void restore_stream(struct restoring *restoring, const struct saved_stream *stream)
{
	struct gateway *gateway = restoring->ledger->gateway;
	const struct restored_list *list = TABLE_FIND(restoring->lists, &stream->list);
	const bool any_source = channel_is_any_source(&stream->channel);
	const struct channel group = channel_any_source(&stream->channel);
	const struct eid eid = eid_of_channel(&stream->channel);

	if (any_source || memcmp(&group, &restoring->group.channel, sizeof(group)) != 0)
		restoring->group = any_source ? *stream : (struct saved_stream){};

	for (site_set_t rest = stream->members | stream->marked | stream->statics; rest;
	     rest &= rest - 1) {
		const site_set_t bit = site_bit(first_site(rest));
		const uint32_t site = restoring->sites[first_site(rest)];
		const enum interest interest =
			stream->members & bit ? INTEREST_WANTED : INTEREST_BLOCKED;

		if (site && stream->statics & bit)
			gateway_set_static_join(gateway, &stream->channel, site, true,
						restoring->now);
		if (site && (stream->members | (any_source ? 0 : stream->marked)) & bit)
			site_link_adopt(&gateway->site_links[site - 1], &stream->channel, interest,
					restoring->group.marked & bit, restoring->now);
	}
	for (site_set_t rest = stream->joined; rest; rest &= rest - 1)
		pim_adopt(&gateway->roles.pim, &stream->channel, restoring->sites[first_site(rest)],
			  true, restoring->now);
	for (site_set_t rest = any_source ? 0 : stream->pruned; rest; rest &= rest - 1)
		pim_adopt(&gateway->roles.pim, &stream->channel, restoring->sites[first_site(rest)],
			  false, restoring->now);
	if (stream->mapped && !any_source)
		map_cache_adopt(&gateway->xtr.cache, &stream->channel, list ? list->rlocs : NULL,
				stream->version, restoring->now);
	if (stream->members | stream->statics | stream->joined)
		xtr_disown(&gateway->xtr, &eid, restoring->now);
	restoring->streams++;
}

/* Before the streams, whose sources must be ours. A host in a range was found there. */
static void restore_prefixes(struct xtr *xtr, struct reader value, struct instant now)
{
	eid_list_t prefixes = {};
	struct eid prefix;

	while (value.left && !eid_decode(&value, read_u8(&value), &prefix, &(enum dialect){ 0 }))
		ARRAY_APPEND(&prefixes, prefix);
	FOR_EACH(eid, &prefixes) {
		const struct site_prefix *range = forwarding_range_of(
			&xtr->forwarding, &(struct channel){ eid->instance, eid->prefix.address },
			0);

		if (range && prefix_is_host(&eid->prefix) && !eid_is_multicast(eid))
			roamers_discover(xtr, range->site, eid, now);
		xtr_disown(xtr, eid, now);
	}
	ARRAY_CLEAR(&prefixes);
}

/* Takes every record of ours out; what is adopted is then saved anew, in the same transaction. */
static bool restore_record(struct store_visitor *visitor, struct reader key, struct reader value)
{
	struct restoring *restoring = OWNER_OF(visitor, struct restoring, visitor);
	const uint8_t tag = read_u8(&key);
	struct saved_stream stream;
	struct record record;

	if (restoring->adopt && tag == TAG_LIST)
		restore_list(restoring, key, value);
	if (restoring->adopt && tag == TAG_STREAM && saved_stream_decode(key, value, &stream))
		restore_stream(restoring, &stream);
	if (restoring->adopt && tag == TAG_EID && !record_decode(&value, &record))
		eid_cache_adopt(&restoring->ledger->gateway->xtr.eids, &record, restoring->now);
	if (restoring->adopt && tag == TAG_JOINS)
		oifs_restore(&restoring->ledger->gateway->overlay, key, value, restoring->now);
	return tag < TAG_LINKS || tag > TAG_JOINS;
}

void ledger_serve(struct ledger *ledger, struct gateway *gateway, struct instant now)
{
	struct restoring restoring = {
		{ restore_record }, ledger, .adopt = gateway->datapath.ports.standby, .now = now
	};

	ledger->gateway = gateway;
	FOR_EACH(link, &ledger->links)
		FOR_EACH_PORT(port, &gateway->datapath.ports)
			if (port->site && strcmp(port->settings->name, link->name) == 0 &&
			    port->settings->instance == link->instance)
				restoring.sites[link->site] = port->site;
	FOR_EACH(link, &ledger->links)
		if (restoring.adopt)
			site_roles_inherit(&gateway->roles, restoring.sites[link->site],
					   link->deferring, now);
	if (restoring.adopt)
		restore_prefixes(&gateway->xtr,
				 store_get(&ledger->keeper->store, STATE_KEY(TAG_PREFIXES)), now);
	store_visit(&ledger->keeper->store, &restoring.visitor);
	TABLE_FOR_EACH(list, restoring.lists)
		rloc_set_release(list->rlocs);
	TABLE_FREE(restoring.lists);
	if (restoring.adopt && ledger->links.count)
		log_info("taking over %u entries from the last daemon", restoring.streams);

	gateway->xtr.forwarding.journal = &ledger->journal;
	save_links(&ledger->journal);
	TABLE_FOR_EACH(entry, gateway->xtr.forwarding.entries)
		save_stream(&ledger->journal, &entry->key);
	TABLE_FOR_EACH(entry, gateway->xtr.eids.entries)
		save_eid(&ledger->journal, &entry->key);
}

void ledger_close(struct ledger *ledger, bool erase)
{
	if (erase)
		store_visit(&ledger->keeper->store,
			    &(struct restoring){ { restore_record }, ledger }.visitor);
	if (ledger->gateway)
		ledger->gateway->xtr.forwarding.journal = NULL;
	TABLE_FOR_EACH(list, ledger->lists)
		rloc_set_release(list->key);
	TABLE_FREE(ledger->lists);
	ARRAY_CLEAR(&ledger->links);
}
