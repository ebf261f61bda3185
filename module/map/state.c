// SPDX-License-Identifier: GPL-2.0-only
/* What the rest of the layer asks of a map as a whole. */
#include <linux/wait_bit.h>

#include "map.h"

struct kdict_counters kdict_map_counters(struct kdict_map *map)
{
	struct kdict_counters sum = {};
	int cpu;

	for_each_possible_cpu(cpu) {
		/* Any recent value of each will do. */
		struct kdict_counters one = data_race(per_cpu_ptr(map->cpus, cpu)->counters);

		sum.hits += one.hits;
		sum.misses += one.misses;
		sum.changes += one.changes;
		sum.expiries += one.expiries;
		sum.evictions += one.evictions;
		sum.pressure_evictions += one.pressure_evictions;
		sum.refusals += one.refusals;
		sum.deadlines += one.deadlines;
	}
	return sum;
}

/*
 * Under RCU, after @entry was seen to have expired at @expires: NULL, or what to
 * look at instead.  The clock was read after the lookup, so the key has expired
 * for certain only if it still has that entry and that deadline.
 */
struct kdict_entry *kdict_map_look_again(struct kdict_map *map, const void *key, u32 len,
					 struct kdict_entry *entry, ktime_t expires)
{
	struct kdict_entry *now = kdict_index_find(map->index, &KDICT_KEY(key, len));

	return now == entry && kdict_entry_expires(entry) == expires ? NULL : now;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_map_look_again);

/* False if the map was killed meanwhile. */
bool kdict_map_change_state(struct kdict_map *map, int from, int to)
	__must_hold(&map->admin_lock)
{
	/* Pairs with kdict_map_resumes(). */
	smp_store_release(&map->resumes, map->resumes + (to == KDICT_LIVE));
	/* Fully ordered: pairs with kdict_map_state(), and serves wake_up_var(). */
	if (cmpxchg(&map->state, from, to) != from)
		return false;
	wake_up_var(&map->state);
	return true;
}

/* During a pause, a number that is out of date already. */
unsigned int kdict_map_resumes(struct kdict_map *map)
{
	/* Pairs with kdict_map_change_state(): what those pauses changed is seen. */
	unsigned int resumes = smp_load_acquire(&map->resumes);

	return resumes - (kdict_map_state(map) != KDICT_LIVE);
}

/* Whether it has been anything but live since kdict_map_resumes() returned @resumes. */
bool kdict_map_was_paused(struct kdict_map *map, unsigned int resumes)
{
	/* Pairs with kdict_map_change_state(): a pause that has had an effect is seen. */
	smp_rmb();
	return kdict_map_state(map) != KDICT_LIVE || READ_ONCE(map->resumes) != resumes;
}

static bool is_paused(int state)
{
	return state == KDICT_SHRINKING || state == KDICT_FREEZING;
}

/* Sleep until any pause has ended.  Zero if writes may go on. */
int kdict_map_await_resume(struct kdict_map *map)
{
	if (wait_var_event_killable(&map->state, !is_paused(READ_ONCE(map->state))))
		return -EINTR;
	return kdict_map_writable(map);
}
