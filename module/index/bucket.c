// SPDX-License-Identifier: GPL-2.0-only
/* Changes to one chain.  Unless it says otherwise, a function needs the bucket's lock. */
#include <linux/prefetch.h>

#include "bucket.h"
#include "memory/deferred.h"

#define FILTER_MASK	GENMASK(KDICT_FILTER_SHIFT + KDICT_FILTER_BITS - 1, KDICT_FILTER_SHIFT)

#ifdef CONFIG_LOCKDEP
static struct lock_class_key bucket_lock_key;
struct lockdep_map kdict_bucket_lock_map = STATIC_LOCKDEP_MAP_INIT("kdict_bucket",
								    &bucket_lock_key);
EXPORT_SYMBOL_FOR_TESTS(kdict_bucket_lock_map);
#endif

/* Whoever waits for the lock writes the word too, but never changes it. */
static void change_meta(struct kdict_line *line, unsigned long clear, unsigned long set)
{
	WRITE_ONCE(line->meta, (READ_ONCE(line->meta) & ~clear) | set);
}

/* RCU is enough. */
unsigned int kdict_bucket_count(struct kdict_line *bucket)
{
	unsigned int slot, count = 0;
	struct kdict_entry *entry;
	struct kdict_line *line;

	kdict_bucket_for_each(bucket, line, slot, entry)
		count++;
	return count;
}

/* Follows no pointer, so any bucket will do, moved or not. */
void kdict_bucket_prefetch_entries(struct kdict_line *bucket)
{
	unsigned int slot;

	for (slot = 0; slot < KDICT_SLOTS; slot++) {
		void *entry = rcu_access_pointer(bucket->slots[slot]);

		if (entry)
			prefetch(entry);
	}
}

static void fill(struct kdict_line *line, unsigned int slot, u8 tag, struct kdict_entry *entry)
{
	change_meta(line, 0, (unsigned long)tag << slot * 8);
	rcu_assign_pointer(line->slots[slot], entry);
}

/* Use a free slot and return zero, or return the number of lines, all full. */
unsigned int kdict_bucket_place(struct kdict_line *bucket, u8 tag, struct kdict_entry *entry)
{
	unsigned int lines = 0;
	struct kdict_line *line;

	for (line = bucket; line; line = rcu_dereference(line->next), lines++) {
		unsigned long free = kdict_match_tags(READ_ONCE(line->meta), 0);

		if (!free)
			continue;
		if (line != bucket)
			change_meta(bucket, 0, kdict_filter_bit(tag));
		fill(line, __ffs(free) / 8, tag, entry);
		return 0;
	}
	return lines;
}

/* Add an empty @line to the end of the chain, with @entry in it. */
void kdict_bucket_extend(struct kdict_line *bucket, struct kdict_line *line, u8 tag,
			 struct kdict_entry *entry)
{
	struct kdict_line *last = bucket;

	while (rcu_access_pointer(last->next))
		last = rcu_dereference(last->next);
	fill(line, 0, tag, entry);
	change_meta(bucket, 0, kdict_filter_bit(tag));
	rcu_assign_pointer(last->next, line);
}

/* True if this emptied @line and took it out of the chain. */
bool kdict_bucket_erase(struct kdict_line *bucket, struct kdict_line *line, unsigned int slot)
{
	struct kdict_line *prev, *next;
	unsigned long filter = 0, tags;

	RCU_INIT_POINTER(line->slots[slot], NULL);
	/* Pairs with kdict_bucket_meta(): who misses by the tag must miss by the pointer. */
	smp_wmb();
	change_meta(line, 0xffUL << slot * 8, 0);
	if (line == bucket)
		return false;

	for (prev = bucket; (next = rcu_dereference(prev->next));) {
		if (!next->meta) {
			rcu_assign_pointer(prev->next, rcu_dereference(next->next));
			continue;
		}
		for (tags = next->meta; tags; tags >>= 8)
			if ((u8)tags)
				filter |= kdict_filter_bit(tags);
		prev = next;
	}
	change_meta(bucket, FILTER_MASK, filter);
	return !line->meta;
}

/* Empty the bucket.  @copy becomes the first line of what was its chain. */
void kdict_bucket_detach(struct kdict_line *bucket, struct kdict_line *copy)
{
	unsigned int slot;

	for (slot = 0; slot < KDICT_SLOTS; slot++) {
		RCU_INIT_POINTER(copy->slots[slot], rcu_dereference(bucket->slots[slot]));
		RCU_INIT_POINTER(bucket->slots[slot], NULL);
	}
	RCU_INIT_POINTER(copy->next, rcu_dereference(bucket->next));
	RCU_INIT_POINTER(bucket->next, NULL);
	/* As in kdict_bucket_erase(). */
	smp_wmb();
	change_meta(bucket, ~BIT(KDICT_BUCKET_LOCK_BIT), 0);
}

/*
 * Unlocked, and may sleep: retire the later lines of a moved or detached chain,
 * which nobody writes any more.  Returns how many there were.
 */
unsigned int kdict_lines_retire(struct kdict_line *bucket)
{
	struct kdict_line *line, *next;
	unsigned int count = 0;

	for (line = rcu_dereference_raw(bucket->next); line; line = next, count++) {
		next = rcu_dereference_raw(line->next);
		kdict_defer_free(line, KDICT_LINE_COST);
	}
	return count;
}
