// SPDX-License-Identifier: GPL-2.0-only
/*
 * Ending epochs, and freeing what waited for that.  A worker does it soon after
 * anything is retired; a writer that cannot wait for the worker does it itself.
 */
#include "heap.h"

#define GRACE_DELAY	(HZ / 10)
#define WIPE_DELAY	(HZ / 5)
#define TIDY_DELAY	(HZ / 4)

struct workqueue_struct *kdict_wq;

/* Unless it is queued already. */
void kdict_heap_queue(struct kdict_heap *heap, struct delayed_work *work, unsigned long delay)
	__must_hold(&heap->lock)
{
	if (!heap->stopped)
		queue_delayed_work(kdict_wq, work, delay);
}

/* Something was retired in this epoch. */
void kdict_heap_stir(struct kdict_heap *heap)
	__must_hold(&heap->lock)
{
	if (heap->stirred == heap->epoch)
		return;
	WRITE_ONCE(heap->stirred, heap->epoch);
	kdict_heap_queue(heap, &heap->grace_work, GRACE_DELAY);
}

static void hurry(struct kdict_heap *heap)
	__must_hold(&heap->lock)
{
	if (heap->stirred == heap->epoch && !heap->hurried && !heap->stopped) {
		heap->hurried = true;
		mod_delayed_work(kdict_wq, &heap->grace_work, 0);
	}
}

/* Writers will want what is retired: start its grace period now. */
void kdict_heap_hurry(struct kdict_heap *heap)
{
	raw_spin_lock(&heap->lock);
	hurry(heap);
	raw_spin_unlock(&heap->lock);
}

/* Writers have been given @bytes of holes.  Start on the next ones before they run out. */
void kdict_heap_note_drawn(struct kdict_heap *heap, int bytes)
	__must_hold(&heap->lock)
{
	heap->drawn += bytes;
	if (heap->drawn > SZ_64K + atomic_long_read(&heap->held) / 32)
		hurry(heap);
}

static void queue_unlocked(struct kdict_heap *heap, struct delayed_work *work, unsigned long delay)
{
	raw_spin_lock(&heap->lock);
	kdict_heap_queue(heap, work, delay);
	raw_spin_unlock(&heap->lock);
}

void kdict_heap_wipe_later(struct kdict_heap *heap)
{
	queue_unlocked(heap, &heap->wipe_work, WIPE_DELAY);
}

void kdict_heap_tidy_later(struct kdict_heap *heap)
{
	queue_unlocked(heap, &heap->tidy_work, TIDY_DELAY);
}

/* For what new readers can no longer find. */
void kdict_heap_bury(struct kdict_heap *heap, struct kdict_remains *remains)
{
	raw_spin_lock(&heap->lock);
	remains->epoch = heap->epoch;
	list_add_tail(&remains->node, &heap->remains);
	kdict_heap_stir(heap);
	raw_spin_unlock(&heap->lock);
	kdict_heap_hurry(heap);
}

static void end_epoch(struct kdict_heap *heap, void (*wait)(void))
{
	unsigned long epoch;

	raw_spin_lock(&heap->lock);
	epoch = heap->epoch + 1;
	WRITE_ONCE(heap->epoch, epoch);
	heap->drawn = 0;
	raw_spin_unlock(&heap->lock);

	wait();

	raw_spin_lock(&heap->lock);
	/* Pairs with kdict_heap_is_safe(). */
	smp_store_release(&heap->safe, max(heap->safe, epoch));
	raw_spin_unlock(&heap->lock);
}

/* The first block in @state, made loose, if no reader under RCU can be in it. */
static struct kdict_block *take(struct kdict_heap *heap, enum kdict_block_state state)
{
	struct kdict_block *block;

	raw_spin_lock(&heap->lock);
	block = kdict_heap_first(heap, state);
	if (block && block->epoch < heap->safe)
		kdict_heap_move(heap, block, KDICT_BLOCK_LOOSE, 0);
	else
		block = NULL;
	raw_spin_unlock(&heap->lock);
	return block;
}

