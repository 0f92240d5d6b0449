/* The record that a registration becomes. */
#include "etr/registrar.h"
#include "wire/extensions.h"

static uint16_t marks_of(const struct registration *registration)
{
	const struct registrar *registrar = registration->registrar;
	const struct site_prefix *prefix =
		site_prefixes_find(registrar->identity->prefixes, &registration->key);

	if (!prefix || registrar->server->dialect != DIALECT_STANDARD)
		return 0;
	return (prefix->role == PREFIX_OF_OTHER_RP ? PREFIX_MARK_RP : 0) |
	       (prefix->role == PREFIX_OF_DYNAMIC_EID ? PREFIX_MARK_DYNAMIC : 0) |
	       (prefix->routed && !registration->acknowledged ? PREFIX_MARK_RESYNC : 0);
}

/*
 * We register as an RTR (8378bis §8), by our underlay group (§6.4), or by all our RLOCs in one
 * Explicit Locator Path (§6.3).
 */
static void describe_member(const struct identity *identity, struct record *record)
{
	const struct rtr_offer *offer = &identity->settings->rtr.offer;
	const struct address *group = underlay_group(identity->settings);
	const bool as_rtr = rtr_offer_has_entry(offer, &record->eid) &&
			    record->eid.instance == identity->settings->rtr.instance;

	record->rloc_count = as_rtr || group ? 1 : identity->rlocs.count;
	for (uint32_t i = 0; i < record->rloc_count; i++) {
		record->rlocs[i] = rloc_of(group ?: &identity->rlocs.items[i]);
		record->rlocs[i].rank = (uint8_t)i;
		record->rlocs[i].local = true;
	}
	if (as_rtr) {
		record->rlocs->level = (uint8_t)offer->level;
		record->rlocs->priority = (uint8_t)offer->priority;
	}
}

void registration_describe(const struct registration *registration, struct record *record)
{
	const struct identity *identity = registration->registrar->identity;
	const duration_t lifetime = 3 * identity->settings->register_interval;

	record_init(record, &registration->key,
		    registration->wanted ? (uint32_t)((lifetime + MINUTE - 1) / MINUTE) : 0);
	record->authoritative = true;
	record->version = registration_is_prefix(registration) ? marks_of(registration) : 0;
	if (registration_is_prefix(registration))
		identity_describe(identity, record);
	else
		describe_member(identity, record);
}
