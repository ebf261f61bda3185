// SPDX-License-Identifier: GPL-2.0-only
/*
 * Expired entries go first.  A cache then runs a clock hand round the index: it
 * takes one off the use of each entry that it passes, and evicts those that have
 * none left.  A get only has to store a byte, and seldom that.
 */
#include <linux/sched/signal.h>

#include "evict.h"
#include "remove.h"

/* A little more than was asked for, so that not every put has to come here. */
#define SLACK(max)	min_t(long, (max) / 256, SZ_16K)

/*
 * Each time the hand passes this many entries in vain, it settles for one more
 * use.  So a put does bounded work, even when every entry has just been read.
 */
#define PATIENCE	128

/* Steps between looks at the room, which others may be making too. */
#define RECOUNT_STEPS	32

struct sweep {
	struct kdict_map *map;
	u64 keep_version;
	long wanted;
	unsigned int passed;	/* since the last victim */
	bool hopeless;		/* this lap has met nothing that may be evicted */
};

static void pass(struct kdict_entry *entry, void *arg)
{
	struct sweep *sweep = arg;
	u8 use = READ_ONCE(entry->use);

	if (entry->flags & KDICT_ENTRY_LEASED || entry->version == sweep->keep_version)
		return;
	sweep->hopeless = false;
	if (use > sweep->passed / PATIENCE) {
		WRITE_ONCE(entry->use, use - 1);
		sweep->passed++;
	} else if (sweep->wanted > 0 && kdict_map_add_victim(sweep->map, entry)) {
		sweep->wanted -= kdict_entry_cost(entry);
		sweep->passed = 0;
	}
}

static int evict(struct kdict_map *map, long bytes, long lacking, u64 keep_version)
	__must_hold(&map->reap_lock)
{
	struct sweep sweep = { .map = map, .keep_version = keep_version };
	long slack = SLACK(map->quota.max);
	unsigned int steps = 0;

	while (lacking > -slack && READ_ONCE(map->state) == KDICT_LIVE) {
		if (fatal_signal_pending(current))
			return -EINTR;

		sweep.wanted = lacking + slack;
		rcu_read_lock();
		kdict_index_call(walk, map->index, &map->hand, pass, &sweep);
		rcu_read_unlock();
		lacking -= kdict_map_remove_victims(map, KDICT_EVICTED);
		if (map->hand.done || ++steps % RECOUNT_STEPS == 0)
			lacking = kdict_quota_withhold(&map->quota, bytes);

		if (map->hand.done) {
			map->hand = (struct kdict_cursor){ .loose = true };
			if (sweep.hopeless || lacking <= 0)
				break;
			sweep.hopeless = true;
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
		if (kdict_quota_could_fit(&map->quota, bytes + keep_cost))
			err = evict(map, bytes, lacking, keep_version);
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
	map->quota.evicts = map->settings.flags & KDICT_TABLE_EVICT;
	map->quota.reclaim = reclaim;
}
