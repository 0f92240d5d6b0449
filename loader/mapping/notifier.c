#include "mapping/notifier.h"

#include "mapping/answer.h"

/* A large table goes out at a pace that the ITR's socket can take. */
#define MESSAGES_PER_TURN 32
#define RETRIES_BEFORE_BACKOFF 10
#define BACKOFF_DOUBLINGS_MAX 6

TAILQ_HEAD(change_queue, change);

/* A subscriber is one RLOC of one ITR. It exists for as long as there is something to tell it. */
struct subscriber {
	struct subscriber_key {
		struct registrant *registrant;
		struct address rloc;
		uint32_t zero;
	} key;
	UT_hash_handle hh;
	struct notifier *notifier;
	struct timer timer; /* It runs on after a send, to coalesce the changes that follow. */
	struct change_queue unsent;
	uint32_t notice_count;
};

/* A change stands for a list that a subscriber has yet to acknowledge. */
struct change {
	struct change_key {
		struct subscriber *subscriber;
		struct sg sg;
		uint32_t zero;
	} key;
	UT_hash_handle hh;
	struct change_queue *queue; /* the subscriber's queue, or a notice's */
	TAILQ_ENTRY(change) link;
	struct holding holding;
};

/* A notice is a Map-Notify that awaits its acknowledgement. */
struct notice {
	uint64_t key; /* its nonce */
	UT_hash_handle hh;
	struct subscriber *subscriber;
	struct timer timer;
	struct change_queue changes;
	uint32_t sends;
};

static void move_change(struct change *change, struct change_queue *queue)
{
	if (change->queue)
		TAILQ_REMOVE(change->queue, change, link);
	change->queue = queue;
	if (queue)
		TAILQ_INSERT_TAIL(queue, change, link);
}

static void discard_change(struct notifier *notifier, struct change *change)
{
	move_change(change, NULL);
	holdings_release(&notifier->holdings, &change->holding);
	TABLE_REMOVE(notifier->changes, change);
	free(change);
}

static void discard_if_idle(struct subscriber *subscriber)
{
	struct notifier *notifier = subscriber->notifier;

	if (subscriber->notice_count || timer_is_running(&subscriber->timer))
		return;
	TABLE_REMOVE(notifier->subscribers, subscriber);
	if (subscriber->key.registrant)
		registrant_release(notifier->registry, subscriber->key.registrant);
	free(subscriber);
}

static void discard_notice(struct notice *notice)
{
	struct subscriber *subscriber = notice->subscriber;
	struct notifier *notifier = subscriber->notifier;
	struct change *change, *next;

	TAILQ_FOREACH_SAFE(change, &notice->changes, link, next)
		discard_change(notifier, change);
	timer_stop(&notifier->world->schedule, &notice->timer);
	TABLE_REMOVE(notifier->notices, notice);
	free(notice);
	subscriber->notice_count--;
	discard_if_idle(subscriber);
}

static enum dialect dialect_of(const struct subscriber *subscriber)
{
	return subscriber->key.registrant ? subscriber->key.registrant->key.site->dialect
					  : DIALECT_STANDARD;
}

/* lispers.net's Map-Notifies of lists, and their acknowledgements, have no MAC. */
static const struct auth_key *key_of(const struct subscriber *subscriber)
{
	return !subscriber->key.registrant || dialect_of(subscriber) == DIALECT_LISPERS
		       ? NULL
		       : subscriber->key.registrant->signs_with;
}

static duration_t retry_pause(const struct notice *notice)
{
	const uint32_t late = notice->sends - MIN(notice->sends, RETRIES_BEFORE_BACKOFF);

	return notice->subscriber->notifier->settings->notify_retry
	       << MIN(late, BACKOFF_DOUBLINGS_MAX);
}

/*
 * This sends as many of the queue's changes as fit, and moves them to the notice. If there is
 * nothing to send, it discards the notice.
 */
