// SPDX-License-Identifier: GPL-2.0-only
/*
 * rhashtable as its users have it: constant parameters, so that hashing and
 * comparing are inlined for one key size, and objects of one cache line.
 */
#include <linux/rhashtable.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "engine.h"

struct object {
	struct rhash_head node;
	struct bench_key key;
	union {
		struct bench_value value;
		/* This has no concurrent reader; a real user would need a longer object. */
		struct rcu_head rcu;
	};
};

static const struct rhashtable_params params = {
	.head_offset = offsetof(struct object, node),
	.key_offset = offsetof(struct object, key),
	.key_len = sizeof(struct bench_key),
	.automatic_shrinking = true,
};

static void *rht_create(void)
{
	struct rhashtable *table = kmalloc(sizeof(*table), GFP_KERNEL);
	int err = table ? rhashtable_init(table, &params) : -ENOMEM;

	if (err) {
		kfree(table);
		return ERR_PTR(err);
	}
	return table;
}

static void free_object(void *object, void *unused)
{
	kfree(object);
}

static void rht_destroy(void *table)
{
	rhashtable_free_and_destroy(table, free_object, NULL);
	kfree(table);
}

static s64 rht_count(void *table)
{
	return atomic_read(&((struct rhashtable *)table)->nelems);
}

static bool rht_resizing(void *table)
{
	struct rhashtable *rht = table;
	bool resizing;

	rcu_read_lock();
	resizing = rcu_access_pointer(rcu_dereference(rht->tbl)->future_tbl);
	rcu_read_unlock();
	return resizing;
}

static struct object *new_object(const struct bench_key *key)
{
	struct object *object = kmalloc(sizeof(*object), GFP_KERNEL);

	if (object) {
		object->key = *key;
		object->value = bench_value_of(key);
	}
	return object;
}

static int insert_object(struct rhashtable *table, struct object *object)
{
	return rhashtable_lookup_insert_fast(table, &object->node, params);
}

static int rht_insert(void *table, const struct bench_key *keys, unsigned int count)
{
	for (const struct bench_key *key = keys; key < keys + count; key++) {
		struct object *object = new_object(key);
		int err;

		if (!object)
			return -ENOMEM;
		err = insert_object(table, object);
		/* It refuses an insert that has outrun its worker. */
		if (err == -EBUSY || err == -ENOMEM) {
			flush_work(&((struct rhashtable *)table)->run_work);
			err = insert_object(table, object);
		}
		if (err) {
			kfree(object);
			return err;
		}
	}
	return 0;
}

static int rht_replace(void *table, const struct bench_key *keys, unsigned int count)
{
	for (const struct bench_key *key = keys; key < keys + count; key++) {
		struct object *old, *new = new_object(key);
		int err = -ENOENT;

		if (!new)
			return -ENOMEM;
		rcu_read_lock();
		old = rhashtable_lookup(table, key, params);
		if (old)
			err = rhashtable_replace_fast(table, &old->node, &new->node, params);
		rcu_read_unlock();
		if (err) {
			kfree(new);
			return err;
		}
		kfree_rcu(old, rcu);
	}
	return 0;
}

static int rht_hit(void *table, const struct bench_key *keys, unsigned int count)
{
	bool ok = true;

	for (const struct bench_key *key = keys; ok && key < keys + count; key++) {
		const struct object *object;

		rcu_read_lock();
		object = rhashtable_lookup(table, key, params);
		ok = object && bench_value_ok(key, &object->value);
		rcu_read_unlock();
	}
	return ok ? 0 : -EBADMSG;
}

static int rht_miss(void *table, const struct bench_key *keys, unsigned int count)
{
	bool ok = true;

	for (const struct bench_key *key = keys; ok && key < keys + count; key++) {
		rcu_read_lock();
		ok = !rhashtable_lookup(table, key, params);
		rcu_read_unlock();
	}
	return ok ? 0 : -EBADMSG;
}

const struct bench_peer bench_rhashtable = {
	.name = "rhashtable",
	.create = rht_create,
	.destroy = rht_destroy,
	.count = rht_count,
	.resizing = rht_resizing,
	.insert = rht_insert,
	.replace = rht_replace,
	.hit = rht_hit,
	.miss = rht_miss,
};
