// SPDX-License-Identifier: GPL-2.0-only
/*
 * A clock hand goes round the blocks.  It takes one off the use of each entry
 * that it passes, and evicts those that have none left.  A get only has to store
 * a byte, and seldom that.  Survivors stay, and new entries fill the holes.
 */
#include <linux/sched/signal.h>

#include "sweep.h"

/*
 * Sweep the block under the hand.  @for_pages says that holes will not do, so a
 * few survivors are moved out.  *@barren starts at zero.  False if it is no use
 * going on.
 */
bool kdict_evict_block(struct kdict_map *map, struct kdict_sweep *sweep, bool for_pages,
		       long *barren)
{
	long met = sweep->spared + sweep->freed;
	struct kdict_block *block;
	int live;

	/* A whole lap has met nothing that may be evicted. */
	if (*barren > atomic_long_read(&map->heap.held))
		return false;
	if (!kdict_sweep_may_evict(map, sweep) || fatal_signal_pending(current))
		return false;
	block = kdict_heap_claim_oldest(&map->heap);
	if (!block)
		return false;

	kdict_sweep(map, block, sweep, KDICT_SWEEP_EVICT_COLD);
	*barren = sweep->spared + sweep->freed == met ? *barren + block->size : 0;
	live = atomic_read(&block->live);
	if (for_pages && !*barren && live && live <= block->size / 2)
		kdict_sweep(map, block, sweep, KDICT_SWEEP_MOVE);
	kdict_sweep_release(map, block, sweep);
	return true;
}
