// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moving entries out of a block, so that it can be freed.
 *
 * Compaction moves them wherever there is room.  In a table that has no room at all,
 * the block is replaced instead: a new one, no larger, is taken past the limits,
 * the entries are packed into it, and it takes over the charge of the old one, which
 * is freed before the call returns.  The entries always fit, because they fitted
 * before.  They still do if one of them makes way for another that is no larger, and
 * that is how a full table can always take such an overwrite.
 */
#include <linux/delay.h>
#include <linux/sched/signal.h>

#include "stages.h"
#include "trace.h"

/* A cache evicts rather than compact, until this part of its blocks is waste. */
#define CACHE_WASTE_PART	12

/* So many blocks that are worth compacting free at least one, unless their entries pack badly. */
#define STEPS_IN_VAIN		20

/* Move all that is left in the old block of a replacement to the new one, and release the old. */
static void empty_into(struct kdict_request *req, struct kdict_replacement *rep)
{
	struct kdict_sweep sweep = { .req = req, .block = rep->old, .into = &rep->shard };

	req->now = ktime_get_boottime();
	for (;;) {
		kdict_sweep(&sweep, KDICT_SWEEP_MOVE);
		/* A move can fail only if the table has been dropped, and then both blocks go. */
		if (kdict_block_is_empty(rep->old) || sweep.no_room ||
		    !kdict_core_may_rearrange(req->table->core))
			break;
		/* Others are finishing a write or a removal in it.  They take no page fault. */
		usleep_range(20, 200);
	}
	trace_kdict_compact(req->table->core->index->name, sweep.moved, !sweep.no_room, true);
	kdict_block_inherit(rep->new, rep->old);
	kdict_sweep_release(&sweep);
}

/* Replace the sparsest block, which gathers its slack into one hole for the next moves. */
static bool replace_sparsest(struct kdict_request *req)
{
	struct kdict_heap *heap = kdict_request_heap(req);
	struct kdict_replacement rep = { .new = ERR_PTR(-ENOENT) };

	if (mutex_lock_killable(&req->table->replace_lock))
		return false;
	rep.old = kdict_heap_claim_sparsest(heap);
	if (rep.old)
		rep.new = kdict_heap_open_replacement(heap, &rep.shard, rep.old, 0);
	if (!IS_ERR(rep.new)) {
		empty_into(req, &rep);
		kdict_shard_hand_over(heap, &rep.shard);
		kdict_heap_flush(heap);
	} else if (rep.old) {
		kdict_heap_release(heap, rep.old, KDICT_NOT_SWEPT);
	}
	mutex_unlock(&req->table->replace_lock);
	return !IS_ERR(rep.new);
}

/* Whether @req has a reason to compact, and there is enough waste for that to pay. */
static bool wants_compaction(struct kdict_request *req, long lacking)
{
	struct kdict_heap *heap = kdict_request_heap(req);
	long waste = kdict_heap_waste(heap, req->round ? 0 : req->need.hole);
	bool evicts = kdict_request_evicts(req);

	if (req->waste_max && waste > req->waste_max)
		return true;
	if (evicts)
		lacking += req->extra;
	if (lacking <= 0 || req->new_max)
		return lacking > 0;
	/* The last block that is filled may stay mostly empty, unless it can be replaced by a smaller. */
	waste -= req->may & KDICT_MAY_REPLACE && !evicts ? PAGE_SIZE : kdict_request_block_max(req);
	if (evicts && req->removed < req->enough)
		return waste > kdict_heap_held(heap) / CACHE_WASTE_PART;
	return waste >= lacking;
}

