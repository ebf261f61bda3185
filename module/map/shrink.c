// SPDX-License-Identifier: GPL-2.0-only
/* Bringing a map's memory down to a new limit, while its writers are paused. */
#include <linux/sched/signal.h>

#include "sweep.h"

/* How long to wait for entries that were being written when the pause began. */
#define STRAGGLER_WAIT	(2 * HZ)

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

/* Give back what holds no entry.  Entries move only if that, and @hope bytes more, is enough. */
static void squeeze(struct kdict_map *map, long goal, long hope)
{
	struct kdict_heap *heap = &map->heap;
	int part;

	free_idle(heap);
	kdict_index_call(fit, map->index);
	free_idle(heap);
	if (kdict_heap_slack(heap, KDICT_DENSE_PART) + hope < excess(map, goal))
		return;
	for (part = 2; excess(map, goal) > 0 && part <= KDICT_DENSE_PART; part *= 2) {
		kdict_compact(map, part, excess(map, goal) + KDICT_BLOCK_MAX);
		free_idle(heap);
	}
}

/* What is left once all that can be evicted is. */
static long least_bytes(struct kdict_map *map)
{
	long leased = READ_ONCE(map->leases.bytes), pending = kdict_heap_large_pending(&map->heap);
	long large = leased ? kdict_heap_large_leased(&map->heap) : 0;
	long bytes = map->bare_bytes + leased + pending;

	/* Small leases are packed loosely, and large entries keep their places in the directory. */
	if (leased)
		bytes += (leased - large) / 4 + kdict_block_cost(kdict_heap_block_max(&map->heap));
	return bytes + (large || pending ? kdict_directory_bytes(&map->heap) : 0);
}

/* A quarter at most, as the index shrinks too.  False if it evicted nothing. */
static bool evict_some(struct kdict_map *map, long goal)
{
	struct kdict_heap *heap = &map->heap;
	long slack = kdict_heap_slack(heap, KDICT_DENSE_PART), barren = 0;
	long wanted = min(excess(map, goal) - slack, (atomic_long_read(&heap->held) - slack) / 4);
	struct kdict_sweep sweep = {
		.enough = max_t(long, wanted, PAGE_SIZE),
		.where = KDICT_COPY_FRESH,
	};

	if (least_bytes(map) > goal)
		return false;
	WRITE_ONCE(map->quota.evicts, true);
	while (sweep.freed < sweep.enough && kdict_evict_block(map, &sweep, true, &barren))
		;
	return sweep.freed;
}

/* Writers that had begun give their entries up, unless their buffers are stalled. */
static void await_stragglers(struct kdict_map *map)
{
	unsigned long end = jiffies + STRAGGLER_WAIT;

	/* Pairs with __kdict_write_prepare(): what it has allocated is seen to be pending. */
	while ((atomic_read_acquire(&map->allocating) || kdict_heap_large_pending(&map->heap)) &&
	       time_before(jiffies, end) && !fatal_signal_pending(current))
		schedule_timeout_killable(1);
}

/*
 * Until the map holds no more than @goal bytes, or else -ENOSPC.  With @evict it
 * makes the map a cache, if it must evict and that can be enough.
 */
int kdict_map_shrink(struct kdict_map *map, long goal, bool evict)
	__must_hold(&map->admin_lock)
{
	long hope = 0, lowest = LONG_MAX;

	if (excess(map, goal) > 0)
		await_stragglers(map);
	while (excess(map, goal) > 0) {
		int err = fatal_signal_pending(current) ? -EINTR : kdict_expiry_catch_up(map);

		if (err)
			return err;
		squeeze(map, goal, hope);
		if (excess(map, goal) <= 0)
			break;
		if ((evict && evict_some(map, goal)) || excess(map, goal) < lowest) {
			lowest = min(lowest, excess(map, goal));
			continue;
		}
		if (hope)
			return fatal_signal_pending(current) ? -EINTR : -ENOSPC;
		/* Compaction may be what the index and the directory need, to shrink in turn. */
		hope = max(atomic_long_read(&map->quota.pinned) - map->bare_bytes, 1L);
	}
	return 0;
}
