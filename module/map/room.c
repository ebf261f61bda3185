// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writers make room side by side: each expires and evicts a few blocks, and waits
 * for a grace period.  Only when that has not been enough do they queue for
 * room_lock, under which everything is tried before a write is refused.
 */
#include <linux/sched/signal.h>

#include "room.h"
#include "sweep.h"

#define SHARED_ROUNDS	3
#define UPKEEP_STEPS	4
#define BATCHES_MAX	8

/* Rounds under room_lock that find only what other writers have just retired. */
#define STIRRED_ROUNDS	16

/* How long a cache that has nothing else waits for entries that are being written. */
#define STUCK_WAIT	HZ

/* One call of kdict_map_make_room(). */
struct effort {
	struct kdict_map *map;
	struct kdict_need *need;
	long bytes;	/* of the quota, for a new block if it is for an entry */
	bool small;	/* a hole will do */
	struct kdict_sweep sweep;
};

/* Freed on top of what is needed, so that one grace period serves many puts of each writer. */
static long batch(struct kdict_map *map)
{
	return min_t(long, atomic_long_read(&map->heap.held) / 32, SZ_256K) *
	       clamp(atomic_read(&map->needy), 1, BATCHES_MAX);
}

/* What writers will have after a grace period, with no more eviction. */
static long coming(struct kdict_map *map, bool holes, bool room)
{
	return kdict_heap_idle_bytes(&map->heap) +
	       (holes ? kdict_heap_weight(&map->heap, KDICT_BLOCK_REUSABLE) : 0) +
	       (room ? kdict_quota_own_room(&map->quota) : 0);
}

/* Another table may have freed enough, or a limit may have been raised. */
static int debt_error(struct kdict_map *map)
{
	struct kdict_heap *heap = &map->heap;
	int err = READ_ONCE(heap->debt) ? kdict_quota_test(&map->quota, 0) : 0;

	if (!err && READ_ONCE(heap->debt)) {
		raw_spin_lock(&heap->lock);
		WRITE_ONCE(heap->debt, 0);
		raw_spin_unlock(&heap->lock);
	}
	return err;
}

static int attempt(struct effort *e, bool scavenge)
{
	struct kdict_heap *heap = &e->map->heap;
	struct kdict_need *need = e->need;
	int err;

	if (!need->outline) {
		kdict_heap_trim(heap);
		if (need->own_limit_only)
			return kdict_quota_adoptable(heap->quota) < e->bytes ? -ENOSPC : 0;
		return kdict_quota_test(heap->quota, e->bytes);
	}
	/* The holes that overwritten entries have left belong to those in the loan. */
	err = e->small && !need->no_growth ? debt_error(e->map) : 0;
	if (err)
		return err;
	need->entry = kdict_heap_alloc(heap, need->outline, KDICT_FUND_TABLE);
	err = PTR_ERR_OR_ZERO(need->entry);
	if (!err || !e->small || !scavenge)
		return err;
	need->entry = kdict_heap_scavenge(heap, need->outline);
	return need->entry ? 0 : err;
}

/* Whether evicting is allowed for @err, and could help. */
static bool may_evict(struct effort *e, int err)
{
	struct kdict_quota *quota = &e->map->quota;
	long bytes = e->bytes + e->need->keep_bytes;

	/* What is freed may be another cgroup's, so do not empty the cache in vain. */
	if (err == -ENOMEM)
		return READ_ONCE(quota->reclaimable) && e->sweep.freed < 4 * e->bytes + SZ_1M;
	if (err != -ENOSPC || !READ_ONCE(quota->evicts))
		return false;
	if (e->small)
		return kdict_quota_could_fit(quota, kdict_outline_size(e->need->outline));
	/* Small leases keep a whole block, and the index must leave one for entries. */
	if (!RB_EMPTY_ROOT(&e->map->leases.by_version))
		bytes += kdict_block_cost(kdict_heap_block_max(&e->map->heap));
	else if (!e->need->outline && !e->need->own_limit_only)
		bytes += kdict_block_cost(PAGE_SIZE);
	return kdict_quota_could_fit(quota, bytes);
}

