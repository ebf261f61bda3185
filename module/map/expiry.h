/* SPDX-License-Identifier: GPL-2.0-only */
/* Gives back the memory of expired entries.  Lookups check the time for themselves. */
#ifndef _KDICT_EXPIRY_H
#define _KDICT_EXPIRY_H

#include <linux/spinlock.h>
#include <linux/timerqueue.h>
#include <linux/workqueue.h>

struct kdict_entry;
struct kdict_map;

/* The timed entries that one CPU has stored, soonest first. */
struct kdict_timers {
	raw_spinlock_t lock;	/* nests inside a bucket's bit lock */
	struct timerqueue_head queue;
};

struct kdict_expiry {
	spinlock_t lock;	/* guards changes to @due and @stopped, and arming @work */
	ktime_t due;		/* outside reap_lock, nothing expires earlier */
	bool stopped;
	struct delayed_work work;
	struct mem_cgroup *memcg;	/* the creator's; pays if @work shrinks the index */
};

static inline ktime_t kdict_ttl_deadline(u64 ttl_ms)
{
	return ttl_ms ? ktime_add_ms(ktime_get_boottime(), ttl_ms) : 0;
}

/* Never zero for an entry that has an expiry, however close. */
static inline u64 kdict_ttl_left(ktime_t expires)
{
	if (likely(!expires))
		return 0;
	return DIV_ROUND_UP(max_t(s64, expires - ktime_get_boottime(), 1), NSEC_PER_MSEC);
}

static inline bool kdict_expiry_due(struct kdict_expiry *expiry, ktime_t now)
{
	return READ_ONCE(expiry->due) <= now;
}

/* timers.c */
struct kdict_entry *kdict_expiry_check(struct kdict_map *map, const void *key, u32 len,
				       struct kdict_entry *entry);
void kdict_expiry_add(struct kdict_map *map, struct kdict_entry *entry);
void kdict_expiry_del(struct kdict_entry *entry);
void kdict_expiry_arm(struct kdict_map *map, ktime_t expires);
void kdict_expiry_schedule(struct kdict_expiry *expiry, ktime_t expires, bool at_once);

/* expiry.c */
void kdict_expiry_init(struct kdict_map *map);
void kdict_expiry_exit(struct kdict_map *map);
long kdict_expiry_reap(struct kdict_map *map, ktime_t now) __must_hold(&map->reap_lock);
int kdict_expiry_catch_up(struct kdict_map *map);

#endif /* _KDICT_EXPIRY_H */
