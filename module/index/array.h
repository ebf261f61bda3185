/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A power of two of buckets, chosen by the top bits of one hash function.  It
 * comes in segments, so that no call has to allocate and clear all of it.
 */
#ifndef _KDICT_ARRAY_H
#define _KDICT_ARRAY_H

#include <linux/prefetch.h>
#include <linux/workqueue.h>

#include "bucket.h"

#define KDICT_SEGMENT_ORDER	9	/* 32 KiB */
#define KDICT_SEGMENT_BUCKETS	BIT(KDICT_SEGMENT_ORDER)
#define KDICT_MIN_ORDER		4
#define KDICT_MAX_ORDER		32

struct kdict_array {
	struct kdict_hash hash;
	unsigned int shift;		/* 64 - order */
	unsigned int nr_ready;		/* segments allocated; all, once published */
	struct kdict_array __rcu *next;	/* where the moved buckets' keys are */
	struct kdict_account *account;
	struct rcu_head rcu;
	struct work_struct free_work;
	struct kdict_line *segments[];
};

static inline unsigned int kdict_array_order(const struct kdict_array *array)
{
	return 64 - array->shift;
}

static inline u64 kdict_array_size(const struct kdict_array *array)
{
	return BIT_ULL(kdict_array_order(array));
}

static inline bool kdict_array_ready(const struct kdict_array *array)
{
	return (u64)array->nr_ready * KDICT_SEGMENT_BUCKETS >= kdict_array_size(array);
}

static inline struct kdict_line *kdict_array_at(const struct kdict_array *array, u64 i)
{
	return &array->segments[i / KDICT_SEGMENT_BUCKETS][i % KDICT_SEGMENT_BUCKETS];
}

static inline struct kdict_line *kdict_array_bucket(const struct kdict_array *array, u64 hash)
{
	return kdict_array_at(array, hash >> array->shift);
}

/* Two stages ahead of a lookup, which can then use the hash. */
static __always_inline void kdict_array_prefetch_bucket(const struct kdict_array *array,
							struct kdict_key *key)
{
	key->hash = kdict_hash(&array->hash, key->data, key->len);
	key->draw = array->hash.draw;
	prefetch(kdict_array_bucket(array, key->hash));
}

/* One stage ahead.  It only guesses, so it need not mind a resize, or a key with no hash. */
static __always_inline void kdict_array_prefetch_entry(const struct kdict_array *array,
						       const struct kdict_key *key)
{
	struct kdict_line *bucket = kdict_array_bucket(array, key->hash);
	unsigned long matches = kdict_match_tags(READ_ONCE(bucket->meta), kdict_tag(key->hash));

	if (matches)
		prefetch(rcu_access_pointer(bucket->slots[__ffs(matches) / 8]));
	else
		prefetch(rcu_access_pointer(bucket->next) ?: bucket);
}

long kdict_array_cost(unsigned int order);
struct kdict_array *kdict_array_alloc(unsigned int order, const struct kdict_hash *hash);
int kdict_array_add_segment(struct kdict_array *array);
void kdict_array_free(struct kdict_array *array);
void kdict_array_retire(struct kdict_array *array, struct kdict_quota *quota);

#endif /* _KDICT_ARRAY_H */
