// SPDX-License-Identifier: MIT
/*
 * LMDB at its best: compacted, and read in one transaction that is never
 * renewed, although such a reader would not notice an update.
 */
#include <errno.h>
#include <lmdb.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store.h"

#define MAP_BYTES	(1UL << 30)

struct lmdb {
	char *path;
	MDB_env *env;
	MDB_txn *txn;
	MDB_dbi dbi;
};

static void check(int err)
{
	if (err)
		die("LMDB: %s", mdb_strerror(err));
}

static void begin(struct lmdb *db, const char *path, unsigned int txn_flags)
{
	check(mdb_env_create(&db->env));
	check(mdb_env_set_mapsize(db->env, MAP_BYTES));
	check(mdb_env_open(db->env, path, MDB_NOSUBDIR | MDB_NOSYNC | MDB_NOLOCK | txn_flags,
			   0600));
	check(mdb_txn_begin(db->env, NULL, txn_flags, &db->txn));
	check(mdb_dbi_open(db->txn, NULL, 0, &db->dbi));
}

static void lmdb_create(struct store *store)
{
	struct lmdb *db = zalloc(1, sizeof(*db));

	db->path = scratch_path("unsorted.mdb");
	begin(db, db->path, 0);
	store->handle = db;
}

static void lmdb_load(struct store *store, struct op *ops, size_t count)
{
	struct lmdb *db = store->handle;

	for (struct op *op = ops; op < ops + count; op++) {
		MDB_val key = { op->key_len, op->key };
		MDB_val value = { store->set->value_len, op->value };

		check(mdb_put(db->txn, db->dbi, &key, &value, 0));
	}
}

static void discard(struct lmdb *db)
{
	mdb_txn_abort(db->txn);
	mdb_env_close(db->env);
	unlink(db->path);
	free(db->path);
}

/* Appending in key order fills every page, as a loader of fixed data would. */
static void lmdb_seal(struct store *store)
{
	struct lmdb *db = store->handle, sorted = { .path = scratch_path("sorted.mdb") };
	MDB_cursor *cursor;
	MDB_val key, value;

	begin(&sorted, sorted.path, 0);
	check(mdb_cursor_open(db->txn, db->dbi, &cursor));
	while (!mdb_cursor_get(cursor, &key, &value, MDB_NEXT))
		check(mdb_put(sorted.txn, sorted.dbi, &key, &value, MDB_APPEND));
	check(mdb_txn_commit(sorted.txn));
	mdb_env_close(sorted.env);
	discard(db);

	db->path = sorted.path;
	begin(db, db->path, MDB_RDONLY);
}

static void lmdb_destroy(struct store *store)
{
	discard(store->handle);
	free(store->handle);
}

static uint64_t lmdb_bytes(struct store *store)
{
	struct lmdb *db = store->handle;
	struct stat st;

	if (stat(db->path, &st))
		die("%s: %m", db->path);
	return st.st_size;
}

static void lmdb_get(struct store *store, struct op *ops, size_t count)
{
	const struct lmdb db = *(struct lmdb *)store->handle;
	size_t size = store->set->value_len;

	for (struct op *op = ops, *end = ops + count; op < end; op++) {
		MDB_val key = { op->key_len, op->key }, value;
		int err = mdb_get(db.txn, db.dbi, &key, &value);

		if (err) {
			op->found = err == MDB_NOTFOUND ? -ENOENT : -EIO;
			continue;
		}
		op->found = value.mv_size;
		if (value.mv_size <= size)
			memcpy(op->value, value.mv_data, value.mv_size);
	}
}

const struct peer peer_lmdb = {
	.name = "lmdb",
	.create = lmdb_create,
	.destroy = lmdb_destroy,
	.load = lmdb_load,
	.seal = lmdb_seal,
	.bytes = lmdb_bytes,
	.get = lmdb_get,
};
