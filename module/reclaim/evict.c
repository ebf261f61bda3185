// SPDX-License-Identifier: GPL-2.0-only
/*
 * The stage that evicts.  A clock hand goes round the blocks of a cache.  It takes
 * one off the use of each entry that it passes, and evicts those that have none
 * left.  A get only has to store a byte, and seldom that.  Survivors stay where they
 * are, and new entries fill the holes.  Blocks keep their order whatever is written
 * to them, so an entry that nobody touches is gone within three laps.
 */
#include "stages.h"

/* The shrinker needs this very block back.  Entries in use move to holes elsewhere, if they can. */
static void empty_block(struct kdict_sweep *sweep)
{
	if (kdict_block_is_empty(sweep->block) || kdict_block_is_large(sweep->block))
		return;
	kdict_sweep(sweep, KDICT_SWEEP_MOVE);
	if (!kdict_block_is_empty(sweep->block))
		kdict_sweep(sweep, KDICT_SWEEP_EVICT_ALL);
}

bool kdict_evict_step(struct kdict_request *req, long lacking)
{
	struct kdict_heap *heap = kdict_request_heap(req);
	struct kdict_sweep sweep = { .req = req };

	/* The last test says that a whole lap has met only what may not be evicted. */
	if (lacking + req->extra <= 0 || req->removed >= req->enough || !kdict_request_evicts(req) ||
	    req->unevictable >= kdict_heap_total(heap, KDICT_TOTAL_BLOCKS))
		return false;
	sweep.block = req->block_id ? kdict_heap_claim_id(heap, req->block_id) :
				      kdict_heap_claim_oldest(heap);
	if (!sweep.block)
		return false;
	kdict_sweep(&sweep, KDICT_SWEEP_EVICT_COLD);
	if (req->block_id)
		empty_block(&sweep);
	kdict_sweep_release(&sweep);
	req->unevictable = sweep.evictable ? 0 : req->unevictable + 1;
	return true;
}
