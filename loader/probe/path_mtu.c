#include "probe/path_mtu.h"

#define ATTEMPTS 12
#define ATTEMPT_INTERVAL (100 * MILLISECOND)
/* The answers to the last attempt may take this long. */
#define LAST_WAIT SECOND
#define REST SECOND
/* Claims "go on" if one comes this long after the first. */
#define PERSISTENCE SECOND
/* All checks together make at most so many attempts a second. */
#define ATTEMPT_RATE 200
/* So many answers to short probes end the attempts early. Once they are over, fewer will do. */
#define SHORT_ANSWERS_EARLY 6
#define SHORT_ANSWERS_AT_END 2
/* An RLOC of another make may answer only on its control port. Each such attempt tries that too. */
#define PLAIN_PROBE_EVERY 4

/* A nonce has the secret, and then one of these numbers or the attempt of a short probe. */
#define SECRET_SHIFT 16
#define LONG_PROBE 0x100
#define PLAIN_PROBE 0x200

/* Any member of a group could answer, so a group's probe goes to a port where none listens. */
static struct mtu_probe probe_of(const struct mtu_check *check, uint32_t number)
{
	return (struct mtu_probe){
		.flow = check->claim.flow,
		.tunneled = number != PLAIN_PROBE && address_is_unicast(&check->key),
		.length = number < ATTEMPTS ? check->claim.mtu : check->claim.length,
		.nonce = check->secret << SECRET_SHIFT | number,
	};
}

static void send_probe(struct mtu_check *check, uint32_t number)
{
	const struct mtu_probe probe = probe_of(check, number);

	world_count(check->prober->world, COUNTER_PROBES_SENT);
	check->prober->send(check->prober, &probe);
}

static void wait_for(struct mtu_check *check, duration_t span, struct instant now)
{
	timer_start(&check->prober->world->schedule, &check->timer, instant_add(now, span));
}

/* The long probe goes first, so that its answer does not come after that of the short probe. */
static void attempt(struct mtu_check *check, struct instant now)
{
	struct mtu_prober *prober = check->prober;

	if (!rate_allows(&prober->attempts, SECOND / ATTEMPT_RATE, ATTEMPT_RATE, now)) {
		wait_for(check, world_jitter(prober->world, ATTEMPT_INTERVAL), now);
		return;
	}
	send_probe(check, LONG_PROBE);
	if (check->attempts && check->state == MTU_CHECK_PROBING &&
	    address_is_unicast(&check->key)) {
		send_probe(check, check->attempts);
		if (!check->short_answers && check->attempts % PLAIN_PROBE_EVERY == 0)
			send_probe(check, PLAIN_PROBE);
	}
	wait_for(check, ++check->attempts < ATTEMPTS ? ATTEMPT_INTERVAL : LAST_WAIT, now);
}

static void discard(struct mtu_check *check)
{
	struct mtu_prober *prober = check->prober;

	timer_stop(&prober->world->schedule, &check->timer);
	TABLE_REMOVE_BY(by_secret, prober->by_secret, check);
	TABLE_REMOVE(prober->checks, check);
	free(check);
}

static void rest(struct mtu_check *check, struct instant now)
{
	check->state = MTU_CHECK_RESTING;
	wait_for(check, REST, now);
}

static void reject(struct mtu_check *check, const char *why, struct instant now)
{
	world_complain(
		check->prober->world, COUNTER_TOO_BIG_IGNORED, now,
		"ignoring ICMP from %s that gives the path to RLOC %s an MTU of %u, as %s: if that MTU is right, set core-mtu in [xtr]",
		address_text(&check->claim.reporter).text, address_text(&check->key).text,
		check->claim.mtu, why);
	rest(check, now);
}

static void accept_for_now(struct mtu_check *check, enum mtu_finding finding, struct instant now)
{
	check->state = MTU_CHECK_REPEATING;
	check->attempts = 0;
	check->next_claim.length = 0;
	wait_for(check, ATTEMPT_INTERVAL, now);
	check->prober->found(check->prober, &check->key, check->claim.mtu, finding, now);
}

static uint32_t count_short_answers(const struct mtu_check *check)
{
	return (uint32_t)__builtin_popcount(check->short_answers);
}

