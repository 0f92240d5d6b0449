#include "lan/beats.h"

#define FINAL_HEARTBEAT_REPEATS 3

struct beat {
	struct heartbeat heartbeat;
	uint64_t their_challenge;
	struct heartbeat_keys keys;
};

static void send_beat(const struct shared_prefix *shared, struct beat *beat)
{
	const struct identity *identity = twins_identity(shared->home);
	const struct path path = identity_path(identity, &beat->heartbeat.seal.destination, 0);
	struct address rlocs[ITR_RLOCS_MAX];
	uint32_t count = MIN(identity->rlocs.count, ITR_RLOCS_MAX - 1);
	uint8_t buffer[1280];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	if (!shared->presence.up || !path.local.family)
		return;
	memcpy(rlocs, identity->rlocs.items, count * sizeof(*rlocs));
	/* The highest RLOC wins a source that is behind a router. */
	if (beat->heartbeat.overrules) {
		rlocs[count] = (struct address){ .family = FAMILY_IPV6 };
		memset(rlocs[count++].bytes, 0xff, sizeof(rlocs->bytes));
	}
	beat->heartbeat.seal.sequence = ++shared->home->sequence;
	heartbeat_encode(&writer, &beat->heartbeat,
			 &(address_list_t){ .items = rlocs, .count = count }, beat->their_challenge,
			 &beat->keys);
	if (!writer.failed)
		identity->transport->send(identity->transport, &path,
					  reader_of(buffer, writer.length));
}

static struct heartbeat describe(const struct shared_prefix *shared, enum heartbeat_kind kind)
{
	return (struct heartbeat){
		.kind = kind,
		.prefix = shared->key,
		.attachment = shared->presence.attachment,
		.run = shared->home->run,
		.standing = kind == HEARTBEAT_GOODBYE ? TWIN_DOUBTFUL
						      : link_standing_of(shared)->standing,
	};
}

/*
 * Release 0.1.0 never yields, but it does defer to a twin that wins the election. So we claim to
 * have routers and, if the receiver's querier address would win, the lowest address there is. Where
 * PIM runs, the receiver needs our true address to know the DR for its twin.
 */
static void overrule(struct heartbeat *ours, const struct lan_attachment *theirs, bool has_pim)
{
	struct address *querier = ours->attachment.querier_addresses;

	ours->overrules = true;
	ours->attachment.has_routers = true;
	if (!has_pim && querier->family && address_compare(theirs->querier_addresses, querier) < 0)
		*querier = (struct address){ .family = querier->family };
}

static struct beat beat_for(const struct shared_prefix *shared, const struct twin *twin,
			    enum heartbeat_kind kind)
{
	struct beat beat = {
		.heartbeat = describe(shared, kind),
		.their_challenge = twin->session.their_challenge,
		.keys = session_keys(twins_identity(shared->home)->settings),
	};

	beat.heartbeat.seal = (struct heartbeat_seal){ .destination = twin->rloc,
						       .challenge = twin->session.challenge };
	if (twin->is_passed_over && beat.heartbeat.standing != TWIN_YIELDED)
		overrule(&beat.heartbeat, &twin->last.attachment, shared->presence.has_pim);
	return beat;
}

void beat_one(const struct shared_prefix *shared, const struct twin *twin)
{
	struct beat beat = beat_for(shared, twin, HEARTBEAT_PLAIN);

	send_beat(shared, &beat);
}

void beat_all(const struct shared_prefix *shared, enum heartbeat_kind kind)
{
	for (uint32_t i = kind == HEARTBEAT_PLAIN ? 1 : FINAL_HEARTBEAT_REPEATS; i--;)
		FOR_EACH(twin, &shared->twins) {
			struct beat beat = beat_for(shared, twin, kind);

			send_beat(shared, &beat);
		}
}

void beat_in_answer(const struct shared_prefix *shared, const struct twin *twin, uint64_t challenge)
{
	struct beat beat = beat_for(shared, twin, HEARTBEAT_PLAIN);

	beat.heartbeat.seal.is_answer = true;
	beat.their_challenge = challenge;
	send_beat(shared, &beat);
}

void beat_outsider(const struct shared_prefix *shared, const struct address *rloc,
		   const struct heartbeat *heard, uint64_t challenge)
{
	struct beat beat = { .heartbeat = describe(shared, HEARTBEAT_PLAIN),
			     .their_challenge = challenge };

	beat.heartbeat.seal = (struct heartbeat_seal){ .destination = *rloc, .is_answer = true };
	beat.heartbeat.overrules = true;
	beat.heartbeat.attachment = (struct lan_attachment){
		.querier_addresses = { { .family = shared->key.prefix.address.family } },
		.subnets = { heard->attachment.subnets[0] },
		.has_routers = true,
	};
	send_beat(shared, &beat);
}
