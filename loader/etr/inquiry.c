#include "etr/inquiry.h"

/* Each request is sent three times. */
#define LIFETIME_IN_HALF_RETRIES 5

void inquiry_cancel(struct inquiry *inquiry)
{
	if (!inquiry)
		return;
	for (uint32_t i = 0; i < inquiry->lookup_count; i++)
		lookup_cancel(&inquiry->lookups[i].lookup);
	timer_stop(&inquiry->resolver->identity->world->schedule, &inquiry->timer);
	free(inquiry);
}

static void on_timeout(struct timer *timer, struct instant now)
{
	struct inquiry *inquiry = container_of(timer, struct inquiry, timer);

	inquiry->answered(inquiry, NULL, now);
	inquiry_cancel(inquiry);
}

static void on_answer(struct lookup *lookup, const struct record *record, struct instant now)
{
	struct inquiry *inquiry = container_of(lookup, struct inquiry_lookup, lookup)->inquiry;
	const struct inquiry_answer answer = { .asked = &lookup->eid,
					       .record = record,
					       .is_last = !--inquiry->pending };

	inquiry->answered(inquiry, &answer, now);
	if (answer.is_last)
		inquiry_cancel(inquiry);
}

static void ask(struct inquiry *inquiry, const struct eid *eid, const struct address *server,
		struct instant now)
{
	struct inquiry_lookup *slot = &inquiry->lookups[inquiry->lookup_count++];

	slot->inquiry = inquiry;
	inquiry->pending++;
	lookup_send(inquiry->resolver, &slot->lookup,
		    &(struct lookup){ .eid = *eid,
				      .server = *server,
				      .kind = eid_is_multicast(eid) ? LOOKUP_RTRS : LOOKUP_MAPPING,
				      .answered = on_answer },
		    now);
}

static void ask_everywhere(struct inquiry *inquiry, const struct eid *eid, struct instant now)
{
	const struct xtr_settings *settings = inquiry->resolver->identity->settings;
	const uint32_t before = inquiry->lookup_count;

	FOR_EACH(server, &settings->servers)
		if (settings->servers_resolve && server->address.family &&
		    server_serves(server, eid))
			ask(inquiry, eid, &server->address, now);
	if (inquiry->lookup_count == before)
		ask(inquiry, eid, &(struct address){}, now);
}

struct inquiry *inquiry_start(struct resolver *resolver, const struct eid *wanted,
			      enum inquiry_scope scope, inquiry_fn *answered, void *owner,
			      struct instant now)
{
	const struct identity *identity = resolver->identity;
	const size_t lookups_max = 2 * (size_t)MAX(identity->settings->servers.count, 1);
	struct inquiry *inquiry =
		allocate(1, sizeof(*inquiry) + lookups_max * sizeof(*inquiry->lookups));

	*inquiry = (struct inquiry){ .resolver = resolver,
				     .answered = answered,
				     .owner = owner,
				     .timer.fire = on_timeout,
				     .started = now };
	if (scope & ASK_FOR_ITRS)
		ask_everywhere(
			inquiry,
			&(struct eid){ .instance = wanted->instance, .prefix = wanted->prefix },
			now);
	if (scope & ASK_FOR_RTRS)
		ask_everywhere(inquiry, wanted, now);
	timer_start(
		&identity->world->schedule, &inquiry->timer,
		instant_add(now, identity->settings->request_retry * LIFETIME_IN_HALF_RETRIES / 2));
	return inquiry;
}
