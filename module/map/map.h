/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A map gives an index its meaning: values, versions, expiry, leases, limits and
 * waiting.  docs/architecture.md has the order of its locks.
 */
#ifndef _KDICT_MAP_H
#define _KDICT_MAP_H

#include "index/dispatch.h"
#include "index/image.h"
#include "lease.h"
#include "notify.h"

/* In the two pauses, which can end in LIVE again, reads go on and writers wait. */
enum kdict_state {
	KDICT_LIVE,
	KDICT_SHRINKING,	/* a pause: the limit is being lowered */
	KDICT_FREEZING,		/* a pause in which entries stay where they are */
	KDICT_FROZEN,		/* the image answers, and the index is empty */
	KDICT_DEAD,		/* dropped or replaced */
};

struct kdict_counters {
	u64 hits;
	u64 misses;
	u64 changes;
	u64 expiries;
	u64 evictions;
	u64 pressure_evictions;
	u64 refusals;
	s64 deadlines;	/* entries that have one now */
};

struct kdict_cpu {
	struct kdict_counters counters;
	u64 next_version;
};

struct kdict_map {
	struct kdict_index *index;
	struct kdict_cpu __percpu *cpus;
	struct kdict_image *image;	/* set once, before the state is FROZEN */
	int state;
	u8 use_on_hit;			/* zero, unless it is a cache */
	u8 get_flags;			/* KDICT_R_MAPPED or zero */
	bool full;			/* a hint: it has had to evict, and is still near its limit */
	struct kdict_notify notify;
	struct kdict_heap heap ____cacheline_aligned;
	struct kdict_quota quota;
	struct kdict_leases leases;
	spinlock_t settings_lock;	/* changing them takes admin_lock too */
	struct kdict_settings settings;
	long bare_bytes;		/* what it held when it was new */
	unsigned int resumes;		/* counts the pauses that have ended */
	struct mem_cgroup *memcg;	/* the creator's; pays if a worker resizes the index */
	u64 tidied;			/* the count of changes when it was last compacted at rest */

	struct mutex admin_lock;	/* one change to the whole map at a time */
	atomic_t allocating;		/* writers that have gone to look for memory */
	atomic_t needy;			/* writers that are making room side by side */
	struct mutex room_lock;		/* one writer at a time tries the last ways to find room */
};

#define kdict_map_count(map, counter)	this_cpu_inc((map)->cpus->counters.counter)

/* What a lookup found.  It is valid under RCU, or from kdict_view_hold() on. */
struct kdict_view {
	const void *value;
	u32 len;
	u16 flags;			/* KDICT_R_* */
	u64 version;
	ktime_t expires;
	u64 ttl_ms;			/* until then, from the time of the lookup */
	struct kdict_entry *entry;	/* NULL in an image */
};

static inline int kdict_map_state(struct kdict_map *map)
{
	/* Pairs with the cmpxchg() that publishes the image in kdict_map_freeze(). */
	return smp_load_acquire(&map->state);
}

static inline int kdict_state_error(int state)
{
	return state == KDICT_DEAD ? -EIDRM : -EROFS;
}

/* Whether entries may be evicted and moved.  Under RCU, the answer holds. */
static inline bool kdict_map_may_rearrange(struct kdict_map *map)
{
	return READ_ONCE(map->state) < KDICT_FREEZING;
}

/* An early refusal; kdict_map_write() has the last word. */
static inline int kdict_map_writable(struct kdict_map *map)
{
	int state = READ_ONCE(map->state);

	return likely(state < KDICT_FROZEN) ? 0 : kdict_state_error(state);
}

/* Never zero for an entry that has an expiry, however close. */
static inline u64 kdict_ttl_left(ktime_t expires, ktime_t now)
{
	return expires ? DIV_ROUND_UP((u64)max_t(s64, expires - now, 1), NSEC_PER_MSEC) : 0;
}

/* But for the time to live. */
static __always_inline struct kdict_view kdict_entry_view(struct kdict_entry *entry)
{
	struct kdict_view view = {
		.value = kdict_entry_value(entry),
		.len = kdict_entry_value_len(entry),
		.flags = KDICT_R_FOUND | (entry->flags & KDICT_ENTRY_LEASED ? KDICT_R_LEASED : 0),
		.entry = entry,
	};

	view.version = kdict_entry_stamp(entry, &view.expires);
	return view;
}

struct kdict_entry *kdict_map_look_again(struct kdict_map *map, const void *key, u32 len,
					 struct kdict_entry *entry, ktime_t expires);

/*
 * Under RCU, which @probe, if there is one, was begun under too.  Fills in @view
 * even if it fails: with no version, then.
 */
static __always_inline int kdict_map_peek_probed(struct kdict_map *map, struct kdict_key *key,
						 const struct kdict_probe *probe,
						 struct kdict_view *view)
{
	int state = kdict_map_state(map);
	struct kdict_entry *entry;

	/*
	 * Pairs with the barriers in kdict_map_count_change(): a caller that has just
	 * seen one write, as in a batch, now sees all that its writer did before.
	 */
	smp_rmb();
	*view = (struct kdict_view){};
	if (unlikely(state >= KDICT_FROZEN)) {
		const struct kdict_image_record *record;

		if (state == KDICT_DEAD)
			return -EIDRM;
		view->flags = KDICT_R_FROZEN;
		record = kdict_image_find(map->image, key->data, key->len);
		if (!record)
			return -ENOENT;
		view->value = record->data + record->key_len;
		view->len = record->value_len;
		view->flags |= KDICT_R_FOUND;
		view->version = map->image->version;
		return 0;
	}

