/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A power of two of buckets, chosen by the top bits of one hash function, and a
 * pool of the lines that follow them.  Both come in pieces, so that no call has
 * to allocate and clear all of it.  The pool only grows, and goes with the array.
 */
#ifndef _KDICT_ARRAY_H
#define _KDICT_ARRAY_H

#include <linux/prefetch.h>

#include "bucket.h"

#define KDICT_SEGMENT_ORDER	(KDICT_BLOCK_SHIFT - 6)
#define KDICT_SEGMENT_BUCKETS	BIT(KDICT_SEGMENT_ORDER)
#define KDICT_MIN_ORDER		4
#define KDICT_PAGE_ORDER	(PAGE_SHIFT - 6)	/* the least for an array that is mapped */
#define KDICT_MAX_ORDER		32

struct kdict_array {
	struct kdict_hash hash;
	unsigned int shift;		/* 64 - order */
	unsigned int pool_order;	/* of the lines in one piece of the pool */
	struct kdict_array __rcu *next;	/* where the moved buckets' keys are */
	struct kdict_heap *heap;	/* has the entries */
	struct kdict_line **pool;

	/* The index's resize_lock guards these. */
	unsigned int nr_ready;		/* segments allocated; all, once published */
	unsigned int nr_pieces;		/* of the pool */
	u64 shown_at;			/* in the index region, or zero */
	struct kdict_remains remains;	/* has the quota that pays, from the start */

	atomic64_t helped;		/* buckets, from the last, that helpers went to move */
	atomic_t nr_free;		/* lines in the free list that nobody has reserved */
	raw_spinlock_t pool_lock;	/* guards the free list; nests inside a bucket's lock */
	u32 free;

	struct kdict_line *segments[] ____cacheline_aligned;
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

/* Lines of the pool are numbered from 1. */
static inline struct kdict_line *kdict_array_line(const struct kdict_array *array, u32 number)
{
	number--;
	return &array->pool[number >> array->pool_order][number & (BIT(array->pool_order) - 1)];
}

/* With the bucket locked: the line after @line, or NULL. */
static inline struct kdict_line *kdict_line_next(const struct kdict_array *array,
						 const struct kdict_line *line)
{
	u32 number = kdict_line_link(line);

	return number ? kdict_array_line(array, number) : NULL;
}

/* Set @count lines aside, for kdict_array_take_line() or kdict_array_unreserve(). */
static inline bool kdict_array_reserve(struct kdict_array *array, int count)
{
	int free = atomic_read(&array->nr_free);

	do {
		if (free < count)
			return false;
	} while (!atomic_try_cmpxchg(&array->nr_free, &free, free - count));
	return true;
}

static inline void kdict_array_unreserve(struct kdict_array *array, int count)
{
	atomic_add(count, &array->nr_free);
}

static inline long kdict_array_piece_cost(const struct kdict_array *array)
{
	return sizeof(struct kdict_line) << array->pool_order;
}

/* The pool is shown after the buckets. */
static inline u64 kdict_array_pool_offset(const struct kdict_array *array)
{
	return array->shown_at + kdict_array_size(array) * sizeof(struct kdict_line);
}

long kdict_array_cost(unsigned int order);
long kdict_array_piece_size(struct kdict_heap *heap, unsigned int order);
struct kdict_array *kdict_array_alloc(unsigned int order, const struct kdict_hash *hash,
				      struct kdict_heap *heap, struct kdict_quota *quota);
int kdict_array_add_segment(struct kdict_array *array);
int kdict_array_add_piece(struct kdict_array *array);
u32 kdict_array_take_line(struct kdict_array *array);
void kdict_array_give_line(struct kdict_array *array, u32 number);
void kdict_array_free(struct kdict_array *array);
void kdict_array_retire(struct kdict_array *array);

/* show.c */
void kdict_array_show(struct kdict_array *array, struct kdict_array *next);
void *kdict_index_page(struct kdict_mapping *mapping, u64 offset) __must_hold(&mapping->faults);
u64 kdict_index_span(struct kdict_mapping *mapping);

#endif /* _KDICT_ARRAY_H */
