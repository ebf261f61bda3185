// SPDX-License-Identifier: GPL-2.0-only
/*
 * The first stage: removing the entries that have expired.  That only gives their
 * memory back and tells pollers, as lookups and waiters check the time themselves.
 */
#include "stages.h"

/*
 * In a large cache some entry has always just expired, and finding each takes a sweep
 * of its block.  After this many sweeps that gain little, a cache goes on to evict.
 */
#define LEAN_SWEEPS	2

bool kdict_expire_step(struct kdict_request *req, long lacking)
{
	struct kdict_heap *heap = kdict_request_heap(req);
	struct kdict_sweep sweep = { .req = req };
	bool evicts = kdict_request_evicts(req);
	long removed = req->removed;
	ktime_t by = req->expire_by;

	if (lacking + req->extra > 0 && removed < req->enough &&
	    (!evicts || req->lean_sweeps < LEAN_SWEEPS || req->new_max))
		by = req->now;
	if (!(req->may & KDICT_MAY_EXPIRE) || kdict_heap_next_due(heap) > by)
		return false;

	sweep.block = kdict_heap_claim_due(heap, by);
	if (!sweep.block) {
		/* Other tasks have every block that is due.  Those must not cause a refusal. */
		if (evicts || !(req->may & KDICT_MAY_WAIT))
			return false;
		kdict_heap_await_release(heap);
		return true;
	}
	kdict_sweep(&sweep, KDICT_SWEEP_EXPIRE);
	kdict_sweep_release(&sweep);
	req->lean_sweeps += req->removed - removed < kdict_request_block_max(req) / 16;
	return true;
}
