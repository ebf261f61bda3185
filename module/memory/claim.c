// SPDX-License-Identifier: GPL-2.0-only
/*
 * Choosing blocks for sweepers.  While a block is claimed nothing is cut from it
 * and it is not freed, so its entries can be read without RCU, retired or not.
 * Each function returns NULL if it finds none.
 */
#include <linux/wait_bit.h>

#include "heap.h"

/* Blocks to look at in one hold of the lock. */
#define SEARCH_STEP	64

/* A round that looked at more entries than this in vain is followed by a rest. */
#define TOIL_FREE	4096
#define REST_NS		500	/* for each of them */

static bool claim(struct kdict_heap *heap, struct kdict_block *block, struct kdict_shard **shard)
	__must_hold(&heap->lock)
{
	if (!block || block->state == KDICT_BLOCK_CLAIMED ||
	    !(block->shard || kdict_block_is_filed(block)))
		return false;
	kdict_heap_move(heap, block, KDICT_BLOCK_CLAIMED, 0);
	WRITE_ONCE(block->watermark, INT_MIN);
	block->promised = block->earliest;
	WRITE_ONCE(block->earliest, KTIME_MAX);
	/* Pairs with the barrier before kdict_heap_note_deadline(). */
	smp_mb();
	*shard = block->shard;
	return true;
}

static struct kdict_block *claim_and_unlock(struct kdict_heap *heap, struct kdict_block *block)
	__releases(&heap->lock)
{
	struct kdict_shard *shard = NULL;

	if (!claim(heap, block, &shard))
		block = NULL;
	raw_spin_unlock(&heap->lock);
	if (shard)
		kdict_shard_close(heap, shard, block);
	return block;
}

/* Returns the earliest deadline that a sweeper may not have dealt with yet. */
static ktime_t end_round(struct kdict_heap *heap, ktime_t now)
	__must_hold(&heap->lock)
{
	struct kdict_deadlines *deadlines = &heap->deadlines;
	ktime_t claimed = KTIME_MAX;
	struct kdict_block *block;

	list_for_each_entry(block, &heap->lists[KDICT_BLOCK_CLAIMED], node)
		claimed = min3(claimed, block->promised, block->earliest);
	WRITE_ONCE(deadlines->due, min(deadlines->next, claimed));
	WRITE_ONCE(deadlines->rest_until,
		   now + clamp_t(s64, (deadlines->toil - TOIL_FREE) * REST_NS, 0, NSEC_PER_SEC));
	deadlines->next = KTIME_MAX;
	deadlines->cursor = 0;
	deadlines->toil = 0;
	return claimed;
}

/*
 * One step of the search for what had expired by @now; there is none left once
 * the deadlines' due time is later.  -EBUSY: other sweepers have all of it.
 */
struct kdict_block *kdict_heap_claim_due(struct kdict_heap *heap, ktime_t now)
{
	struct kdict_deadlines *deadlines = &heap->deadlines;
	struct kdict_block *block, *found = NULL;
	bool busy = false;
	int steps;

	rcu_read_lock();
	raw_spin_lock(&heap->lock);
	for (steps = 0; steps < SEARCH_STEP && !found; steps++) {
		block = xa_find_after(&heap->blocks, &deadlines->cursor, ULONG_MAX, XA_PRESENT);
		if (!block) {
			busy = end_round(heap, now) <= now;
			break;
		}
		deadlines->toil++;
		/* A claimed block is counted when it is released, or when the round ends. */
		if (block->state == KDICT_BLOCK_CLAIMED)
			deadlines->next = min(deadlines->next, block->earliest);
		else if (!block->shard && !kdict_block_is_filed(block))
			continue;
		else if (block->earliest <= now)
			found = block;
		else
			deadlines->next = min(deadlines->next, block->earliest);
	}
	found = claim_and_unlock(heap, found);
	rcu_read_unlock();
	return busy ? ERR_PTR(-EBUSY) : found;
}

/*
 * Move the clock hand on to a block that has no owner, or that has stayed open for
 * a whole lap: in the mover, or on a CPU that has stopped writing.
 */
struct kdict_block *kdict_heap_claim_oldest(struct kdict_heap *heap)
{
	struct kdict_block *block, *next, *found = NULL;
	struct kdict_shard *own = kdict_own_shard(heap);

