// SPDX-License-Identifier: GPL-2.0-only
/* Making and destroying a map, and what is done to all of it at once. */
#include <linux/sched/signal.h>

#include "map.h"

/* Set up a zeroed @map, inside an allocation of @holder_size.  @settings have been checked. */
int kdict_map_init(struct kdict_map *map, const struct kdict_settings *settings,
		   struct kdict_account *account, const char *name, size_t holder_size)
{
	int err;

	map->settings = *settings;
	if (settings->flags & KDICT_TABLE_RECLAIMABLE)
		map->settings.flags |= KDICT_TABLE_EVICT;
	err = kdict_core_init(&map->core, &map->settings, account, name, holder_size);
	if (err)
		return err;
	map->bare_bytes = kdict_quota_bytes(&map->core.quota);
	spin_lock_init(&map->settings_lock);
	mutex_init(&map->admin_lock);
	kdict_reclaimer_init(&map->reclaimer, &map->core);
	return 0;
}

/* No caller, reader or lease holder is left; only background work and visitors can be. */
void kdict_map_destroy(struct kdict_map *map)
{
	kdict_reclaimer_destroy(&map->reclaimer);
	if (map->image)
		kdict_image_free(map->image, map->core.quota.account);
	kdict_core_destroy(&map->core);
	mutex_destroy(&map->admin_lock);
}

/* Fill in a zeroed @stat, but for the name and the access. */
void kdict_map_stat(struct kdict_map *map, struct kdict_stat *stat)
{
	struct kdict_counters counters = kdict_core_counters(&map->core);

	kdict_index_call(stat, map->core.index, stat);
	stat->bytes = kdict_quota_bytes(&map->core.quota);
	/* Last, as the index is emptied only after the state has changed. */
	if (kdict_map_state(map) == KDICT_FROZEN) {
		stat->state = KDICT_STAT_FROZEN;
		stat->entries = map->image->entries;
		stat->buckets = map->image->nr_buckets;
		stat->image_bytes = map->image->size;
		stat->bytes += kdict_image_cost(map->image->size);
	}
	stat->resizes = READ_ONCE(map->core.index->resizes);
	stat->redraws = READ_ONCE(map->core.index->redraws);
	stat->hits = counters.hits;
	stat->misses = counters.misses;
	stat->expiries = counters.expiries;
	stat->evictions = counters.evictions;
	stat->refusals = counters.refusals;
	spin_lock(&map->settings_lock);
	stat->settings = map->settings;
	spin_unlock(&map->settings_lock);
}

int kdict_map_metrics(struct kdict_map *map, struct kdict_metrics *metrics)
{
	u64 pressure_evictions = kdict_core_counters(&map->core).pressure_evictions;
	struct kdict_stat stat = {};

	kdict_map_stat(map, &stat);
	*metrics = (struct kdict_metrics){
		.entries = stat.entries,
		.bytes = stat.bytes,
		.max_bytes = stat.settings.max_bytes,
		.hits = stat.hits,
		.misses = stat.misses,
		.expiries = stat.expiries,
		.evictions = stat.evictions,
		.refusals = stat.refusals,
		.pressure_evictions = min(pressure_evictions, stat.evictions),
	};
	return kdict_map_state(map) == KDICT_DEAD ? -EIDRM : 0;
}

/* Remove all that has expired so far. */
static int expire_all(struct kdict_map *map)
{
	struct kdict_request req = {
		.table = &map->reclaimer,
		.may = KDICT_MAY_EXPIRE | KDICT_MAY_WAIT,
		.expire_by = ktime_get_boottime(),
	};

	kdict_reclaim_run(&req);
	return fatal_signal_pending(current) ? -EINTR : 0;
}

/* As kdict_map_stat(), without the entries that have expired, an old index, or idle blocks. */
int kdict_map_fresh_stat(struct kdict_map *map, struct kdict_stat *stat)
{
	struct kdict_heap *heap = &map->core.heap;
	int err = expire_all(map);

	if (err)
		return err;
	if (kdict_heap_idle(heap) > kdict_quota_bytes(&map->core.quota) / 4 ||
	    kdict_heap_total(heap, KDICT_TOTAL_REMAINS))
		kdict_heap_flush(heap);
	kdict_map_stat(map, stat);
	return kdict_map_state(map) == KDICT_DEAD ? -EIDRM : 0;
}

int kdict_map_shape(struct kdict_map *map, struct kdict_shape *shape)
{
	const char *fault = kdict_heap_check(&map->core.heap, false);
	int err = 0;

	/* Only a module that was built for the tests checks, and they call this to make it. */
	WARN(fault, "kdict: %s\n", fault);
	if (kdict_map_state(map) < KDICT_FROZEN)
		err = expire_all(map) ?: kdict_index_call(shape, map->core.index, shape);

	/* The index may have been emptied during the walk. */
	switch (kdict_map_state(map)) {
	case KDICT_DEAD:
		return -EIDRM;
	case KDICT_FROZEN:
		*shape = (struct kdict_shape){};
		return kdict_image_shape(map->image, shape);
	default:
		return err;
	}
}

int kdict_map_rehash(struct kdict_map *map)
{
	struct kdict_request req = { .table = &map->reclaimer, .may = KDICT_MAY_WRITER };
	int err;

	if (mutex_lock_killable(&map->admin_lock))
		return -EINTR;
	do {
		err = kdict_map_writable(map) ?: kdict_index_call(rehash, map->core.index);
	} while (kdict_map_reclaim_for_index(map, &req, err));
	mutex_unlock(&map->admin_lock);
	return req.need.limit;
}

int kdict_map_clear(struct kdict_map *map)
{
	int err;

	if (mutex_lock_killable(&map->admin_lock))
		return -EINTR;
	err = kdict_map_writable(map);
	if (!err)
		kdict_map_drain(map, false);
	mutex_unlock(&map->admin_lock);
	return err;
}

/* From now on every call fails with -EIDRM.  It is quick, and does not sleep. */
void kdict_map_kill(struct kdict_map *map)
{
	int state;

	/* Mappings first, so that none answers after an ioctl has refused. */
	if (map->core.heap.mapping)
		kdict_mapping_close(map->core.heap.mapping);
	do {
		state = kdict_map_state(map);
		if (state == KDICT_FROZEN)
			WRITE_ONCE(map->image->retired, 1);
	} while (!kdict_core_change_state(&map->core, state, KDICT_DEAD));
}

/* After kdict_map_kill(): tell whoever still holds the map, and free its entries. */
void kdict_map_purge(struct kdict_map *map)
{
	kdict_core_wake_all(&map->core);
	/* Whoever saw the map alive must not see its keys vanish. */
	synchronize_rcu();
	mutex_lock(&map->admin_lock);
	kdict_map_drain(map, true);
	mutex_unlock(&map->admin_lock);
}
