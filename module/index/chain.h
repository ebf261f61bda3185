/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The default index: separate chaining, read without locks, resized in steps.
 * Its functions keep the contract of their namesakes in index.h.
 *
 * Growing, shrinking and redrawing are one procedure: the keys move to a second
 * array, a bucket at a time.  A key's home is its bucket in the current array
 * until that is marked as moved, and its bucket in the next array afterwards.
 * Moving leaves the old bucket as it was, so a reader that saw no mark reads
 * what the table held at some instant of its call.
 */
#ifndef _KDICT_CHAIN_H
#define _KDICT_CHAIN_H

#include <linux/mutex.h>
#include <linux/percpu_counter.h>

#include "array.h"

struct kdict_chain {
	struct kdict_index index;
	struct kdict_array __rcu *array;
	/* Hints: a count outside these sends a writer to kdict_chain_help(). */
	s64 grow_above;
	s64 shrink_below;

	struct percpu_counter count ____cacheline_aligned;

	u64 suspect;		/* a hint too: give up this draw and any before it */
	unsigned long refused;	/* jiffies: when a resize last failed, or zero */
	struct delayed_work work;

	struct mutex resize_lock;	/* guards changes of array, and all below */
	struct kdict_array *target;	/* being filled with segments, then with keys */
	u64 moved;			/* buckets of @array, from the first */
	u64 surveyed;			/* buckets found sparse enough to be merged */
	long funds;			/* pinned so far for a target not yet allocated */
	long lines_owed;		/* lines linked, less those retired, by this move */
	struct kdict_line *spares;	/* so that moving a bucket cannot fail halfway */
	unsigned int nr_spares;
	unsigned int min_order;
	bool abandoned;			/* empty for good: no limit may stop its shrinking */
	struct mem_cgroup *memcg;	/* of who began the resize; pays for the worker */
};

/* The load, in keys a bucket, stays between 1 and this. */
#define KDICT_GROW_ABOVE(buckets)	((buckets) * 9 / 2)

/* chain.c */
struct kdict_index *kdict_chain_create(const struct kdict_settings *settings,
				       struct kdict_quota *quota, const char *name);
void kdict_chain_destroy(struct kdict_chain *chain);
int kdict_chain_insert(struct kdict_chain *chain, struct kdict_key *key,
		       struct kdict_pos *pos, struct kdict_entry *entry);
void kdict_chain_erase(struct kdict_chain *chain, struct kdict_pos *pos);
int kdict_chain_make_room(struct kdict_chain *chain, struct kdict_key *key,
			  struct kdict_pos *pos);
void kdict_chain_drop_line(struct kdict_chain *chain, struct kdict_line *line);

/* resize.c */
unsigned int kdict_chain_order_for(u64 keys);
void kdict_chain_resize_init(struct kdict_chain *chain);
void kdict_chain_resize_exit(struct kdict_chain *chain);
int kdict_chain_step(struct kdict_chain *chain) __must_hold(&chain->resize_lock);
void kdict_chain_help(struct kdict_chain *chain);
int kdict_chain_settle(struct kdict_chain *chain);
int kdict_chain_await_redraw(struct kdict_chain *chain);
int kdict_chain_rehash(struct kdict_chain *chain);

/* walk.c */
int kdict_chain_walk(struct kdict_chain *chain, struct kdict_cursor *cursor,
		     kdict_visit_fn *visit, void *arg);
void kdict_chain_drain(struct kdict_chain *chain, const struct kdict_drain *drain);
void kdict_chain_stat(struct kdict_chain *chain, struct kdict_stat *stat);
int kdict_chain_shape(struct kdict_chain *chain, struct kdict_shape *shape);

static inline struct kdict_chain *kdict_chain_of(struct kdict_index *index)
{
	return container_of(index, struct kdict_chain, index);
}

static inline u64 kdict_chain_count(struct kdict_chain *chain)
{
	/*
	 * The sum reads other CPUs' counters, unmarked, while writers change them.
	 * Each is one word, so a write under way is either counted or not.
	 */
	return data_race(percpu_counter_sum_positive(&chain->count));
}

static inline struct kdict_array *kdict_chain_array(struct kdict_chain *chain)
	__must_hold(&chain->resize_lock)
{
	return rcu_dereference_protected(chain->array, lockdep_is_held(&chain->resize_lock));
}

static __always_inline struct kdict_entry *kdict_chain_find(struct kdict_chain *chain,
							    struct kdict_key *key)
{
	struct kdict_array *array = rcu_dereference(chain->array);

	for (;; array = rcu_dereference(array->next)) {
		struct kdict_line *bucket;
		unsigned long meta;

		bucket = kdict_array_bucket(array, kdict_key_hash(key, &array->hash));
		meta = kdict_bucket_meta(bucket);
		if (likely(!(meta & KDICT_BUCKET_MOVED)))
			return kdict_bucket_find(bucket, meta, key, NULL);
	}
}

static __always_inline void kdict_chain_lock(struct kdict_chain *chain, struct kdict_key *key,
					     struct kdict_pos *pos)
	__acquires(RCU) __acquires(bitlock)
{
	struct kdict_array *array;
	struct kdict_line *bucket;
	unsigned long meta;

	rcu_read_lock();
	for (array = rcu_dereference(chain->array);; array = rcu_dereference(array->next)) {
		bucket = kdict_array_bucket(array, kdict_key_hash(key, &array->hash));
		kdict_bucket_lock(bucket, 0);
		meta = READ_ONCE(bucket->meta);
		if (likely(!(meta & KDICT_BUCKET_MOVED)))
			break;
		kdict_bucket_unlock(bucket);
	}
	pos->bucket = bucket;
	pos->entry = kdict_bucket_find(bucket, meta, key, pos);
}

static __always_inline void kdict_chain_unlock(struct kdict_chain *chain, struct kdict_pos *pos)
	__releases(bitlock) __releases(RCU)
{
	kdict_bucket_unlock(pos->bucket);
	rcu_read_unlock();

	if (unlikely(pos->emptied)) {
		kdict_chain_drop_line(chain, pos->node);
		pos->emptied = false;
	}
}

static inline void kdict_chain_replace(struct kdict_pos *pos, struct kdict_entry *entry)
{
	struct kdict_line *line = pos->node;

	rcu_assign_pointer(line->slots[pos->slot], entry);
}

static __always_inline void kdict_chain_finish(struct kdict_chain *chain, struct kdict_pos *pos)
{
	/* Only a hint: kdict_chain_step() counts for itself. */
	s64 count = data_race(percpu_counter_read_positive(&chain->count));

	if (unlikely(pos->spare))
		kdict_chain_drop_line(chain, pos->spare);
	if (unlikely(pos->crowded || count > READ_ONCE(chain->grow_above) ||
		     count < READ_ONCE(chain->shrink_below)))
		kdict_chain_help(chain);
}

#endif /* _KDICT_CHAIN_H */