	raw_spin_lock(&heap->lock);
	list_for_each_entry_safe(block, next, &heap->clock, clock) {
		if (block->state == KDICT_BLOCK_CLAIMED || block->shard == own)
			continue;
		list_move_tail(&block->clock, &heap->clock);
		if (!block->shard || block->lapped) {
			found = block;
			break;
		}
		block->lapped = true;
	}
	return claim_and_unlock(heap, found);
}

struct kdict_block *kdict_heap_claim_sparse(struct kdict_heap *heap)
{
	raw_spin_lock(&heap->lock);
	return claim_and_unlock(heap, kdict_heap_first(heap, KDICT_BLOCK_SPARSE));
}

struct kdict_block *kdict_heap_claim_loan(struct kdict_heap *heap)
{
	raw_spin_lock(&heap->lock);
	return claim_and_unlock(heap, heap->loan);
}

struct kdict_block *kdict_heap_claim_id(struct kdict_heap *heap, u32 id)
{
	struct kdict_block *block;

	rcu_read_lock();
	raw_spin_lock(&heap->lock);
	block = claim_and_unlock(heap, xa_load(&heap->blocks, id));
	rcu_read_unlock();
	return block;
}

/* Whether compacting it would gain at least one @part of it. */
static bool is_slack(struct kdict_block *block, int part)
{
	return kdict_block_is_filed(block) && kdict_block_slack(block) >= max(block->size / part, 1);
}

/* The next block after the id *@cursor, which starts at zero, of which one @part is slack. */
struct kdict_block *kdict_heap_claim_slack(struct kdict_heap *heap, unsigned long *cursor,
					   int part)
{
	return claim_and_unlock(heap, kdict_heap_lock_next(heap, cursor, is_slack, part));
}

/* It looks at every block, and may sleep. */
static long sum_blocks(struct kdict_heap *heap, long (*measure)(struct kdict_block *block, int arg),
		       int arg)
{
	struct kdict_block *block;
	unsigned long id = 0;
	long sum = 0;
	int steps;

	do {
		rcu_read_lock();
		raw_spin_lock(&heap->lock);
		for (steps = 0; steps < SEARCH_STEP; steps++) {
			block = xa_find_after(&heap->blocks, &id, ULONG_MAX, XA_PRESENT);
			if (!block)
				break;
			sum += measure(block, arg);
		}
		raw_spin_unlock(&heap->lock);
		rcu_read_unlock();
		cond_resched();
	} while (block);
	return sum;
}

static long slack_of(struct kdict_block *block, int part)
{
	return is_slack(block, part) ? kdict_block_slack(block) : 0;
}

/* What compacting all blocks of which one @part is slack would save.  May sleep. */
long kdict_heap_slack(struct kdict_heap *heap, int part)
{
	return sum_blocks(heap, slack_of, part);
}

static long cost_if_large(struct kdict_block *block, int leased)
{
	const struct kdict_entry *entry = block->base;

	if (!block->large || !(kdict_block_is_filed(block) || block->state == KDICT_BLOCK_CLAIMED))
		return 0;
	if (leased ? entry->flags & KDICT_ENTRY_LEASED : kdict_chunk_state(entry) == KDICT_CHUNK_PENDING)
		return kdict_block_cost(block->size);
	return 0;
}

/* The cost of the large entries that are being written.  May sleep. */
long kdict_heap_large_pending(struct kdict_heap *heap)
{
	return sum_blocks(heap, cost_if_large, false);
}

/* Likewise, of those that are leases. */
long kdict_heap_large_leased(struct kdict_heap *heap)
{
	return sum_blocks(heap, cost_if_large, true);
}

/* No entry that the sweeper left expires before @earliest.  See &kdict_deadlines.toil. */
void kdict_heap_release(struct kdict_heap *heap, struct kdict_block *block, ktime_t earliest,
			long toil)
{
	raw_spin_lock(&heap->lock);
	kdict_heap_lower_deadline(heap, block, min(earliest, block->earliest));
	heap->deadlines.toil += toil;
	kdict_heap_file(heap, block);
	WRITE_ONCE(heap->releases, heap->releases + 1);
	raw_spin_unlock(&heap->lock);
	/* Pairs with the barrier in wait_var_event(). */
	smp_mb();
	wake_up_var(&heap->releases);
}

/* Until a claim ends, if none has since heap->releases was @releases; or for a moment. */
void kdict_heap_await_release(struct kdict_heap *heap, unsigned long releases)
{
	wait_var_event_timeout(&heap->releases, READ_ONCE(heap->releases) != releases, 1);
}
