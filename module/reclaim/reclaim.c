// SPDX-License-Identifier: GPL-2.0-only
/*
 * The one way to get room.  A round of kdict_reclaim() frees the empty blocks, and
 * then sweeps one block at a time with the cheapest stage that has something to offer:
 * expiry, compaction, eviction.  If the owner's or the module's limit is the one that
 * is short, the other tables under it go through the same stages.  The round ends
 * with a grace period, after which the caller can use what was removed.
 *
 * The caller needs need.bytes of room under a limit.  short_now() is what is missing of
 * that at present, and lacking() is what would still be after a grace period.  The stages
 * go on until lacking() + extra is zero, or they have removed enough for that.
 *
 * No room is set aside for the caller, so another writer may take it first.  That is
 * progress for the table, and each further round makes more room than the last.
 */
#include <linux/sched/signal.h>

#include "stages.h"

/* A round makes a 32nd more room than it needs, up to these bytes, in a table and in all. */
#define EXTRA_MAX		SZ_256K
#define OTHERS_EXTRA_MAX	SZ_1M

/* That is doubled in each further round, this many times at most. */
#define DOUBLINGS	3

/* The rounds in a row that may remove nothing, before the caller is refused. */
#define PATIENCE	4

/* The same for a cache that other writers hold up, while none of them gets room either. */
#define HELD_UP_PATIENCE	HZ

static struct kdict_account *account_of(struct kdict_request *req)
{
	return req->table ? req->table->core->quota.account : req->account;
}

static bool is_shared_limit(int limit)
{
	return limit == -EDQUOT || limit == -ENOBUFS;
}

/* The bytes by which the limit is short of the need now.  The kernel's own room is not known. */
static long short_now(struct kdict_request *req)
{
	int limit = req->need.limit;

	if (limit == -ENOSPC)
		return req->need.bytes - kdict_quota_own_room(&req->table->core->quota);
	return req->need.bytes - (is_shared_limit(limit) ? kdict_account_room(account_of(req), &limit) : 0);
}

static bool has_hole(struct kdict_request *req)
{
	return req->need.hole && kdict_heap_has_room(kdict_request_heap(req), req->need.hole);
}

/*
 * The bytes that would still be lacking after a grace period.  Holes count only in the
 * first round: if they have failed the caller once, they may all be too small.
 */
static long lacking(struct kdict_request *req)
{
	struct kdict_heap *heap = kdict_request_heap(req);
	long bytes = short_now(req) - kdict_heap_idle(heap);

	if (bytes + req->extra > 0 && !req->round && has_hole(req))
		bytes -= kdict_heap_usable(heap, req->need.hole);
	return bytes;
}

/* Whether every key is a lease.  The clock hand would take a whole lap to find that out. */
static bool has_only_leases(struct kdict_core *core)
{
	long leases = kdict_leases_count(&core->leases);
	struct kdict_stat stat;

	if (!leases)
		return false;
	stat.state = 0;
	kdict_index_call(stat, core->index, &stat);
	return stat.entries <= leases;
}

/*
 * Run the stages on req->table until none has more to do.  This waits for no grace
 * period and frees nothing, unless it is allowed to replace a block.  It takes
 * KDICT_MAY_EVICT out of the request if the table has nothing to evict.
 */
void kdict_reclaim_run(struct kdict_request *req)
{
	req->now = ktime_get_boottime();
	req->least_in_use = 0;
	req->compaction_failed = false;
	req->lean_sweeps = 0;
	req->unevictable = 0;
	if (req->may & KDICT_MAY_EVICT && has_only_leases(req->table->core))
		req->may &= ~KDICT_MAY_EVICT;
	req->enough = req->enough ?: lacking(req) + req->extra;
	for (req->steps = 0; !req->max_steps || req->steps < req->max_steps; req->steps++) {
		long bytes = lacking(req);

		if ((req->steps && fatal_signal_pending(current)) ||
		    !(kdict_expire_step(req, bytes) || kdict_compact_step(req, bytes) ||
		      kdict_evict_step(req, bytes)))
			break;
	}
}

