/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A chain of cache lines.  The first line is the bucket; it holds the lock for
 * them all.  @meta is, from the bottom:
 *
 *	48 bits	a tag for each slot: 8 bits of its hash, or zero if it is free
 *	14 bits	first line only: a filter of the tags in the later lines
 *	 1 bit	first line only: the lock
 *	 1 bit	first line only: the keys have moved to the next array
 *
 * Readers take no lock.  An entry never changes slot, and a line that is
 * unlinked keeps its @next, so a reader cannot miss an entry that stays.  Tag
 * and filter are set before a slot's pointer and cleared after it: the store of
 * the pointer is the instant at which a write happens.
 */
#ifndef _KDICT_BUCKET_H
#define _KDICT_BUCKET_H

#include <linux/bit_spinlock.h>
#include <linux/lockdep.h>
#include <linux/rcupdate.h>

#include "index.h"

#define KDICT_SLOTS		6
#define KDICT_TAG_ONES		0x010101010101UL
#define KDICT_FILTER_SHIFT	48
#define KDICT_FILTER_BITS	14
#define KDICT_BUCKET_LOCK_BIT	62
#define KDICT_BUCKET_MOVED	BIT(63)

struct kdict_line {
	unsigned long meta;
	struct kdict_entry __rcu *slots[KDICT_SLOTS];
	struct kdict_line __rcu *next;
};

static_assert(sizeof(struct kdict_line) == 64, "kdict needs a 64-bit kernel");

#define KDICT_LINE_COST		(sizeof(struct kdict_line) + KDICT_SLAB_OVERHEAD)

/* Just below the 32 bits that can choose a bucket. */
static inline u8 kdict_tag(u64 hash)
{
	return (u8)(hash >> 24) ?: 1;
}

static inline unsigned long kdict_filter_bit(u8 tag)
{
	return BIT(KDICT_FILTER_SHIFT + (tag * KDICT_FILTER_BITS >> 8));
}

/*
 * The top bit of each byte that equals @tag.  The lowest one is right; the
 * borrow can add false ones above it.
 */
static inline unsigned long kdict_match_tags(unsigned long meta, u8 tag)
{
	unsigned long diff = meta ^ tag * KDICT_TAG_ONES;

	return (diff - KDICT_TAG_ONES) & ~diff & KDICT_TAG_ONES << 7;
}

static inline unsigned long kdict_bucket_meta(const struct kdict_line *bucket)
{
	/* Pairs with kdict_bucket_set_moved(): the next array then has the keys. */
	return smp_load_acquire(&bucket->meta);
}

static inline void kdict_bucket_set_moved(struct kdict_line *bucket)
{
	/* Pairs with kdict_bucket_meta(). */
	smp_store_release(&bucket->meta, READ_ONCE(bucket->meta) | KDICT_BUCKET_MOVED);
}

extern struct lockdep_map kdict_bucket_lock_map;

/* Under RCU.  A bucket of the next array nests inside one of the current. */
static inline void kdict_bucket_lock(struct kdict_line *bucket, int depth)
	__acquires(bitlock)
{
	lock_acquire_exclusive(&kdict_bucket_lock_map, depth, 0, NULL, _THIS_IP_);
	bit_spin_lock(KDICT_BUCKET_LOCK_BIT, &bucket->meta);
}

static inline void kdict_bucket_unlock(struct kdict_line *bucket)
	__releases(bitlock)
{
	bit_spin_unlock(KDICT_BUCKET_LOCK_BIT, &bucket->meta);
	lock_release(&kdict_bucket_lock_map, _THIS_IP_);
}

/*
 * Under RCU, in a bucket whose @meta was not moved.  With @pos, also records
 * where the entry is.
 */
static __always_inline struct kdict_entry *
kdict_bucket_find(struct kdict_line *line, unsigned long meta,
		  const struct kdict_key *key, struct kdict_pos *pos)
{
	u8 tag = kdict_tag(key->hash);
	unsigned long first = meta, matches;

	for (;;) {
		for (matches = kdict_match_tags(meta, tag); matches; matches &= matches - 1) {
			unsigned long slot = __ffs(matches) / 8;
			struct kdict_entry *entry = rcu_dereference(line->slots[slot]);

			if (unlikely(!entry || !kdict_entry_has_key(entry, key)))
				continue;
			if (pos) {
				pos->node = line;
				pos->slot = slot;
			}
			return entry;
		}
		if (likely(!(first & kdict_filter_bit(tag))))
			return NULL;
		line = rcu_dereference(line->next);
		if (!line)
			return NULL;
		meta = READ_ONCE(line->meta);
	}
}

/* Under RCU: the first entry from *@slot of *@line on, which are moved past it. */
static __always_inline struct kdict_entry *kdict_line_next(struct kdict_line **line,
							   unsigned int *slot)
{
	for (; *line; *line = rcu_dereference((*line)->next), *slot = 0) {
		while (*slot < KDICT_SLOTS) {
			struct kdict_entry *entry = rcu_dereference((*line)->slots[*slot]);

			++*slot;
			if (entry)
				return entry;
		}
	}
	return NULL;
}

#define kdict_bucket_for_each(bucket, line, slot, entry) \
	for (line = (bucket), slot = 0; (entry = kdict_line_next(&line, &slot));)

unsigned int kdict_bucket_count(struct kdict_line *bucket);
void kdict_bucket_prefetch_entries(struct kdict_line *bucket);
unsigned int kdict_bucket_place(struct kdict_line *bucket, u8 tag, struct kdict_entry *entry);
void kdict_bucket_extend(struct kdict_line *bucket, struct kdict_line *line, u8 tag,
			 struct kdict_entry *entry);
bool kdict_bucket_erase(struct kdict_line *bucket, struct kdict_line *line, unsigned int slot);
void kdict_bucket_detach(struct kdict_line *bucket, struct kdict_line *copy);
unsigned int kdict_lines_retire(struct kdict_line *bucket);

#endif /* _KDICT_BUCKET_H */