static bool is_enough(struct effort *e, int err, long extra)
{
	long wanted = e->small ? kdict_outline_size(e->need->outline) : e->bytes;

	return coming(e->map, e->small, !e->small && err == -ENOSPC) >= wanted + extra;
}

/* Expire, and then evict, until enough is on its way.  True if anything was removed. */
static bool gather(struct effort *e, int err, bool at_least_one)
{
	long freed = e->sweep.freed, extra = batch(e->map), barren = 0;
	ktime_t now = 0;

	while (!is_enough(e, err, extra) && kdict_expiry_is_due(e->map, &now) &&
	       !kdict_expiry_step(e->map, now) && !fatal_signal_pending(current))
		cond_resched();
	if (!at_least_one && is_enough(e, err, extra / 2))
		return false;

	e->sweep.pressed = err != -ENOSPC;
	while (may_evict(e, err) && kdict_evict_block(e->map, &e->sweep, !e->small, &barren)) {
		long got = e->sweep.freed - freed;

		/* Holes too small to be listed count too, or one put could take a whole lap. */
		if (got && (is_enough(e, err, got < e->bytes + extra ? extra : 0) ||
			    (e->small && got >= 2 * (e->bytes + extra))))
			break;
	}
	if (e->sweep.freed == freed)
		return false;
	if (err == -ENOSPC)
		WRITE_ONCE(e->map->full, true);
	return true;
}

/* True if another try is worthwhile. */
static bool ask_other_tables(struct effort *e, int err)
{
	long growth = e->need->outline ? kdict_directory_growth(&e->map->heap) : 0;

	return kdict_account_relieve(e->map->quota.account, err, e->bytes + growth);
}

/* Without taking a turn under the lock: a queue for it, once formed, would never end. */
static int attempt_after_holder(struct effort *e)
{
	if (mutex_lock_killable(&e->map->room_lock))
		return -EINTR;
	mutex_unlock(&e->map->room_lock);
	return attempt(e, false);
}

static int make_room_shared(struct effort *e)
{
	struct kdict_map *map = e->map;
	int round, err = attempt(e, false);

	for (round = 0; round < SHARED_ROUNDS && kdict_is_shortage(err); round++) {
		if (mutex_is_locked(&map->room_lock))
			err = attempt_after_holder(e);
		if (!kdict_is_shortage(err) || READ_ONCE(map->heap.debt))
			break;
		gather(e, err, false);
		if (kdict_heap_is_stirred(&map->heap))
			kdict_heap_sync(&map->heap);
		else if (!ask_other_tables(e, err) && round)
			break;
		err = attempt(e, false);
	}
	return err;
}

/* Move the entries of the block that is past the limits into the holes that they left. */
static void repay(struct kdict_map *map)
	__must_hold(&map->room_lock)
{
	struct kdict_block *block = debt_error(map) ? kdict_heap_claim_loan(&map->heap) : NULL;

	if (!block)
		return;
	kdict_compact_block(map, block, KDICT_COPY_SCAVENGE);
	kdict_heap_close_shards(&map->heap);
	kdict_heap_flush(&map->heap);
}

/* Free all that takes no eviction and little copying. */
static void collect(struct kdict_map *map)
	__must_hold(&map->room_lock)
{
	kdict_heap_close_shards(&map->heap);
	kdict_heap_flush(&map->heap);
	repay(map);
}

