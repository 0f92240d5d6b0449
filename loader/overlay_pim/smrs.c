/* Solicit-Map-Requests (RFC 9301 §6.1), by which an old root sends its ETRs to the new one. */
#include "overlay_pim/overlay_pim.h"

#define SMRS_MAX 65536
/*
 * An SMR is repeated in case it is lost. Its entry then stays for the 3 s of RFC 9301, which limits
 * the rate of SMRs.
 */
#define SENDS 3
#define PAUSE (400 * MILLISECOND)
#define REST (3 * SECOND)

struct smr {
	struct smr_key {
		struct address etr;
		struct eid source;
	} key;
	UT_hash_handle hh;
	struct overlay_pim *overlay_pim;
	struct timer timer;
	uint32_t sends;
};

static void discard(struct smr *smr)
{
	timer_stop(&overlay_pim_world(smr->overlay_pim)->schedule, &smr->timer);
	TABLE_REMOVE(smr->overlay_pim->smrs, smr);
	free(smr);
}

static void send_one(struct timer *timer, struct instant now)
{
	struct smr *smr = container_of(timer, struct smr, timer);
	const struct identity *identity = &smr->overlay_pim->xtr->identity;
	const struct path path = { .remote = { .address = smr->key.etr,
					       .port = LISP_CONTROL_PORT } };
	uint8_t buffer[512];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	if (smr->sends++ == SENDS) {
		discard(smr);
		return;
	}
	smr_encode(&writer, &(struct request){ .nonce = identity->world->random(identity->world),
					       .itr_rlocs = &identity->rlocs,
					       .eids = &smr->key.source,
					       .eid_count = 1,
					       .source = smr->key.source.prefix.address });
	if (!writer.failed) {
		world_count(identity->world, COUNTER_SMRS_SENT);
		identity->transport->send(identity->transport, &path,
					  reader_of(buffer, writer.length));
	}
	timer_start(&identity->world->schedule, timer,
		    instant_add(now, smr->sends < SENDS ? PAUSE : REST));
}

void smrs_send(struct overlay_pim *overlay_pim, const struct address *etr, const struct eid *source,
	       bool is_news, struct instant now)
{
	const struct smr_key key = { .etr = *etr, .source = *source };
	struct smr *smr = TABLE_FIND(overlay_pim->smrs, &key);

	if (smr && !is_news)
		return;
	if (!smr && HASH_COUNT(overlay_pim->smrs) >= SMRS_MAX) {
		world_count(overlay_pim_world(overlay_pim), COUNTER_JOIN_LIMIT);
		return;
	}
	if (!smr) {
		smr = NEW(struct smr);
		*smr = (struct smr){ .key = key,
				     .overlay_pim = overlay_pim,
				     .timer.fire = send_one };
		TABLE_ADD(overlay_pim->smrs, smr);
	}
	smr->sends = 0;
	timer_start(&overlay_pim_world(overlay_pim)->schedule, &smr->timer, now);
}

void smrs_clear(struct overlay_pim *overlay_pim)
{
	TABLE_FOR_EACH(smr, overlay_pim->smrs)
		discard(smr);
}
