#include "state/state_store.h"

#include <errno.h>
#include <unistd.h>

#include "config/text.h"
#include "mapping/snapshot.h"
#include "os/loop.h"
#include "state/state_dir.h"

#define STATE_FILE "state.mdb"
#define STATE_VERSION 1

/* Nonces are set aside in blocks, so that the bound is written rarely and can be synced. */
#define NONCE_BLOCK ((uint64_t)1 << 32)
#define NONCE_LAG_MAX (8 * NONCE_BLOCK)
#define NONCE_REVIEW_INTERVAL (SECOND / 4)

/*
 * An entry is always written whole. After an entry with thousands of members we pause, one
 * microsecond for every BYTES_PER_MICROSECOND bytes.
 */
#define LARGE_VALUE (256 << 10)
#define BYTES_PER_MICROSECOND 8

struct unsaved {
	struct unsaved_key {
		struct peer_key peer;
		struct eid eid; /* used only if the peer is all zero */
		uint32_t tag;
	} key;
	UT_hash_handle hh;
};

struct restoring {
	struct store_visitor visitor;
	struct state_store *state;
	struct instant now;
};

static uint64_t get_number(struct state_store *state, struct reader key)
{
	struct reader value = store_get(&state->store, key);

	return read_u64(&value);
}

static void put_number(struct state_store *state, struct reader key, uint64_t number)
{
	uint8_t bytes[sizeof(number)];
	struct writer value = writer_of(bytes, sizeof(bytes));

	write_u64(&value, number);
	store_put(&state->store, key, reader_of(bytes, sizeof(bytes)));
}

/*
 * A file that has missed a change would mislead the next run. So on failure we remove the file,
 * which works even on a full disk.
 */
static void commit(struct state_store *state, bool sync)
{
	const int result = store_commit(&state->store) ?: sync ? store_sync(&state->store) : 0;

	if (!result)
		return;
	world_count(state->world, COUNTER_STATE_FAILED);
	log_error(
		"cannot write %s (%s; is the disk full?): going on without it until the next start",
		state->path, store_error_text(result));
	store_close(&state->store);
	unlink(state->path);
}

static void set_nonces_aside(struct state_store *state, uint64_t used)
{
	state->nonce_ceiling = used + NONCE_BLOCK;
	put_number(state, STATE_KEY(TAG_CEILING), state->nonce_ceiling);
}

static struct reader notify_nonce_key(const struct xtr *xtr, uint32_t server,
				      uint8_t bytes[SNAPSHOT_KEY_MAX])
{
	struct writer key = writer_of(bytes, SNAPSHOT_KEY_MAX);

	write_u8(&key, TAG_NOTIFY_NONCE);
	afi_address_encode(&key, &xtr->registrars[server]->server->address);
	return reader_of(bytes, key.length);
}

/* A start with no saved bound and a slow clock gives nonces that a server takes for replays. */
static const struct xtr *catch_up_with_clock(struct xtr *xtr)
{
	for (uint32_t i = 0; xtr && i < xtr->registrar_count; i++)
		if (xtr->registrars[i]->state == SERVER_SILENT &&
		    clock_nonce() > xtr->identity.nonce + NONCE_LAG_MAX)
			xtr->identity.nonce = clock_nonce();
	return xtr;
}

static void review_nonces(struct timer *timer, struct instant now)
{
	struct state_store *state = container_of(timer, struct state_store, nonce_timer);
	const struct xtr *xtr = catch_up_with_clock(state->xtr);
	const uint64_t used = MAX(xtr ? xtr->identity.nonce : 0,
				  state->server ? state->server->notifier.nonce : 0);
	const bool running_out = used + NONCE_BLOCK / 2 > state->nonce_ceiling;
	uint8_t key[SNAPSHOT_KEY_MAX];

	if (running_out)
		set_nonces_aside(state, used);
	for (uint32_t i = 0; xtr && i < xtr->registrar_count; i++) {
		const uint64_t latest = xtr->cache.statuses[i].notify_nonce;

		if (latest != state->saved_notify_nonces[i])
			put_number(state, notify_nonce_key(xtr, i, key), latest);
		state->saved_notify_nonces[i] = latest;
	}
	commit(state, running_out);
	timer_start(&state->world->schedule, timer, instant_add(now, NONCE_REVIEW_INTERVAL));
}