static void send_notice(struct notice *notice, struct change_queue *queue, struct instant now)
{
	const struct subscriber *subscriber = notice->subscriber;
	struct notifier *notifier = subscriber->notifier;
	const struct address *rloc = &subscriber->key.rloc;
	struct path path = { .remote = { .address = *rloc, .port = LISP_CONTROL_PORT } };
	struct change *change, *next;
	struct builder builder;
	struct record record;

	builder_start(&builder,
		      &(struct message_head){
			      .type = MAP_NOTIFY,
			      .nonce = notice->key,
			      .key = key_of(subscriber),
			      .dialect = dialect_of(subscriber),
			      .preferred_length =
				      notice->sends
					      ? 0
					      : message_length_for(rloc->family,
								   notifier->settings->control_mtu),
		      });
	TAILQ_FOREACH_SAFE(change, queue, link, next) {
		const struct eid eid = eid_of_sg(&change->key.sg);

		if (!notifier->compose(notifier, &eid, subscriber->key.registrant, rloc, &record,
				       now)) {
			discard_change(notifier, change);
			continue;
		}
		record.ttl_minutes = watches_limit_ttl(notifier->watches, &change->key.sg,
						       record.ttl_minutes, now);
		if (!builder_add(&builder, &record))
			break;
		if (!notice->sends)
			move_change(change, &notice->changes);
	}
	if (!builder.record_count) {
		discard_notice(notice);
		return;
	}
	if (subscriber->key.registrant &&
	    subscriber->key.registrant->reaches_us_at.family == rloc->family)
		path.local = subscriber->key.registrant->reaches_us_at;
	world_count(notifier->world,
		    notice->sends++ ? COUNTER_NOTIFIES_RESENT : COUNTER_NOTIFIES_SENT);
	timer_start(&notifier->world->schedule, &notice->timer,
		    instant_add(now, retry_pause(notice)));
	notifier->transport->send(notifier->transport, &path, builder_finish(&builder));
}

static void resend(struct timer *timer, struct instant now)
{
	struct notice *notice = container_of(timer, struct notice, timer);

	send_notice(notice, &notice->changes, now);
}

static void send_unsent(struct timer *timer, struct instant now)
{
	struct subscriber *subscriber = container_of(timer, struct subscriber, timer);
	struct notifier *notifier = subscriber->notifier;

	if (TAILQ_EMPTY(&subscriber->unsent)) {
		discard_if_idle(subscriber);
		return;
	}
	timer_start(&notifier->world->schedule, timer,
		    instant_add(now, notifier->settings->notify_holdoff));
	for (uint32_t i = 0; i < MESSAGES_PER_TURN && !TAILQ_EMPTY(&subscriber->unsent); i++) {
		struct notice *notice = NEW(struct notice);

		notice->key = ++notifier->nonce;
		notice->subscriber = subscriber;
		notice->timer.fire = resend;
		TAILQ_INIT(&notice->changes);
		TABLE_ADD(notifier->notices, notice);
		subscriber->notice_count++;
		send_notice(notice, &subscriber->unsent, now);
	}
}

static struct subscriber *obtain_subscriber(struct notifier *notifier, const struct member *itr)
{
	const struct subscriber_key key = { .registrant = itr->registrant,
					    .rloc = itr->rloc.address,
					    .zero = 0 };
	struct subscriber *subscriber = TABLE_FIND(notifier->subscribers, &key);

	if (!subscriber) {
		subscriber = NEW(struct subscriber);
		subscriber->key = key;
		subscriber->notifier = notifier;
		subscriber->timer.fire = send_unsent;
		TAILQ_INIT(&subscriber->unsent);
		if (itr->registrant)
			registrant_hold(itr->registrant);
		TABLE_ADD(notifier->subscribers, subscriber);
	}
	return subscriber;
}

