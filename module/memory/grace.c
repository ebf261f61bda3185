// SPDX-License-Identifier: GPL-2.0-only
/*
 * Ending epochs, and freeing what waited for that.  A worker does it soon after
 * anything is retired; a task that cannot wait for the worker does it itself.
 * Nothing here allocates, so the shrinker may call it.
 */
#include "heap.h"

#define GRACE_DELAY	(HZ / 10)
#define WIPE_DELAY	(HZ / 5)

/* What heap->drawn is set to once the worker has been told to end this epoch at once. */
#define HURRIED		LONG_MIN

struct workqueue_struct *kdict_wq;

/* Record that something was retired in this epoch, and see to it that the epoch ends. */
void kdict_heap_note_garbage(struct kdict_heap *heap)
	__must_hold(&heap->lock)
{
	if (heap->last_garbage == heap->epoch)
		return;
	WRITE_ONCE(heap->last_garbage, heap->epoch);
	WRITE_ONCE(heap->changed, 1);
	if (!heap->stopped)
		queue_delayed_work(kdict_wq, &heap->grace_work, GRACE_DELAY);
}

static void hurry(struct kdict_heap *heap)
	__must_hold(&heap->lock)
{
	if (heap->last_garbage == heap->epoch && heap->drawn >= 0 && !heap->stopped) {
		heap->drawn = HURRIED;
		mod_delayed_work(kdict_wq, &heap->grace_work, 0);
	}
}

/* Start the grace period of what has been retired now, because writers will want it. */
void kdict_heap_hurry(struct kdict_heap *heap)
{
	raw_spin_lock(&heap->lock);
	hurry(heap);
	raw_spin_unlock(&heap->lock);
}

/*
 * Writers have started on @block, which has @room.  Have one of them do a share of
 * reclaim, and make the next room safe before they run out.
 */
void kdict_heap_note_opened(struct kdict_heap *heap, struct kdict_block *block, int room)
	__must_hold(&heap->lock)
{
	kdict_heap_add(heap, KDICT_TOTAL_OPENED, block->size);
	if (block->kind != KDICT_BLOCK_LARGE || heap->totals[KDICT_TOTAL_OPENED] % KDICT_LARGE_STRIDE < block->size)
		WRITE_ONCE(heap->changed, 1);
	heap->drawn += room;
	if (heap->drawn > SZ_64K + heap->totals[KDICT_TOTAL_HELD] / 32)
		hurry(heap);
}

void kdict_heap_wipe_later(struct kdict_heap *heap)
{
	raw_spin_lock(&heap->lock);
	if (!heap->stopped)
		queue_delayed_work(kdict_wq, &heap->wipe_work, WIPE_DELAY);
	raw_spin_unlock(&heap->lock);
}

/* Free what @remains describes now, and give its cost back. */
void kdict_remains_free(struct kdict_remains *remains)
{
	struct kdict_quota *quota = remains->quota;
	long cost = remains->cost;
	unsigned int i, j;

	for (i = 0; i < ARRAY_SIZE(remains->pieces); i++)
		for (j = 0; j < remains->pieces[i].count; j++)
			kdict_pages_free(remains->pieces[i].bases[j], remains->pieces[i].size);
	kvfree(remains->head);
	kdict_quota_unpin(quota, cost);
}

/* Free @remains, which new readers can no longer find, once the others are done. */
void kdict_heap_bury(struct kdict_heap *heap, struct kdict_remains *remains)
{
	raw_spin_lock(&heap->lock);
	remains->epoch = heap->epoch;
	list_add_tail(&remains->node, &heap->remains);
	kdict_heap_add(heap, KDICT_TOTAL_REMAINS, remains->cost);
	kdict_heap_note_garbage(heap);
	hurry(heap);
	raw_spin_unlock(&heap->lock);
}

/* Start a new epoch, and return it.  After a grace period, pass it to kdict_heap_mark_safe(). */
unsigned long kdict_heap_end_epoch(struct kdict_heap *heap)
{
	unsigned long epoch;

	raw_spin_lock(&heap->lock);
	epoch = heap->epoch + 1;
	WRITE_ONCE(heap->epoch, epoch);
	heap->drawn = 0;
	raw_spin_unlock(&heap->lock);
	return epoch;
}

/* Record that every epoch before @epoch is safe. */
void kdict_heap_mark_safe(struct kdict_heap *heap, unsigned long epoch)
{
	raw_spin_lock(&heap->lock);
	/* Pairs with kdict_heap_is_safe(). */
	smp_store_release(&heap->safe, max(heap->safe, epoch));
	raw_spin_unlock(&heap->lock);
}

/* The first of a @list of empty blocks, if no reader under RCU can be in it. */
static struct kdict_block *safe_block(struct kdict_heap *heap, struct list_head *list)
	__must_hold(&heap->lock)
{
	struct kdict_block *block = list_first_entry_or_null(list, struct kdict_block, node);

	return block && block->epoch < heap->safe ? block : NULL;
}

