// SPDX-License-Identifier: GPL-2.0-only
/* Bringing a map's memory down to a new limit, while its writers are paused. */
#include <linux/sched/signal.h>

#include "sweep.h"

/* How long to wait for entries that were being written when the pause began. */
#define STUCK_WAIT	HZ

static long excess(struct kdict_map *map, long goal)
{
	return kdict_quota_bytes(&map->quota) - goal;
}

static void free_idle(struct kdict_heap *heap)
{
	kdict_heap_close_shards(heap);
	kdict_heap_flush(heap);
	kdict_directory_shrink(heap);
}

/* Give back what holds no entry.  It moves entries only if that can reach the goal. */
static int squeeze(struct kdict_map *map, long goal)
{
	struct kdict_heap *heap = &map->heap;
	int part, err = kdict_expiry_catch_up(map);

	if (err)
		return err;
	free_idle(heap);
	kdict_index_call(fit, map->index);
	free_idle(heap);
	if (kdict_heap_slack(heap, KDICT_DENSE_PART) < excess(map, goal))
		return 0;
	for (part = 2; excess(map, goal) > 0 && part <= KDICT_DENSE_PART; part *= 2) {
		kdict_compact(map, part, excess(map, goal) + KDICT_BLOCK_MAX);
		free_idle(heap);
	}
	return 0;
}

/* A quarter at most, as the index shrinks too. */
static void evict_some(struct kdict_map *map, long goal, struct kdict_sweep *sweep)
{
	struct kdict_heap *heap = &map->heap;
	long slack = kdict_heap_slack(heap, KDICT_DENSE_PART), barren = 0;
	long wanted = min(excess(map, goal) - slack, (atomic_long_read(&heap->held) - slack) / 4);

	WRITE_ONCE(map->quota.evicts, true);
	sweep->enough = max_t(long, wanted, PAGE_SIZE);
	while (sweep->freed < sweep->enough && kdict_evict_block(map, sweep, true, &barren))
		;
}

/* What is left once all that can be evicted is. */
static long least_bytes(struct kdict_map *map)
{
	long leased = READ_ONCE(map->leases.bytes);

	return map->bare_bytes +
	       (leased ? leased + leased / 4 + kdict_block_cost(kdict_heap_block_max(&map->heap)) : 0);
}

/*
 * Until the map holds no more than @goal bytes, or else -ENOSPC.  With @evict it
 * makes the map a cache, if it must evict and that can be enough.
 */
int kdict_map_shrink(struct kdict_map *map, long goal, bool evict)
	__must_hold(&map->admin_lock)
{
	unsigned long progress = jiffies;
	long lowest = LONG_MAX;

	while (excess(map, goal) > 0) {
		struct kdict_sweep sweep = { .where = KDICT_COPY_FRESH };
		int err = fatal_signal_pending(current) ? -EINTR : squeeze(map, goal);

		if (err || excess(map, goal) <= 0)
			return err;
		if (evict && least_bytes(map) <= goal)
			evict_some(map, goal, &sweep);

		if (sweep.freed || kdict_quota_bytes(&map->quota) < lowest)
			progress = jiffies;
		else if (sweep.stuck && time_before(jiffies, progress + STUCK_WAIT))
			schedule_timeout_killable(1);
		else
			return -ENOSPC;
		lowest = min(lowest, kdict_quota_bytes(&map->quota));
	}
	return 0;
}
