#include "probe/prober.h"

#include "base/log.h"

#define SEQUENCE_BITS 16
/* The hold-down doubles if an RLOC goes down again within so many hold-downs of the last time. */
#define FLAP_MEMORY_IN_HOLD_DOWNS 60
#define DOUBLINGS_MAX 4

static bool is_down(const struct probe_target *target)
{
	return target->reach >= REACH_DOWN;
}

static void enter(struct probe_target *target, enum reach reach, struct instant now)
{
	const bool changes = reach != REACH_RECOVERING && target->reach != reach &&
			     !(reach == REACH_DOWN && is_down(target));

	target->reach = reach;
	if (!changes)
		return;
	log_event("probe", "RLOC %s is %s", address_text(&target->key).text,
		  probe_target_state(target));
	target->prober->changed(target->prober, target, now);
}

static duration_t hold_down_of(const struct probe_target *target)
{
	return target->prober->settings->hold_down << MIN(target->falls - 1, DOUBLINGS_MAX);
}

static void fall(struct probe_target *target, struct instant now)
{
	if (!is_down(target)) {
		const bool flaps = instant_between(target->fell_at, now) <
				   FLAP_MEMORY_IN_HOLD_DOWNS * target->prober->settings->hold_down;

		target->falls = flaps ? target->falls + 1 : 1;
		target->fell_at = target->has_answered ? now : LONG_AGO;
	}
	enter(target, REACH_DOWN, now);
}

/*
 * The result is how long it takes to probe every target at idle-rate. Without that limit, where all
 * hosts send to all, the probes would grow with the square of the number of hosts.
 */
static duration_t round_at_idle_rate(const struct prober *prober)
{
	return HASH_COUNT(prober->targets) * SECOND / prober->settings->idle_rate;
}

static duration_t pause_of(const struct probe_target *target)
{
	const struct probe_settings *settings = target->prober->settings;
	const bool in_doubt =
		target->reach == REACH_RECOVERING || (target->unanswered > 1 && !is_down(target));
	duration_t pause = settings->idle_interval;

	if (target->urgent_holders || in_doubt)
		pause = settings->interval;
	else if (!target->idle_holders)
		pause = MAX(pause, round_at_idle_rate(target->prober));
	return world_jitter(target->prober->world, pause);
}

static void probe(struct timer *timer, struct instant now)
{
	struct probe_target *target = container_of(timer, struct probe_target, timer);
	struct prober *prober = target->prober;
	const bool has_failed = target->unanswered >= prober->settings->misses;

	if (target->unanswered++ && target->reach == REACH_RECOVERING)
		target->stable_at = instant_add(now, hold_down_of(target));
	target->sent_at = now;
	world_count(prober->world, COUNTER_PROBES_SENT);
	prober->send(prober, &target->key, target->secret << SEQUENCE_BITS | ++target->sequence);
	timer_start(&prober->world->schedule, timer, instant_add(now, pause_of(target)));
	/* This comes last, since the `changed` callback may release the target. */
	if (has_failed)
		fall(target, now);
}

static void probe_within(struct probe_target *target, duration_t pause, struct instant now)
{
	timer_hasten(&target->prober->world->schedule, &target->timer,
		     instant_later(now, instant_add(target->sent_at, pause)));
}

void prober_hold(struct prober *prober, const struct address *rloc, enum probe_need need,
		 struct instant now)
{
	struct probe_target *target = TABLE_FIND(prober->targets, rloc);
	duration_t span = prober->settings->interval;
	struct world *world = prober->world;

	if (!address_is_unicast(rloc))
		return;
	if (!target) {
		target = NEW(struct probe_target);
		*target = (struct probe_target){ .key = *rloc,
						 .secret = world->random(world) >> SEQUENCE_BITS,
						 .prober = prober,
						 .timer.fire = probe };
		TABLE_ADD(prober->targets, target);
		HASH_ADD(by_secret, prober->by_secret, secret, sizeof(target->secret), target);
		/* A long list's probes must not all go at once. */
		if (need == PROBE_STATUS_ONLY)
			span += round_at_idle_rate(prober);
		timer_start(&world->schedule, &target->timer,
			    instant_add(now, (duration_t)(world->random(world) % (uint64_t)span)));
	}
	target->holders++;
	if (need == PROBE_URGENT && !target->urgent_holders++)
		probe_within(target, prober->settings->interval, now);
	if (need == PROBE_IDLE && !target->idle_holders++ && target->holders > 1)
		probe_within(target, prober->settings->idle_interval, now);
}

void prober_release(struct prober *prober, const struct address *rloc, enum probe_need need)
{
	struct probe_target *target = TABLE_FIND(prober->targets, rloc);

	if (!target)
		return;
	target->urgent_holders -= need == PROBE_URGENT;
	target->idle_holders -= need == PROBE_IDLE;
	if (--target->holders)
		return;
	timer_stop(&prober->world->schedule, &target->timer);
	TABLE_REMOVE_BY(by_secret, prober->by_secret, target);
	TABLE_REMOVE(prober->targets, target);
	free(target);
}

bool prober_receive(struct prober *prober, const struct message *reply, struct instant now)
{
	const uint64_t secret = reply->nonce >> SEQUENCE_BITS;
	struct probe_target *target;
	uint16_t lag;

	HASH_FIND(by_secret, prober->by_secret, &secret, sizeof(secret), target);
	if (!target)
		return prober->mtu_prober &&
		       mtu_prober_receive_reply(prober->mtu_prober, reply, now);
	if (reply->type != MAP_REPLY)
		return false;
	/* The round trip may be longer than the interval, so a reply to an earlier probe counts. */
	lag = (uint16_t)(target->sequence - reply->nonce);
	if (lag >= MIN(target->unanswered, prober->settings->misses))
		return true;
	world_count(prober->world, COUNTER_PROBES_ANSWERED);
	target->unanswered = lag;
	if (!lag) {
		const duration_t sample = instant_between(target->sent_at, now);

		target->round_trip =
			target->round_trip ? (3 * target->round_trip + sample) / 4 : sample;
	}
	if (target->reach == REACH_DOWN)
		target->stable_at =
			target->has_answered ? instant_add(now, hold_down_of(target)) : now;
	target->has_answered = true;
	enter(target, instant_before(now, target->stable_at) ? REACH_RECOVERING : REACH_UP, now);
	return true;
}

void probe_send(struct transport *transport, struct path path, const address_list_t *own_rlocs,
		uint64_t nonce)
{
	const struct eid about = { .instance = 0, .prefix = prefix_of_host(&path.remote.address) };
	uint8_t buffer[512];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	probe_encode(&writer, &(struct request){ .nonce = nonce,
						 .itr_rlocs = own_rlocs,
						 .eids = &about,
						 .eid_count = 1 });
	path.may_fail = true;
	if (!writer.failed)
		transport->send(transport, &path, reader_of(buffer, writer.length));
}

bool prober_is_down(const struct prober *prober, const struct address *rloc)
{
	const struct probe_target *target = TABLE_FIND(prober->targets, rloc);

	return target && is_down(target);
}

const char *probe_target_state(const struct probe_target *target)
{
	static const char *const texts[] = { "unknown", "reachable", "unreachable", "recovering" };

	return texts[target->reach];
}

void prober_init(struct prober *prober, struct world *world, const struct probe_settings *settings,
		 prober_send_fn *send, prober_changed_fn *changed)
{
	*prober = (struct prober){
		.world = world, .settings = settings, .send = send, .changed = changed
	};
}
