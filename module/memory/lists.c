// SPDX-License-Identifier: GPL-2.0-only
/* Keeping each block on the right list, and its earliest deadline known, as entries change. */
#include "heap.h"

/* Lets entries that expire close together be removed together. */
#define MIN_DELAY_NS	(10 * NSEC_PER_MSEC)
/* The work's timer stops during suspend, and gets coarser with distance. */
#define MAX_DELAY_NS	NSEC_PER_SEC

/* Returns the watermark for the state that it chose. */
static int classify(struct kdict_heap *heap, struct kdict_block *block, int live)
{
	/* With this much alive, an eighth of it is holes that no writer has tried. */
	int reusable = block->size - block->waste - block->size / 8;

	if (!live) {
		list_del_init(&block->clock);
		kdict_heap_move(heap, block, KDICT_BLOCK_DYING, block->size);
		block->epoch = heap->epoch;
		kdict_heap_stir(heap);
		return INT_MIN;
	}
	if (live > reusable) {
		int slack = kdict_block_slack(block);

		if (slack >= block->size / 4)
			kdict_heap_move(heap, block, KDICT_BLOCK_SPARSE, slack);
		else
			kdict_heap_move(heap, block, KDICT_BLOCK_DENSE, 0);
		return max(reusable, 0);
	}

	kdict_heap_move(heap, block, KDICT_BLOCK_REUSABLE, block->size - block->waste - live);
	if (block->roomy) {
		list_move(&block->node, &heap->lists[KDICT_BLOCK_REUSABLE]);
		block->epoch = 0;
	} else {
		block->epoch = heap->stirred;
	}
	return 0;
}

/* For a block that has no owner, or whose owner is done with it. */
void kdict_heap_file(struct kdict_heap *heap, struct kdict_block *block)
	__must_hold(&heap->lock)
{
	do {
		WRITE_ONCE(block->watermark, classify(heap, block, atomic_read(&block->live)));
		/* Pairs with the atomic in kdict_heap_retire(): one of us sees the other. */
		smp_mb();
	} while (atomic_read(&block->live) <= block->watermark);
	block->roomy = false;
}

void kdict_heap_note_garbage(struct kdict_heap *heap, struct kdict_block *block)
{
	raw_spin_lock(&heap->lock);
	kdict_heap_stir(heap);
	if (atomic_read(&block->live) <= block->watermark)
		kdict_heap_file(heap, block);
	raw_spin_unlock(&heap->lock);
}

/* As kdict_heap_retire(), from any process context. */
void kdict_heap_discard(struct kdict_heap *heap, struct kdict_entry *entry)
{
	rcu_read_lock();
	/* As kdict_heap_retire() asks; pairs with the grace period in end_epoch(). */
	smp_mb();
	kdict_heap_retire(heap, entry);
	rcu_read_unlock();
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_discard);

void kdict_heap_arm_deadlines(struct kdict_heap *heap)
	__must_hold(&heap->lock)
{
	struct kdict_deadlines *deadlines = &heap->deadlines;
	s64 delay;

	WRITE_ONCE(heap->dormant, false);
	if (deadlines->due == KTIME_MAX || heap->stopped)
		return;
	delay = clamp_t(s64, max(deadlines->due, deadlines->rest_until) - ktime_get_boottime(),
			MIN_DELAY_NS, MAX_DELAY_NS);
	mod_delayed_work(kdict_wq, &deadlines->work, nsecs_to_jiffies(delay) + 1);
}

void kdict_heap_lower_deadline(struct kdict_heap *heap, struct kdict_block *block, ktime_t expires)
	__must_hold(&heap->lock)
{
	struct kdict_deadlines *deadlines = &heap->deadlines;

	WRITE_ONCE(block->earliest, min(block->earliest, expires));
	deadlines->next = min(deadlines->next, expires);
	if (expires < deadlines->due) {
		WRITE_ONCE(deadlines->due, expires);
		kdict_heap_arm_deadlines(heap);
	}
}

void __kdict_heap_note_deadline(struct kdict_heap *heap, struct kdict_block *block,
				ktime_t expires)
{
	raw_spin_lock(&heap->lock);
	kdict_heap_lower_deadline(heap, block, expires);
	if (heap->dormant)
		kdict_heap_arm_deadlines(heap);
	raw_spin_unlock(&heap->lock);
}

/*
 * May sleep.  The next block after *@id, which starts at zero, that is @wanted; or
 * NULL.  Either way the heap is then locked.
 */
struct kdict_block *kdict_heap_lock_next(struct kdict_heap *heap, unsigned long *id,
					 bool (*wanted)(struct kdict_block *block, int arg), int arg)
	__acquires(&heap->lock)
{
	struct kdict_block *block;
	bool done;

	for (;;) {
		cond_resched();
		raw_spin_lock(&heap->lock);
		rcu_read_lock();
		block = xa_find_after(&heap->blocks, id, ULONG_MAX, XA_PRESENT);
		done = !block || wanted(block, arg);
		rcu_read_unlock();
		if (done)
			return block;
		raw_spin_unlock(&heap->lock);
	}
}