/* Compact until the need can be met, if there is the garbage for that.  True if it began. */
static bool compact(struct effort *e, unsigned long *cursor)
	__must_hold(&e->map->room_lock)
{
	struct kdict_heap *heap = &e->map->heap;
	struct kdict_block *block;
	bool began = false;
	long lacking;
	int err;

	if (e->small)
		lacking = kdict_outline_size(e->need->outline);
	else
		lacking = max_t(long, e->bytes - kdict_quota_room(heap->quota, &err), PAGE_SIZE);
	if (READ_ONCE(heap->debt) || kdict_heap_slack(heap, KDICT_DENSE_PART) < lacking)
		return false;

	while (!fatal_signal_pending(current) &&
	       (block = kdict_heap_claim_slack(heap, cursor, KDICT_DENSE_PART))) {
		began = true;
		kdict_compact_block(e->map, block, KDICT_COPY_FRESH | KDICT_COPY_LOAN);
		kdict_heap_flush(heap);
		if (READ_ONCE(heap->debt) || !kdict_quota_test(heap->quota, e->bytes))
			break;
	}
	return began;
}

/* A cache is full of entries that are on their way in or out. */
static bool await_stuck(struct effort *e, int err, long stuck, unsigned long since)
{
	struct kdict_heap *heap = &e->map->heap;
	bool owned;

	if (!may_evict(e, err) || time_after(jiffies, since + STUCK_WAIT))
		return false;
	/* Whoever asks for an index's memory has such an entry itself. */
	if (!e->need->outline && !e->need->own_limit_only && time_after(jiffies, since + 2))
		return false;
	raw_spin_lock(&heap->lock);
	owned = !list_empty(&heap->lists[KDICT_BLOCK_CLAIMED]);
	raw_spin_unlock(&heap->lock);
	if (!owned && e->sweep.stuck == stuck)
		return false;
	schedule_timeout_killable(1);
	return true;
}

/* An overwrite in a full table: let it have the headroom, or failing that one page more. */
static int borrow(struct effort *e, int err)
	__must_hold(&e->map->room_lock)
{
	struct kdict_need *need = e->need;

	if (!need->no_growth || !kdict_is_refusal(err) || READ_ONCE(e->map->heap.debt))
		return err;
	need->entry = kdict_heap_alloc(&e->map->heap, need->outline, KDICT_FUND_LOAN);
	return PTR_ERR_OR_ZERO(need->entry);
}

static int make_room_alone(struct effort *e)
	__must_hold(&e->map->room_lock)
{
	unsigned long cursor = 0, since = jiffies;
	struct kdict_map *map = e->map;
	int err, stirred = 0;

	for (;;) {
		long stuck = e->sweep.stuck;

		err = fatal_signal_pending(current) ? -EINTR : kdict_expiry_catch_up(map);
		if (err)
			return err;
		collect(map);
		err = attempt(e, true);
		if (!kdict_is_shortage(err) || READ_ONCE(map->state) != KDICT_LIVE)
			return err;

		/* Other writers can take holes too, but then they have made some. */
		if (kdict_heap_is_stirred(&map->heap) && ++stirred < STIRRED_ROUNDS)
			continue;
		kdict_heap_close_shards(&map->heap);
		if (compact(e, &cursor) || gather(e, err, true) || ask_other_tables(e, err))
			continue;
		/* Eviction may have found only what others had just retired. */
		if (kdict_heap_idle_bytes(&map->heap) && ++stirred < 2 * STIRRED_ROUNDS)
			continue;
		if (!await_stuck(e, err, stuck, since))
			return borrow(e, err);
	}
}

/* Without @need->outline the caller must still charge the bytes, and may have to come back. */
int kdict_map_make_room(struct kdict_map *map, struct kdict_need *need)
{
	struct effort e = {
		.map = map,
		.need = need,
		.bytes = need->bytes,
		.small = need->outline && kdict_outline_size(need->outline) <= KDICT_SMALL_MAX,
		.sweep = { .keep_version = need->keep_version, .where = KDICT_COPY_FRESH },
	};
	int err;

	if (need->outline)
		e.bytes = kdict_block_cost(kdict_outline_pages(need->outline));
	if (e.small)
		e.bytes = kdict_block_cost(PAGE_SIZE);
	atomic_inc(&map->needy);
	err = make_room_shared(&e);
	atomic_dec(&map->needy);
	if (!kdict_is_shortage(err))
		return err;

	if (mutex_lock_killable(&map->room_lock))
		return -EINTR;
	/* Or small writers would take the room as fast as it is made. */
	if (!e.small && may_evict(&e, err))
		kdict_quota_withhold(&map->quota, e.bytes);
	err = make_room_alone(&e);
	kdict_quota_withhold(&map->quota, 0);
	mutex_unlock(&map->room_lock);
	return err;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_map_make_room);