/* Whether the need would be met if all were evicted that can be.  If not, nothing is. */
static bool could_fit(struct kdict_request *req)
{
	struct kdict_core *core = req->table->core;
	long room = kdict_quota_max(&core->quota) - kdict_quota_pinned(&core->quota);

	/* Whoever lowers a limit has asked this already, and knows that the index will shrink. */
	if (req->new_max)
		return true;
	if (!kdict_leases_count(&core->leases))
		return req->need.bytes + (req->need.hole ? 0 : req->keep_bytes) <= room;
	/* A small lease keeps its whole block, of which only the holes can be had. */
	if (req->need.hole)
		return req->need.hole <= room;
	return req->need.bytes + req->keep_bytes + kdict_block_cost(kdict_request_block_max(req)) <= room;
}

/* Run the stages on the caller's own table.  Returns whether it evicts for this shortage. */
static bool reclaim_own(struct kdict_request *req)
{
	struct kdict_core *core = req->table->core;
	unsigned int may = req->may;
	bool evicts;

	if (req->new_max) {
		kdict_index_call(fit, core->index);
		kdict_directory_shrink(&core->heap);
	}
	kdict_heap_reap(&core->heap, false);
	req->extra = min_t(long, kdict_heap_held(&core->heap) / 32, EXTRA_MAX) << min(req->round, DOUBLINGS);
	if (req->new_max) {
		/* Evict a quarter at most, as a smaller index may then make up for the rest. */
		req->extra = 0;
		req->enough = max_t(long, min(lacking(req), kdict_heap_held(&core->heap) / 4), PAGE_SIZE);
	}
	/* Under a shared limit the largest caches evict, which need not include this one. */
	if (is_shared_limit(req->need.limit) || !could_fit(req))
		req->may &= ~KDICT_MAY_EVICT;
	evicts = kdict_request_evicts(req);
	kdict_reclaim_run(req);
	req->may = may;

	if (lacking(req) > 0)
		kdict_heap_close_shards(&core->heap);
	if (evicts && req->removed && req->need.limit == -ENOSPC)
		WRITE_ONCE(req->table->full, true);
	return evicts;
}

/*
 * The last stage: have the tables under the owner's or the module's limit give back
 * what has expired and what is empty, and have the reclaimable caches among them
 * evict.  At first only caches of at least the average size do, so that an old cache
 * cannot starve a new one.  Returns whether the caches hold enough to meet the need.
 */
static bool reclaim_others(struct kdict_request *req)
{
	struct kdict_account *account = req->need.limit == -EDQUOT ? account_of(req) : NULL;
	int caches;
	long evictable = kdict_tables_evictable(account, &caches), needed = short_now(req), got = 0;
	long goal = needed + (min_t(long, evictable / 32, OTHERS_EXTRA_MAX) << min(req->round, DOUBLINGS));
	bool evicts = evictable > 0 && evictable >= needed + (req->need.hole ? 0 : req->keep_bytes);
	struct kdict_reclaimer *table = NULL;
	struct kdict_victims victims = {};

	while ((table = kdict_tables_visit_next(account, table))) {
		long its = kdict_quota_evictable(&table->core->quota);
		struct kdict_request part = {
			.table = table,
			.need = { -ENOMEM, 0, min(goal - got, max(needed - got, its / 16)) },
			.may = KDICT_MAY_EXPIRE | KDICT_MAY_WAIT,
			.keep_version = req->keep_version,
		};

		if (evicts && kdict_quota_evicts_for(&table->core->quota, -ENOMEM) &&
		    (req->fruitless || its >= evictable / caches))
			part.may |= KDICT_MAY_COMPACT | KDICT_MAY_EVICT;
		kdict_reclaim_run(&part);
		req->removed += part.removed;
		if (part.removed || kdict_heap_idle(&table->core->heap)) {
			got += max(part.removed, kdict_heap_idle(&table->core->heap));
			kdict_victims_add(&victims, table);
		}
		if (victims.count == KDICT_VICTIMS_MAX)
			kdict_victims_flush(&victims);
		if (got >= needed && (got >= goal || !victims.count)) {
			kdict_tables_leave(table);
			break;
		}
	}
	kdict_victims_flush(&victims);
	return evicts;
}