static struct kdict_remains *take_remains(struct kdict_heap *heap)
{
	struct kdict_remains *remains;

	raw_spin_lock(&heap->lock);
	remains = list_first_entry_or_null(&heap->remains, struct kdict_remains, node);
	if (remains && remains->epoch < heap->safe)
		list_del(&remains->node);
	else
		remains = NULL;
	raw_spin_unlock(&heap->lock);
	return remains;
}

/* Returns the bytes freed. */
static long dispose(struct kdict_heap *heap, struct kdict_block *block, bool keep)
{
	long size = block->size;

	if (!refcount_dec_if_one(&block->refs)) {
		/* A reader is still copying from it, and may never finish: let writers go on. */
		if (!block->outside)
			kdict_quota_adopt(heap->quota, -kdict_block_cost(size));
		block->outside = true;
		kdict_block_put(block);
		return 0;
	}
	if (!keep || (heap->wipes && block->large) || block->outside || READ_ONCE(heap->debt) ||
	    kdict_heap_spare_bytes(heap) >= kdict_heap_allowance(heap)) {
		/* Pairs with the release in kdict_block_put(). */
		smp_acquire__after_ctrl_dep();
		kdict_block_free(block);
		return size;
	}

	/* The same pair. */
	smp_acquire__after_ctrl_dep();
	refcount_set(&block->refs, 1);
	if (heap->wipes) {
		memset(block->base, 0, size);
		WRITE_ONCE(block->dirty, 0);
	}
	raw_spin_lock(&heap->lock);
	kdict_heap_move(heap, block, block->large ? KDICT_BLOCK_SPARE_LARGE : KDICT_BLOCK_SPARE,
			size);
	raw_spin_unlock(&heap->lock);
	return 0;
}

/* Under the lock, so that when it returns nobody else is halfway through freeing. */
static long reap(struct kdict_heap *heap, bool keep_spares)
{
	int state, last = keep_spares ? KDICT_BLOCK_DYING : KDICT_BLOCK_SPARE_LARGE;
	struct kdict_remains *remains;
	struct kdict_block *block;
	long freed = 0;

	mutex_lock(&heap->free_lock);
	while ((remains = take_remains(heap)))
		remains->free(remains);
	for (state = KDICT_BLOCK_DYING; state <= last; state++) {
		while ((block = take(heap, state))) {
			freed += dispose(heap, block, keep_spares);
			cond_resched();
		}
	}
	mutex_unlock(&heap->free_lock);
	return freed;
}

static void await_readers(struct kdict_heap *heap)
{
	unsigned long stirred = READ_ONCE(heap->stirred);

	if (stirred < READ_ONCE(heap->safe))
		return;
	mutex_lock(&heap->grace_lock);
	if (stirred >= READ_ONCE(heap->safe))
		end_epoch(heap, synchronize_rcu_expedited);
	mutex_unlock(&heap->grace_lock);
}

/* Make all that is retired reusable. */
void kdict_heap_sync(struct kdict_heap *heap)
{
	await_readers(heap);
	reap(heap, true);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_sync);

/* Free the empty blocks that need no waiting, and return their bytes. */
long kdict_heap_trim(struct kdict_heap *heap)
{
	return reap(heap, false);
}

/* The same for all empty blocks.  It allocates nothing. */
long kdict_heap_flush(struct kdict_heap *heap)
{
	await_readers(heap);
	return reap(heap, false);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_flush);

void kdict_heap_grace_work(struct work_struct *work)
{
	struct kdict_heap *heap = container_of(to_delayed_work(work), struct kdict_heap, grace_work);

	raw_spin_lock(&heap->lock);
	heap->hurried = false;
	raw_spin_unlock(&heap->lock);
	if (kdict_heap_is_stirred(heap))
		end_epoch(heap, synchronize_rcu);
	reap(heap, true);
	if (heap->wipes)
		kdict_heap_wipe_later(heap);
	kdict_heap_tidy_later(heap);
}
