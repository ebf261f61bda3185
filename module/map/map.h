/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A map gives an index its meaning: values, versions, expiry, leases, limits and
 * waiting.  docs/architecture.md has the order of its locks.
 */
#ifndef _KDICT_MAP_H
#define _KDICT_MAP_H

#include "index/image.h"
#include "reclaim/reclaim.h"

struct kdict_map {
	struct kdict_core core;
	struct kdict_reclaimer reclaimer;
	struct kdict_image *image;	/* set once, before the state is FROZEN */
	spinlock_t settings_lock;	/* changing them takes admin_lock too */
	struct kdict_settings settings;
	long bare_bytes;		/* what it held when it was new */
	struct mutex admin_lock;	/* one change to the whole map at a time */
};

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
	return kdict_core_state(&map->core);
}

/* The error of a write to a frozen or dead map.  A write asks again with its key locked. */
static inline int kdict_map_writable(struct kdict_map *map)
{
	int state = READ_ONCE(map->core.state);

	if (likely(state < KDICT_FROZEN))
		return 0;
	return state == KDICT_DEAD ? -EIDRM : -EROFS;
}

/* The milliseconds until @expires.  It is never zero for an entry that has a deadline. */
static inline u64 kdict_ttl_left(ktime_t expires, ktime_t now)
{
	return expires ? DIV_ROUND_UP((u64)max_t(s64, expires - now, 1), NSEC_PER_MSEC) : 0;
}

/* Describe @entry.  The caller fills in ttl_ms, which needs the clock. */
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
 * Look @key up, and describe what was found in @view; after an error its version is
 * zero.  The caller is under RCU, and has begun any @probe in the same read section.
 */
static __always_inline int kdict_map_peek_probed(struct kdict_map *map, struct kdict_key *key,
						 const struct kdict_probe *probe,
						 struct kdict_view *view)
{
	int state = kdict_map_state(map);
	struct kdict_entry *entry;

	/*
	 * Pairs with the barriers in kdict_core_count_change(): a caller that has just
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
		entry = kdict_index_find(map->core.index, key);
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
	u8 use, max_use = READ_ONCE(map->core.max_use);

	/* Where an increment is no single instruction, a rare lost count beats masking. */
	if (!(view->flags & KDICT_R_FOUND)) {
		raw_cpu_inc(map->core.cpus->counters.misses);
		return;
	}
	raw_cpu_inc(map->core.cpus->counters.hits);
	if (likely(!max_use) || !view->entry)
		return;
	/* A hot entry is written once a lap of the hand, not once a get. */
	use = READ_ONCE(view->entry->use);
	if (use < max_use)
		WRITE_ONCE(view->entry->use, kdict_use_raised(use));
}

/* Make the view outlast RCU.  Returns false if the entry shares its block, and must be copied now. */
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
	if (unlikely(map->core.get_flags) && !(view->flags & KDICT_R_FROZEN))
		result->flags |= map->core.get_flags;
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

/* state.c */
int kdict_map_pause(struct kdict_map *map, int state) __must_hold(&map->admin_lock);
int kdict_map_resume(struct kdict_map *map, int from, int to) __must_hold(&map->admin_lock);

/* prepare.c */
bool kdict_map_reclaim_for_index(struct kdict_map *map, struct kdict_request *req, int err);

/* remove.c */
void kdict_map_drain(struct kdict_map *map, bool final) __must_hold(&map->admin_lock);
void kdict_map_end_leases(struct kdict_lease_holder *holder, struct kdict_map *map);

/* wait.c */
int kdict_map_wait(struct kdict_map *map, struct kdict_key *key, unsigned int flags,
		   u64 if_version, s64 *timeout_ns, struct kdict_result *result);

/* alter.c */
int kdict_settings_check(const struct kdict_settings *settings);
int kdict_map_alter(struct kdict_map *map, const struct kdict_alter *alter);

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