/* For a table whose limit is too low to have headroom, or that had a large value replaced. */
void kdict_map_come_within_limit(struct kdict_map *map)
{
	if (mutex_lock_killable(&map->room_lock))
		return;
	collect(map);
	mutex_unlock(&map->room_lock);
}

/* A cache that has been full stays a little ahead of its writers, who then never wait. */
static void evict_ahead(struct kdict_map *map, u64 keep_version)
{
	struct kdict_sweep sweep = { .keep_version = keep_version };
	long goal = kdict_quota_max(&map->quota) / 32, barren = 0;
	long step = 2 * kdict_heap_block_max(&map->heap);

	if (coming(map, true, true) > 4 * goal) {
		WRITE_ONCE(map->full, false);
		return;
	}
	if (goal < step)
		return;
	while (sweep.freed < step && coming(map, true, true) < goal &&
	       kdict_evict_block(map, &sweep, false, &barren))
		;
	kdict_heap_hurry(&map->heap);
}

/* After a write, by one writer for each block that is opened: a share of the sweeping. */
void kdict_map_upkeep(struct kdict_map *map, u64 keep_version)
{
	struct kdict_heap *heap = &map->heap;
	struct kdict_block *block;
	ktime_t now = 0;
	int steps;

	if (!atomic_xchg(&heap->chores, 0))
		return;
	for (steps = 0; steps < UPKEEP_STEPS && kdict_expiry_is_due(map, &now); steps++)
		if (kdict_expiry_step(map, now))
			break;
	if (READ_ONCE(map->full) && steps < UPKEEP_STEPS)
		evict_ahead(map, keep_version);

	if (kdict_heap_weight(heap, KDICT_BLOCK_SPARSE) >
	    atomic_long_read(&heap->held) / 8 + 2 * kdict_heap_block_max(heap)) {
		block = kdict_heap_claim_sparse(heap);
		if (block)
			kdict_compact_block(map, block, KDICT_COPY_FRESH);
	}
}

static int reclaim(struct kdict_quota *quota, long bytes)
{
	return kdict_map_make_room(container_of(quota, struct kdict_map, quota),
				   &(struct kdict_need){ .bytes = bytes });
}

static long relieve(struct kdict_quota *quota, enum kdict_relief how, long bytes)
{
	struct kdict_map *map = container_of(quota, struct kdict_map, quota);
	long goal = bytes + batch(map), barren = 0;
	struct kdict_heap *heap = &map->heap;
	struct kdict_sweep sweep = { .pressed = true };
	ktime_t now = 0;

	if (how == KDICT_RELIEF_EXPIRED || kdict_expiry_is_due(map, &now))
		kdict_expiry_catch_up(map);
	if (how != KDICT_RELIEF_IDLE)
		kdict_heap_close_shards(heap);
	while (how == KDICT_RELIEF_EVICT && kdict_heap_idle_bytes(heap) < goal &&
	       sweep.freed < 2 * goal && kdict_evict_block(map, &sweep, true, &barren))
		;
	if (!kdict_heap_idle_bytes(heap) && list_empty(&heap->remains))
		return sweep.freed;
	return sweep.freed + kdict_heap_flush(heap);
}

void kdict_room_init(struct kdict_map *map)
{
	mutex_init(&map->room_lock);
	map->quota.reclaim = reclaim;
	map->quota.relieve = relieve;
}
