// SPDX-License-Identifier: GPL-2.0-only
/*
 * Expired entries go first.  A cache then runs a clock hand round the index: it
 * takes one off the use of each entry that it passes, and evicts those that have
 * none left.  A get only has to store a byte, and seldom that.
 */
#include <linux/sched/signal.h>

#include "evict.h"
#include "write.h"

/* A little more than was asked for, so that not every put has to come here. */
#define SLACK(max)	min_t(long, (max) / 256, SZ_16K)

/* After this many laps only busy readers keep entries in use: they lose. */
#define FAIR_LAPS	(KDICT_USE_HIT + 1)

struct sweep {
	struct kdict_map *map;
	u64 keep_version;
	long wanted;
	unsigned int laps;
};

static void pass(struct kdict_entry *entry, void *arg)
{
	struct sweep *sweep = arg;
	u8 use = READ_ONCE(entry->use);

	if (entry->flags & KDICT_ENTRY_LEASED || entry->version == sweep->keep_version)
		return;
	if (use && sweep->laps <= FAIR_LAPS)
		WRITE_ONCE(entry->use, use - 1);
	else if (sweep->wanted > 0 && kdict_map_doom(sweep->map, entry))
		sweep->wanted -= kdict_entry_cost(entry);
}

static int evict(struct kdict_map *map, long lacking, u64 keep_version)
	__must_hold(&map->reap_lock)
{
	struct sweep sweep = { .map = map, .keep_version = keep_version };
	long slack = SLACK(map->quota.max);
	bool fruitless = false;

	while (lacking > -slack) {
		long freed;

		if (READ_ONCE(map->state) != KDICT_LIVE)
			break;
		if (fatal_signal_pending(current))
			return -EINTR;

		sweep.wanted = lacking + slack;
		rcu_read_lock();
		kdict_index_call(walk, map->index, &map->hand, pass, &sweep);
		rcu_read_unlock();
		freed = kdict_map_expel(map, KDICT_EVICTED);
		lacking -= freed;
		fruitless &= !freed;

		if (map->hand.done) {
			map->hand = (struct kdict_cursor){ .loose = true };
			if (fruitless || lacking <= 0)
				break;
			fruitless = ++sweep.laps > FAIR_LAPS;
		}
		cond_resched();
	}
	return lacking > 0 ? -ENOSPC : 0;
}

/*
 * Free enough for @bytes more to fit, sparing the entry with @keep_version, which
 * takes @keep_cost.  The caller must still charge them, and may have to come back.
 */
int kdict_evict_for(struct kdict_map *map, long bytes, u64 keep_version, long keep_cost)
{
	ktime_t now = ktime_get_boottime();
	long lacking;
	int err = 0;

	if (mutex_lock_killable(&map->reap_lock))
		return -EINTR;
	lacking = kdict_quota_withhold(&map->quota, bytes);
	while (lacking > 0 && kdict_expiry_due(&map->expiry, now)) {
		lacking -= kdict_expiry_reap(map, now);
		cond_resched();
	}
	if (lacking > 0) {
		if (map->settings.flags & KDICT_TABLE_EVICT &&
		    kdict_quota_could_fit(&map->quota, bytes + keep_cost))
			err = evict(map, lacking, keep_version);
		else
			err = -ENOSPC;
	}
	kdict_quota_withhold(&map->quota, 0);
	mutex_unlock(&map->reap_lock);
	return err;
}

static int reclaim(struct kdict_quota *quota, long bytes)
{
	return kdict_evict_for(container_of(quota, struct kdict_map, quota), bytes, 0, 0);
}

void kdict_evict_init(struct kdict_map *map)
{
	map->hand.loose = true;
	map->quota.reclaim = reclaim;
}
