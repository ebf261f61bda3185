// SPDX-License-Identifier: GPL-2.0-only
/* The one way in which a key is stored, changed or removed. */
#include <linux/sched/signal.h>

#include "derive.h"
#include "remove.h"
#include "room.h"

/* Each CPU of each map takes its versions from a range of its own. */
#define VERSION_RANGE	1024

/* A cache that could not free memory for its index has freed slots in it by trying. */
#define INDEX_TRIES	4

/*
 * One source for all maps, so that a version from a table that has since been
 * replaced matches nothing in its successor.
 */
static inline u64 new_version(struct kdict_map *map)
{
	static atomic64_t ranges;
	struct kdict_cpu *cpu = get_cpu_ptr(map->cpus);
	u64 version = cpu->next_version;

	if (unlikely(version % VERSION_RANGE == 0))
		version = atomic64_fetch_add(VERSION_RANGE, &ranges) + 1;
	cpu->next_version = version + 1;
	put_cpu_ptr(map->cpus);
	return version;
}

u64 kdict_map_new_version(struct kdict_map *map)
{
	return new_version(map);
}

/* For what takes the place of @old. */
static inline u64 version_after(struct kdict_map *map, const struct kdict_write *w,
				const struct kdict_entry *old)
{
	return unlikely(w->change == KDICT_CHANGE_TOUCH) ? old->version : new_version(map);
}

/* What the table is charged for @entry alone. */
static long own_cost(struct kdict_entry *entry)
{
	if (!entry || !(entry->flags & KDICT_ENTRY_LARGE))
		return 0;
	return kdict_block_cost(kdict_block_of(entry)->size);
}

/* With the key locked, for the few entries that the limits have not admitted yet. */
static noinline int admit(struct kdict_map *map, struct kdict_entry *old, struct kdict_entry *new)
{
	struct kdict_block *block = kdict_block_of(new);

	/* While the table is in debt, it must not grow. */
	if (!(new->flags & KDICT_ENTRY_LARGE))
		return old && kdict_entry_size(new) <= kdict_entry_size(old) ? 0 : -ERESTART;
	if (!block->outside)
		return 0;
	if (kdict_quota_adopt(&map->quota, own_cost(new))) {
		if (!own_cost(old))
			return -ERESTART;
		if (kdict_quota_adopt(&map->quota, own_cost(new) - own_cost(old)))
			return -EFBIG;
		kdict_block_of(old)->outside = true;
	}
	block->outside = false;
	return 0;
}

static noinline void begin_lease(struct kdict_map *map, struct kdict_write *w)
{
	kdict_lease_begin(&map->leases, w->lease, w->holder, w->entry->version,
			  own_cost(w->entry) ?: kdict_entry_size(w->entry));
	w->lease = NULL;
	w->result->flags |= KDICT_R_LEASED;
}

/* With the key locked: put w->entry in the place of @old, if any. */
static int store(struct kdict_map *map, struct kdict_write *w, struct kdict_pos *pos,
		 struct kdict_entry *old)
{
	struct kdict_entry *new = w->entry;
	int err;

	if (unlikely(new->flags & KDICT_ENTRY_LARGE || READ_ONCE(map->heap.debt))) {
		err = admit(map, old, new);
		if (err)
			return err;
	}
	new->version = version_after(map, w, old);
	if (new->flags & KDICT_ENTRY_TIMED)
		*kdict_entry_deadline(new) = w->expires;
	if (old) {
		new->use = KDICT_USE_HIT;
		kdict_index_replace(map->index, pos, new, kdict_block_ref(w->block, new));
		kdict_map_end_lease(map, old);
	} else {
		err = kdict_index_call(insert, map->index, w->outline.key, pos, new);
		if (unlikely(err))
			return err;
	}
	kdict_chunk_set_state(new, KDICT_CHUNK_LIVE);
	return 0;
}

/* The result of a write that stores nothing describes what it found.  Returns @err. */
static noinline int describe(struct kdict_write *w, struct kdict_entry *found, int err)
{
	struct kdict_view view = {};

	if (found) {
		view = kdict_entry_view(found);
		view.ttl_ms = kdict_ttl_left(view.expires, w->now);
	}
	kdict_view_describe(&view, w->result);
	return err;
}

/* With the key locked, once @entry has its new version, and w->expires for @old_expires. */
static __always_inline void announce(struct kdict_map *map, struct kdict_write *w,
				     struct kdict_entry *entry, struct kdict_block *block,
				     ktime_t old_expires)
{
	ktime_t expires = w->expires;

	w->result->version = entry->version;
	w->result->ttl_ms = w->change ? kdict_ttl_left(expires, w->now) : w->ttl_ms;
	kdict_map_count_deadline(map, old_expires, expires);
	kdict_map_count_change(map);
	if (expires)
		kdict_heap_note_deadline(&map->heap, block, expires);
}

static noinline void restamp(struct kdict_map *map, struct kdict_write *w,
			     struct kdict_entry *entry, ktime_t old_expires)
{
	kdict_entry_restamp(entry, version_after(map, w, entry), w->expires);
	WRITE_ONCE(entry->use, KDICT_USE_HIT);
	announce(map, w, entry, kdict_block_of(entry), old_expires);
}

