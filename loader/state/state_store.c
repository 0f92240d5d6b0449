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
 * An entry is written whole.
 * After one with thousands of members we rest, a microsecond for so many bytes.
 */
#define LARGE_VALUE (256 << 10)
#define BYTES_PER_MICROSECOND 8

struct unsaved {
	struct unsaved_key {
		struct peer_key peer;
		struct eid eid; /* if the peer is all zero */
		uint32_t zero;
	} key;
	UT_hash_handle hh;
};

struct restoring {
	struct store_visitor visitor;
	struct keeper *keeper;
	struct instant now;
};

static uint64_t get_number(struct keeper *keeper, struct reader key)
{
	struct reader value = store_get(&keeper->store, key);

	return read_u64(&value);
}

static void put_number(struct keeper *keeper, struct reader key, uint64_t number)
{
	uint8_t bytes[sizeof(number)];
	struct writer value = writer_of(bytes, sizeof(bytes));

	write_u64(&value, number);
	store_put(&keeper->store, key, reader_of(bytes, sizeof(bytes)));
}

/* A file that has missed a change would mislead the next run, and a full disk still lets it go. */
static void commit(struct keeper *keeper, bool sync)
{
	const int result = store_commit(&keeper->store) ?: sync ? store_sync(&keeper->store) : 0;

	if (!result)
		return;
	world_count(keeper->world, COUNTER_STATE_FAILED);
	log_error(
		"cannot write %s (%s; is the disk full?): going on without it until the next start",
		keeper->path, store_error_text(result));
	store_close(&keeper->store);
	unlink(keeper->path);
}

static void set_nonces_aside(struct keeper *keeper, uint64_t used)
{
	keeper->nonce_ceiling = used + NONCE_BLOCK;
	put_number(keeper, STATE_KEY(TAG_CEILING), keeper->nonce_ceiling);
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
	struct keeper *keeper = OWNER_OF(timer, struct keeper, nonce_timer);
	const struct xtr *xtr = catch_up_with_clock(keeper->xtr);
	const uint64_t used = MAX(xtr ? xtr->identity.nonce : 0,
				  keeper->server ? keeper->server->notifier.nonce : 0);
	const bool running_out = used + NONCE_BLOCK / 2 > keeper->nonce_ceiling;
	uint8_t key[SNAPSHOT_KEY_MAX];

	if (running_out)
		set_nonces_aside(keeper, used);
	for (uint32_t i = 0; xtr && i < xtr->registrar_count; i++) {
		const uint64_t latest = xtr->cache.authorities[i].notify_nonce;

		if (latest != keeper->saved_notify_nonces[i])
			put_number(keeper, notify_nonce_key(xtr, i, key), latest);
		keeper->saved_notify_nonces[i] = latest;
	}
	commit(keeper, running_out);
	timer_start(&keeper->world->schedule, timer, instant_add(now, NONCE_REVIEW_INTERVAL));
}

static void save_changes(struct timer *timer, struct instant now)
{
	static uint8_t value_bytes[SNAPSHOT_VALUE_MAX];
	struct keeper *keeper = OWNER_OF(timer, struct keeper, save_timer);

	TABLE_FOR_EACH(unsaved, keeper->unsaved) {
		const bool is_peer = unsaved->key.peer.credential;
		uint8_t key_bytes[SNAPSHOT_KEY_MAX];
		struct writer key = writer_of(key_bytes, sizeof(key_bytes));
		struct writer value = writer_of(value_bytes, sizeof(value_bytes));

		write_u8(&key, is_peer ? TAG_PEER : TAG_ENTRY);
		if (is_peer ? snapshot_peer(keeper->server, &unsaved->key.peer, &key, &value)
			    : snapshot_entry(keeper->server, &unsaved->key.eid, &key, &value))
			store_put(&keeper->store, reader_of(key_bytes, key.length),
				  reader_of(value_bytes, value.length));
		else
			store_remove(&keeper->store, reader_of(key_bytes, key.length));
		if (value.length > LARGE_VALUE)
			keeper->rested_at =
				instant_add(instant_later(keeper->rested_at, now),
					    (duration_t)value.length / BYTES_PER_MICROSECOND);
	}
	TABLE_FREE(keeper->unsaved);
	commit(keeper, false);
}

void keeper_save_soon(struct keeper *keeper)
{
	timer_hasten(&keeper->world->schedule, &keeper->save_timer, keeper->rested_at);
}

void keeper_save_now(struct keeper *keeper)
{
	save_changes(&keeper->save_timer, LONG_AGO);
}

/* Saved in this turn of the loop, before any Map-Notify tells of it. */
static void note_change(struct journal *journal, const struct unsaved_key *key)
{
	struct keeper *keeper = OWNER_OF(journal, struct keeper, journal);
	struct unsaved *unsaved;

	if (!keeper->store.environment || TABLE_FIND(keeper->unsaved, key))
		return;
	unsaved = NEW(struct unsaved);
	unsaved->key = *key;
	TABLE_ADD(keeper->unsaved, unsaved);
	keeper_save_soon(keeper);
}

static void on_entry_changed(struct journal *journal, const struct eid *eid)
{
	note_change(journal, &(struct unsaved_key){ .eid = *eid });
}

static void on_peer_changed(struct journal *journal, const struct peer_key *peer)
{
	note_change(journal, &(struct unsaved_key){ .peer = *peer });
}

static void on_warmed_up(struct journal *journal)
{
	struct keeper *keeper = OWNER_OF(journal, struct keeper, journal);

	put_number(keeper, STATE_KEY(TAG_WARM_UP), 0);
	commit(keeper, false);
}

