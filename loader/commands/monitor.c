#include "commands/monitor.h"

#include "commands/json.h"

/* A reader that is more than this many bytes behind misses events, and is told how many. */
#define BACKLOG_MAX (1 << 20)

struct subscription {
	struct control_job job;
	LIST_ENTRY(subscription) link;
	struct events *events;
	struct control_client *client;
	uint64_t missed;
};

static void send_event(const struct subscription *subscription, const char *kind, const char *text)
{
	control_send_row(subscription->client,
			 JSON_ROW({ "time_ms", json_count(clock_nonce() / 1000000) },
				  { "kind", json_string(kind) }, { "text", json_string(text) }));
}

static void catch_up(struct subscription *subscription)
{
	if (subscription->missed)
		send_event(
			subscription, "monitor",
			text_format("%lu events were not read in time", subscription->missed).text);
	subscription->missed = 0;
}

static void receive(struct log_listener *listener, const char *kind, const char *text)
{
	struct subscription *subscription;

	LIST_FOREACH(subscription, &container_of(listener, struct events, listener)->subscriptions,
		     link) {
		if (control_backlog(subscription->client) > BACKLOG_MAX) {
			subscription->missed++;
			continue;
		}
		catch_up(subscription);
		send_event(subscription, kind, text);
	}
}

static void unsubscribe(struct control_job *job)
{
	struct subscription *subscription = container_of(job, struct subscription, job);

	LIST_REMOVE(subscription, link);
	if (LIST_EMPTY(&subscription->events->subscriptions))
		log_set_listener(NULL);
	free(subscription);
}

void events_subscribe(struct events *events, struct control_client *client)
{
	struct subscription *subscription = NEW(struct subscription);

	*subscription = (struct subscription){ .job.free = unsubscribe,
					       .events = events,
					       .client = client };
	LIST_INSERT_HEAD(&events->subscriptions, subscription, link);
	events->listener.receive = receive;
	log_set_listener(&events->listener);
	send_event(subscription, "monitor", "listening");
	control_notice_hang_up(client);
	control_start_job(client, &subscription->job);
}