/* A plain probe is of another flow and may take a wider way, so its answer counts only last. */
static void conclude(struct mtu_check *check, struct instant now)
{
	if (count_short_answers(check) >= SHORT_ANSWERS_AT_END)
		accept_for_now(check, MTU_CONFIRMED, now);
	else if (check->has_plain_answer)
		reject(check, "a longer probe got through", now);
	else if (instant_between(check->began_at, check->last_claim_at) >= PERSISTENCE)
		accept_for_now(check, MTU_UNCONFIRMED, now);
	else
		reject(check, "no probe confirms it", now);
}

static void on_timer(struct timer *timer, struct instant now)
{
	struct mtu_check *check = container_of(timer, struct mtu_check, timer);
	const struct mtu_claim next = check->next_claim;
	struct mtu_prober *prober = check->prober;

	if (check->state != MTU_CHECK_RESTING && check->attempts < ATTEMPTS) {
		attempt(check, now);
	} else if (check->state == MTU_CHECK_PROBING) {
		conclude(check, now);
	} else {
		discard(check);
		if (next.length)
			mtu_prober_check(prober, &next, now);
	}
}

/*
 * The claim with the longest packet is checked next. False claims about short packets therefore
 * cannot keep a true claim waiting.
 */
void mtu_prober_check(struct mtu_prober *prober, const struct mtu_claim *claim, struct instant now)
{
	struct mtu_check *check = TABLE_FIND(prober->checks, &claim->flow.rloc);

	if (check) {
		check->last_claim_at = now;
		if (claim->length >= check->next_claim.length)
			check->next_claim = *claim;
		return;
	}
	check = NEW(struct mtu_check);
	*check = (struct mtu_check){ .key = claim->flow.rloc,
				     .secret = prober->world->random(prober->world) >> SECRET_SHIFT,
				     .prober = prober,
				     .timer.fire = on_timer,
				     .claim = *claim,
				     .began_at = now,
				     .last_claim_at = now };
	TABLE_ADD(prober->checks, check);
	HASH_ADD(by_secret, prober->by_secret, secret, sizeof(check->secret), check);
	attempt(check, now);
}

bool mtu_prober_receive_reply(struct mtu_prober *prober, const struct message *reply,
			      struct instant now)
{
	const uint64_t secret = reply->nonce >> SECRET_SHIFT;
	const uint16_t number = (uint16_t)reply->nonce;
	struct mtu_check *check;

	HASH_FIND(by_secret, prober->by_secret, &secret, sizeof(secret), check);
	if (!check || reply->type != MAP_REPLY)
		return false;
	world_count(prober->world, COUNTER_PROBES_ANSWERED);
	if (check->state == MTU_CHECK_RESTING || !address_is_unicast(&check->key))
		return true;
	if (number == LONG_PROBE) {
		if (check->state == MTU_CHECK_REPEATING)
			prober->found(prober, &check->key, check->claim.mtu, MTU_WITHDRAWN, now);
		reject(check, "a longer probe got through", now);
	} else if (number == PLAIN_PROBE) {
		check->has_plain_answer = true;
	} else if (number < check->attempts && check->state == MTU_CHECK_PROBING) {
		check->short_answers |= 1U << number;
		if (count_short_answers(check) >= SHORT_ANSWERS_EARLY)
			accept_for_now(check, MTU_CONFIRMED, now);
	}
	return true;
}

/* The next check need not wait, since a path may narrow in steps and each step lowers the MTU. */
bool mtu_prober_receive_too_big(struct mtu_prober *prober, const struct too_big *report,
				struct instant now)
{
	struct mtu_check *check = TABLE_FIND(prober->checks, &report->destination);
	struct mtu_probe probe;

	if (!check)
		return false;
	probe = probe_of(check, LONG_PROBE);
	if (!mtu_probe_is_quoted(&probe, report) || report->mtu >= probe.length)
		return false;
	discard(check);
	prober->found(prober, &probe.flow.rloc,
		      MAX(report->mtu, path_mtu_floor(probe.flow.rloc.family)), MTU_CONFIRMED, now);
	return true;
}

void mtu_prober_init(struct mtu_prober *prober, struct world *world, mtu_send_fn *send,
		     mtu_found_fn *found)
{
	*prober = (struct mtu_prober){ .world = world, .send = send, .found = found };
}

void mtu_prober_clear(struct mtu_prober *prober)
{
	TABLE_FOR_EACH(check, prober->checks)
		discard(check);
}
