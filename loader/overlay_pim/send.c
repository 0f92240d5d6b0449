/* Join/Prunes toward the roots. Nothing acknowledges them, so each change is repeated. */
#include "overlay_pim/overlay_pim.h"

#define REPEATS 5
#define FIRST_PAUSE (100 * MILLISECOND)
/* A large table goes out at a pace that the root's socket can take. */
#define ENTRIES_PER_TURN 1024
#define TURN_INTERVAL (2 * MILLISECOND)
#define MESSAGE_MAX 9000

/* An announcement is what one root is to hear of one stream. */
struct announcement {
	struct announcement_key {
		struct sg sg;
		struct address upstream;
		struct address etr;
	} key;
	UT_hash_handle hh;
	struct overlay_pim *overlay_pim;
	TAILQ_ENTRY(announcement) link;
	struct timer timer;
	struct pim_entry entry;
	uint32_t sends;
	bool is_due;
};

static struct schedule *schedule_of(const struct overlay_pim *overlay_pim)
{
	return &overlay_pim_world(overlay_pim)->schedule;
}

static void enqueue(struct announcement *announcement, struct instant now)
{
	struct outbox *outbox = &announcement->overlay_pim->outbox;

	if (!announcement->is_due)
		TAILQ_INSERT_TAIL(&outbox->due, announcement, link);
	announcement->is_due = true;
	if (!timer_is_running(&outbox->send_timer))
		timer_start(schedule_of(announcement->overlay_pim), &outbox->send_timer, now);
}

static void repeat(struct timer *timer, struct instant now)
{
	enqueue(container_of(timer, struct announcement, timer), now);
}

static void discard(struct announcement *announcement)
{
	timer_stop(schedule_of(announcement->overlay_pim), &announcement->timer);
	TABLE_REMOVE(announcement->overlay_pim->outbox.announcements, announcement);
	free(announcement);
}

static int compare_roots(const struct announcement *a, const struct announcement *b)
{
	return address_compare(&a->key.upstream, &b->key.upstream)
		       ?: address_compare(&a->key.etr, &b->key.etr) ?: (int)a->key.sg.instance - (int)b->key.sg.instance;
}

static int compare(const void *first, const void *second)
{
	const struct announcement *a = *(struct announcement *const *)first,
				  *b = *(struct announcement *const *)second;

	return compare_roots(a, b) ?: address_compare(&a->entry.group, &b->entry.group) ?: address_compare(&a->key.sg.source, &b->key.sg.source);
}

/*
 * The inner source is our RLOC (8059bis §4.1, §4.3). So is the outer source, which the root can
 * then look up, unless we have several RLOCs: the kernel then picks it by the link.
 */
static size_t send_message(const struct overlay_pim *overlay_pim, const struct announcement_key *to,
			   const struct pim_entry *entries, size_t count)
{
	const struct identity *identity = &overlay_pim->xtr->identity;
	const enum family family = to->upstream.family;
	const struct ip_header ip = { .source = to->etr,
				      .destination = pim_all_routers(family),
				      .protocol = PIM_PROTOCOL,
				      .ttl = 1 };
	const duration_t holdtime = overlay_pim->settings->join_interval / 2 * 7;
	const struct path other = identity_path(identity, &to->upstream, 1);
	uint8_t message[MESSAGE_MAX], packet[MESSAGE_MAX + 64];
	struct writer writer = writer_of(packet, sizeof(packet)), pim;

	tunnel_encode(&writer, to->sg.instance);
	pim = writer_of(message, MIN(message_length_for(family, identity->settings->control_mtu) -
					     writer.length - ip_header_length(family),
				     sizeof(message)));
	count = pim_encode_join_prune(&pim, &to->upstream,
				      (uint16_t)((holdtime + SECOND - 1) / SECOND), entries, count);
	if (!ip.source.family)
		return count;
	pim_write_checksum(&pim, &ip.source, &ip.destination);
	ip_encode(&writer, &ip, pim.length);
	write_bytes(&writer, message, pim.length);
	world_count(overlay_pim_world(overlay_pim), COUNTER_JOINS_SENT);
	identity->transport->send(
		identity->transport,
		&(struct path){ .remote = { .address = to->upstream, .port = TUNNEL_PORT },
				.local = address_equal(&other.local, &to->etr)
						 ? to->etr
						 : (struct address){} },
		reader_of(packet, writer.length));
	return count;
}

