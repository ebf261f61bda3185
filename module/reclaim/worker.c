// SPDX-License-Identifier: GPL-2.0-only
/*
 * Getting room before anybody is refused.  Writers do a few steps each time they have
 * opened a block, so that the work keeps up with them however many they are.  A worker
 * does what is left once they pause, and removes what expires in a table at rest.
 */
#include "stages.h"

#define UPKEEP_STEPS	6
#define WORKER_STEPS	64	/* then other tables' work gets a turn */

/* Unless room is short, a block is swept this long after its first deadline, for all by then. */
#define EXPIRY_SLACK_NS	(NSEC_PER_SEC / 2)

/* A full cache evicts until this part of its limit is free, so that its writers need not wait. */
#define AHEAD_PART	32

/*
 * A writer's share, after it has stored an entry of @size and found that the heap has
 * changed.  It waits for nobody.  The entry has @keep_version, and is not evicted.
 */
void kdict_reclaim_upkeep(struct kdict_reclaimer *table, int size, u64 keep_version)
{
	struct kdict_core *core = table->core;
	long max = kdict_quota_max(&core->quota), ahead = max / AHEAD_PART;
	struct kdict_request req = {
		.table = table,
		.need = { -ENOSPC, size > KDICT_MEDIUM_MAX ? 0 : size, 0 },
		.may = KDICT_MAY_WRITER & ~KDICT_MAY_WAIT,
		.keep_version = keep_version,
		.max_steps = UPKEEP_STEPS + (size > KDICT_MEDIUM_MAX ? KDICT_LARGE_STRIDE / size : 0),
		.expire_by = ktime_get_boottime() - EXPIRY_SLACK_NS,
		.waste_max = kdict_heap_held(&core->heap) / 8 + 2 * kdict_block_max_for(max),
	};

	if (!kdict_heap_take_change(&core->heap))
		return;
	if (READ_ONCE(table->full) && kdict_quota_own_room(&core->quota) > 4 * ahead)
		WRITE_ONCE(table->full, false);
	/* In a small cache, one block would be a large part of all that it holds. */
	if (READ_ONCE(table->full) && ahead >= 2 * kdict_block_max_for(max) &&
	    kdict_quota_evicts_for(&core->quota, -ENOSPC))
		req.need.bytes = ahead;
	kdict_reclaim_run(&req);
	if (req.steps)
		kdict_heap_hurry(&core->heap);
	kdict_reclaim_schedule(table);
}

/*
 * The waste that a table may keep while writers have lately @opened so many bytes of
 * blocks, whose holes they are about to fill.  At rest a table may hold a quarter more
 * than a new one, plus 1 MiB.  The lag of the totals takes some of that, and so does an index that
 * has not quite shrunk.  Within the bound holes stay, as a move costs as much as a put.
 */
static long waste_allowed(struct kdict_core *core, long opened)
{
	long live = kdict_heap_held(&core->heap) - kdict_heap_idle(&core->heap) -
		    kdict_heap_total(&core->heap, KDICT_TOTAL_SLACK);
	long bytes = min(live / 4, 896L * SZ_1K) + live * 11 / 64 - kdict_quota_pinned(&core->quota) / 5;

	return SZ_64K + 8 * opened + max(bytes, 0L);
}

/* Make one pass over the table.  Returns the jiffies until the next, or -1 if none is needed. */
static long tidy(struct kdict_reclaimer *table)
{
	struct kdict_core *core = table->core;
	struct kdict_heap *heap = &core->heap;
	long opened = kdict_heap_total(heap, KDICT_TOTAL_OPENED) - table->opened;
	struct kdict_request req = {
		.table = table,
		.may = KDICT_MAY_EXPIRE | KDICT_MAY_COMPACT | KDICT_MAY_ALLOCATE | KDICT_MAY_REPLACE,
		.max_steps = WORKER_STEPS,
		.expire_by = ktime_get_boottime() - EXPIRY_SLACK_NS,
	};
	u64 changes = kdict_core_counters(core).changes;
	ktime_t due;

	if (!opened)
		kdict_heap_close_shards(heap);
	kdict_heap_reap(heap, false);
	/* Moves bring the worker back, and may leave as much waste as before in the last block. */
	if (changes != table->tidied_at)
		req.waste_max = waste_allowed(core, opened);
	kdict_reclaim_run(&req);
	if (req.removed)
		kdict_core_resize(core);
	if (req.steps == WORKER_STEPS) {
		kdict_heap_hurry(heap);
		return 0;
	}
	table->opened += opened;
	if (!opened) {
		table->tidied_at = changes;
		kdict_directory_shrink(heap);
		kdict_index_rest(core->index);
	}
	if (opened || kdict_heap_has_garbage(heap) || kdict_heap_idle(heap))
		return HZ / 4;
	due = kdict_heap_next_due(heap);
	if (due == KTIME_MAX)
		return -1;
	/* The timer stops during a suspend, and an earlier deadline does not move it: keep it short. */
	return nsecs_to_jiffies(clamp_t(s64, due - req.expire_by, NSEC_PER_SEC / 4, NSEC_PER_SEC));
}

static void tidy_work(struct work_struct *work)
{
	struct kdict_reclaimer *table = container_of(to_delayed_work(work), struct kdict_reclaimer, work);
	long delay = HZ / 4;

	if (down_read_trylock(&table->pause_lock)) {
		delay = tidy(table);
		up_read(&table->pause_lock);
	}
	if (!delay)
		mod_delayed_work(kdict_wq, &table->work, 0);
	else if (delay > 0)
		queue_delayed_work(kdict_wq, &table->work, delay);
}

/* Set up a zeroed @table for @core.  From now on other tasks may come to it for room. */
void kdict_reclaimer_init(struct kdict_reclaimer *table, struct kdict_core *core)
{
	table->core = core;
	core->reclaimer = table;
	init_rwsem(&table->pause_lock);
	mutex_init(&table->replace_lock);
	INIT_DELAYED_WORK(&table->work, tidy_work);
	kdict_tables_add(table);
}

/* Wait for the visitors and the worker.  The table has no other users left. */
void kdict_reclaimer_destroy(struct kdict_reclaimer *table)
{
	kdict_tables_remove(table);
	cancel_delayed_work_sync(&table->work);
	mutex_destroy(&table->replace_lock);
}
