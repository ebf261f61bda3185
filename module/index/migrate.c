// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moving keys to the next array.  The holder of the index's resize_lock goes up
 * from the first bucket, and leaves none behind.  Writers that find the lock
 * taken come down from the last, each with a range of its own.
 */
#include "chain.h"

#define MOVE_BUCKETS	16	/* in one step; divides every array */
#define SKIP_BUCKETS	512	/* that helpers have moved, in one step */

/* The most lines that moving the keys of @bucket can take. */
static unsigned int lines_needed(struct kdict_array *array, struct kdict_array *next,
				 struct kdict_line *bucket)
{
	/* In a redraw or a merge, writers can fill the new buckets between any two keys. */
	if (next->hash.draw != array->hash.draw || next->shift > array->shift)
		return kdict_bucket_count(array, bucket);
	/* Otherwise those are empty, and nobody can reach them yet. */
	return kdict_bucket_later_lines(array, bucket);
}

/* Returns the lines that it took. */
static unsigned int move_entry(struct kdict_array *next, struct kdict_entry *entry, u64 ref)
{
	u64 hash = kdict_hash(&next->hash, entry->data, entry->key_len);
	struct kdict_line *bucket = kdict_array_bucket(next, hash);
	bool full;

	kdict_bucket_lock(bucket, SINGLE_DEPTH_NESTING);
	full = kdict_bucket_place(next, bucket, kdict_tag(hash), ref);
	if (full)
		kdict_bucket_extend(next, bucket, kdict_tag(hash), ref);
	kdict_bucket_unlock(bucket);
	return full;
}

/* Under RCU: all of its keys or, if the next array's pool is too low, none. */
static bool move_bucket(struct kdict_array *array, struct kdict_line *bucket)
{
	struct kdict_array *next = rcu_dereference(array->next);
	unsigned int slot, reserved;
	struct kdict_entry *entry;
	struct kdict_line *line;
	bool moved;

	kdict_bucket_lock(bucket, 0);
	moved = kdict_bucket_moved(bucket);
	reserved = moved ? 0 : lines_needed(array, next, bucket);
	if (!moved && (!reserved || kdict_array_reserve(next, reserved))) {
		kdict_bucket_for_each(array, bucket, line, slot, entry)
			reserved -= move_entry(next, entry, kdict_line_ref(line, slot - 1));
		kdict_bucket_set_moved(bucket);
		if (reserved)
			kdict_array_unreserve(next, reserved);
		moved = true;
	}
	kdict_bucket_unlock(bucket);
	return moved;
}

/* Under RCU: from @first to the end of its range.  Returns the first bucket that it left. */
static u64 move_range(struct kdict_array *array, u64 first)
{
	u64 i, end = round_down(first, MOVE_BUCKETS) + MOVE_BUCKETS;

	for (i = first; i < end; i++)
		kdict_bucket_prefetch_entries(array, kdict_array_at(array, i));
	while (first < end && move_bucket(array, kdict_array_at(array, first)))
		first++;
	return first;
}

/* Under RCU, if @array has a next one. */
void kdict_migrate_help(struct kdict_array *array)
{
	s64 first = kdict_array_size(array) - atomic64_read(&array->helped);

	if (first > 0)
		first = kdict_array_size(array) - atomic64_add_return(MOVE_BUCKETS, &array->helped);
	else
		first = -1;
	if (first >= 0)
		move_range(array, first);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_migrate_help);

/* With resize_lock: leave helpers nothing to do, and wait for those that are at work. */
void kdict_migrate_dismiss_helpers(struct kdict_array *array)
{
	atomic64_add(kdict_array_size(array), &array->helped);
	synchronize_rcu();
}

/* With resize_lock: move *@moved on.  Returns false if the next array needs a larger pool. */
bool kdict_migrate_step(struct kdict_array *array, u64 *moved)
{
	u64 size = kdict_array_size(array), end = min(*moved + SKIP_BUCKETS, size);
	u64 first;

	while (*moved < end &&
	       kdict_bucket_control(kdict_array_at(array, *moved)) & KDICT_BUCKET_MOVED)
		++*moved;
	if (*moved == end)
		return true;

	first = *moved;
	rcu_read_lock();
	*moved = move_range(array, first);
	rcu_read_unlock();
	return *moved > first && *moved % MOVE_BUCKETS == 0;
}