static void plan_repeat(struct announcement *announcement, struct instant now)
{
	if (announcement->sends < REPEATS)
		timer_start(schedule_of(announcement->overlay_pim), &announcement->timer,
			    instant_add(now, FIRST_PAUSE << announcement->sends++));
	else if (!announcement->entry.join)
		discard(announcement);
}

static void send_due(struct timer *timer, struct instant now)
{
	struct overlay_pim *overlay_pim =
		container_of(timer, struct overlay_pim, outbox.send_timer);
	struct announcement *batch[ENTRIES_PER_TURN];
	struct pim_entry entries[ENTRIES_PER_TURN];
	size_t count = 0;

	for (; count < ENTRIES_PER_TURN && !TAILQ_EMPTY(&overlay_pim->outbox.due); count++) {
		batch[count] = TAILQ_FIRST(&overlay_pim->outbox.due);
		batch[count]->is_due = false;
		TAILQ_REMOVE(&overlay_pim->outbox.due, batch[count], link);
	}
	qsort(batch, count, BYTES_OF(*batch), compare);
	for (size_t start = 0, end = 0; start < count;) {
		for (; end < count && !compare_roots(batch[start], batch[end]); end++)
			entries[end] = batch[end]->entry;
		start +=
			send_message(overlay_pim, &batch[start]->key, entries + start, end - start);
	}
	for (size_t i = 0; i < count; i++)
		plan_repeat(batch[i], now);
	if (!TAILQ_EMPTY(&overlay_pim->outbox.due))
		timer_start(schedule_of(overlay_pim), timer, instant_add(now, TURN_INTERVAL));
}

/* All joins are refreshed together, so that they pack into few messages. */
void outbox_refresh(struct overlay_pim *overlay_pim, struct instant now)
{
	TABLE_FOR_EACH(announcement, overlay_pim->outbox.announcements)
		enqueue(announcement, now);
	timer_start(schedule_of(overlay_pim), &overlay_pim->outbox.refresh_timer,
		    overlay_pim->outbox.announcements
			    ? instant_add(now, world_jitter(overlay_pim_world(overlay_pim),
							    overlay_pim->settings->join_interval))
			    : NEVER);
}

static void on_refresh_due(struct timer *timer, struct instant now)
{
	outbox_refresh(container_of(timer, struct overlay_pim, outbox.refresh_timer), now);
}

void outbox_announce(const struct join *join, bool joining, struct instant now)
{
	struct overlay_pim *overlay_pim = join->root->overlay_pim;
	const struct announcement_key key = { .sg = join->key,
					      .upstream = join->upstream,
					      .etr = join->etr };
	struct announcement *announcement = TABLE_FIND(overlay_pim->outbox.announcements, &key);

	if (!join->upstream.family)
		return;
	if (!announcement) {
		announcement = NEW(struct announcement);
		*announcement = (struct announcement){ .key = key,
						       .overlay_pim = overlay_pim,
						       .timer.fire = repeat };
		TABLE_ADD(overlay_pim->outbox.announcements, announcement);
	}
	announcement->entry = (struct pim_entry){
		.group = join->key.group,
		.address = join->root->key.prefix.address,
		.kind = sg_is_any_source(&join->key) ? PIM_ANY_SOURCE : PIM_SOURCE,
		.join = joining,
		.attributes = { .transport = address_is_multicast(&join->target)
						     ? TRANSPORT_MULTICAST
						     : TRANSPORT_UNICAST,
				.rloc = join->target },
	};
	announcement->sends = 0;
	enqueue(announcement, now);
	timer_hasten(schedule_of(overlay_pim), &overlay_pim->outbox.refresh_timer,
		     instant_add(now, overlay_pim->settings->join_interval));
}

void outbox_init(struct overlay_pim *overlay_pim)
{
	overlay_pim->outbox = (struct outbox){ .send_timer.fire = send_due,
					       .refresh_timer.fire = on_refresh_due };
	TAILQ_INIT(&overlay_pim->outbox.due);
}

void outbox_clear(struct overlay_pim *overlay_pim)
{
	TABLE_FOR_EACH(announcement, overlay_pim->outbox.announcements)
		discard(announcement);
	timer_stop(schedule_of(overlay_pim), &overlay_pim->outbox.send_timer);
	timer_stop(schedule_of(overlay_pim), &overlay_pim->outbox.refresh_timer);
}
