/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The default index: separate chaining, read without locks, resized in steps.
 * Its functions keep the contract of their namesakes in index.h.
 *
 * Growing, shrinking and redrawing are one procedure: the keys move to a second
 * array, a bucket at a time.  A key's home is its bucket in the current array
 * until that is marked as moved, and its bucket in the next array afterwards.
 */
#ifndef _KDICT_CHAIN_H
#define _KDICT_CHAIN_H

#include <linux/mutex.h>
#include <linux/percpu_counter.h>

#include "slots.h"

struct kdict_chain {
	struct kdict_index index;
	struct kdict_array __rcu *array;
	/* Hints: a count outside these sends a writer to kdict_chain_help(). */
	s64 grow_above;
	s64 shrink_below;

	struct percpu_counter count ____cacheline_aligned;

	u64 suspect;		/* a hint too: give up this draw and any before it */
	unsigned long refused;	/* jiffies: when a resize last failed, or zero */
	s64 retry_above;	/* a count at which it is tried again, however soon */
	struct delayed_work work;

	struct mutex resize_lock;	/* guards changes of array, and all below */
	struct kdict_array *target;	/* being filled with segments, then with keys */
	u64 moved;			/* buckets of @array, from the first */
	u64 surveyed;			/* buckets found sparse enough to be merged */
	long funds;			/* pinned for a target, and then for its pool */
	unsigned int min_order;
	bool resting;			/* writers have paused: fit the array closely */
	bool abandoned;			/* empty for good: no limit may stop its shrinking */
	bool urgent;			/* the resize that was last planned is worth evicting for */
	bool saving;			/* a cache is gathering @funds a little at a time */
};

/* The load, in keys a bucket, stays between 2 and this. */
#define KDICT_GROW_ABOVE(buckets)	((buckets) * 8)

/* chain.c */
struct kdict_index *kdict_chain_create(const struct kdict_settings *settings,
				       struct kdict_heap *heap, struct kdict_quota *quota,
				       const char *name);
void kdict_chain_destroy(struct kdict_chain *chain);
struct kdict_entry *kdict_chain_search(struct kdict_array *array, const void *data, u32 len,
				       u64 hash);
int kdict_chain_insert(struct kdict_chain *chain, struct kdict_key *key,
		       struct kdict_pos *pos, struct kdict_entry *entry);
void kdict_chain_erase(struct kdict_chain *chain, struct kdict_pos *pos);
int kdict_chain_make_room(struct kdict_chain *chain, struct kdict_key *key,
			  struct kdict_pos *pos);

/* walk.c */
int kdict_chain_walk(struct kdict_chain *chain, struct kdict_cursor *cursor,
		     kdict_visit_fn *visit, void *arg);
void kdict_chain_drain(struct kdict_chain *chain, const struct kdict_drain *drain);
void kdict_chain_stat(struct kdict_chain *chain, struct kdict_stat *stat);
int kdict_chain_shape(struct kdict_chain *chain, struct kdict_shape *shape);

/* resize.c */
unsigned int kdict_chain_order_for(u64 keys);
void kdict_chain_resize_init(struct kdict_chain *chain);
void kdict_chain_resize_exit(struct kdict_chain *chain);
int kdict_chain_step(struct kdict_chain *chain) __must_hold(&chain->resize_lock);
int kdict_chain_help(struct kdict_chain *chain, bool room_made);
void kdict_chain_rest(struct kdict_chain *chain);
int kdict_chain_settle(struct kdict_chain *chain);
void kdict_chain_fit(struct kdict_chain *chain);
int kdict_chain_await_redraw(struct kdict_chain *chain);
int kdict_chain_rehash(struct kdict_chain *chain);

/* migrate.c */
bool kdict_migrate_step(struct kdict_array *array, u64 *moved);
void kdict_migrate_help(struct kdict_array *array);
void kdict_migrate_dismiss_helpers(struct kdict_array *array);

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
	return data_race(kdict_counter_sum(&chain->count));
}

static inline s64 kdict_chain_rough_count(struct kdict_chain *chain)
{
	/* Only a hint: each CPU may be a few dozen keys ahead of it, or behind. */
	return data_race(percpu_counter_read_positive(&chain->count));
}

static inline struct kdict_array *kdict_chain_array(struct kdict_chain *chain)
	__must_hold(&chain->resize_lock)
{
	return rcu_dereference_protected(chain->array, lockdep_is_held(&chain->resize_lock));
}

/* In line is only what the first match in the first line settles. */
static __always_inline struct kdict_entry *kdict_chain_find(struct kdict_chain *chain,
							    struct kdict_key *key)
{
	struct kdict_array *array = rcu_dereference(chain->array);
	u64 hash = kdict_key_hash(key, &array->hash);
	struct kdict_line *bucket = kdict_array_bucket(array, hash);
	unsigned long matches, control = kdict_bucket_control(bucket);
	struct kdict_entry *entry;

	if (unlikely(control & KDICT_BUCKET_CHANGING))
		goto search;
	matches = kdict_line_match(bucket, kdict_tag(hash));
	if (!matches) {
		if (unlikely(READ_ONCE(bucket->filter) & kdict_filter_bit(kdict_tag(hash)) ||
			     kdict_bucket_changed(bucket, control)))
			goto search;
		return NULL;
	}
	if (likely(kdict_slot_has(array, bucket, control, bucket, kdict_first_match(matches), key,
				  false, &entry)))
		return entry;
search:
	return kdict_chain_search(array, key->data, key->len, hash);
}

static __always_inline void kdict_chain_lock(struct kdict_chain *chain, struct kdict_key *key,
					     struct kdict_pos *pos)
	__acquires(RCU) __acquires(bitlock)
{
	struct kdict_array *array;
	struct kdict_line *bucket;

	rcu_read_lock();
	for (array = rcu_dereference(chain->array);; array = rcu_dereference(array->next)) {
		bucket = kdict_array_bucket(array, kdict_key_hash(key, &array->hash));
		kdict_bucket_lock(bucket, 0);
		if (likely(!kdict_bucket_moved(bucket)))
			break;
		kdict_bucket_unlock(bucket);
	}
	pos->array = array;
	pos->bucket = bucket;
	pos->entry = kdict_bucket_find(array, bucket, 0, key, pos);
}

static inline void kdict_chain_unlock(struct kdict_chain *chain, struct kdict_pos *pos)
	__releases(bitlock) __releases(RCU)
{
	kdict_bucket_unlock(pos->bucket);
	rcu_read_unlock();
}

static inline void kdict_chain_replace(struct kdict_pos *pos, u64 ref)
{
	unsigned long flags = kdict_bucket_begin(pos->bucket);

	kdict_line_set_ref(pos->node, pos->slot, ref);
	kdict_bucket_end(pos->array, pos->bucket, flags);
}

static inline bool kdict_chain_is_unsettled(struct kdict_chain *chain, struct kdict_pos *pos)
{
	s64 count = kdict_chain_rough_count(chain);

	return unlikely(pos->crowded || count > READ_ONCE(chain->grow_above) ||
			count < READ_ONCE(chain->shrink_below));
}

static inline int kdict_chain_finish(struct kdict_chain *chain, struct kdict_pos *pos)
{
	if (!pos->room_made && !kdict_chain_is_unsettled(chain, pos))
		return 0;
	return kdict_chain_help(chain, pos->room_made);
}

#endif /* _KDICT_CHAIN_H */
