// SPDX-License-Identifier: GPL-2.0-only
#include <linux/sched/signal.h>

#include "charge.h"
#include "evict.h"
#include "write.h"

/* Each CPU of each map takes its versions from a range of its own. */
#define VERSION_RANGE	1024

/* Beside a writer that keeps replacing large values, waiting for them has no end. */
#define AWAIT_TRIES	2

/* One call of kdict_map_write().  It stays in registers: its address goes nowhere. */
struct write {
	struct kdict_key *key;
	struct kdict_entry *new;
	u8 new_flags;
	unsigned int flags;
	u64 if_version;
	struct kdict_result *result;
	long new_cost;
	long old_cost;
};

/*
 * One source for all maps, so that a version from a table that has since been
 * replaced matches nothing in its successor.
 */
static __always_inline u64 new_version(struct kdict_map *map)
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

/* After a write in which either entry, if there is one, has a flag. */
static noinline void requeue(struct kdict_map *map, struct kdict_entry *old,
			     struct kdict_entry *new, bool found, struct kdict_result *result)
{
	if (old)
		kdict_map_dequeue(map, old, kdict_entry_cost(old));
	if (old && !found)
		kdict_map_count(map, expiries);
	if (new) {
		kdict_map_enqueue(map, new, kdict_entry_cost(new));
		result->flags = (found ? KDICT_R_FOUND : 0) |
				(new->flags & KDICT_ENTRY_LEASED ? KDICT_R_LEASED : 0);
		result->ttl_ms = kdict_ttl_left(kdict_entry_expires(new));
	}
}

/* With the key locked: all of the write, or none of it. */
static __always_inline int apply(struct kdict_map *map, struct write *w, struct kdict_pos *pos)
{
	struct kdict_entry *old = pos->entry, *new = w->new;
	bool found = old && !kdict_entry_expired(old);
	/* The usual write: no queue is involved, and no bulk entry. */
	bool plain = !((old ? old->flags : 0) | w->new_flags);
	struct kdict_view view = {};
	int err;

	if (unlikely(READ_ONCE(map->state) != KDICT_LIVE))
		return -EINPROGRESS;

	if (found)
		view = kdict_entry_view(old);
	kdict_view_describe(&view, w->result);
	if (unlikely(w->flags)) {
		err = kdict_check_condition(w->flags, w->if_version, view.version);
		if (err)
			return err;
	}

	if (plain && old && new && old->value_len == new->value_len) {
		w->old_cost = w->new_cost;
	} else {
		w->old_cost = old ? kdict_entry_cost(old) : 0;
		err = kdict_map_recharge(map, old, w->old_cost, new, w->new_cost);
		if (unlikely(err))
			return err;
	}

	if (!new) {
		kdict_index_call(erase, map->index, pos);
	} else if (old) {
		new->version = new_version(map);
		w->result->version = new->version;
		new->use = KDICT_USE_HIT;
		kdict_index_replace(map->index, pos, new);
	} else {
		new->version = new_version(map);
		err = kdict_index_call(insert, map->index, w->key, pos, new);
		if (unlikely(err)) {
			kdict_map_recharge(map, new, w->new_cost, NULL, 0);
			return err;
		}
		w->result->version = new->version;
	}
	if (unlikely(!plain))
		requeue(map, old, new, found, w->result);
	return 0;
}

/* Unlocked: deal with what stopped apply(), and return zero to try again. */
static noinline int recover(struct kdict_map *map, struct write w, struct kdict_pos *pos,
			    int err, unsigned int tries)
{
	switch (err) {
	case -EAGAIN:
		err = kdict_index_call(make_room, map->index, w.key, pos);
		break;
	case -ENOSPC:
		/* The entry to be replaced stays, so its room cannot be made twice. */
		err = kdict_evict_for(map, w.new_cost - w.old_cost, w.result->version,
				      w.result->flags & KDICT_R_LEASED ? 0 : w.old_cost);
		break;
	case -EDQUOT:
	case -ENOBUFS:
		if (tries < AWAIT_TRIES && kdict_account_await_dying(map->quota.account, err))
			err = 0;
		break;
	case -EINPROGRESS:
		return kdict_map_await_freeze(map);
	default:
		return err;
	}

	/* Nothing is evicted during a freeze, so that may be the true obstacle. */
	if (err == -ENOSPC && READ_ONCE(map->state) != KDICT_LIVE)
		return kdict_map_await_freeze(map);
	kdict_map_note_error(map, err);
	cond_resched();
	return !err && fatal_signal_pending(current) ? -EINTR : err;
}

static __always_inline int commit(struct kdict_map *map, struct write *w)
{
	/* Once it is in the index, the entry may be gone at any moment. */
	ktime_t expires = w->new_flags ? kdict_entry_expires(w->new) : 0;
	struct kdict_pos pos = {};
	unsigned int tries;
	int err;

	for (tries = 0;; tries++) {
		kdict_index_lock(map->index, w->key, &pos);
		err = apply(map, w, &pos);
		kdict_index_unlock(map->index, &pos);
		if (likely(!err))
			break;
		err = recover(map, *w, &pos, err, tries);
		if (err)
			goto finish;
	}

	if (unlikely(expires))
		kdict_expiry_arm(map, expires);
	kdict_notify_key(map, w->key);
	if (pos.entry)
		kdict_entry_retire(pos.entry, w->old_cost);
	/* A plain overwrite leaves the index as it was. */
	if (pos.entry && w->new && !tries)
		return 0;
finish:
	kdict_index_call(finish, map->index, &pos);
	return err;
}

/*
 * Store @entry under @key, or remove the key if it is NULL, provided that the
 * KDICT_F_IF_* in @flags hold.  On success the map owns @entry.
 */
int kdict_map_write(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
		    unsigned int flags, u64 if_version, struct kdict_result *result)
{
	return commit(map, &(struct write){
		.key = key,
		.new = entry,
		.new_flags = entry ? entry->flags : 0,
		.new_cost = entry ? kdict_entry_cost(entry) : 0,
		.flags = entry ? flags : flags | KDICT_F_IF_PRESENT,
		.if_version = if_version,
		.result = result,
	});
}

/* The same, compiled for the usual case: no condition, and an entry with no flag. */
int kdict_map_put_plain(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
			struct kdict_result *result)
{
	return commit(map, &(struct write){
		.key = key,
		.new = entry,
		.new_cost = kdict_entry_cost(entry),
		.result = result,
	});
}

int kdict_map_swap(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
		   u64 version, struct kdict_result *result)
{
	int err = kdict_map_write(map, key, entry, version ? KDICT_F_IF_VERSION : KDICT_F_IF_ABSENT,
				  version, result);

	return err == -ENOENT || err == -EEXIST || err == -ECANCELED ? kdict_map_retry() : err;
}
