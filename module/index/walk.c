// SPDX-License-Identifier: GPL-2.0-only
/* Passes over all of the default index. */
#include <linux/sched/signal.h>

#include "chain.h"

#define RESCHED_BUCKETS	64

/* Visit the entries of @bucket whose hashes are from @first to @last. */
static void visit_range(struct kdict_array *array, struct kdict_line *bucket, u64 first,
			u64 last, kdict_visit_fn *visit, void *arg)
{
	bool whole = last - first == BIT_ULL(array->shift) - 1;
	struct kdict_entry *entry;
	struct kdict_line *line;
	unsigned int slot;

	kdict_bucket_for_each(array, bucket, line, slot, entry)
		if (whole || kdict_hash(&array->hash, entry->data, entry->key_len) - first <=
			     last - first)
			visit(entry, arg);
}

/*
 * The cursor is a hash value: every key below it has been visited.  Buckets are
 * ranges of hashes, so that means the same at every size, though not under
 * another function.  One call covers the range of one bucket or, if the table
 * has shrunk or is being resized, the part that one bucket is known to hold.
 */
int kdict_chain_walk(struct kdict_chain *chain, struct kdict_cursor *cursor,
		     kdict_visit_fn *visit, void *arg)
{
	struct kdict_array *next, *array = rcu_dereference(chain->array);
	u64 first = cursor->pos, last = U64_MAX, draw = array->hash.draw;
	bool moved = true;

	if (cursor->epoch && cursor->epoch != draw)
		return -ESTALE;

	for (; moved; array = next) {
		struct kdict_line *bucket = kdict_array_bucket(array, first);
		bool redrawing;

		last = min(last, first | (BIT_ULL(array->shift) - 1));
		kdict_bucket_prefetch_entries(array, kdict_array_bucket(array, last + 1));
		kdict_bucket_lock(bucket, 0);
		moved = kdict_bucket_moved(bucket);
		next = rcu_dereference(array->next);
		redrawing = next && next->hash.draw != array->hash.draw;
		if (!moved && !redrawing)
			visit_range(array, bucket, first, last, visit, arg);
		kdict_bucket_unlock(bucket);
		if (redrawing)
			return -ESTALE;
	}

	cursor->epoch = draw;
	cursor->pos = last + 1;
	cursor->done = last == U64_MAX;
	return 0;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_walk);

/*
 * A line at a time, and no more lines than the chain has at first.  Writers add lines only
 * at its end, so that covers all the old ones, and they cannot keep this from ending.
 */
static void drain_bucket(struct kdict_chain *chain, struct kdict_array *array, u64 i,
			 const struct kdict_drain *drain)
{
	struct kdict_line *bucket = kdict_array_at(array, i);
	struct kdict_entry *entries[KDICT_SLOTS];
	unsigned int j, count, done, lines = 1;

	for (done = 0; done < lines; done++) {
		struct kdict_line *line = NULL;

		rcu_read_lock();
		if (i + 1 < kdict_array_size(array))
			kdict_bucket_prefetch_entries(array, kdict_array_at(array, i + 1));
		kdict_bucket_lock(bucket, 0);
		if (!kdict_bucket_moved(bucket))
			line = done ? kdict_line_next(array, bucket) : bucket;
		if (line == bucket)
			lines += kdict_bucket_later_lines(array, bucket);
		count = line ? kdict_bucket_empty_line(array, bucket, line, entries) : 0;
		for (j = 0; j < count; j++)
			drain->unlinked(entries[j], drain->arg);
		kdict_bucket_unlock(bucket);
		rcu_read_unlock();

		percpu_counter_sub(&chain->count, count);
		for (j = 0; j < count; j++)
			drain->release(entries[j], drain->arg);
	}
}

static void drain_array(struct kdict_chain *chain, struct kdict_array *array, u64 first,
			const struct kdict_drain *drain)
{
	u64 i;

	for (i = first; i < kdict_array_size(array); i++) {
		drain_bucket(chain, array, i, drain);
		if (i % RESCHED_BUCKETS == 0)
			cond_resched();
	}
}

void kdict_chain_drain(struct kdict_chain *chain, const struct kdict_drain *drain)
{
	mutex_lock(&chain->resize_lock);
	drain_array(chain, kdict_chain_array(chain), chain->moved, drain);
	if (chain->target && kdict_array_ready(chain->target)) {
		/* A key that a helper is moving is in both arrays for a moment. */
		kdict_migrate_dismiss_helpers(kdict_chain_array(chain));
		drain_array(chain, chain->target, 0, drain);
	}
	chain->abandoned |= drain->final;
	mutex_unlock(&chain->resize_lock);

	/* If this fails, the index is empty all the same, only larger. */
	kdict_chain_settle(chain);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_drain);

void kdict_chain_stat(struct kdict_chain *chain, struct kdict_stat *stat)
{
	stat->entries = kdict_chain_count(chain);
	if (READ_ONCE(chain->grow_above) < 0)
		stat->state |= KDICT_STAT_RESIZING;
	rcu_read_lock();
	stat->buckets = kdict_array_size(rcu_dereference(chain->array));
	rcu_read_unlock();
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_stat);

static void count_entry(struct kdict_entry *entry, void *count)
{
	++*(u64 *)count;
}

static int measure(struct kdict_chain *chain, struct kdict_shape *shape)
{
	struct kdict_cursor cursor = {};

	*shape = (struct kdict_shape){};
	while (!cursor.done) {
		u64 count = 0;
		int err;

		rcu_read_lock();
		err = kdict_chain_walk(chain, &cursor, count_entry, &count);
		rcu_read_unlock();
		if (err)
			return err;
		kdict_shape_add_bucket(shape, count);
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	/* The k-th key of a chain takes k probes, and a miss meets them all. */
	shape->hit_probes = (shape->sum_squares + shape->entries) / 2;
	shape->hit_worst = shape->longest;
	shape->miss_probes = shape->entries;
	shape->miss_samples = shape->buckets;
	shape->miss_worst = shape->longest;
	return 0;
}

/* It holds up no resize; one that begins meanwhile mixes buckets of two sizes. */
int kdict_chain_shape(struct kdict_chain *chain, struct kdict_shape *shape)
{
	int err;

	/* A resize that is refused its memory leaves a table to measure all the same. */
	if (kdict_chain_settle(chain) == -EINTR)
		return -EINTR;
	do {
		err = kdict_chain_await_redraw(chain) ?: measure(chain, shape);
	} while (err == -ESTALE);
	return err;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_shape);