static bool snapshot(const struct server *server, const struct unsaved_key *what,
		     struct writer *key, struct writer *value)
{
	const struct sg sg = sg_of_eid(&what->eid);

	write_u8(key, what->tag);
	if (what->tag == TAG_PEER)
		return snapshot_peer(server, &what->peer, key, value);
	return what->tag == TAG_TREE ? snapshot_tree(server, &sg, key, value)
				     : snapshot_entry(server, &what->eid, key, value);
}

static void save_changes(struct timer *timer, struct instant now)
{
	static uint8_t value_bytes[SNAPSHOT_VALUE_MAX];
	struct state_store *state = container_of(timer, struct state_store, save_timer);

	TABLE_FOR_EACH(unsaved, state->unsaved) {
		uint8_t key_bytes[SNAPSHOT_KEY_MAX];
		struct writer key = writer_of(key_bytes, sizeof(key_bytes));
		struct writer value = writer_of(value_bytes, sizeof(value_bytes));

		if (snapshot(state->server, &unsaved->key, &key, &value))
			store_put(&state->store, reader_of(key_bytes, key.length),
				  reader_of(value_bytes, value.length));
		else
			store_remove(&state->store, reader_of(key_bytes, key.length));
		if (value.length > LARGE_VALUE)
			state->rested_at =
				instant_add(instant_later(state->rested_at, now),
					    (duration_t)value.length / BYTES_PER_MICROSECOND);
	}
	TABLE_FREE(state->unsaved);
	commit(state, false);
}

void state_store_save_soon(struct state_store *state)
{
	timer_hasten(&state->world->schedule, &state->save_timer, state->rested_at);
}

void state_store_save_now(struct state_store *state)
{
	save_changes(&state->save_timer, LONG_AGO);
}

/* The change is saved in this turn of the loop, before any Map-Notify tells of it. */
static void note_change(struct journal *journal, const struct unsaved_key *key)
{
	struct state_store *state = container_of(journal, struct state_store, journal);
	struct unsaved *unsaved;

	if (!state->store.environment || TABLE_FIND(state->unsaved, key))
		return;
	unsaved = NEW(struct unsaved);
	unsaved->key = *key;
	TABLE_ADD(state->unsaved, unsaved);
	state_store_save_soon(state);
}

static void on_entry_changed(struct journal *journal, const struct eid *eid)
{
	note_change(journal, &(struct unsaved_key){ .eid = *eid, .tag = TAG_ENTRY });
}

static void on_tree_changed(struct journal *journal, const struct sg *sg)
{
	note_change(journal, &(struct unsaved_key){ .eid = eid_of_sg(sg), .tag = TAG_TREE });
}

static void on_peer_changed(struct journal *journal, const struct peer_key *peer)
{
	note_change(journal, &(struct unsaved_key){ .peer = *peer, .tag = TAG_PEER });
}

static void on_warmed_up(struct journal *journal)
{
	struct state_store *state = container_of(journal, struct state_store, journal);

	put_number(state, STATE_KEY(TAG_WARM_UP), 0);
	commit(state, false);
}

static bool restore_record(struct store_visitor *visitor, struct reader key, struct reader value)
{
	const struct restoring *restoring = container_of(visitor, struct restoring, visitor);
	struct state_store *state = restoring->state;
	const uint8_t tag = read_u8(&key);
	enum restore_result result = RESTORED;

	if (tag == TAG_ENTRY)
		result = snapshot_restore_entry(state->server, key, value, restoring->now);
	else if (tag == TAG_PEER)
		result = snapshot_restore_peer(state->server, key, value);
	else if (tag == TAG_TREE)
		result = snapshot_restore_tree(state->server, key, value, restoring->now);
	/*
	 * A site that was renamed, or has a new key, is still out there, so an entry that we drop
	 * leaves the state incomplete.
	 */
	state->complete &= result == RESTORED || (tag == TAG_PEER && result == RESTORE_OBSOLETE);
	return result == RESTORED || result == RESTORED_IN_PART;
}