static bool restore_record(struct store_visitor *visitor, struct reader key, struct reader value)
{
	const struct restoring *restoring = OWNER_OF(visitor, struct restoring, visitor);
	struct keeper *keeper = restoring->keeper;
	const uint8_t tag = read_u8(&key);
	enum restore_result result = RESTORED;

	if (tag == TAG_ENTRY)
		result = snapshot_restore_entry(keeper->server, key, value, restoring->now);
	else if (tag == TAG_PEER)
		result = snapshot_restore_peer(keeper->server, key, value);
	/* A site that was renamed, or has a new key, is still out there. */
	keeper->complete &= result == RESTORED || (tag == TAG_PEER && result == RESTORE_OBSOLETE);
	return result == RESTORED || result == RESTORED_IN_PART;
}

void keeper_serve_server(struct keeper *keeper, struct server *server, struct instant now)
{
	struct restoring restoring = { { restore_record }, keeper, now };
	uint16_t mark;

	keeper->server = server;
	keeper->complete &= store_get(&keeper->store, STATE_KEY(TAG_WARM_UP)).left != 0;
	store_visit(&keeper->store, &restoring.visitor);
	mark = keeper->complete ? (uint16_t)get_number(keeper, STATE_KEY(TAG_WARM_UP)) : 0;
	if (keeper->complete)
		log_info("restored %u registrations from %s", server->registry.member_count,
			 keeper->path);
	else
		log_info(
			"the saved state is missing or incomplete, so ITRs will keep their lists until ETRs register again");
	if (!keeper->complete || mark)
		server_warm_up(server, mark, now);
	put_number(keeper, STATE_KEY(TAG_WARM_UP), server->registry.warm_up_mark);
	commit(keeper, false);
	server->journal = &keeper->journal;
}

void keeper_serve_xtr(struct keeper *keeper, struct xtr *xtr)
{
	uint8_t key[SNAPSHOT_KEY_MAX];

	keeper->xtr = xtr;
	for (uint32_t i = 0; i < xtr->registrar_count; i++)
		xtr->cache.authorities[i].notify_nonce =
			get_number(keeper, notify_nonce_key(xtr, i, key));
}

static void open_store(struct keeper *keeper)
{
	char aside[sizeof(keeper->path) + 16];
	uint64_t version;
	int result;

	if (!access(keeper->path, F_OK) && !store_is_sound(keeper->path)) {
		snprintf(aside, sizeof(aside), "%s.damaged", keeper->path);
		log_warning("%s is corrupt: starting without its state, and keeping it as %s",
			    keeper->path, aside);
		world_count(keeper->world, COUNTER_STATE_FAILED);
		rename(keeper->path, aside);
	}
	result = store_open(&keeper->store, keeper->path);
	version = get_number(keeper, STATE_KEY(TAG_VERSION));
	if (!result && version <= STATE_VERSION)
		return;
	log_warning("cannot use %s (%s): going on without it", keeper->path,
		    result ? store_error_text(result) : "it is from a later version");
	world_count(keeper->world, COUNTER_STATE_FAILED);
	store_close(&keeper->store);
}

/* Unsynced commits are safe in the page cache, unless the machine went down with the daemon. */
static void note_boot(struct keeper *keeper)
{
	const struct reader then = store_get(&keeper->store, STATE_KEY(TAG_BOOT));
	size_t length = 0;
	uint8_t *boot = file_read("/proc/sys/kernel/random/boot_id", 64, &length);

	keeper->complete =
		!then.left || (boot && then.left == length && memcmp(then.next, boot, length) == 0);
	store_put(&keeper->store, STATE_KEY(TAG_BOOT),
		  boot ? reader_of(boot, length) : STATE_KEY(0));
	free(boot);
}

void keeper_open(struct keeper *keeper, struct world *world, const struct config *config)
{
	*keeper = (struct keeper){
		.world = world,
		.journal = { on_entry_changed, on_peer_changed, on_warmed_up },
		.save_timer.fire = save_changes,
		.nonce_timer.fire = review_nonces,
	};
	snprintf(keeper->path, sizeof(keeper->path), "%s/" STATE_FILE, config->state_dir);
	keeper->lock = state_dir_lock(config->state_dir);
	if (keeper->lock >= 0)
		open_store(keeper);
	note_boot(keeper);
	/* The clock covers a lost file, and the file a clock that was set back. */
	keeper->first_nonce = MAX(clock_nonce(), get_number(keeper, STATE_KEY(TAG_CEILING)));
	put_number(keeper, STATE_KEY(TAG_VERSION), STATE_VERSION);
	set_nonces_aside(keeper, keeper->first_nonce);
	commit(keeper, true);
	if (config->roles & ROLES_THAT_FORWARD)
		state_dir_read_id(keeper->lock, config->state_dir, world, &keeper->xtr_id);
	timer_start(&world->schedule, &keeper->nonce_timer, LONG_AGO);
}

void keeper_close(struct keeper *keeper)
{
	if (!keeper->world)
		return;
	review_nonces(&keeper->nonce_timer, LONG_AGO);
	keeper_save_now(keeper);
	commit(keeper, true);
	store_remove(&keeper->store, STATE_KEY(TAG_BOOT));
	commit(keeper, true);
	timer_stop(&keeper->world->schedule, &keeper->nonce_timer);
	timer_stop(&keeper->world->schedule, &keeper->save_timer);
	store_close(&keeper->store);
	if (keeper->server)
		keeper->server->journal = NULL;
	if (keeper->lock >= 0)
		close(keeper->lock);
}