static struct kdict_remains *safe_remains(struct kdict_heap *heap)
	__must_hold(&heap->lock)
{
	struct kdict_remains *remains = list_first_entry_or_null(&heap->remains, struct kdict_remains, node);

	return remains && remains->epoch < heap->safe ? remains : NULL;
}

/* Make the first of a @list of empty blocks private, if it is safe. */
static struct kdict_block *take_block(struct kdict_heap *heap, struct list_head *list)
{
	struct kdict_block *block;

	raw_spin_lock(&heap->lock);
	block = safe_block(heap, list);
	if (block)
		kdict_heap_set_state(heap, block, KDICT_BLOCK_PRIVATE);
	raw_spin_unlock(&heap->lock);
	return block;
}

static struct kdict_remains *take_remains(struct kdict_heap *heap)
{
	struct kdict_remains *remains;

	raw_spin_lock(&heap->lock);
	remains = safe_remains(heap);
	if (remains) {
		list_del(&remains->node);
		kdict_heap_add(heap, KDICT_TOTAL_REMAINS, -remains->cost);
	}
	raw_spin_unlock(&heap->lock);
	return remains;
}

/* Whether there is nothing to free, and nobody is halfway through freeing. */
static bool is_reaped(struct kdict_heap *heap, bool keep_spares)
{
	bool work;

	raw_spin_lock(&heap->lock);
	work = safe_remains(heap) || safe_block(heap, &heap->dying) ||
	       (!keep_spares && safe_block(heap, &heap->spares)) || mutex_is_locked(&heap->free_lock);
	raw_spin_unlock(&heap->lock);
	if (work)
		return false;
	/* Pairs with the unlock of free_lock, so that the caller sees the room that was given back. */
	smp_acquire__after_ctrl_dep();
	return true;
}

/* Keep an empty private block as a spare, which saves writers an allocation, if it may be. */
static bool keep_as_spare(struct kdict_heap *heap, struct kdict_block *block)
{
	if (refcount_read(&block->refs) > 1 || block->charged < kdict_block_cost(block->size) ||
	    (heap->wipes && block->kind == KDICT_BLOCK_LARGE) ||
	    kdict_heap_total(heap, KDICT_TOTAL_SPARE) >= kdict_heap_allowance(heap))
		return false;
	/* Pairs with the release in kdict_block_put(): the last reader has finished its copy. */
	smp_acquire__after_ctrl_dep();
	if (heap->wipes)
		memset(block->base, 0, block->size);
	raw_spin_lock(&heap->lock);
	kdict_heap_set_state(heap, block, KDICT_BLOCK_SPARE);
	raw_spin_unlock(&heap->lock);
	return true;
}

/*
 * Free what needs no more waiting, and return the bytes of the blocks that went.  A
 * large value that a stalled reader is still copying stops counting against the table
 * all the same.  When this returns, nobody else is halfway through freeing a block.
 */
long kdict_heap_reap(struct kdict_heap *heap, bool keep_spares)
{
	struct kdict_remains *remains;
	struct kdict_block *block;
	long freed = 0;

	might_sleep();
	if (is_reaped(heap, keep_spares))
		return 0;
	mutex_lock(&heap->free_lock);
	while ((remains = take_remains(heap)))
		kdict_remains_free(remains);
	while ((block = take_block(heap, &heap->dying)) ||
	       (!keep_spares && (block = take_block(heap, &heap->spares)))) {
		if (!keep_spares || !keep_as_spare(heap, block)) {
			freed += block->size;
			kdict_block_detach(block);
			kdict_block_put(block);
		}
		cond_resched();
	}
	mutex_unlock(&heap->free_lock);
	return freed;
}

/* Wait until everything that has been retired so far is safe. */
static void await_readers(struct kdict_heap *heap)
{
	unsigned long epoch = READ_ONCE(heap->last_garbage);

	if (epoch < READ_ONCE(heap->safe))
		return;
	mutex_lock(&heap->grace_lock);
	if (epoch >= READ_ONCE(heap->safe)) {
		epoch = kdict_heap_end_epoch(heap);
		synchronize_rcu_expedited();
		kdict_heap_mark_safe(heap, epoch);
	}
	mutex_unlock(&heap->grace_lock);
}

/* Wait for a grace period if need be, and make all that is retired reusable. */
void kdict_heap_sync(struct kdict_heap *heap)
{
	await_readers(heap);
	kdict_heap_reap(heap, true);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_sync);

/* Wait for a grace period if need be, free every empty block, and return their bytes. */
long kdict_heap_flush(struct kdict_heap *heap)
{
	await_readers(heap);
	return kdict_heap_reap(heap, false);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_flush);

void kdict_heap_grace_work(struct work_struct *work)
{
	struct kdict_heap *heap = container_of(to_delayed_work(work), struct kdict_heap, grace_work);

	if (kdict_heap_has_garbage(heap)) {
		unsigned long epoch = kdict_heap_end_epoch(heap);

		synchronize_rcu();
		kdict_heap_mark_safe(heap, epoch);
	}
	kdict_heap_reap(heap, true);
	if (heap->wipes)
		kdict_heap_wipe_later(heap);
}
