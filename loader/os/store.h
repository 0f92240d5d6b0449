/*
 * Keys and values that outlive the daemon, in LMDB. Each value carries a checksum. A commit
 * survives a crash of the daemon at once, and a crash of the machine only after store_sync().
 * Results are 0, or a negative errno or LMDB code for store_error_text().
 */
#pragma once

#include <lmdb.h>

#include "wire/cursor.h"

/* A store that is all zero is closed. */
struct store {
	MDB_env *environment;
	MDB_txn *transaction;
	MDB_dbi table;
	int error; /* the first error since the last commit */
};

struct store_visitor {
	/* The record is removed if this returns false. */
	bool (*visit)(struct store_visitor *visitor, struct reader key, struct reader value);
};

/* This reads the whole file in a child process, since LMDB trusts it and can crash on damage. */
bool store_is_sound(const char *path);

/* The caller must keep other processes away from the file. */
int store_open(struct store *store, const char *path);
void store_close(struct store *store);

/* The result is empty if the key is absent. It stays valid until the next change. */
struct reader store_get(struct store *store, struct reader key);
void store_visit(struct store *store, struct store_visitor *visitor);
void store_put(struct store *store, struct reader key, struct reader value);
void store_remove(struct store *store, struct reader key);
int store_commit(struct store *store);
int store_sync(struct store *store);

const char *store_error_text(int result);