/* The result is NULL if there is no room. The ITR then learns of the list at its next lookup. */
static struct change *create_change(struct notifier *notifier, const struct change_key *key,
				    struct instant now)
{
	const struct subscriber_key *to = &key->subscriber->key;
	const struct owner owner = to->registrant ? owner_of_site(to->registrant->key.site)
						  : owner_of_stranger(&to->rloc);
	struct change *change;

	if (HASH_COUNT(notifier->changes) >= notifier->settings->max_notifications) {
		struct holding *yielding = holdings_find_yielding(&notifier->holdings, &owner, 1);

		holdings_complain(notifier->world, yielding ? &yielding->account->key : &owner,
				  "max-notifications in [mapping]", now);
		if (!yielding)
			return NULL;
		discard_change(notifier, container_of(yielding, struct change, holding));
	}
	change = NEW(struct change);
	change->key = *key;
	TABLE_ADD(notifier->changes, change);
	holdings_hold(&notifier->holdings, &change->holding, &owner, 1);
	return change;
}

void notifier_queue(struct notifier *notifier, const struct member *itr, const struct sg *sg,
		    struct instant now)
{
	struct subscriber *subscriber = obtain_subscriber(notifier, itr);
	const struct change_key key = { .subscriber = subscriber, .sg = *sg, .zero = 0 };
	struct change *change =
		TABLE_FIND(notifier->changes, &key) ?: create_change(notifier, &key, now);

	if (change && change->queue != &subscriber->unsent)
		move_change(change, &subscriber->unsent);
	if (!timer_is_running(&subscriber->timer))
		timer_start(&notifier->world->schedule, &subscriber->timer, now);
}

bool notifier_awaits(const struct notifier *notifier, const struct member *member,
		     const struct sg *sg)
{
	struct subscriber *subscriber = TABLE_FIND(
		notifier->subscribers, &(struct subscriber_key){ .registrant = member->registrant,
								 .rloc = member->rloc.address,
								 .zero = 0 });

	return subscriber &&
	       TABLE_FIND(notifier->changes,
			  &(struct change_key){ .subscriber = subscriber, .sg = *sg, .zero = 0 });
}

void notifier_receive_ack(struct notifier *notifier, const struct message *ack,
			  const struct address *sender, struct instant now)
{
	struct notice *notice = TABLE_FIND(notifier->notices, &ack->nonce);

	if (!notice)
		return;
	if (key_of(notice->subscriber) ? !message_is_signed_by(ack, key_of(notice->subscriber))
				       : !address_equal(sender, &notice->subscriber->key.rloc)) {
		world_complain(notifier->world, COUNTER_AUTH_FAILED, now,
			       "a Map-Notify-Ack from %s is not signed with its site's key",
			       address_text(sender).text);
		return;
	}
	world_count(notifier->world, COUNTER_NOTIFY_ACKS_RECEIVED);
	discard_notice(notice);
}

static bool is_for(const struct subscriber *subscriber, const struct registrant *registrant)
{
	return !registrant || subscriber->key.registrant == registrant;
}

void notifier_forget(struct notifier *notifier, const struct registrant *registrant)
{
	TABLE_FOR_EACH(change, notifier->changes)
		if (is_for(change->key.subscriber, registrant))
			discard_change(notifier, change);
	TABLE_FOR_EACH(notice, notifier->notices)
		if (is_for(notice->subscriber, registrant))
			discard_notice(notice);
	TABLE_FOR_EACH(subscriber, notifier->subscribers) {
		if (!is_for(subscriber, registrant))
			continue;
		timer_stop(&notifier->world->schedule, &subscriber->timer);
		discard_if_idle(subscriber);
	}
}

void notifier_init(struct notifier *notifier, struct world *world,
		   const struct mapping_settings *settings, struct registry *registry,
		   struct watches *watches, struct transport *transport, uint64_t nonce,
		   notifier_compose_fn *compose)
{
	*notifier = (struct notifier){ .world = world,
				       .settings = settings,
				       .registry = registry,
				       .watches = watches,
				       .transport = transport,
				       .nonce = nonce,
				       .compose = compose };
}
