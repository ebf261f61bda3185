// SPDX-License-Identifier: GPL-2.0-only
#include <linux/moduleparam.h>

#include "slots.h"

#ifdef CONFIG_LOCKDEP
static struct lock_class_key bucket_lock_key;
struct lockdep_map kdict_bucket_lock_map = STATIC_LOCKDEP_MAP_INIT("kdict_bucket",
								    &bucket_lock_key);
EXPORT_SYMBOL_FOR_TESTS(kdict_bucket_lock_map);
#endif

#if IS_ENABLED(CONFIG_KDICT_KUNIT_TEST)
unsigned int kdict_sequence_skip;
EXPORT_SYMBOL_FOR_TESTS(kdict_sequence_skip);
module_param_named(sequence_skip, kdict_sequence_skip, uint, 0600);
MODULE_PARM_DESC(sequence_skip, "For tests only: sequence numbers that each change passes over");
#endif

/* A mapped reader may have been stopped for so long that it would see the same number again. */
void kdict_bucket_wrapped(const struct kdict_array *array)
{
	if (array->heap->mapping)
		kdict_mapping_disturb(array->heap->mapping);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_bucket_wrapped);

unsigned int kdict_bucket_count(const struct kdict_array *array, struct kdict_line *bucket)
{
	unsigned int slot, count = 0;
	struct kdict_line *line;

	for (line = bucket; line; line = kdict_line_next(array, line))
		for (slot = 0; slot < KDICT_SLOTS; slot++)
			count += line->tags[slot] != 0;
	return count;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_bucket_count);

/* RCU is enough, and any bucket will do, moved or not. */
void kdict_bucket_prefetch_entries(const struct kdict_array *array, struct kdict_line *bucket)
{
	unsigned int slot;

	for (slot = 0; slot < KDICT_SLOTS; slot++)
		if (READ_ONCE(bucket->tags[slot]))
			kdict_heap_prefetch(array->heap, kdict_line_ref(bucket, slot));
}

static void set_slot(struct kdict_line *line, unsigned int slot, u8 tag, u64 ref)
{
	WRITE_ONCE(line->tags[slot], tag);
	kdict_line_set_ref(line, slot, ref);
}

/* Use a free slot and return zero, or return the number of lines, all full. */
unsigned int kdict_bucket_place(struct kdict_array *array, struct kdict_line *bucket, u8 tag,
				u64 ref)
{
	unsigned int lines = 0;
	struct kdict_line *line;

	for (line = bucket; line; line = kdict_line_next(array, line), lines++) {
		unsigned long flags, free = kdict_line_match(line, 0);

		if (!free)
			continue;
		flags = kdict_bucket_begin(bucket);
		if (line != bucket)
			WRITE_ONCE(bucket->filter, bucket->filter | kdict_filter_bit(tag));
		set_slot(line, kdict_first_match(free), tag, ref);
		kdict_bucket_end(array, bucket, flags);
		return 0;
	}
	return lines;
}

/* Add a line that was reserved to the end of the chain, with @ref in it. */
void kdict_bucket_extend(struct kdict_array *array, struct kdict_line *bucket, u8 tag, u64 ref)
{
	u32 number = kdict_array_take_line(array);
	struct kdict_line *last = bucket;
	unsigned long flags;

	while (kdict_line_link(last))
		last = kdict_line_next(array, last);
	flags = kdict_bucket_begin(bucket);
	set_slot(kdict_array_line(array, number), 0, tag, ref);
	WRITE_ONCE(bucket->filter, bucket->filter | kdict_filter_bit(tag));
	kdict_line_set_link(last, number);
	kdict_bucket_end(array, bucket, flags);
}

/* Unlink the later line that is empty, if one is, and return its number.  Renew the filter. */
static u32 prune(struct kdict_array *array, struct kdict_line *bucket)
{
	struct kdict_line *prev = bucket, *line;
	u32 unlinked = 0;
	u16 filter = 0;

	while ((line = kdict_line_next(array, prev))) {
		unsigned int slot;
		u16 bits = 0;

		for (slot = 0; slot < KDICT_SLOTS; slot++)
			if (line->tags[slot])
				bits |= kdict_filter_bit(line->tags[slot]);
		if (bits) {
			filter |= bits;
			prev = line;
		} else {
			unlinked = kdict_line_link(prev);
			kdict_line_set_link(prev, kdict_line_link(line));
		}
	}
	WRITE_ONCE(bucket->filter, filter);
	return unlinked;
}

void kdict_bucket_erase(struct kdict_array *array, struct kdict_line *bucket,
			struct kdict_line *line, unsigned int slot)
{
	unsigned long flags = kdict_bucket_begin(bucket);
	u32 unlinked;

	set_slot(line, slot, 0, 0);
	unlinked = line == bucket ? 0 : prune(array, bucket);
	kdict_bucket_end(array, bucket, flags);
	if (unlinked)
		kdict_array_give_line(array, unlinked);
}

/* Empty @line into @entries, and return how many it had.  Any but the first is unlinked too. */
unsigned int kdict_bucket_empty_line(struct kdict_array *array, struct kdict_line *bucket,
				     struct kdict_line *line, struct kdict_entry **entries)
{
	unsigned long flags = kdict_bucket_begin(bucket);
	unsigned int slot, count = 0;
	u32 unlinked;

	for (slot = 0; slot < KDICT_SLOTS; slot++) {
		if (!line->tags[slot])
			continue;
		entries[count++] = kdict_heap_entry(array->heap, kdict_line_ref(line, slot));
		set_slot(line, slot, 0, 0);
	}
	unlinked = prune(array, bucket);
	kdict_bucket_end(array, bucket, flags);
	if (unlinked)
		kdict_array_give_line(array, unlinked);
	return count;
}
