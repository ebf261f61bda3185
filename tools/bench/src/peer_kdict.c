// SPDX-License-Identifier: MIT
/* An anonymous table through libkdict, with no settings unless it is a cache or mapped. */
#include <kdict.h>

#include "store.h"

/* A cache's limit is in bytes.  This makes it hold about as many keys as its peers. */
#define CACHE_ENTRY_BYTES	88

static void check(int err)
{
	if (err < 0)
		die("kdict: %s", kdict_strerror(err));
}

static void table_create(struct store *store)
{
	struct kdict_settings settings = {};
	struct kdict *table;

	if (store->set->usage == USAGE_CACHE) {
		settings.flags = KDICT_TABLE_EVICT | KDICT_TABLE_RECLAIMABLE;
		settings.max_bytes = (uint64_t)store->set->count * CACHE_ENTRY_BYTES;
	}
	if (store->peer == &peer_mapped)
		settings.flags |= KDICT_TABLE_MAPPED;
	check(kdict_create(&table, NULL, 0, NULL, &settings));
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

static uint64_t table_entries(struct store *store)
{
	return table_stat(store).entries;
}

static uint64_t table_kernel_gets(struct store *store)
{
	struct kdict_stat stat = table_stat(store);

	return stat.hits + stat.misses;
}

static int64_t table_ms_left(struct store *store, const struct op *op)
{
	struct kdict_result result;

	check(kdict_peek(store->handle, op->key, op->key_len, &result));
	return result.ttl_ms;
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
	uint64_t ttl_ms = store->set->ttl_ms;
	size_t len = store->set->value_len;

	for (struct op *op = ops, *end = ops + count; op < end; op++)
		check(kdict_put(table, op->key, op->key_len, op->value, len, ttl_ms));
}

static void table_incr(struct store *store, struct op *ops, size_t count)
{
	struct kdict *table = store->handle;
	uint64_t ttl_ms = store->set->ttl_ms;
	int64_t counter;

	for (struct op *op = ops, *end = ops + count; op < end; op++) {
		check(kdict_incr(table, op->key, op->key_len, 1, ttl_ms, &counter));
		op->found = counter;
	}
}

static void table_expire(struct store *store, struct op *ops, size_t count)
{
	struct kdict *table = store->handle;
	uint64_t ttl_ms = store->set->ttl_ms;

	for (struct op *op = ops, *end = ops + count; op < end; op++)
		check(kdict_expire(table, op->key, op->key_len, ttl_ms));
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
			.ttl_ms = store->set->ttl_ms,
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

static void table_load(struct store *store, struct op *ops, size_t count)
{
	(store->set->usage == USAGE_COUNTERS ? table_incr : table_put_batch)(store, ops, count);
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
	.load = table_load,
	.working = table_working,
	.bytes = table_bytes,
	.buckets = table_buckets,
	.entries = table_entries,
	.ms_left = table_ms_left,
	.get = table_get,
	.put = table_put,
	.get_batch = table_get_batch,
	.put_batch = table_put_batch,
	.incr = table_incr,
	.expire = table_expire,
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

#define GETS_AND_PUTS				\
	.create = table_create,			\
	.destroy = table_destroy,		\
	.load = table_put_batch,		\
	.working = table_working,		\
	.kernel_gets = table_kernel_gets,	\
	.ms_left = table_ms_left,		\
	.get = table_get,			\
	.put = table_put,			\
	.get_batch = table_get_batch

const struct peer peer_mapped = { .name = "kdict", GETS_AND_PUTS };
const struct peer peer_unmapped = { .name = "unmapped", GETS_AND_PUTS };
