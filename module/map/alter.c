// SPDX-License-Identifier: GPL-2.0-only
/* Which settings a map can have, and changing them while it is in use. */
#include "map.h"

#define CACHE_FLAGS	(KDICT_TABLE_EVICT | KDICT_TABLE_RECLAIMABLE)

/* Times to shrink again for what writers, on their way to the pause, have allocated. */
#define STRAGGLER_ROUNDS	8

int kdict_settings_check(const struct kdict_settings *settings)
{
	if (settings->flags & ~(CACHE_FLAGS | KDICT_TABLE_MAPPED) ||
	    settings->scheme > KDICT_SCHEME_DIRECT || settings->family > KDICT_FAMILY_XOR ||
	    settings->capacity > KDICT_CAPACITY_MAX || settings->min_buckets > KDICT_CAPACITY_MAX)
		return -EINVAL;
	if (settings->flags & KDICT_TABLE_MAPPED &&
	    (settings->scheme != KDICT_SCHEME_CHAIN || settings->family != KDICT_FAMILY_UNIVERSAL ||
	     !KDICT_CAN_MAP))
		return -EOPNOTSUPP;
	return settings->flags & CACHE_FLAGS && !settings->max_bytes ? -EINVAL : 0;
}

/* Evictions that have begun may go on for a grace period. */
void kdict_map_set_eviction(struct kdict_map *map, u32 flags)
{
	bool reclaimable = flags & KDICT_TABLE_RECLAIMABLE;
	u8 use = flags & KDICT_TABLE_EVICT ? KDICT_USE_HIT : 0;

	WRITE_ONCE(map->quota.evicts, flags & KDICT_TABLE_EVICT);
	WRITE_ONCE(map->use_on_hit, use);
	if (map->heap.mapping)
		WRITE_ONCE(map->heap.mapping->header->min_use, use);
	if (reclaimable != map->quota.reclaimable)
		kdict_blocks_set_reclaimable(&map->heap, reclaimable);
}

static void set_limit(struct kdict_map *map, long max, long headroom)
	__must_hold(&map->admin_lock)
{
	WRITE_ONCE(map->quota.max, max);
	/* Pairs with kdict_quota_usable(). */
	smp_store_release(&map->quota.headroom, headroom);
}

static void raise_limit(struct kdict_map *map, long max)
	__must_hold(&map->admin_lock)
{
	long headroom = kdict_headroom_for(max, map->bare_bytes);

	/* A larger headroom must not take what entries have already. */
	if (max - headroom < kdict_quota_usable(&map->quota)) {
		set_limit(map, max, map->quota.headroom);
		return;
	}
	set_limit(map, max, headroom);
	WRITE_ONCE(map->heap.block_max, kdict_block_max_for(max, map->bare_bytes));
}

/* While writers are paused.  Shrinking needs the room under the old limit. */
static int fit_under(struct kdict_map *map, long max, bool evict)
	__must_hold(&map->admin_lock)
{
	long old_max = map->quota.max, old_headroom = map->quota.headroom;
	long headroom = kdict_headroom_for(max, map->bare_bytes);
	int err, round;

	for (round = 0; round < STRAGGLER_ROUNDS; round++) {
		err = kdict_map_shrink(map, max - headroom, evict);
		if (err)
			return err;
		set_limit(map, max, headroom);
		/* Pairs with kdict_quota_adopt(). */
		synchronize_rcu_expedited();
		if (kdict_quota_own_room(&map->quota) >= 0)
			return 0;
		set_limit(map, old_max, old_headroom);
	}
	return -ENOSPC;
}

static int lower_limit(struct kdict_map *map, long max, u32 flags)
	__must_hold(&map->admin_lock)
{
	int err, old_block_max = map->heap.block_max;

	if (max < map->bare_bytes)
		return -ENOSPC;
	if (!kdict_map_change_state(map, KDICT_LIVE, KDICT_SHRINKING))
		return -EIDRM;
	/* Writers test the state inside RCU: wait for those that saw it live. */
	synchronize_rcu_expedited();
	WRITE_ONCE(map->heap.block_max, kdict_block_max_for(max, map->bare_bytes));
	err = fit_under(map, max, flags & KDICT_TABLE_EVICT);
	if (err)
		WRITE_ONCE(map->heap.block_max, old_block_max);
	kdict_map_set_eviction(map, err ? map->settings.flags : flags);
	return kdict_map_change_state(map, KDICT_SHRINKING, KDICT_LIVE) ? err : -EIDRM;
}

static int change(struct kdict_map *map, const struct kdict_alter *alter)
	__must_hold(&map->admin_lock)
{
	struct kdict_settings new = map->settings;
	long max;
	int err;

	if (alter->set & KDICT_ALTER_EVICTION)
		new.flags = (new.flags & ~CACHE_FLAGS) | alter->flags |
			    (alter->flags ? KDICT_TABLE_EVICT : 0);
	if (alter->set & KDICT_ALTER_MAX_BYTES)
		new.max_bytes = alter->max_bytes;
	err = kdict_settings_check(&new);
	if (err)
		return err;

	max = kdict_quota_bound(new.max_bytes);
	if (max < map->quota.max) {
		err = lower_limit(map, max, new.flags);
		if (err)
			return err;
	} else {
		raise_limit(map, max);
		kdict_map_set_eviction(map, new.flags);
	}
	if (map->settings.flags & ~new.flags)
		synchronize_rcu();
	spin_lock(&map->settings_lock);
	map->settings = new;
	spin_unlock(&map->settings_lock);
	return 0;
}

int kdict_map_alter(struct kdict_map *map, const struct kdict_alter *alter)
{
	int err;

	if (alter->set & ~(KDICT_ALTER_EVICTION | KDICT_ALTER_MAX_BYTES) ||
	    alter->flags & ~(alter->set & KDICT_ALTER_EVICTION ? CACHE_FLAGS : 0) ||
	    (alter->max_bytes && !(alter->set & KDICT_ALTER_MAX_BYTES)))
		return -EINVAL;
	if (mutex_lock_killable(&map->admin_lock))
		return -EINTR;
	err = kdict_map_writable(map) ?: change(map, alter);
	mutex_unlock(&map->admin_lock);
	return err;
}