	if (probe && likely(kdict_probe_hit(probe, key)))
		entry = probe->entry;
	else
		entry = kdict_index_find(map->index, key);
	while (entry) {
		ktime_t now;

		*view = kdict_entry_view(entry);
		if (likely(!view->expires))
			return 0;
		now = ktime_get_boottime();
		view->ttl_ms = kdict_ttl_left(view->expires, now);
		if (likely(view->expires > now))
			return 0;
		entry = kdict_map_look_again(map, key->data, key->len, entry, view->expires);
		*view = (struct kdict_view){};
	}
	return -ENOENT;
}

static __always_inline int kdict_map_peek(struct kdict_map *map, struct kdict_key *key,
					  struct kdict_view *view)
{
	return kdict_map_peek_probed(map, key, NULL, view);
}

/* Record the outcome of kdict_map_peek() as a use of the key. */
static __always_inline void kdict_map_touch(struct kdict_map *map, const struct kdict_view *view)
{
	u8 use = READ_ONCE(map->use_on_hit);

	/* Where an increment is no single instruction, a rare lost count beats masking. */
	if (!(view->flags & KDICT_R_FOUND)) {
		raw_cpu_inc(map->cpus->counters.misses);
		return;
	}
	raw_cpu_inc(map->cpus->counters.hits);
	/* A hot entry is written once a lap of the hand, not once a get. */
	if (unlikely(use) && view->entry && READ_ONCE(view->entry->use) < use)
		WRITE_ONCE(view->entry->use, use);
}

/* Make the view outlast RCU, if it can: a small entry must be copied instead. */
static inline bool kdict_view_hold(const struct kdict_view *view)
{
	if (!view->entry)
		return true;
	if (!(view->entry->flags & KDICT_ENTRY_LARGE))
		return false;
	kdict_entry_get(view->entry);
	return true;
}

static inline void kdict_view_release(const struct kdict_view *view)
{
	if (view->entry)
		kdict_entry_put(view->entry);
}

static inline void kdict_view_describe(const struct kdict_view *view, struct kdict_result *result)
{
	result->flags = view->flags;
	result->len = view->len;
	result->version = view->version;
	result->ttl_ms = view->ttl_ms;
}

static inline void kdict_view_describe_get(struct kdict_map *map, const struct kdict_view *view,
					   struct kdict_result *result)
{
	kdict_view_describe(view, result);
	if (unlikely(map->get_flags) && !(view->flags & KDICT_R_FROZEN))
		result->flags |= map->get_flags;
}

/* Whether the KDICT_F_IF_* in @flags hold for a key with @version: zero if absent. */
static inline int kdict_check_condition(unsigned int flags, u64 if_version, u64 version)
{
	if (!version)
		return flags & (KDICT_F_IF_PRESENT | KDICT_F_IF_VERSION) ? -ENOENT : 0;
	if (flags & KDICT_F_IF_ABSENT)
		return -EEXIST;
	return flags & KDICT_F_IF_VERSION && version != if_version ? -ECANCELED : 0;
}

static inline void kdict_map_count_change(struct kdict_map *map)
{
	/* Pairs with the smp_rmb() in kdict_notify_arm(). */
	smp_wmb();
	kdict_map_count(map, changes);
	/*
	 * Pairs with the barriers in kdict_notify_arm() and prepare_to_wait(): either
	 * they see the change, or the caller sees them.  It also serves the heap.
	 */
	smp_mb();
}

/* Unlocked, after @key was written or removed, and kdict_map_count_change(). */
static inline void kdict_notify_key(struct kdict_map *map, const struct kdict_key *key)
{
	if (unlikely(READ_ONCE(map->notify.armed) | atomic_read(&map->notify.waiters)))
		kdict_notify_wake(&map->notify, key);
}

/* state.c */
struct kdict_counters kdict_map_counters(struct kdict_map *map);
bool kdict_map_change_state(struct kdict_map *map, int from, int to)
	__must_hold(&map->admin_lock);
unsigned int kdict_map_resumes(struct kdict_map *map);
bool kdict_map_was_paused(struct kdict_map *map, unsigned int resumes);
int kdict_map_await_resume(struct kdict_map *map);

/* alter.c */
int kdict_settings_check(const struct kdict_settings *settings);
void kdict_map_set_eviction(struct kdict_map *map, u32 flags);
int kdict_map_alter(struct kdict_map *map, const struct kdict_alter *alter);

/* shrink.c */
int kdict_map_shrink(struct kdict_map *map, long goal, bool evict) __must_hold(&map->admin_lock);

/* prune.c */
long kdict_map_prune(struct kdict_map *map, const void *prefix, u32 prefix_len,
		     struct kdict_account *account);

/* map.c */
int kdict_map_init(struct kdict_map *map, const struct kdict_settings *settings,
		   struct kdict_account *account, const char *name, size_t holder_size);
void kdict_map_destroy(struct kdict_map *map);
void kdict_map_stat(struct kdict_map *map, struct kdict_stat *stat);
int kdict_map_metrics(struct kdict_map *map, struct kdict_metrics *metrics);
int kdict_map_fresh_stat(struct kdict_map *map, struct kdict_stat *stat);
int kdict_map_shape(struct kdict_map *map, struct kdict_shape *shape);
int kdict_map_rehash(struct kdict_map *map);
int kdict_map_clear(struct kdict_map *map);
void kdict_map_kill(struct kdict_map *map);
void kdict_map_purge(struct kdict_map *map);

/* freeze.c */
int kdict_map_freeze(struct kdict_map *map);

#endif /* _KDICT_MAP_H */
