// SPDX-License-Identifier: GPL-2.0-only
/* A table with the default settings, through the API for other modules. */
#include <linux/err.h>
#include <linux/kdict.h>
#include <linux/minmax.h>
#include <linux/rcupdate.h>

#include "engine.h"

static void *table_create(void)
{
	return kdict_create(NULL);
}

static void table_destroy(void *table)
{
	kdict_close(table);
}

static s64 table_count(void *table)
{
	struct kdict_stat stat;

	return kdict_get_stat(table, &stat) ?: (s64)stat.entries;
}

static bool table_resizing(void *table)
{
	struct kdict_stat stat;

	return !kdict_get_stat(table, &stat) && (stat.state & KDICT_STAT_RESIZING);
}

static int store(void *table, const struct bench_key *keys, unsigned int count, unsigned int flags)
{
	int err = 0;

	for (const struct bench_key *key = keys; !err && key < keys + count; key++) {
		struct bench_value value = bench_value_of(key);

		err = kdict_store(table, key, sizeof(*key), &value, sizeof(value), flags, 0);
	}
	return err;
}

static int table_insert(void *table, const struct bench_key *keys, unsigned int count)
{
	return store(table, keys, count, KDICT_F_IF_ABSENT);
}

static int table_replace(void *table, const struct bench_key *keys, unsigned int count)
{
	return store(table, keys, count, KDICT_F_IF_PRESENT);
}

static bool answer_ok(const struct bench_key *key, const void *value, u32 len)
{
	return !IS_ERR(value) && len == sizeof(struct bench_value) && bench_value_ok(key, value);
}

static int table_hit(void *table, const struct bench_key *keys, unsigned int count)
{
	bool ok = true;

	for (const struct bench_key *key = keys; ok && key < keys + count; key++) {
		const void *value;
		u32 len;

		rcu_read_lock();
		value = kdict_lookup_rcu(table, key, sizeof(*key), &len);
		ok = answer_ok(key, value, len);
		rcu_read_unlock();
	}
	return ok ? 0 : -EBADMSG;
}

static int table_miss(void *table, const struct bench_key *keys, unsigned int count)
{
	bool ok = true;

	for (const struct bench_key *key = keys; ok && key < keys + count; key++) {
		u32 len;

		rcu_read_lock();
		ok = kdict_lookup_rcu(table, key, sizeof(*key), &len) == ERR_PTR(-ENOENT);
		rcu_read_unlock();
	}
	return ok ? 0 : -EBADMSG;
}

static int table_hit_batch(void *table, const struct bench_key *keys, unsigned int count)
{
	static struct kdict_query queries[BENCH_BATCH];
	bool ok = true;

	while (ok && count) {
		unsigned int i, n = min_t(unsigned int, count, BENCH_BATCH);

		for (i = 0; i < n; i++) {
			queries[i].key = &keys[i];
			queries[i].key_len = sizeof(*keys);
		}
		rcu_read_lock();
		kdict_lookup_batch_rcu(table, queries, n);
		for (i = 0; ok && i < n; i++)
			ok = answer_ok(&keys[i], queries[i].value, queries[i].value_len);
		rcu_read_unlock();
		keys += n;
		count -= n;
	}
	return ok ? 0 : -EBADMSG;
}

const struct bench_peer bench_kdict = {
	.name = "kdict",
	.create = table_create,
	.destroy = table_destroy,
	.count = table_count,
	.resizing = table_resizing,
	.insert = table_insert,
	.replace = table_replace,
	.hit = table_hit,
	.miss = table_miss,
	.hit_batch = table_hit_batch,
};
