#include "os/store.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define SIZE_MAX_BYTES ((size_t)4 << 30)
#define CHECKSUM_LENGTH 4
#define CHECK_SECONDS 60

static int negative(int result)
{
	return result > 0 ? -result : result;
}

const char *store_error_text(int result)
{
	return mdb_strerror(result >= MDB_KEYEXIST && result <= MDB_LAST_ERRCODE ? result
										 : -result);
}

/* The checksum is FNV-1a, over the key and then the value. */
static uint32_t checksum(struct reader key, struct reader value)
{
	uint32_t sum = 2166136261;

	for (size_t i = 0; i < key.left + value.left; i++)
		sum = (sum ^ (i < key.left ? key.next[i] : value.next[i - key.left])) * 16777619;
	return sum;
}

static MDB_val value_of(struct reader bytes)
{
	/* MDB_val has no const form. */
	const union {
		const uint8_t *ours;
		void *theirs;
	} start = { bytes.next };

	return (MDB_val){ .mv_size = bytes.left, .mv_data = start.theirs };
}

static struct reader without_checksum(MDB_val value)
{
	return reader_of(value.mv_data, value.mv_size - MIN(value.mv_size, CHECKSUM_LENGTH));
}

static int open_environment(struct store *store, const char *path, unsigned int flags)
{
	int result = mdb_env_create(&store->environment);

	result = result ?: mdb_env_set_mapsize(store->environment, SIZE_MAX_BYTES);
	result = result
			 ?: mdb_env_open(store->environment, path,
					 MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOSYNC | flags, 0600);
	result = result ?: mdb_txn_begin(store->environment, NULL, flags, &store->transaction);
	return negative(result ?: mdb_dbi_open(store->transaction, NULL, 0, &store->table));
}

/* A list of free pages is their count and then their numbers, which LMDB need not have aligned. */
static bool is_whole_page_list(MDB_val list)
{
	size_t count;

	if (list.mv_size < sizeof(count))
		return false;
	memcpy(&count, list.mv_data, sizeof(count));
	return count < list.mv_size / sizeof(count);
}

static bool read_everything(const char *path)
{
	struct store store = {};
	MDB_val key, value;
	MDB_cursor *cursor;
	MDB_stat status;
	size_t count = 0;

	/* Table 0 is the list of free pages, which every write trusts. */
	if (open_environment(&store, path, MDB_RDONLY) ||
	    mdb_cursor_open(store.transaction, 0, &cursor))
		return false;
	while (!mdb_cursor_get(cursor, &key, &value, MDB_NEXT))
		if (!is_whole_page_list(value))
			return false;
	if (mdb_stat(store.transaction, store.table, &status) ||
	    mdb_cursor_open(store.transaction, store.table, &cursor))
		return false;
	for (; !mdb_cursor_get(cursor, &key, &value, MDB_NEXT); count++) {
		struct reader stored = reader_of(value.mv_data, value.mv_size);
		const struct reader body = read_slice(&stored, without_checksum(value).left);

		if (read_u32(&stored) != checksum(reader_of(key.mv_data, key.mv_size), body) ||
		    stored.failed)
			return false;
	}
	return count == status.ms_entries;
}

bool store_is_sound(const char *path)
{
	const pid_t child = fork();
	int status = 1;

	if (child == 0) {
		setrlimit(RLIMIT_CORE, &(struct rlimit){});
		dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
		alarm(CHECK_SECONDS);
		_exit(!read_everything(path));
	}
	return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

int store_open(struct store *store, const char *path)
{
	const int result = open_environment(store, path, 0) ?: store_commit(store);

	if (result)
		store_close(store);
	return result;
}

void store_close(struct store *store)
{
	if (store->transaction)
		mdb_txn_abort(store->transaction);
	if (store->environment)
		mdb_env_close(store->environment);
	*store = (struct store){};
}

static bool begin(struct store *store)
{
	if (store->environment && !store->transaction && !store->error)
		store->error = mdb_txn_begin(store->environment, NULL, 0, &store->transaction);
	return store->environment && !store->error;
}

struct reader store_get(struct store *store, struct reader key)
{
	MDB_val name = value_of(key), value;

	if (!begin(store) || mdb_get(store->transaction, store->table, &name, &value))
		return (struct reader){};
	return without_checksum(value);
}

void store_visit(struct store *store, struct store_visitor *visitor)
{
	MDB_cursor *cursor;
	MDB_val key, value;

	if (!begin(store) || mdb_cursor_open(store->transaction, store->table, &cursor))
		return;
	while (!store->error && !mdb_cursor_get(cursor, &key, &value, MDB_NEXT))
		if (!visitor->visit(visitor, reader_of(key.mv_data, key.mv_size),
				    without_checksum(value)))
			store->error = mdb_cursor_del(cursor, 0);
	mdb_cursor_close(cursor);
}

void store_put(struct store *store, struct reader key, struct reader value)
{
	MDB_val name = value_of(key), room = { .mv_size = value.left + CHECKSUM_LENGTH };
	struct writer writer;

	if (!begin(store))
		return;
	store->error = mdb_put(store->transaction, store->table, &name, &room, MDB_RESERVE);
	if (store->error)
		return;
	writer = writer_of(room.mv_data, room.mv_size);
	write_bytes(&writer, value.next, value.left);
	write_u32(&writer, checksum(key, value));
}

void store_remove(struct store *store, struct reader key)
{
	MDB_val name = value_of(key);
	const int result = begin(store) ? mdb_del(store->transaction, store->table, &name, NULL)
					: store->error;

	store->error = result == MDB_NOTFOUND ? 0 : result;
}

int store_commit(struct store *store)
{
	int result = store->error;

	if (store->transaction && result)
		mdb_txn_abort(store->transaction);
	else if (store->transaction)
		result = mdb_txn_commit(store->transaction);
	store->transaction = NULL;
	store->error = 0;
	return negative(result);
}

int store_sync(struct store *store)
{
	return store->environment ? negative(mdb_env_sync(store->environment, 1)) : 0;
}
