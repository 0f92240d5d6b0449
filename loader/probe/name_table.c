#include "probe/name_table.h"

/* Nothing tells us when a peer falls silent, so we check this often. */
#define POLL_INTERVAL (SECOND / 2)
#define FIRST_RETRY (SECOND / 2)
#define RETRY_DOUBLINGS 4
/* An address is tried for so long, which is enough for three Map-Registers. */
#define TRIAL_TIME (5 * SECOND)
/* A spell of silence is over once an address has lasted for so long. */
#define CALM_TIME MINUTE

static void move(struct name_entry *entry, const struct address *address, struct instant now)
{
	entry->address = *address;
	entry->turn_at = instant_add(now, TRIAL_TIME);
}

/* Only the first round is logged, since a peer may stay down for days. */
static void try_next_address(struct name_table *table, struct name_entry *entry, struct instant now)
{
	const struct address former = entry->address;
	const address_list_t *answer = &entry->answer;

	for (uint32_t i = 0; i < answer->count; i++)
		if (address_equal(&answer->items[i], &former))
			move(entry, &answer->items[(i + 1) % answer->count], now);
	log_line(entry->turns++ < answer->count ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG,
		 "%s is silent at %s, so we try %s", entry->key.text, address_text(&former).text,
		 address_text(&entry->address).text);
	table->hooks->changed(table->hooks, entry, &former, now);
}

static void check_silence(struct name_table *table, struct name_entry *entry, struct instant now)
{
	const bool was_silent = entry->is_silent;

	entry->is_silent =
		entry->address.family && table->hooks->is_silent(table->hooks, &entry->address);
	if (!entry->is_silent) {
		if (instant_between(entry->turn_at, now) > CALM_TIME)
			entry->turns = 0;
		return;
	}
	if (!was_silent)
		entry->lookup_at = instant_earlier(entry->lookup_at, now);
	if (entry->answer.count > 1 && !instant_before(now, entry->turn_at))
		try_next_address(table, entry, now);
}

/* The most overdue name goes first, so that names whose lookups hang do not starve the others. */
static struct name_entry *next_to_ask(const struct name_table *table)
{
	struct name_entry *next = NULL;

	TABLE_FOR_EACH(entry, table->entries)
		if (!entry->is_asked &&
		    (!next || instant_before(entry->lookup_at, next->lookup_at)))
			next = entry;
	return table->lookups < NAME_LOOKUPS_MAX ? next : NULL;
}

static void review(struct timer *timer, struct instant now)
{
	struct name_table *table = container_of(timer, struct name_table, timer);
	struct name_entry *next;

	TABLE_FOR_EACH(entry, table->entries)
		check_silence(table, entry, now);
	while ((next = next_to_ask(table)) && !instant_before(now, next->lookup_at)) {
		next->is_asked = true;
		table->lookups++;
		table->hooks->look_up(table->hooks, &next->key);
	}
	if (table->entries)
		timer_start(&table->world->schedule, timer,
			    instant_earlier(next ? next->lookup_at : NEVER,
					    instant_add(now, POLL_INTERVAL)));
}

void name_table_init(struct name_table *table, struct world *world, const duration_t *refresh,
		     struct name_hooks *hooks)
{
	*table = (struct name_table){
		.world = world, .refresh = refresh, .hooks = hooks, .timer.fire = review
	};
}

void name_table_clear(struct name_table *table)
{
	TABLE_FOR_EACH(entry, table->entries)
		name_table_remove(table, entry);
	timer_stop(&table->world->schedule, &table->timer);
}

struct name_entry *name_table_add(struct name_table *table, const struct host_name *name)
{
	struct name_entry *entry = NEW(struct name_entry);

	entry->key = *name;
	TABLE_ADD(table->entries, entry);
	timer_start(&table->world->schedule, &table->timer, LONG_AGO);
	return entry;
}

void name_table_remove(struct name_table *table, struct name_entry *entry)
{
	TABLE_REMOVE(table->entries, entry);
	ARRAY_CLEAR(&entry->answer);
	free(entry);
}

void name_table_refresh(struct name_table *table)
{
	TABLE_FOR_EACH(entry, table->entries)
		entry->lookup_at = LONG_AGO;
	timer_start(&table->world->schedule, &table->timer, LONG_AGO);
}

/* Our own RLOC may follow the peer's family, so the peer changes family only if it must. */
static const struct address *successor(const address_list_t *answer, const struct address *former)
{
	FOR_EACH(address, answer)
		if (address->family == former->family)
			return address;
	return answer->items;
}

/* Many servers rotate their answers. Known addresses keep their order, so that each gets a turn. */
static bool merge_answer(address_list_t *known, const address_list_t *answer)
{
	const uint32_t count_before = known->count;
	uint32_t kept;

	for (uint32_t i = known->count; i--;)
		if (!address_list_has(answer, &known->items[i]))
			ARRAY_REMOVE(known, i);
	kept = known->count;
	FOR_EACH(address, answer)
		if (!address_list_has(known, address))
			ARRAY_APPEND(known, *address);
	return kept != count_before || kept != known->count;
}

static void take_answer(struct name_table *table, struct name_entry *entry,
			const address_list_t *answer, struct instant now)
{
	const struct address former = entry->address;
	const bool moves = !address_list_has(answer, &former);

	if (moves)
		move(entry, successor(answer, &former), now);
	if (moves && former.family)
		log_info("%s has moved from %s to %s", entry->key.text, address_text(&former).text,
			 address_text(&entry->address).text);
	else if (moves || *entry->failure.text)
		log_info("%s resolves to %s", entry->key.text, address_text(&entry->address).text);
	entry->failure = (struct text){};
	if (merge_answer(&entry->answer, answer))
		table->hooks->changed(table->hooks, entry, &former, now);
}

static void take_failure(struct name_table *table, struct name_entry *entry, const char *failure,
			 struct instant now)
{
	const struct address former = entry->address;

	if (!*entry->failure.text && entry->answer.count)
		log_warning("%s does not resolve (%s): staying with %s, and trying again",
			    entry->key.text, failure, address_text(&former).text);
	else if (!*entry->failure.text)
		log_warning(
			"%s does not resolve (%s): waiting for it; check its spelling, and DNS or /etc/hosts",
			entry->key.text, failure);
	entry->failure = text_format("%s", failure);
	if (entry->answer.count || !former.family)
		return;
	entry->address = (struct address){};
	table->hooks->changed(table->hooks, entry, &former, now);
}

void name_table_receive(struct name_table *table, const struct host_name *name,
			const address_list_t *answer, const char *failure, struct instant now)
{
	struct name_entry *entry = TABLE_FIND(table->entries, name);
	duration_t pause = *table->refresh;

	table->lookups--;
	timer_hasten(&table->world->schedule, &table->timer, now);
	if (!entry)
		return;
	entry->is_asked = false;
	if (answer->count && !entry->is_silent)
		entry->retries = 0;
	else
		pause = MIN(pause, FIRST_RETRY << entry->retries);
	entry->retries += (!answer->count || entry->is_silent) && entry->retries < RETRY_DOUBLINGS;
	entry->lookup_at = instant_add(now, world_jitter(table->world, pause));
	if (answer->count)
		take_answer(table, entry, answer, now);
	else
		take_failure(table, entry, failure, now);
}
