#include "xtr_common/inquiry.h"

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
					       .server = lookup->server,
					       .is_last = !--inquiry->pending,
					       .is_premature = inquiry->is_premature };

	inquiry->answered(inquiry, &answer, now);
	if (answer.is_last)
		inquiry_cancel(inquiry);
}

static void ask(struct inquiry *inquiry, struct lookup question, const struct address *server,
		struct instant now)
{
	struct inquiry_lookup *slot = &inquiry->lookups[inquiry->lookup_count++];

	slot->inquiry = inquiry;
	inquiry->pending++;
	question.server = *server;
	question.answered = on_answer;
	lookup_send(inquiry->resolver, &slot->lookup, &question, now);
}

/* No Map-Resolver could find the server of a joiner, since a joiner is known only by its RLOC. */
static void ask_everywhere(struct inquiry *inquiry, struct lookup question, struct instant now)
{
	const struct xtr_settings *settings = inquiry->resolver->identity->settings;
	const uint32_t before = inquiry->lookup_count;

	FOR_EACH(server, &settings->servers)
		if ((settings->servers_resolve || question.kind == LOOKUP_JOINER) &&
		    server->address.family && server_serves(server, &question.eid))
			ask(inquiry, question, &server->address, now);
	if (inquiry->lookup_count == before)
		ask(inquiry, question, &(struct address){}, now);
}

static struct inquiry *create(struct resolver *resolver, inquiry_fn *answered, void *owner,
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
				     .started = now,
				     .is_premature = !resolver->identity->has_heard_server };
	timer_start(
		&identity->world->schedule, &inquiry->timer,
		instant_add(now, identity->settings->request_retry * LIFETIME_IN_HALF_RETRIES / 2));
	return inquiry;
}

struct inquiry *inquiry_start(struct resolver *resolver, const struct eid *wanted,
			      enum inquiry_scope scope, inquiry_fn *answered, void *owner,
			      struct instant now)
{
	const struct eid source = { .instance = wanted->instance, .prefix = wanted->prefix };
	struct inquiry *inquiry = create(resolver, answered, owner, now);

	if (scope & ASK_FOR_ITRS)
		ask_everywhere(inquiry, (struct lookup){ .eid = source, .kind = LOOKUP_MAPPING },
			       now);
	if (scope & ASK_FOR_RTRS)
		ask_everywhere(inquiry, (struct lookup){ .eid = *wanted, .kind = LOOKUP_RTRS },
			       now);
	return inquiry;
}

struct inquiry *inquiry_about_joiner(struct resolver *resolver, const struct eid *group,
				     const struct address *node, inquiry_fn *answered, void *owner,
				     struct instant now)
{
	struct inquiry *inquiry = create(resolver, answered, owner, now);

	ask_everywhere(inquiry,
		       (struct lookup){ .eid = *group, .kind = LOOKUP_JOINER, .joiner = *node },
		       now);
	return inquiry;
}