/* With the key locked: all of the write, or none of it. */
static int apply(struct kdict_map *map, struct kdict_write *w, struct kdict_pos *pos)
{
	struct kdict_entry *old = pos->entry, *found = old, *new;
	ktime_t old_expires = old ? kdict_entry_expires(old) : 0;
	int err;

	if (unlikely(READ_ONCE(map->state) != KDICT_LIVE))
		return -EINPROGRESS;

	w->now = 0;
	w->expires = 0;
	if (old_expires | w->ttl_ms) {
		w->now = ktime_get_boottime();
		if (unlikely(old_expires && old_expires <= w->now))
			found = NULL;
		if (w->ttl_ms)
			w->expires = ktime_add_ms(w->now, w->ttl_ms);
	}
	w->result->len = found ? kdict_entry_value_len(found) : 0;
	w->result->flags = found ? KDICT_R_FOUND : 0;

	if (unlikely(w->flags)) {
		err = kdict_check_condition(w->flags, w->if_version, found ? found->version : 0);
		if (err)
			return describe(w, found, err);
	}
	if (w->change) {
		err = kdict_derive(map, w, found, old_expires);
		if (err < 0)
			return describe(w, found, err);
		if (err == KDICT_DERIVED_IN_PLACE) {
			restamp(map, w, old, old_expires);
			return 0;
		}
	}
	new = w->entry;
	if (unlikely(!new)) {
		describe(w, found, 0);
		kdict_map_erase(map, pos);
		pos->entry = NULL;
		return 0;
	}

	err = store(map, w, pos, old);
	if (unlikely(err))
		return describe(w, found, err);
	if (unlikely(w->lease))
		begin_lease(map, w);
	w->entry = NULL;
	if (unlikely(old != found))
		kdict_map_count(map, expiries);
	announce(map, w, new, w->block, old_expires);
	if (old)
		kdict_heap_retire(&map->heap, old);
	return 0;
}

/* Room for the part of a large entry that the one it replaces does not make up for. */
static int make_room_to_swap(struct kdict_map *map, struct kdict_write *w, long old_cost)
{
	return kdict_map_make_room(map, &(struct kdict_need){
		.bytes = own_cost(w->entry) - old_cost,
		.own_limit_only = true,
		.keep_version = w->result->version,
		.keep_bytes = w->result->flags & KDICT_R_LEASED ? 0 : old_cost,
	});
}

/* A new entry is given up first, as it would keep the table from shrinking. */
static int sit_out_pause(struct kdict_map *map, struct kdict_write *w)
{
	return w->entry ? -ERESTART : kdict_map_await_resume(map);
}

/* Unlocked: deal with what stopped apply(), and return zero to try again. */
static noinline int recover(struct kdict_map *map, struct kdict_write *w, struct kdict_pos *pos,
			    int err)
{
	struct kdict_key *key = w->outline.key;
	size_t old_size = kdict_entry_size_for(key->len, w->result->len, KDICT_ENTRY_TIMED);
	unsigned int resumes = kdict_map_resumes(map);

	switch (err) {
	case -EAGAIN:
		err = kdict_index_call(make_room, map->index, key, pos);
		if (err == -ENOSPC && READ_ONCE(map->quota.evicts) &&
		    w->index_tries++ < INDEX_TRIES)
			err = 0;
		break;
	case -EFBIG:
		err = make_room_to_swap(map, w, kdict_block_cost(PAGE_ALIGN(old_size)));
		break;
	case -EINPROGRESS:
		return sit_out_pause(map, w);
	default:
		return err;
	}

	/* No room is made during a pause, so that may be the true obstacle. */
	if (kdict_is_shortage(err) && kdict_map_was_paused(map, resumes))
		return sit_out_pause(map, w);
	cond_resched();
	return !err && fatal_signal_pending(current) ? -EINTR : err;
}

/* After a write that had to go looking for its memory. */
static noinline void settle(struct kdict_map *map, struct kdict_write *w)
{
	if (w->swaps)
		kdict_heap_sync(&map->heap);
	if (kdict_quota_is_exceeded(&map->quota))
		kdict_map_come_within_limit(map);
}

/*
 * Store w->entry under the key, or without one remove the key, provided that the
 * conditions hold.  A removal needs KDICT_F_IF_PRESENT or KDICT_F_IF_VERSION.
 */
int kdict_map_write(struct kdict_map *map, struct kdict_write *w)
{
	struct kdict_pos pos __uninitialized;
	int err;

	pos.length = 0;
	pos.crowded = false;
	for (;;) {
		kdict_index_lock(map->index, w->outline.key, &pos);
		err = apply(map, w, &pos);
		kdict_index_unlock(map->index, &pos);
		if (likely(!err))
			break;
		err = recover(map, w, &pos, err);
		if (err)
			goto finish;
	}

	kdict_notify_key(map, w->outline.key);
	if (unlikely(w->insist))
		settle(map, w);
	if (unlikely(atomic_read(&map->heap.chores)))
		kdict_map_upkeep(map, w->result->version);
	else if (pos.entry)
		return 0;
finish:
	kdict_index_call(finish, map->index, &pos);
	return err;
}