bool kdict_compact_step(struct kdict_request *req, long lacking)
{
	struct kdict_core *core = req->table->core;
	struct kdict_sweep sweep = { .req = req };
	long in_use;
	bool moved;

	if (!(req->may & KDICT_MAY_COMPACT) || req->compaction_failed ||
	    !kdict_core_may_rearrange(core) || !wants_compaction(req, lacking))
		return false;
	sweep.block = kdict_heap_claim_sparsest(&core->heap);
	if (!sweep.block)
		return false;
	kdict_sweep(&sweep, KDICT_SWEEP_MOVE);
	trace_kdict_compact(core->index->name, sweep.moved, !sweep.no_room, false);
	kdict_sweep_release(&sweep);
	moved = !sweep.no_room || (req->may & KDICT_MAY_REPLACE && replace_sparsest(req));

	in_use = kdict_heap_held(&core->heap) - kdict_heap_idle(&core->heap);
	if (!req->least_in_use || in_use < req->least_in_use) {
		req->least_in_use = in_use;
		req->steps_in_vain = 0;
	}
	req->compaction_failed = !moved || ++req->steps_in_vain == STEPS_IN_VAIN;
	return true;
}

/*
 * Claim the block of the entry that @spec is to overwrite.  Returns NULL if the key
 * has no entry now, or one that the new entry cannot take the place of, or if killed.
 */
static struct kdict_block *claim_overwritten(struct kdict_core *core, const struct kdict_spec *spec)
{
	for (;;) {
		struct kdict_block *block = NULL;
		struct kdict_entry *old;
		bool fits;

		rcu_read_lock();
		old = kdict_index_find(core->index, spec->key);
		fits = old && (old->flags & KDICT_ENTRY_LARGE ||
			       kdict_entry_size(old) >= kdict_spec_size(spec));
		if (fits)
			block = kdict_heap_claim(&core->heap, kdict_block_of(old));
		rcu_read_unlock();
		if (block || !fits || fatal_signal_pending(current))
			return block;
		kdict_heap_await_release(&core->heap);
	}
}

/*
 * Begin an overwrite in a full table, and return the pending entry for @spec.  That is
 * @staged, if the entry is large.  The caller has entered with kdict_reclaim_enter(),
 * writes the entry, and calls kdict_replace_end().
 *
 * NULL is returned with req->need set if a large entry needs more than the old one
 * gives back, or there is no memory; and with no limit named if the key has changed.
 */
struct kdict_entry *kdict_replace_begin(struct kdict_request *req, struct kdict_replacement *rep,
					const struct kdict_spec *spec, struct kdict_entry *staged)
{
	struct kdict_heap *heap = kdict_request_heap(req);
	int err;

	req->need = (struct kdict_shortage){ .limit = -EINTR };
	if (mutex_lock_killable(&req->table->replace_lock))
		return NULL;
	req->need.limit = 0;
	rep->old = claim_overwritten(req->table->core, spec);
	if (!rep->old)
		goto unlock;

	rep->new = staged ? kdict_block_of(staged) :
			    kdict_heap_open_replacement(heap, &rep->shard, rep->old, kdict_spec_size(spec));
	err = staged ? kdict_block_attach(rep->new, rep->old) : PTR_ERR_OR_ZERO(rep->new);
	if (!err)
		return staged ?: kdict_shard_alloc(heap, &rep->shard, spec, KDICT_SEARCH_NONE, NULL);
	req->need.limit = err;
	req->need.bytes = kdict_directory_growth(heap) +
			  (staged && err == -ENOSPC ? kdict_block_excess(rep->new, rep->old) : 0);
	kdict_heap_release(heap, rep->old, KDICT_NOT_SWEPT);
	rep->old = NULL;
unlock:
	mutex_unlock(&req->table->replace_lock);
	return NULL;
}

/*
 * Finish what kdict_replace_begin() began, and wait until the table is within its limits
 * again.  If the entry was not @written, the caller has discarded or withdrawn it.
 */
void kdict_replace_end(struct kdict_request *req, struct kdict_replacement *rep, bool written)
{
	struct kdict_heap *heap = kdict_request_heap(req);
	bool large = kdict_block_is_large(rep->new);

	if (written)
		empty_into(req, rep);
	else
		kdict_heap_release(heap, rep->old, KDICT_NOT_SWEPT);
	if (!large)
		kdict_shard_close(heap, &rep->shard, NULL);
	if (written || !large)
		kdict_heap_release(heap, rep->new, KDICT_NOT_SWEPT);
	kdict_heap_flush(heap);
	mutex_unlock(&req->table->replace_lock);
}
