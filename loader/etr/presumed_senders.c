/*
 * In two cases no answer can name a legitimate sender. We then take whoever sends, as narrowly as
 * we can, and warn once with the cure.
 */
#include "etr/senders.h"

/* A Map-Server that cannot vouch for RTRs tells an RTR of its children, but never of its parent. */
static bool leaves_out_our_parent(const struct senders *senders, const struct record *record)
{
	return record_tree_version(record) && record->rloc_count && record->rlocs->level &&
	       rloc_is_rtr(record->rlocs) &&
	       address_list_has(&senders->identity->rlocs, &record->rlocs->address);
}

static bool presume_parent(struct senders *senders, const struct waiting_sender *sender,
			   const struct inquiry_answer *answer, struct instant now)
{
	const struct waiting_packet *first = TAILQ_FIRST(&sender->packets);
	const struct eid stream = eid_of_sg(&first->flow);
	const struct permit_key key = { .eid = eid_of_all_streams(&stream),
					.rloc = sender->key,
					.basis = PERMIT_PRESUMED };

	if (answer->is_premature || !first->from_rtr || eid_compare(&stream, answer->asked) ||
	    !permits_presume(&senders->permits, &key, &stream, now))
		return false;
	if (!senders->has_presumed_parent)
		log_warning(
			"the Map-Server does not name our parent RTR, so we take %s for it: upgrade the server",
			address_text(&sender->key).text);
	senders->has_presumed_parent = true;
	return true;
}

static bool presume_itr(struct senders *senders, const struct waiting_sender *sender,
			const struct inquiry_answer *answer, struct instant now)
{
	const struct permit_key key = { .eid = answer->record->eid,
					.rloc = sender->key,
					.basis = PERMIT_PRESUMED };

	if (!waiting_is_for(sender, &key.eid) ||
	    !permits_lack_family(&senders->permits, answer->record, &sender->key) ||
	    !permits_presume(&senders->permits, &key, answer->asked, now))
		return false;
	if (!senders->has_presumed_itr)
		log_warning(
			"%s has no RLOC in our address family, so we cannot check its sender %s, or any other: give its node an rloc in each family",
			eid_text(&key.eid).text, address_text(&sender->key).text);
	senders->has_presumed_itr = true;
	return true;
}

void senders_presume(struct senders *senders, const struct inquiry_answer *answer,
		     address_list_t *rlocs, struct instant now)
{
	const bool lacks_parent = leaves_out_our_parent(senders, answer->record);

	TABLE_FOR_EACH(sender, senders->waiting)
		if (sender->packet_count &&
		    (lacks_parent ? presume_parent : presume_itr)(senders, sender, answer, now))
			ARRAY_APPEND(rlocs, sender->key);
}
