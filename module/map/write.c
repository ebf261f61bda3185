// SPDX-License-Identifier: GPL-2.0-only
/*
 * One try at a write: lock the key, check the conditions, and make the change whole
 * or not at all.  Nothing here looks for room.  If some is lacking, it says so.
 */
#include <linux/sched/signal.h>

#include "derive.h"

/* The version for the entry that takes the place of @old. */
static inline u64 version_after(struct kdict_core *core, const struct kdict_write *w,
				const struct kdict_entry *old)
{
	return unlikely(w->change == KDICT_CHANGE_RENEW) ? old->version : kdict_core_new_version(core);
}

static noinline void begin_lease(struct kdict_core *core, struct kdict_write *w)
{
	kdict_lease_begin(&core->leases, w->lease, w->holder, w->entry->version,
			  kdict_entry_cost(w->entry));
	w->lease = NULL;
	w->result->flags |= KDICT_R_LEASED;
}

/* With the key locked: put w->entry in the place of @old, or add it if that is NULL. */
static int store(struct kdict_core *core, struct kdict_write *w, struct kdict_entry *old)
{
	struct kdict_entry *new = w->entry;
	int ret;

	new->version = version_after(core, w, old);
	if (new->flags & KDICT_ENTRY_TIMED)
		*kdict_entry_deadline(new) = w->expires;
	if (old) {
		new->use = kdict_use_raised(READ_ONCE(old->use));
		kdict_index_replace(core->index, &w->pos, new, kdict_block_ref(w->block, new));
		kdict_core_end_lease(core, old);
	} else {
		ret = kdict_index_call(insert, core->index, w->spec.key, &w->pos, new);
		if (unlikely(ret))
			return ret;
	}
	kdict_chunk_set_state(new, KDICT_CHUNK_LIVE);
	if (unlikely(new->flags & KDICT_ENTRY_LARGE)) {
		kdict_heap_publish(&core->heap, w->block, w->replacing);
		w->staged = NULL;
	}
	return KDICT_WRITTEN;
}

/* For a write that stores nothing: make its result describe the entry @found.  Returns @ret. */
static noinline int describe(struct kdict_write *w, struct kdict_entry *found, int ret)
{
	struct kdict_view view = {};

	if (found) {
		view = kdict_entry_view(found);
		view.ttl_ms = kdict_ttl_left(view.expires, w->now);
	}
	kdict_view_describe(&view, w->result);
	return ret;
}

/* With the key locked: count the change, once @entry in @block has its version and deadline. */
static __always_inline void announce(struct kdict_core *core, struct kdict_write *w,
				     struct kdict_entry *entry, struct kdict_block *block)
{
	ktime_t expires = w->expires;

	w->result->version = entry->version;
	w->result->ttl_ms = w->change ? kdict_ttl_left(expires, w->now) : w->ttl_ms;
	kdict_core_count_change(core);
	if (expires)
		kdict_heap_note_deadline(&core->heap, block, expires);
}

/* With the key locked: give @entry its new deadline in place. */
static noinline void restamp(struct kdict_core *core, struct kdict_write *w, struct kdict_entry *entry)
{
	kdict_entry_restamp(entry, version_after(core, w, entry), w->expires);
	WRITE_ONCE(entry->use, kdict_use_raised(READ_ONCE(entry->use)));
	announce(core, w, entry, kdict_block_of(entry));
}

/* With the key locked: make the write.  Returns &enum kdict_outcome, or an error. */
static int apply(struct kdict_core *core, struct kdict_write *w)
{
	struct kdict_entry *old = w->pos.entry, *found = old, *new;
	ktime_t old_expires = old ? kdict_entry_expires(old) : 0;
	int ret;

	if (unlikely(READ_ONCE(core->state) != KDICT_RUNNING))
		return KDICT_NEEDS_RESUME;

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
		ret = kdict_check_condition(w->flags, w->if_version, found ? found->version : 0);
		if (ret)
			return describe(w, found, ret);
	}
	if (w->change) {
		ret = kdict_derive(core, w, found, old_expires);
		if (ret)
			return describe(w, found, ret);
		if (!w->entry) {
			restamp(core, w, old);
			return KDICT_WRITTEN;
		}
	}
	new = w->entry;
	if (unlikely(!new)) {
		describe(w, found, 0);
		kdict_core_erase(core, &w->pos);
		w->pos.entry = NULL;
		return KDICT_WRITTEN;
	}

	ret = store(core, w, old);
	if (unlikely(ret))
		return describe(w, found, ret);
	if (unlikely(w->lease))
		begin_lease(core, w);
	w->entry = NULL;
	if (unlikely(old != found))
		kdict_count(core, expiries);
	announce(core, w, new, w->block);
	if (old)
		kdict_heap_retire(&core->heap, old);
	return KDICT_WRITTEN;
}

/* Let the index grow for the key, if the limits allow that.  Returns zero to try again. */
static noinline int extend_index(struct kdict_core *core, struct kdict_write *w)
{
	int err = kdict_index_call(make_room, core->index, w->spec.key, &w->pos);

	cond_resched();
	if (kdict_is_shortage(err))
		return KDICT_NEEDS_SLOT;
	return !err && fatal_signal_pending(current) ? -EINTR : err;
}

/*
 * Store w->entry under the key or, if there is none, derive one or remove the key.
 * Returns &enum kdict_outcome, or an error.  An entry that is left over is the caller's.
 */
int kdict_write_try(struct kdict_map *map, struct kdict_write *w)
{
	struct kdict_core *core = &map->core;
	int ret;

	do {
		kdict_index_lock(core->index, w->spec.key, &w->pos);
		ret = apply(core, w);
		kdict_index_unlock(core->index, &w->pos);
		if (likely(ret == KDICT_WRITTEN)) {
			kdict_notify_key(&core->notify, w->spec.key);
			break;
		}
	} while (ret == KDICT_NEEDS_SLOT && !(ret = extend_index(core, w)));
	return ret;
}
