// SPDX-License-Identifier: GPL-2.0-only
/* Which settings a map can have, and changing them while it is in use. */
#include "map.h"

#define CACHE_FLAGS	(KDICT_TABLE_EVICT | KDICT_TABLE_RECLAIMABLE)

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

/* The most that would be left under a limit of @max, were everything evicted that can be. */
static long least_bytes(struct kdict_map *map, long max)
{
	long leased = kdict_leases_bytes(&map->core.leases);
	long large = kdict_leases_large_bytes(&map->core.leases);
	long bytes = map->bare_bytes + leased;

	/* Small leases are packed loosely, and large ones keep their places in the directory. */
	if (leased)
		bytes += (leased - large) / 4 + kdict_block_cost(kdict_block_max_for(max));
	return bytes + (large ? kdict_directory_bytes(&map->core.heap) : 0);
}

/*
 * Lower the limit to @max while writers are paused.  That takes as much room under
 * the old limit as the two differ by, and the old one holds until there is.
 */
static int lower_limit(struct kdict_map *map, long max, u32 flags)
	__must_hold(&map->admin_lock)
{
	struct kdict_quota *quota = &map->core.quota;
	struct kdict_request req = {
		.table = &map->reclaimer,
		.need = { -ENOSPC, 0, kdict_quota_max(quota) - max },
		.may = KDICT_MAY_WRITER | KDICT_MAY_REPLACE,
		.new_max = max,
	};
	int err = max < map->bare_bytes ? -ENOSPC : kdict_map_pause(map, KDICT_PAUSED);

	if (err)
		return err;
	if (flags & KDICT_TABLE_EVICT && least_bytes(map, max) <= max)
		kdict_core_set_eviction(&map->core, map->settings.flags | KDICT_TABLE_EVICT);
	else
		req.may &= ~KDICT_MAY_EVICT;
	do {
		err = kdict_quota_set_max(quota, max);
	} while (err && kdict_reclaim(&req));
	kdict_core_set_eviction(&map->core, err ? map->settings.flags : flags);
	return kdict_map_resume(map, KDICT_PAUSED, KDICT_RUNNING) ?: err ? req.need.limit : 0;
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
	err = max < kdict_quota_max(&map->core.quota) ? lower_limit(map, max, new.flags) :
							kdict_quota_set_max(&map->core.quota, max);
	if (err)
		return err;
	kdict_core_set_eviction(&map->core, new.flags);
	/* Sweeps ask inside RCU whether they may evict: wait for those that were told so. */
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
