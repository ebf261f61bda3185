// SPDX-License-Identifier: GPL-2.0-only
/*
 * The stage that evicts.  A clock hand goes round the blocks of a cache.  It takes
 * one off the use of each entry that it passes, and evicts those that have none
 * left.  A get only has to store a byte, and seldom that.  Survivors stay where they
 * are, and new entries fill the holes.  Blocks keep their order whatever is written
 * to them, so an entry that nobody touches is gone within four laps.
 */
#include "stages.h"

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
	kdict_sweep(&sweep, KDICT_SWEEP_EVICT);
	/*
	 * The shrinker wants whole blocks, so entries in use move to holes elsewhere.  If there
	 * are none they stay, and this block's holes take those of the next blocks.
	 */
	if (req->block_id && !kdict_block_is_empty(sweep.block) && !kdict_block_is_large(sweep.block))
		kdict_sweep(&sweep, KDICT_SWEEP_MOVE);
	kdict_sweep_release(&sweep);
	req->unevictable = sweep.evictable ? 0 : req->unevictable + 1;
	return true;
}
