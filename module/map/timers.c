// SPDX-License-Identifier: GPL-2.0-only
/* Keeping track of when entries expire. */
#include "map.h"

/* Lets entries that expire close together be removed together. */
#define MIN_DELAY_NS	(10 * NSEC_PER_MSEC)
/* The work's timer stops during suspend, and gets coarser with distance. */
#define MAX_DELAY_NS	NSEC_PER_SEC

/*
 * Under RCU: @entry, or NULL if its key has expired.  The clock is read after the
 * lookup, so that is certain only if the entry is still there afterwards.
 */
struct kdict_entry *kdict_expiry_check(struct kdict_map *map, const void *key, u32 len,
				       struct kdict_entry *entry)
{
	while (entry && kdict_entry_expired(entry)) {
		struct kdict_entry *now = kdict_index_find(map->index, &KDICT_KEY(key, len));

		entry = now == entry ? NULL : now;
	}
	return entry;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_expiry_check);

void kdict_expiry_add(struct kdict_map *map, struct kdict_entry *entry)
{
	struct kdict_timers *timers = &raw_cpu_ptr(map->cpus)->timers;
	struct kdict_queue_link *link = kdict_entry_link(entry);

	link->timers = timers;
	timerqueue_init(&link->timer);
	raw_spin_lock(&timers->lock);
	timerqueue_add(&timers->queue, &link->timer);
	raw_spin_unlock(&timers->lock);
}

void kdict_expiry_del(struct kdict_entry *entry)
{
	struct kdict_queue_link *link = kdict_entry_link(entry);

	raw_spin_lock(&link->timers->lock);
	timerqueue_del(&link->timers->queue, &link->timer);
	raw_spin_unlock(&link->timers->lock);
}

/* Have the work run by @expires, or by when it was due if that is sooner, or @at_once. */
void kdict_expiry_schedule(struct kdict_expiry *expiry, ktime_t expires, bool at_once)
{
	spin_lock(&expiry->lock);
	expires = min(expires, expiry->due);
	WRITE_ONCE(expiry->due, expires);
	if (expires != KTIME_MAX && !expiry->stopped) {
		s64 delay = clamp_t(s64, expires - ktime_get_boottime(), MIN_DELAY_NS,
				    MAX_DELAY_NS);

		mod_delayed_work(kdict_wq, &expiry->work, at_once ? 0 : nsecs_to_jiffies(delay) + 1);
	}
	spin_unlock(&expiry->lock);
}

/*
 * After kdict_expiry_add().  kdict_expiry_reap() resets the due time before it
 * takes the queue's lock, so either it sees the entry or this sees the reset.
 */
void kdict_expiry_arm(struct kdict_map *map, ktime_t expires)
{
	if (expires < READ_ONCE(map->expiry.due))
		kdict_expiry_schedule(&map->expiry, expires, false);
}