/* Wait for a grace period, unless the need is met already.  A spare that suits it is kept. */
static void await_room(struct kdict_request *req)
{
	if (short_now(req) <= 0)
		return;
	kdict_heap_sync(kdict_request_heap(req));
	if (req->round || !has_hole(req))
		kdict_heap_reap(kdict_request_heap(req), false);
}

/*
 * Whether only other writers can be keeping a cache from its room.  That is so at its
 * own limit, if room is @coming or all of its entries may be evicted.
 */
static bool is_held_up(struct kdict_request *req, bool coming)
{
	bool keeps_some = req->keep_version || kdict_leases_count(&req->table->core->leases);

	return req->need.limit == -ENOSPC && !req->new_max && (coming || !keeps_some);
}

static long own_total(struct kdict_request *req, enum kdict_total which)
{
	return req->table ? kdict_heap_total(kdict_request_heap(req), which) : 0;
}

/**
 * kdict_reclaim() - make room after a refusal
 * @req: has the refusal in its need
 *
 * May sleep, evict, and wait for a grace period.  The caller has no key locked, no
 * block claimed, and no pending entry in a shared block.
 *
 * Return: true if the caller should try again.  Otherwise its error is req->need.limit.
 */
bool kdict_reclaim(struct kdict_request *req)
{
	long opened = own_total(req, KDICT_TOTAL_OPENED);
	bool evicts = false;	/* the caller's table evicts for this shortage */
	bool coming = false;	/* the need may be met after a grace period */
	bool plenty = false;	/* the caller's table alone will give the need and the extra */
	bool busy;		/* other tasks have claimed blocks of the caller's table */

	if (!(req->table ? kdict_is_shortage(req->need.limit) : is_shared_limit(req->need.limit)))
		return false;
	req->enough = 0;
	req->removed = 0;
	if (req->table) {
		evicts = reclaim_own(req);
		plenty = lacking(req) + req->extra <= 0;
		coming = lacking(req) <= 0 || has_hole(req);
	}
	if (is_shared_limit(req->need.limit) && (!plenty || req->round))
		coming |= reclaim_others(req) || short_now(req) <= 0;
	if (fatal_signal_pending(current)) {
		req->need.limit = -EINTR;
		return false;
	}

	busy = own_total(req, KDICT_TOTAL_CLAIMS);
	/* What a table frees may not be the memory that the kernel lacks, so do not empty it. */
	if (req->removed && req->need.limit != -ENOMEM) {
		req->fruitless = 0;
		req->held_up = 0;
	} else if (evicts && is_held_up(req, coming)) {
		req->held_up++;
	} else if (!req->new_max || !busy) {
		/* While a limit is lowered no write begins, so those under way are sure to end. */
		req->fruitless++;
	}
	if (req->fruitless > PATIENCE || req->held_up > HELD_UP_PATIENCE)
		return false;
	/* A round that gained nothing is the last, unless other tasks are still at work. */
	if (!req->removed && (req->new_max ? busy : !coming)) {
		if (!evicts && !busy)
			return false;
		kdict_heap_await_release(kdict_request_heap(req));
	}
	if (req->table)
		await_room(req);
	/* Other writers have got room during this round, so the caller's turn will come. */
	if (own_total(req, KDICT_TOTAL_OPENED) != opened)
		req->held_up = 0;
	req->round++;
	return true;
}
