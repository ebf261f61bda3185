// SPDX-License-Identifier: GPL-2.0-only
/* Removing the entries that have expired. */
#include <linux/memcontrol.h>
#include <linux/sched/signal.h>

#include "remove.h"

/* Then other tables' work gets a turn. */
#define WORK_ROUNDS	32

static struct kdict_entry *entry_of(struct timerqueue_node *timer)
{
	return kdict_link_entry(container_of(timer, struct kdict_queue_link, timer));
}

/* Returns when the first entry that was not picked expires. */
static ktime_t pick_expired(struct kdict_map *map, struct kdict_timers *timers, ktime_t now)
{
	struct timerqueue_node *node;
	ktime_t next;

	raw_spin_lock(&timers->lock);
	node = timerqueue_getnext(&timers->queue);
	while (node && node->expires <= now && kdict_map_add_victim(map, entry_of(node)))
		node = timerqueue_iterate_next(node);
	next = node ? node->expires : KTIME_MAX;
	raw_spin_unlock(&timers->lock);
	return next;
}

/* Remove some of what had expired by @now, and return the bytes freed. */
long kdict_expiry_reap(struct kdict_map *map, ktime_t now)
	__must_hold(&map->reap_lock)
{
	ktime_t next = KTIME_MAX;
	int cpu;

	spin_lock(&map->expiry.lock);
	WRITE_ONCE(map->expiry.due, KTIME_MAX);
	spin_unlock(&map->expiry.lock);

	for_each_possible_cpu(cpu) {
		ktime_t first = pick_expired(map, &per_cpu_ptr(map->cpus, cpu)->timers, now);

		next = min(next, first);
	}
	kdict_expiry_arm(map, next);
	return kdict_map_remove_victims(map, KDICT_EXPIRED);
}

/* Remove what has expired so far.  -EAGAIN if that takes more than @rounds. */
static int catch_up(struct kdict_map *map, unsigned long rounds)
{
	ktime_t now = ktime_get_boottime();
	bool due;

	while (rounds--) {
		if (fatal_signal_pending(current) || mutex_lock_killable(&map->reap_lock))
			return -EINTR;
		due = kdict_expiry_due(&map->expiry, now);
		if (due)
			kdict_expiry_reap(map, now);
		mutex_unlock(&map->reap_lock);
		if (!due)
			return 0;
		kdict_map_tidy(map);
	}
	return -EAGAIN;
}

int kdict_expiry_catch_up(struct kdict_map *map)
{
	return catch_up(map, ULONG_MAX);
}

static void expiry_work(struct work_struct *work)
{
	struct kdict_map *map = container_of(to_delayed_work(work), struct kdict_map, expiry.work);
	struct mem_cgroup *memcg = kdict_memcg_switch(map->expiry.memcg);
	int err = catch_up(map, WORK_ROUNDS);

	kdict_memcg_switch(memcg);
	kdict_expiry_schedule(&map->expiry, KTIME_MAX, err);
}

void kdict_expiry_init(struct kdict_map *map)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct kdict_timers *timers = &per_cpu_ptr(map->cpus, cpu)->timers;

		raw_spin_lock_init(&timers->lock);
		timerqueue_init_head(&timers->queue);
	}
	spin_lock_init(&map->expiry.lock);
	map->expiry.due = KTIME_MAX;
	map->expiry.memcg = kdict_memcg_get_current();
	INIT_DELAYED_WORK(&map->expiry.work, expiry_work);
}

void kdict_expiry_exit(struct kdict_map *map)
{
	/* The index's worker may still reap to make room, and so arm the work again. */
	spin_lock(&map->expiry.lock);
	map->expiry.stopped = true;
	spin_unlock(&map->expiry.lock);
	cancel_delayed_work_sync(&map->expiry.work);
	mem_cgroup_put(map->expiry.memcg);
}
