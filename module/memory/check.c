// SPDX-License-Identifier: GPL-2.0-only
/*
 * Checking every invariant of a heap.  This is built only for the tests: it holds
 * the heap's locks while it goes through all blocks.
 */
#include "heap.h"

#define expect(cond)	do { if (!(cond)) *fault = #cond; } while (0)

/* Check the chunks of a block that has no holder.  Entries may be retired meanwhile, unless @quiet. */
static void check_chunks(struct kdict_block *block, bool quiet, const char **fault)
{
	int live = atomic_read_acquire(&block->live), sum = 0;
	struct kdict_entry *chunk;

	kdict_for_each_chunk(chunk, block) {
		int size = block->kind == KDICT_BLOCK_LARGE ? block->size : kdict_entry_size(chunk);
		u8 state = kdict_chunk_state(chunk);

		expect(size > 0 && (void *)chunk + size <= block->base + block->size);
		if (*fault)
			return;
		if (state != KDICT_CHUNK_LIVE && state != KDICT_CHUNK_PENDING)
			continue;
		sum += size;
		expect(kdict_block_of(chunk) == block && kdict_kind_for(size) <= block->kind);
		if (quiet && state == KDICT_CHUNK_LIVE && kdict_entry_expires(chunk))
			expect(kdict_entry_expires(chunk) >= block->due);
	}
	expect(quiet ? sum == live && live > block->watermark : sum <= live);
}

/* Check one block, and add its share to @totals. */
static void check_block(struct kdict_heap *heap, struct kdict_block *block, long *totals,
			bool quiet, const char **fault)
{
	bool empty = block->state == KDICT_BLOCK_DYING || block->state == KDICT_BLOCK_SPARE;

	totals[KDICT_TOTAL_BLOCKS]++;
	totals[KDICT_TOTAL_HELD] += block->size;
	totals[KDICT_TOTAL_CLAIMS] += block->state == KDICT_BLOCK_CLAIMED;
	totals[KDICT_TOTAL_DYING] += block->state == KDICT_BLOCK_DYING ? block->size : 0;
	totals[KDICT_TOTAL_SPARE] += block->state == KDICT_BLOCK_SPARE ? block->size : 0;
	expect(rcu_dereference_raw(heap->directory)->bases[block->id] == block->base);
	/* A large block that is being filled in joins the clock only when it is published. */
	if (block->state != KDICT_BLOCK_CLAIMED || block->kind != KDICT_BLOCK_LARGE ||
	    !kdict_block_is_empty(block))
		expect(list_empty(&block->clock) == (empty || block->state == KDICT_BLOCK_PRIVATE));
	expect(block->state == KDICT_BLOCK_CLAIMED || block->due == block->earliest);
	expect(block->state == KDICT_BLOCK_CLAIMED || !block->shard == (block->state != KDICT_BLOCK_OPEN));
	expect(!quiet || block->state != KDICT_BLOCK_CLAIMED);
	expect(!empty || (kdict_block_is_empty(block) && list_empty(&block->dirty) &&
			  !list_empty(&block->node) && block->due == KTIME_MAX));
	if (block->state != KDICT_BLOCK_FILED) {
		expect(list_empty(&block->sparse) && block->watermark == INT_MIN);
		return;
	}
	totals[KDICT_TOTAL_SLACK] += kdict_block_slack(block);
	if (block->kind != KDICT_BLOCK_LARGE)
		totals[KDICT_TOTAL_USABLE + block->kind] += kdict_block_usable(block);
	expect(block->tail <= block->largest && block->largest <= block->skipped &&
	       block->skipped <= block->free && block->free <= block->size - atomic_read(&block->live));
	expect(list_empty(&block->node) ==
	       (kdict_block_room(block) < (block->kind == KDICT_BLOCK_SMALL ? 16 : KDICT_SMALL_MAX + 1)));
	expect(list_empty(&block->sparse) == (kdict_block_slack(block) < block->size / 16));
	check_chunks(block, quiet, fault);
}

/* Check that each block is in the right bin, and that the tree has @timed blocks in order. */
static void check_order(struct kdict_heap *heap, long timed, const char **fault)
{
	struct kdict_block *block;
	struct rb_node *node;
	ktime_t due = 0;
	int bin;

	for (bin = 0; bin < KDICT_ROOM_BINS; bin++) {
		bool medium = bin >= KDICT_SMALL_BINS;
		int least = medium ? KDICT_SMALL_MAX << (bin - KDICT_SMALL_BINS) : 16 << bin;

		list_for_each_entry(block, &heap->by_room[bin], node)
			expect(block->kind == medium && kdict_block_room(block) >= least);
	}
	for (bin = 0; bin < KDICT_SLACK_BINS; bin++)
		list_for_each_entry(block, &heap->by_slack[bin], sparse)
			expect(kdict_block_slack(block) * KDICT_SLACK_BINS / block->size == bin);
	for (node = rb_first(&heap->by_due); node; node = rb_next(node), timed--) {
		expect(rb_entry(node, struct kdict_block, by_due)->due >= due);
		due = rb_entry(node, struct kdict_block, by_due)->due;
	}
	expect(!timed);
}

/*
 * Return the text of an invariant that does not hold, or NULL.  Others may be using
 * the heap meanwhile.  If the caller knows that it is @quiet, more can be checked.
 */
const char *kdict_heap_check(struct kdict_heap *heap, bool quiet)
{
	long totals[KDICT_NR_TOTALS] = {}, timed = 0, charged = 0;
	const char *found = NULL, **fault = &found;
	struct kdict_remains *remains;
	struct kdict_block *block;
	unsigned long id;

	mutex_lock(&heap->free_lock);
	raw_spin_lock(&heap->lock);
	xa_for_each(&heap->blocks, id, block) {
		expect(block->id == id);
		check_block(heap, block, totals, quiet, fault);
		timed += block->due != KTIME_MAX;
		charged += quiet ? block->charged : 0;
	}
	list_for_each_entry(remains, &heap->remains, node)
		totals[KDICT_TOTAL_REMAINS] += remains->cost;
	totals[KDICT_TOTAL_OPENED] = heap->totals[KDICT_TOTAL_OPENED];
	expect(!memcmp(totals, heap->totals, sizeof(totals)));
	expect(!quiet || charged == kdict_quota_evictable(heap->quota));
	expect(!quiet || totals[KDICT_TOTAL_BLOCKS] + 2 <= rcu_dereference_raw(heap->directory)->size);
	expect(heap->safe <= heap->epoch && heap->last_garbage <= heap->epoch);
	check_order(heap, timed, fault);
	raw_spin_unlock(&heap->lock);
	mutex_unlock(&heap->free_lock);
	return found;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_check);
