// SPDX-License-Identifier: MIT
/* An anonymous table with the default settings, through libkdict. */
#include <kdict.h>

#include "store.h"

static void check(int err)
{
	if (err < 0)
		die("kdict: %s", kdict_strerror(err));
}

static void table_create(struct store *store)
{
	struct kdict *table;

	check(kdict_create(&table, NULL, 0, NULL, NULL));
	store->handle = table;
}

static void table_destroy(struct store *store)
{
	kdict_close(store->handle);
}

static void table_freeze(struct store *store)
{
	check(kdict_freeze(store->handle));
}

static struct kdict_stat table_stat(struct store *store)
{
	struct kdict_stat stat;

	check(kdict_stat(store->handle, &stat));
	return stat;
}

static bool table_working(struct store *store)
{
	return table_stat(store).state & KDICT_STAT_RESIZING;
}

static uint64_t table_bytes(struct store *store)
{
	return table_stat(store).bytes;
}

static uint64_t image_bytes(struct store *store)
{
	return table_stat(store).image_bytes;
}

static uint64_t table_buckets(struct store *store)
{
	return table_stat(store).buckets;
}

static void table_get(struct store *store, struct op *ops, size_t count)
{
	struct kdict *table = store->handle;
	size_t size = store->set->value_len;

	for (struct op *op = ops, *end = ops + count; op < end; op++)
		op->found = kdict_get(table, op->key, op->key_len, op->value, size);
}

static void table_put(struct store *store, struct op *ops, size_t count)
{
	struct kdict *table = store->handle;
	size_t len = store->set->value_len;

	for (struct op *op = ops, *end = ops + count; op < end; op++)
		check(kdict_put(table, op->key, op->key_len, op->value, len, 0));
}

/* One array serves every batch; pointing it at the next keys is part of the cost. */
static void table_get_batch(struct store *store, struct op *ops, size_t count)
{
	struct kdict_op batch[BATCH];

	for (size_t i = 0; i < BATCH; i++)
		batch[i] = (struct kdict_op){
			.code = KDICT_OP_GET, .buf_size = store->set->value_len,
		};

	for (size_t n; (n = MIN(BATCH, count)); ops += n, count -= n) {
		for (size_t i = 0; i < n; i++) {
			batch[i].key = (uintptr_t)ops[i].key;
			batch[i].key_len = ops[i].key_len;
			batch[i].buf = (uintptr_t)ops[i].value;
		}
		check(kdict_batch(store->handle, batch, n, NULL));
		for (size_t i = 0; i < n; i++)
			ops[i].found = batch[i].result.error ?: (int)batch[i].result.len;
	}
}

static void table_put_batch(struct store *store, struct op *ops, size_t count)
{
	struct kdict_op batch[BATCH];

	for (size_t i = 0; i < BATCH; i++)
		batch[i] = (struct kdict_op){
			.code = KDICT_OP_PUT, .value_len = store->set->value_len,
		};

	for (size_t n; (n = MIN(BATCH, count)); ops += n, count -= n) {
		for (size_t i = 0; i < n; i++) {
			batch[i].key = (uintptr_t)ops[i].key;
			batch[i].key_len = ops[i].key_len;
			batch[i].value = (uintptr_t)ops[i].value;
		}
		check(kdict_batch(store->handle, batch, n, NULL));
		for (size_t i = 0; i < n; i++)
			check(batch[i].result.error);
	}
}

static void table_scan(struct store *store, visit_fn visit, void *context)
{
	const struct kdict_record *record;
	struct kdict_cursor *cursor;
	int ret;

	check(kdict_scan_open(&cursor, store->handle, KDICT_SCAN_KEYS | KDICT_SCAN_VALUES,
			      NULL, 0));
	while ((ret = kdict_scan_next(cursor, &record)) > 0)
		visit(context, record->data, record->key_len, record->data + record->key_len,
		      record->value_len);
	check(ret);
	kdict_scan_close(cursor);
}

const struct peer peer_kdict = {
	.name = "kdict",
	.create = table_create,
	.destroy = table_destroy,
	.load = table_put_batch,
	.working = table_working,
	.bytes = table_bytes,
	.buckets = table_buckets,
	.get = table_get,
	.put = table_put,
	.get_batch = table_get_batch,
	.put_batch = table_put_batch,
	.scan = table_scan,
};

const struct peer peer_frozen = {
	.name = "kdict",
	.create = table_create,
	.destroy = table_destroy,
	.load = table_put_batch,
	.seal = table_freeze,
	.bytes = image_bytes,
	.get = table_get,
};