void state_store_track_server(struct state_store *state, struct server *server, struct instant now)
{
	struct restoring restoring = { .visitor = { .visit = restore_record },
				       .state = state,
				       .now = now };
	uint16_t mark;

	state->server = server;
	state->complete &= store_get(&state->store, STATE_KEY(TAG_WARM_UP)).left != 0;
	store_visit(&state->store, &restoring.visitor);
	mark = state->complete ? (uint16_t)get_number(state, STATE_KEY(TAG_WARM_UP)) : 0;
	if (state->complete)
		log_info("restored %u registrations from %s", server->registry.member_count,
			 state->path);
	else
		log_info(
			"the saved state is missing or incomplete, so ITRs will keep their lists until ETRs register again");
	if (!state->complete || mark)
		server_warm_up(server, mark, now);
	put_number(state, STATE_KEY(TAG_WARM_UP), server->registry.warm_up_mark);
	commit(state, false);
	server->journal = &state->journal;
}

void state_store_track_xtr(struct state_store *state, struct xtr *xtr)
{
	uint8_t key[SNAPSHOT_KEY_MAX];

	state->xtr = xtr;
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		xtr->cache.statuses[i].notify_nonce =
			get_number(state, notify_nonce_key(xtr, i, key));
}

static void open_store(struct state_store *state)
{
	char aside[sizeof(state->path) + 16];
	uint64_t version;
	int result;

	if (!access(state->path, F_OK) && !store_is_sound(state->path)) {
		snprintf(aside, sizeof(aside), "%s.damaged", state->path);
		log_warning("%s is corrupt: starting without its state, and keeping it as %s",
			    state->path, aside);
		world_count(state->world, COUNTER_STATE_FAILED);
		rename(state->path, aside);
	}
	result = store_open(&state->store, state->path);
	version = get_number(state, STATE_KEY(TAG_VERSION));
	if (!result && version <= STATE_VERSION)
		return;
	log_warning("cannot use %s (%s): going on without it", state->path,
		    result ? store_error_text(result) : "it is from a later version");
	world_count(state->world, COUNTER_STATE_FAILED);
	store_close(&state->store);
}

/* Unsynced commits are safe in the page cache, unless the machine went down with the daemon. */
static void note_boot(struct state_store *state)
{
	const struct reader then = store_get(&state->store, STATE_KEY(TAG_BOOT));
	size_t length = 0;
	uint8_t *boot = file_read("/proc/sys/kernel/random/boot_id", 64, &length);

	state->complete =
		!then.left || (boot && then.left == length && memcmp(then.next, boot, length) == 0);
	store_put(&state->store, STATE_KEY(TAG_BOOT),
		  boot ? reader_of(boot, length) : STATE_KEY(0));
	free(boot);
}

void state_store_open(struct state_store *state, struct world *world, const struct config *config)
{
	*state = (struct state_store){
		.world = world,
		.journal = { .entry_changed = on_entry_changed,
			     .peer_changed = on_peer_changed,
			     .tree_changed = on_tree_changed,
			     .warmed_up = on_warmed_up },
		.save_timer.fire = save_changes,
		.nonce_timer.fire = review_nonces,
	};
	snprintf(state->path, sizeof(state->path), "%s/" STATE_FILE, config->state_dir);
	state->lock = state_dir_lock(config->state_dir);
	if (state->lock >= 0)
		open_store(state);
	note_boot(state);
	/*
	 * The clock protects us against a lost file, and the file against a clock that was set
	 * back.
	 */
	state->first_nonce = MAX(clock_nonce(), get_number(state, STATE_KEY(TAG_CEILING)));
	put_number(state, STATE_KEY(TAG_VERSION), STATE_VERSION);
	set_nonces_aside(state, state->first_nonce);
	commit(state, true);
	if (config->roles & ROLES_THAT_FORWARD)
		state_dir_read_id(state->lock, config->state_dir, world, &state->xtr_id);
	timer_start(&world->schedule, &state->nonce_timer, LONG_AGO);
}

void state_store_close(struct state_store *state)
{
	if (!state->world)
		return;
	review_nonces(&state->nonce_timer, LONG_AGO);
	state_store_save_now(state);
	commit(state, true);
	store_remove(&state->store, STATE_KEY(TAG_BOOT));
	commit(state, true);
	timer_stop(&state->world->schedule, &state->nonce_timer);
	timer_stop(&state->world->schedule, &state->save_timer);
	store_close(&state->store);
	if (state->server)
		state->server->journal = NULL;
	if (state->lock >= 0)
		close(state->lock);
}
