// SPDX-License-Identifier: GPL-2.0-only
/*
 * Claiming blocks.  While a block is claimed nothing is cut from it and it is not
 * freed, so its entries can be read without RCU, retired or not.  Each function
 * returns the block that it has claimed, or NULL if there is none to be had.
 */
#include <linux/wait_bit.h>

#include "heap.h"

/* Claim @block if it has entries and no other claim, and take it from its shard. */
static struct kdict_block *claim(struct kdict_heap *heap, struct kdict_block *block)
	__releases(&heap->lock)
{
	struct kdict_shard *shard;

	if (!block || (block->state != KDICT_BLOCK_OPEN && block->state != KDICT_BLOCK_FILED)) {
		raw_spin_unlock(&heap->lock);
		return NULL;
	}
	kdict_heap_set_state(heap, block, KDICT_BLOCK_CLAIMED);
	WRITE_ONCE(block->earliest, KTIME_MAX);
	shard = block->shard;
	raw_spin_unlock(&heap->lock);
	/*
	 * Orders the changes of @earliest and @dirty before the caller reads the entries.
	 * Pairs with the barriers of kdict_heap_note_deadline() and kdict_heap_retire().
	 */
	smp_mb();
	if (shard)
		kdict_shard_close(heap, shard, block);
	return block;
}

/* Claim @block.  The caller is under RCU, and has found an entry of it in the index. */
struct kdict_block *kdict_heap_claim(struct kdict_heap *heap, struct kdict_block *block)
{
	raw_spin_lock(&heap->lock);
	return claim(heap, block);
}

struct kdict_block *kdict_heap_claim_id(struct kdict_heap *heap, u32 id)
{
	struct kdict_block *block;

	xa_lock(&heap->blocks);
	block = kdict_heap_claim(heap, xa_load(&heap->blocks, id));
	xa_unlock(&heap->blocks);
	return block;
}

/* Claim the block with the earliest deadline, if that is no later than @by. */
struct kdict_block *kdict_heap_claim_due(struct kdict_heap *heap, ktime_t by)
{
	struct kdict_block *block;
	struct rb_node *node;

	raw_spin_lock(&heap->lock);
	for (node = rb_first(&heap->by_due);; node = rb_next(node)) {
		block = rb_entry_safe(node, struct kdict_block, by_due);
		if (!block || block->state != KDICT_BLOCK_CLAIMED)
			return claim(heap, block && block->due <= by ? block : NULL);
	}
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_claim_due);

/* The time before which no entry expires, or KTIME_MAX.  Claimed blocks count too. */
ktime_t kdict_heap_next_due(struct kdict_heap *heap)
{
	struct kdict_block *block;
	ktime_t due;

	raw_spin_lock(&heap->lock);
	block = rb_entry_safe(rb_first(&heap->by_due), struct kdict_block, by_due);
	due = block ? block->due : KTIME_MAX;
	raw_spin_unlock(&heap->lock);
	return due;
}

/* Claim the block under the clock hand, and move the hand past it. */
struct kdict_block *kdict_heap_claim_oldest(struct kdict_heap *heap)
{
	struct kdict_block *block;

	raw_spin_lock(&heap->lock);
	list_for_each_entry(block, &heap->clock, clock) {
		if (block->state == KDICT_BLOCK_CLAIMED)
			continue;
		WRITE_ONCE(heap->hand, heap->hand + 1);
		kdict_heap_enter_clock(heap, block);
		return claim(heap, block);
	}
	return claim(heap, NULL);
}

/* Claim a block of which the largest part is slack, if any is worth compacting. */
struct kdict_block *kdict_heap_claim_sparsest(struct kdict_heap *heap)
{
	int bin = KDICT_SLACK_BINS - 1;

	raw_spin_lock(&heap->lock);
	while (bin && list_empty(&heap->by_slack[bin]))
		bin--;
	return claim(heap, list_first_entry_or_null(&heap->by_slack[bin], struct kdict_block, sparse));
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_claim_sparsest);

/* Claim the first of a @list of dirty blocks.  Any that others have claimed go back to the heap's. */
struct kdict_block *kdict_heap_claim_dirty(struct kdict_heap *heap, struct list_head *list)
{
	struct kdict_block *block;

	raw_spin_lock(&heap->lock);
	while ((block = list_first_entry_or_null(list, struct kdict_block, dirty)) &&
	       block->state == KDICT_BLOCK_CLAIMED)
		list_move_tail(&block->dirty, &heap->dirty);
	if (block)
		list_del_init(&block->dirty);
	return claim(heap, block);
}

/*
 * End a claim.  None of the entries that the caller saw and left expires before
 * @earliest, which is KDICT_NOT_SWEPT if it has not gone through them.
 */
void kdict_heap_release(struct kdict_heap *heap, struct kdict_block *block, ktime_t earliest)
{
	raw_spin_lock(&heap->lock);
	WRITE_ONCE(block->earliest,
		   earliest == KDICT_NOT_SWEPT ? block->due : min(earliest, block->earliest));
	kdict_heap_set_due(heap, block, block->earliest);
	kdict_heap_file(heap, block);
	raw_spin_unlock(&heap->lock);
	/* The barrier in kdict_heap_file() pairs with the one in wait_var_event(). */
	wake_up_var(&heap->totals[KDICT_TOTAL_CLAIMS]);
	cond_resched();
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_release);

/* Sleep until another task's claim ends, or for one tick. */
void kdict_heap_await_release(struct kdict_heap *heap)
{
	long claims = kdict_heap_total(heap, KDICT_TOTAL_CLAIMS);

	wait_var_event_timeout(&heap->totals[KDICT_TOTAL_CLAIMS],
			       kdict_heap_total(heap, KDICT_TOTAL_CLAIMS) < claims, 1);
}
