#include "commands/listing.h"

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

void listing_start(const struct show_table *table, const struct command_context *context,
		   struct control_client *client, const struct control_request *request)
{
	struct listing *listing = NEW(struct listing);

	*listing = (struct listing){
		.job = { .resume = describe_some, .free = free_listing },
		.table = table,
		.context = context,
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
		ARRAY_APPEND(&listing->keys, (struct row_key){ .part = part, .eid = *eid });
}
