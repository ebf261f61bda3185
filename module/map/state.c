// SPDX-License-Identifier: GPL-2.0-only
/* What the rest of the layer shares: pausing a map's writers, and confirming an expiry. */
#include "map.h"

/*
 * Put a running map in @state, which is a pause, and wait until no write is under way.
 * Writers that come later wait in kdict_reclaim_enter(), and hold no memory of the table's.
 */
int kdict_map_pause(struct kdict_map *map, int state)
	__must_hold(&map->admin_lock)
{
	if (kdict_reclaim_pause(&map->reclaimer))
		return -EINTR;
	if (!kdict_core_change_state(&map->core, KDICT_RUNNING, state)) {
		kdict_reclaim_resume(&map->reclaimer);
		return kdict_map_writable(map);
	}
	/* Writers test the state inside RCU: wait for those that saw it running. */
	synchronize_rcu_expedited();
	return 0;
}

/* End the pause @from with the state @to.  Fails if the map was killed meanwhile. */
int kdict_map_resume(struct kdict_map *map, int from, int to)
	__must_hold(&map->admin_lock)
{
	bool alive = kdict_core_change_state(&map->core, from, to);

	kdict_reclaim_resume(&map->reclaimer);
	kdict_reclaim_schedule(&map->reclaimer);
	return alive ? 0 : -EIDRM;
}

/*
 * Under RCU, after @entry was seen to have expired at @expires: return NULL, or the
 * entry to look at instead.  The clock was read after the lookup, so the key has
 * expired for certain only if it still has that entry and that deadline.
 */
struct kdict_entry *kdict_map_look_again(struct kdict_map *map, const void *key, u32 len,
					 struct kdict_entry *entry, ktime_t expires)
{
	struct kdict_entry *now = kdict_index_find(map->core.index, &KDICT_KEY(key, len));

	return now == entry && kdict_entry_expires(entry) == expires ? NULL : now;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_map_look_again);
