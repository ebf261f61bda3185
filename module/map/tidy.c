// SPDX-License-Identifier: GPL-2.0-only
/* Giving memory back once writers have paused: compacting blocks, and fitting the index. */
#include <linux/sched/signal.h>

#include "sweep.h"

/* Move the entries out of a claimed block, and release it.  False if @where lacked room. */
bool kdict_compact_block(struct kdict_map *map, struct kdict_block *block, unsigned int where)
{
	struct kdict_sweep sweep = { .where = where };

	kdict_sweep(map, block, &sweep, KDICT_SWEEP_MOVE);
	kdict_sweep_release(map, block, &sweep);
	return !sweep.cramped;
}

/* A table at its own limit has no room for a new block but its headroom. */
static bool compact_any_way(struct kdict_map *map, struct kdict_block *block, unsigned int where)
{
	bool done;

	if (!where || !READ_ONCE(map->quota.headroom) ||
	    kdict_quota_test(&map->quota, kdict_block_cost(block->size)) != -ENOSPC ||
	    !mutex_trylock(&map->room_lock))
		return kdict_compact_block(map, block, where);
	done = kdict_compact_block(map, block, where | KDICT_COPY_LOAN);
	kdict_heap_flush(&map->heap);
	mutex_unlock(&map->room_lock);
	return done;
}

/* Empty the blocks of which one @part is slack, until @bytes are saved.  Returns what was. */
long kdict_compact(struct kdict_map *map, int part, long bytes)
{
	struct kdict_heap *heap = &map->heap;
	unsigned int where = KDICT_COPY_FRESH;
	unsigned long cursor = 0;
	struct kdict_block *block;
	long saved = 0;

	while (saved < bytes && !READ_ONCE(heap->stopped) && kdict_map_may_rearrange(map) &&
	       !fatal_signal_pending(current) &&
	       (block = kdict_heap_claim_slack(heap, &cursor, part))) {
		int slack = kdict_block_slack(block);

		/* Do not press a full cgroup again before something has been given back. */
		if (compact_any_way(map, block, where))
			saved += slack;
		else
			where = 0;
		if ((!where || kdict_heap_idle_bytes(heap) > SZ_512K ||
		     kdict_quota_test(&map->quota, 2 * kdict_block_cost(kdict_heap_block_max(heap)))) &&
		    kdict_heap_idle_bytes(heap) && kdict_heap_flush(heap))
			where = KDICT_COPY_FRESH;
	}
	return saved;
}

/*
 * A table may rest at a quarter more than a new one, plus 1 MiB, and an index that
 * is about to shrink takes some of that.  Holes within the bound are left for later
 * puts, unless their blocks are half empty: a move costs as much as a put.
 */
static void tighten(struct kdict_map *map, long opened)
{
	struct kdict_heap *heap = &map->heap;
	long slack = kdict_heap_slack(heap, INT_MAX), excess;
	long live = atomic_long_read(&heap->held) - kdict_heap_idle_bytes(heap) - slack;
	int part;

	/* Holes that writers are about to fill are no loss. */
	if (slack <= SZ_64K + 8 * opened)
		return;
	excess = slack - 8 * opened -
		 (768 * SZ_1K + live * 15 / 64 - atomic_long_read(&map->quota.pinned) / 5);
	if (kdict_heap_slack(heap, 2) > SZ_64K + 8 * opened)
		excess -= kdict_compact(map, 2, LONG_MAX);
	for (part = 4; excess > 0 && part <= KDICT_DENSE_PART; part *= 2)
		excess -= kdict_compact(map, part, excess);
}

void kdict_tidy_work(struct work_struct *work)
{
	struct kdict_map *map = container_of(to_delayed_work(work), struct kdict_map,
					     heap.tidy_work);
	struct mem_cgroup *memcg = kdict_memcg_switch(map->memcg);
	struct kdict_heap *heap = &map->heap;
	u64 changes = kdict_map_counters(map).changes;
	long opened;

	raw_spin_lock(&heap->lock);
	opened = heap->opened;
	heap->opened = 0;
	raw_spin_unlock(&heap->lock);

	if (!opened)
		kdict_heap_close_shards(heap);
	kdict_heap_trim(heap);
	/* Moves bring this work back, so one pass must do until the table changes again. */
	if (changes != map->tidied)
		tighten(map, opened);
	if (!opened)
		map->tidied = changes;

	if (opened) {
		kdict_heap_tidy_later(heap);
	} else {
		kdict_directory_shrink(heap);
		kdict_index_rest(map->index);
	}
	kdict_memcg_switch(memcg);
}
