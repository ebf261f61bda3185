/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A chain of cache lines.  The first line is the bucket; it holds the lock for
 * them all.  No line holds an address.  @control is, from the bottom:
 *
 *	 1 bit	first line only: the lock
 *	 1 bit	first line only: the keys have moved to the next array
 *	30 bits	first line only: a sequence number, odd during a change and once moved
 *	32 bits	the number of the next line, or zero
 *
 * Readers take no lock.  They use nothing that they read from a chain before
 * they have seen that the first line's @control is still the same.  So a slot
 * need not be one word, and a line can be reused as soon as it is unlinked.
 * Mapped readers know this layout as &struct kdict_live_line.
 */
#ifndef _KDICT_BUCKET_H
#define _KDICT_BUCKET_H

#include <linux/bit_spinlock.h>
#include <linux/lockdep.h>
#include <linux/overflow.h>
#include <linux/rcupdate.h>

#include "index.h"

#define KDICT_SLOTS		KDICT_LINE_SLOTS
#define KDICT_BUCKET_LOCK_BIT	0
#define KDICT_BUCKET_MOVED	((unsigned long)KDICT_LINE_MOVED)
#define KDICT_BUCKET_CHANGING	((unsigned long)KDICT_LINE_CHANGING)

struct kdict_line {
	unsigned long control;
	u32 uppers[KDICT_SLOTS];	/* a reference to an entry, but for its last byte */
	u16 filter;			/* first line only: of the tags in the later lines */
	u8 lowers[KDICT_SLOTS];
	u8 tags[KDICT_SLOTS];		/* 8 bits of the entry's hash, or zero for a free slot */
};

static_assert(sizeof(struct kdict_line) == 64, "kdict needs a 64-bit kernel");
static_assert(offsetof(struct kdict_line, tags[1]) % 8 == 0);
static_assert(offsetof(struct kdict_line, tags) == offsetof(struct kdict_live_line, tags));

/* Just below the 32 bits that can choose a bucket. */
static inline u8 kdict_tag(u64 hash)
{
	return (u8)(hash >> 24) ?: 1;
}

static inline u16 kdict_filter_bit(u8 tag)
{
	return BIT(tag % 16);
}

/*
 * A bit for each slot that has @tag; see kdict_first_match().  The lowest one
 * is right; the borrow can add false ones above it.
 */
static inline unsigned long kdict_line_match(const struct kdict_line *line, u8 tag)
{
	u64 diff = le64_to_cpu(READ_ONCE(*(const __le64 *)&line->tags[1])) ^ REPEAT_BYTE(tag);

	return ((diff - REPEAT_BYTE(1)) & ~diff & REPEAT_BYTE(0x80)) |
	       (READ_ONCE(line->tags[0]) == tag);
}

static inline unsigned int kdict_first_match(unsigned long matches)
{
	return (__ffs(matches) + 1) / 8;
}

/* Zero for a free slot. */
static inline u64 kdict_line_ref(const struct kdict_line *line, unsigned int slot)
{
	return (u64)READ_ONCE(line->uppers[slot]) << 8 | READ_ONCE(line->lowers[slot]);
}

static inline u32 kdict_line_link(const struct kdict_line *line)
{
	return READ_ONCE(line->control) >> 32;
}

static inline unsigned long kdict_bucket_control(const struct kdict_line *bucket)
{
	/* Pairs with the release that ends each change, and with kdict_bucket_set_moved(). */
	return smp_load_acquire(&bucket->control);
}

static inline bool kdict_bucket_changed(const struct kdict_line *bucket, unsigned long control)
{
	/* Pairs with the smp_wmb() in kdict_bucket_begin(). */
	smp_rmb();
	/* Not the lock: it can be taken and given back with no trace, so a change would vanish. */
	return (READ_ONCE(bucket->control) ^ control) > BIT(KDICT_BUCKET_LOCK_BIT);
}

extern struct lockdep_map kdict_bucket_lock_map;

/* Under RCU.  A bucket of the next array nests inside one of the current. */
static inline void kdict_bucket_lock(struct kdict_line *bucket, int depth)
	__acquires(bitlock)
{
	lock_acquire_exclusive(&kdict_bucket_lock_map, depth, 0, NULL, _THIS_IP_);
	bit_spin_lock(KDICT_BUCKET_LOCK_BIT, &bucket->control);
}

static inline void kdict_bucket_unlock(struct kdict_line *bucket)
	__releases(bitlock)
{
	bit_spin_unlock(KDICT_BUCKET_LOCK_BIT, &bucket->control);
	lock_release(&kdict_bucket_lock_map, _THIS_IP_);
}

/*
 * The rest needs the bucket's lock.  Whoever waits for it writes @control too,
 * but never changes it.
 */
static inline bool kdict_bucket_moved(const struct kdict_line *bucket)
{
	return READ_ONCE(bucket->control) & KDICT_BUCKET_MOVED;
}

static inline void kdict_bucket_set_moved(struct kdict_line *bucket)
{
	/* Pairs with kdict_bucket_control(): the next array then has the keys. */
	smp_store_release(&bucket->control, READ_ONCE(bucket->control) | KDICT_BUCKET_MOVED |
					    KDICT_BUCKET_CHANGING);
}

/* Readers spin from here to kdict_bucket_end(), in softirq context too. */
static inline unsigned long kdict_bucket_begin(struct kdict_line *bucket)
{
	unsigned long flags;

	local_irq_save(flags);
	WRITE_ONCE(bucket->control, READ_ONCE(bucket->control) | KDICT_BUCKET_CHANGING);
	/* Pairs with kdict_bucket_changed(), and with the fence before a mapped reader's check. */
	smp_wmb();
	return flags;
}

#if IS_ENABLED(CONFIG_KDICT_KUNIT_TEST)
extern unsigned int kdict_sequence_skip;
#else
#define kdict_sequence_skip	0U
#endif

void kdict_bucket_wrapped(const struct kdict_array *array);

static inline void kdict_bucket_end(const struct kdict_array *array, struct kdict_line *bucket,
				    unsigned long flags)
{
	unsigned long control = READ_ONCE(bucket->control);
	u32 low, step = KDICT_BUCKET_CHANGING * (1 + 2 * kdict_sequence_skip);

	if (unlikely(check_add_overflow((u32)control, step, &low)))
		kdict_bucket_wrapped(array);
	/* Pairs with kdict_bucket_control(), and with a mapped reader's first load of it. */
	smp_store_release(&bucket->control, (control & ~0UL << 32) | low);
	local_irq_restore(flags);
}

static inline void kdict_line_set_ref(struct kdict_line *line, unsigned int slot, u64 ref)
{
	WRITE_ONCE(line->uppers[slot], ref >> 8);
	WRITE_ONCE(line->lowers[slot], (u8)ref);
}

static inline void kdict_line_set_link(struct kdict_line *line, u32 number)
{
	WRITE_ONCE(line->control, (u32)READ_ONCE(line->control) | (unsigned long)number << 32);
}

#endif /* _KDICT_BUCKET_H */
