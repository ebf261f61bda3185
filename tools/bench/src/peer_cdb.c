// SPDX-License-Identifier: MIT
/* tinycdb, through its mapping. */
#include <cdb.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "store.h"

struct tinycdb {
	struct cdb_make maker;
	struct cdb reader;
};

static void tinycdb_create(struct store *store)
{
	struct tinycdb *db = zalloc(1, sizeof(*db));
	char *path = scratch_path("data.cdb");

	store->fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (store->fd < 0 || unlink(path) || cdb_make_start(&db->maker, store->fd))
		die("%s: %m", path);
	free(path);
	store->handle = db;
}

static void tinycdb_load(struct store *store, struct op *ops, size_t count)
{
	struct tinycdb *db = store->handle;

	for (struct op *op = ops; op < ops + count; op++)
		if (cdb_make_add(&db->maker, op->key, op->key_len, op->value,
				 store->set->value_len))
			die("tinycdb: %m");
}

static void tinycdb_seal(struct store *store)
{
	struct tinycdb *db = store->handle;

	if (cdb_make_finish(&db->maker) || cdb_init(&db->reader, store->fd))
		die("tinycdb: %m");
}

static void tinycdb_destroy(struct store *store)
{
	struct tinycdb *db = store->handle;

	cdb_free(&db->reader);
	close(store->fd);
	free(db);
}

static uint64_t tinycdb_bytes(struct store *store)
{
	return lseek(store->fd, 0, SEEK_END);
}

static void tinycdb_get(struct store *store, struct op *ops, size_t count)
{
	struct cdb *reader = &((struct tinycdb *)store->handle)->reader;
	unsigned int size = store->set->value_len;

	for (struct op *op = ops, *end = ops + count; op < end; op++) {
		int found = cdb_find(reader, op->key, op->key_len);

		if (found <= 0)
			op->found = found ? -EIO : -ENOENT;
		else if (cdb_datalen(reader) > size || cdb_readdata(reader, op->value))
			op->found = -EIO;
		else
			op->found = cdb_datalen(reader);
	}
}

const struct peer peer_cdb = {
	.name = "tinycdb",
	.create = tinycdb_create,
	.destroy = tinycdb_destroy,
	.load = tinycdb_load,
	.seal = tinycdb_seal,
	.bytes = tinycdb_bytes,
	.get = tinycdb_get,
};
