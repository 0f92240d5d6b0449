#include "etr/underlay.h"

#include "base/log.h"
#include "forwarding/olists.h"

/* A review walks the whole forwarding table. */
#define REVIEW_SPACING (100 * MILLISECOND)

struct known_source {
	struct eid key;
	UT_hash_handle hh;
	struct underlay *home;
	struct lookup lookup;
	struct instant ask_at;
	address_list_t itrs;
	bool wanted;
};

static const struct identity *identity_of(const struct underlay *underlay)
{
	return underlay->resolver->identity;
}

static void discard(struct known_source *source)
{
	lookup_cancel(&source->lookup);
	TABLE_REMOVE(source->home->sources, source);
	ARRAY_CLEAR(&source->itrs);
	free(source);
}

static void publish(struct underlay *underlay, bool any_source, struct instant now)
{
	const struct address *group = underlay_group(identity_of(underlay)->settings);
	address_list_t itrs = {};

	TABLE_FOR_EACH(source, underlay->sources)
		FOR_EACH(itr, &source->itrs)
			ARRAY_APPEND(&itrs, *itr);
	itrs.count = itrs.count ? addresses_normalize(itrs.items, itrs.count) : 0;
	any_source |= itrs.count > UNDERLAY_ITRS_MAX;
	if (any_source && address_is_ssm_group(group)) {
		world_complain(
			identity_of(underlay)->world, COUNTER_SSM_WITHOUT_SOURCE, now,
			"underlay-group %s is source-specific, so it cannot bring streams from any source or from over %d ITRs; choose another",
			address_text(group).text, UNDERLAY_ITRS_MAX);
		any_source = false;
	}
	itrs.count = any_source ? 0 : MIN(itrs.count, UNDERLAY_ITRS_MAX);
	ARRAY_CLEAR(&underlay->itrs);
	underlay->itrs = itrs;
	underlay->any_source = any_source;
	underlay->changed(underlay, now);
}

/* A server that has lost its state must not end a stream, so an empty answer changes nothing. */
static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct known_source *source = container_of(lookup, struct known_source, lookup);
	struct underlay *underlay = source->home;
	const struct xtr_settings *settings = identity_of(underlay)->settings;

	source->itrs.count = answer->rloc_count ? 0 : source->itrs.count;
	for (uint32_t i = 0; i < answer->rloc_count; i++)
		if (answer->rlocs[i].address.family == underlay_group(settings)->family)
			ARRAY_APPEND(&source->itrs, answer->rlocs[i].address);
	/* A single host may move, and no SMR tells us. */
	source->ask_at = instant_add(now, answer->rloc_count && !prefix_is_host(&answer->eid.prefix)
						  ? settings->eid_refresh
						  : SECOND);
	underlay_review_soon(underlay, now);
}

/* This returns false if the table of sources is full. */
static bool want(struct underlay *underlay, const struct sg *sg)
{
	const struct eid key = { .instance = sg->instance, .prefix = prefix_of_host(&sg->source) };
	struct known_source *source = TABLE_FIND(underlay->sources, &key);

	if (!source && HASH_COUNT(underlay->sources) >= identity_of(underlay)->settings->max_eids)
		return false;
	if (!source) {
		source = NEW(struct known_source);
		*source = (struct known_source){ .key = key, .home = underlay };
		TABLE_ADD(underlay->sources, source);
	}
	return source->wanted = true;
}

static void review(struct timer *timer, struct instant now)
{
	struct underlay *underlay = container_of(timer, struct underlay, timer);
	struct instant next = NEVER;
	bool any_source = false;

	underlay->last_review = now;
	TABLE_FOR_EACH(entry, underlay->forwarding->entries)
		if (forwarding_registers(underlay->forwarding, &entry->key))
			any_source |= sg_is_any_source(&entry->key) || !want(underlay, &entry->key);
	TABLE_FOR_EACH(source, underlay->sources) {
		if (!source->wanted) {
			discard(source);
			continue;
		}
		source->wanted = false;
		if (!instant_before(now, source->ask_at)) {
			source->ask_at = NEVER;
			lookup_start(underlay->resolver, &source->lookup, &source->key, NULL,
				     on_answer, now);
		}
		next = instant_earlier(next, source->ask_at);
	}
	timer_start(&identity_of(underlay)->world->schedule, timer,
		    instant_later(next, instant_add(now, REVIEW_SPACING)));
	publish(underlay, any_source, now);
}

void underlay_review_soon(struct underlay *underlay, struct instant now)
{
	const duration_t spacing =
		MIN(REVIEW_SPACING, (duration_t)HASH_COUNT(underlay->forwarding->entries));

	if (!underlay_group(identity_of(underlay)->settings))
		return;
	timer_hasten(&identity_of(underlay)->world->schedule, &underlay->timer,
		     instant_later(now, instant_add(underlay->last_review, spacing)));
}

void underlay_init(struct underlay *underlay, struct resolver *resolver,
		   const struct forwarding *forwarding)
{
	*underlay = (struct underlay){ .resolver = resolver,
				       .forwarding = forwarding,
				       .timer.fire = review };
}

void underlay_clear(struct underlay *underlay)
{
	TABLE_FOR_EACH(source, underlay->sources)
		discard(source);
	timer_stop(&identity_of(underlay)->world->schedule, &underlay->timer);
	ARRAY_CLEAR(&underlay->itrs);
}
