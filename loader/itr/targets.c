#include "itr/targets.h"

#include "wire/extensions.h"

#define OPTIONS_MAX 8
#define LEVEL_OF_ITR (-1)

/* An option is one way to send: to the next RTRs of one locator, or to all ETRs of one priority. */
struct option {
	uint8_t priority;
	uint8_t level;
	uint8_t locator;
	uint8_t order; /* its place among the options of equal priority */
};

struct target_selection {
	const struct record *record;
	enum dialect dialect;
	int own_level;
	struct option options[OPTIONS_MAX];
	uint32_t option_count;
};

#define FOR_EACH_RLOC(each, record)                     \
	for (const struct rloc *each = (record)->rlocs; \
	     each < (record)->rlocs + (record)->rloc_count; each++)

/* lispers.net gives its lists the priority that means "never". */
static bool may_encapsulate_to(const struct target_selection *selection, const struct rloc *rloc)
{
	return rloc->reachable &&
	       (rloc->priority != PRIORITY_NEVER || selection->dialect == DIALECT_LISPERS) &&
	       rloc->level > selection->own_level &&
	       (address_is_unicast(&rloc->address) || address_is_routable_group(&rloc->address));
}

/* A tree's record lists only our children, whatever their levels are. */
static bool belongs_to(const struct target_selection *selection, const struct rloc *rloc,
		       const struct option *option)
{
	if (record_tree_version(selection->record))
		return true;
	if (option->level == LEVEL_ETR)
		return !rloc_is_rtr(rloc) && rloc->priority == option->priority;
	return rloc->level == option->level && rloc->locator == option->locator;
}

/*
 * Only the next level of RTRs counts. If several RTRs of that level share one list with the ETRs,
 * each would serve all the ETRs, so none is used.
 */
static bool leads_its_locator(const struct target_selection *selection, const struct rloc *rtr)
{
	bool has_etrs = false, has_peers = false;

	FOR_EACH_RLOC(other, selection->record) {
		if (other == rtr || other->rank || other->locator != rtr->locator ||
		    !may_encapsulate_to(selection, other))
			continue;
		if (other->level < rtr->level)
			return false;
		has_etrs |= !rloc_is_rtr(other);
		has_peers |= other->level == rtr->level;
	}
	return !(has_etrs && has_peers);
}

static void add_option(struct target_selection *selection, struct option option)
{
	uint32_t place = selection->option_count++;

	for (; place; place--) {
		const struct option *before = &selection->options[place - 1];

		if (before->priority != option.priority ? before->priority < option.priority
							: before->order <= option.order)
			break;
		selection->options[place] = *before;
	}
	selection->options[place] = option;
}

static void find_options(struct target_selection *selection, bool prefers_etrs)
{
	FOR_EACH_RLOC(rloc, selection->record) {
		bool known = rloc->rank || !may_encapsulate_to(selection, rloc) ||
			     selection->option_count == OPTIONS_MAX;

		for (uint32_t i = 0; i < selection->option_count && !known; i++)
			known = belongs_to(selection, rloc, &selection->options[i]);
		if (!known && (record_tree_version(selection->record) || !rloc_is_rtr(rloc) ||
			       leads_its_locator(selection, rloc)))
			add_option(selection,
				   (struct option){ rloc->priority, MIN(rloc->level, LEVEL_ETR),
						    rloc->locator,
						    rloc_is_rtr(rloc) == prefers_etrs });
	}
}

static struct rloc_set *set_of(const struct target_selection *selection,
			       const struct option *option, struct rloc_set *fallback,
			       struct rloc_sets *sets)
{
	address_list_t rlocs = {};
	spare_list_t spares = {};
	struct rloc_set *set;

	FOR_EACH_RLOC(rloc, selection->record) {
		if (!may_encapsulate_to(selection, rloc) || !belongs_to(selection, rloc, option))
			continue;
		if (rloc->rank)
			ARRAY_APPEND(&spares, (struct spare){ .of = (rloc - rloc->rank)->address,
							      .rank = rloc->rank,
							      .rloc = rloc->address });
		else if (rlocs.count < RECORD_RLOCS_MAX + 1) /* We may be listed too. */
			ARRAY_APPEND(&rlocs, rloc->address);
	}
	set = rloc_set_make(sets, &rlocs, &spares, fallback);
	rloc_set_release(fallback);
	ARRAY_CLEAR(&rlocs);
	ARRAY_CLEAR(&spares);
	return set;
}

static bool names_us_as_rtr(const struct record *record, const struct identity *identity)
{
	FOR_EACH_RLOC(rloc, record)
		if (rloc_is_rtr(rloc) && address_list_has(&identity->rlocs, &rloc->address))
			return true;
	return false;
}

struct rloc_set *targets_of(const struct record *record, enum dialect dialect,
			    const struct identity *identity, bool relays, struct rloc_sets *sets)
{
	const struct xtr_settings *settings = identity->settings;
	struct target_selection selection = { .record = record,
					      .dialect = dialect,
					      .own_level = relays ? (int)settings->rtr.offer.level
								  : LEVEL_OF_ITR };
	struct rloc_set *set = NULL;

	/* An ETR gets packets for its own sake too, and must not relay those packets. */
	if (!record->ttl_minutes ||
	    (relays && settings->rtr.is_etr_too && !names_us_as_rtr(record, identity)))
		return NULL;
	find_options(&selection, settings->prefers_etrs);
	while (selection.option_count--)
		set = set_of(&selection, &selection.options[selection.option_count], set, sets);
	return set;
}

bool targets_are_exclusive(const struct record *record)
{
	FOR_EACH_RLOC(rloc, record)
		if (rloc_is_rtr(rloc) || rloc->priority != record->rlocs->priority)
			return true;
	return record_tree_version(record);
}
