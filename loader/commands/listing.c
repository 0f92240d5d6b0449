#include "commands/listing.h"

#include <math.h>

#define KEYS_PER_TURN 64

static int compare_keys(const struct row_key *a, const struct row_key *b)
{

	if (a->part != b->part)
		return a->part < b->part ? -1 : 1;
	return eid_compare(&a->eid, &b->eid);
}

/* A heap spreads the cost of sorting over the turns that describe the rows. */
static void sink(struct listing *listing, uint32_t place)
{
	struct row_key *keys = listing->keys.items;
	const struct row_key sinking = keys[place];

	for (uint32_t child; (child = 2 * place + 1) < listing->keys.count; place = child) {
		child += child + 1 < listing->keys.count &&
			 compare_keys(&keys[child + 1], &keys[child]) < 0;
		if (compare_keys(&sinking, &keys[child]) <= 0)
			break;
		keys[place] = keys[child];
	}
	keys[place] = sinking;
}

static void describe_some(struct control_job *job, struct control_client *client,
			  struct instant now)
{
	struct listing *listing = container_of(job, struct listing, job);
	struct row_key *keys = listing->keys.items;

	for (uint32_t i = 0; i < KEYS_PER_TURN && listing->keys.count; i++) {
		const struct row_key first = keys[0];

		keys[0] = keys[--listing->keys.count];
		sink(listing, 0);
		if (!listing->keys.count || compare_keys(&first, keys))
			listing->table->describe(listing, &first, now);
	}
	if (!listing->keys.count)
		control_finish(client);
}

static void free_listing(struct control_job *job)
{
	struct listing *listing = container_of(job, struct listing, job);

	ARRAY_CLEAR(&listing->keys);
	free(listing);
}

void listing_start(const struct table *table, const struct daemon *daemon,
		   struct control_client *client, const struct control_request *request)
{
	struct listing *listing = NEW(struct listing);

	*listing = (struct listing){
		.job = { describe_some, free_listing },
		.table = table,
		.daemon = daemon,
		.client = client,
		.source = request->source,
		.group = request->group,
	};
	table->collect(listing);
	for (uint32_t place = listing->keys.count / 2; place--;)
		sink(listing, place);
	control_start_job(client, &listing->job);
}

bool listing_is_filtered(const struct listing *listing)
{
	return listing->source.family || listing->group.family;
}

bool listing_admits(const struct listing *listing, const struct eid *eid)
{
	return (!listing->source.family || prefix_contains(&eid->prefix, &listing->source)) &&
	       (!listing->group.family || prefix_contains(&eid->group, &listing->group));
}

void listing_offer(struct listing *listing, uint32_t part, const struct eid *eid)
{
	if (listing_admits(listing, eid))
		ARRAY_APPEND(&listing->keys, (struct row_key){ part, *eid });
}

json_t *json_text(const char *text)
{
	struct text printable;

	if (!text)
		return json_null();
	printable = text_format("%s", text);
	text_make_printable(printable.text);
	return json_string(printable.text);
}

json_t *json_address(const struct address *address)
{
	return address->family ? json_string(address_text(address).text) : json_null();
}

json_t *json_addresses(const struct address *addresses, uint32_t count)
{
	json_t *list = json_array();

	for (uint32_t i = 0; i < count; i++)
		json_array_append_new(list, json_address(&addresses[i]));
	return list;
}

json_t *json_span(struct instant from, struct instant to)
{
	if (!instant_before(LONG_AGO, from) || !instant_before(LONG_AGO, to) ||
	    !instant_before(to, NEVER))
		return json_null();
	return json_integer(MAX(instant_between(from, to), 0) / SECOND);
}

json_t *json_range(const struct prefix *prefix)
{
	if (prefix_is_host(prefix))
		return json_address(&prefix->address);
	return json_string(prefix->length ? prefix_text(prefix).text : "*");
}

json_t *json_with_rates(json_t *row, const struct meter *meter)
{
	json_object_set_new_nocheck(row, "packets_per_second",
				    json_count(meter ? (uint64_t)lroundf(meter->packet_rate) : 0));
	json_object_set_new_nocheck(row, "bits_per_second",
				    json_count(meter ? (uint64_t)lroundf(meter->bit_rate) : 0));
	return row;
}

const struct meter *meter_of_stream(const struct gateway *gateway, const struct sg *sg)
{
	const struct stream *stream = TABLE_FIND(gateway->datapath.streams.table, sg);

	return stream ? &stream->meter : NULL;
}

json_t *json_of_fields(const struct field *fields)
{
	json_t *object = json_object();

	for (; fields->name; fields++)
		json_object_set_new_nocheck(object, fields->name, fields->value ?: json_null());
	return object;
}
