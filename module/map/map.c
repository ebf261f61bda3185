// SPDX-License-Identifier: GPL-2.0-only
/* Making and destroying a map, and what is done to all of it at once. */
#include <linux/sched/signal.h>
#include <linux/wait_bit.h>

#include "remove.h"
#include "room.h"
#include "sweep.h"

/* @map is zeroed, inside an allocation of @holder_size.  @settings are checked. */
int kdict_map_init(struct kdict_map *map, const struct kdict_settings *settings,
		   struct kdict_account *account, const char *name, size_t holder_size)
{
	int err;

	map->settings = *settings;
	if (settings->flags & KDICT_TABLE_RECLAIMABLE)
		map->settings.flags |= KDICT_TABLE_EVICT;
	kdict_quota_init(&map->quota, account, settings->max_bytes);

	err = kdict_quota_pin(&map->quota, roundup_pow_of_two(holder_size) + num_possible_cpus() *
					   (sizeof(struct kdict_cpu) + sizeof(s32)), false);
	if (err)
		goto destroy_quota;
	map->cpus = alloc_percpu_gfp(struct kdict_cpu, KDICT_GFP);
	if (!map->cpus) {
		err = -ENOMEM;
		goto destroy_quota;
	}
	err = kdict_heap_init(&map->heap, &map->quota, kdict_expiry_work, kdict_tidy_work);
	if (err)
		goto free_cpus;
	if (settings->flags & KDICT_TABLE_MAPPED) {
		err = kdict_heap_expose(&map->heap);
		if (err)
			goto destroy_heap;
		map->get_flags = KDICT_R_MAPPED;
	}
	kdict_map_set_eviction(map, map->settings.flags);
	map->index = kdict_index_create(settings, &map->heap, name);
	err = PTR_ERR_OR_ZERO(map->index);
	if (err)
		goto destroy_heap;

	map->bare_bytes = kdict_quota_bytes(&map->quota);
	map->heap.block_max = kdict_block_max_for(map->quota.max, map->bare_bytes);
	map->quota.headroom = kdict_headroom_for(map->quota.max, map->bare_bytes);
	spin_lock_init(&map->settings_lock);
	map->memcg = kdict_memcg_get_current();
	mutex_init(&map->admin_lock);
	kdict_notify_init(&map->notify);
	kdict_leases_init(&map->leases, &map->quota);
	kdict_room_init(map);
	kdict_quota_enlist(&map->quota);
	return 0;

destroy_heap:
	kdict_heap_destroy(&map->heap);
free_cpus:
	free_percpu(map->cpus);
destroy_quota:
	kdict_quota_destroy(&map->quota);
	return err;
}

/* No caller, reader or lease holder is left; only background work and visitors can be. */
void kdict_map_destroy(struct kdict_map *map)
{
	kdict_quota_delist(&map->quota);
	kdict_heap_stop(&map->heap);
	kdict_index_destroy(map->index);
	kdict_heap_destroy(&map->heap);
	if (map->image)
		kdict_image_free(map->image, map->quota.account);
	free_percpu(map->cpus);
	kdict_quota_destroy(&map->quota);
	mem_cgroup_put(map->memcg);
	mutex_destroy(&map->room_lock);
	mutex_destroy(&map->admin_lock);
}

/* All of a zeroed @stat but the name and the access. */
void kdict_map_stat(struct kdict_map *map, struct kdict_stat *stat)
{
	struct kdict_counters counters = kdict_map_counters(map);

	kdict_index_call(stat, map->index, stat);
	stat->bytes = kdict_quota_bytes(&map->quota);
	/* Last, as the index is emptied only after the state has changed. */
	if (kdict_map_state(map) == KDICT_FROZEN) {
		stat->state = KDICT_STAT_FROZEN;
		stat->entries = map->image->entries;
		stat->buckets = map->image->nr_buckets;
		stat->image_bytes = map->image->size;
		stat->bytes += kdict_image_cost(map->image->size);
	}
	stat->resizes = READ_ONCE(map->index->resizes);
	stat->redraws = READ_ONCE(map->index->redraws);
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
	u64 pressure_evictions = kdict_map_counters(map).pressure_evictions;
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

/* As kdict_map_stat(), without the entries that have expired, an old index, or idle blocks. */
int kdict_map_fresh_stat(struct kdict_map *map, struct kdict_stat *stat)
{
	int err = kdict_expiry_catch_up(map);

	if (err)
		return err;
	if (kdict_quota_is_exceeded(&map->quota))
		kdict_map_come_within_limit(map);
	else if (kdict_heap_idle_bytes(&map->heap) > kdict_quota_bytes(&map->quota) / 4 ||
		 !list_empty(&map->heap.remains))
		kdict_heap_flush(&map->heap);
	kdict_map_stat(map, stat);
	return kdict_map_state(map) == KDICT_DEAD ? -EIDRM : 0;
}

int kdict_map_shape(struct kdict_map *map, struct kdict_shape *shape)
{
	int err = 0;

	if (kdict_map_state(map) < KDICT_FROZEN)
		err = kdict_expiry_catch_up(map) ?: kdict_index_call(shape, map->index, shape);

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
	int err;

	if (mutex_lock_killable(&map->admin_lock))
		return -EINTR;
	err = kdict_map_writable(map) ?: kdict_index_call(rehash, map->index);
	mutex_unlock(&map->admin_lock);
	return err;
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
	if (map->heap.mapping)
		kdict_mapping_close(map->heap.mapping);
	do {
		state = kdict_map_state(map);
		if (state == KDICT_FROZEN)
			WRITE_ONCE(map->image->retired, 1);
	} while (cmpxchg(&map->state, state, KDICT_DEAD) != state);
}

/* After kdict_map_kill(): tell whoever still holds the map, and free its entries. */
void kdict_map_purge(struct kdict_map *map)
{
	wake_up_var(&map->state);
	kdict_notify_all(map);
	/* Whoever saw the map alive must not see its keys vanish. */
	synchronize_rcu();
	mutex_lock(&map->admin_lock);
	kdict_map_drain(map, true);
	mutex_unlock(&map->admin_lock);
}
