// SPDX-License-Identifier: GPL-2.0-only
/* Getting the memory for a write when none is at hand, and giving it up. */
#include <linux/sched/signal.h>

#include "room.h"
#include "write.h"

/* So that a put that is going to fail evicts nothing.  *@old_pages is zero unless it is large. */
static int look_first(struct kdict_map *map, struct kdict_write *w, struct kdict_need *need,
		      long *old_pages)
{
	long size = kdict_outline_size(&w->outline), old_size = 0;
	struct kdict_view view;
	int err;

	rcu_read_lock();
	err = kdict_map_peek(map, w->outline.key, &view);
	if (view.entry) {
		old_size = kdict_entry_size(view.entry);
		*old_pages = view.entry->flags & KDICT_ENTRY_LARGE ? PAGE_ALIGN(old_size) : 0;
	}
	rcu_read_unlock();
	if (view.flags & KDICT_R_FROZEN)
		return -EROFS;
	if (err && err != -ENOENT)
		return err;

	kdict_view_describe(&view, w->result);
	need->keep_version = view.version;
	need->no_growth = size <= min_t(long, old_size, KDICT_SMALL_MAX);
	if (view.entry && !(view.flags & KDICT_R_LEASED))
		need->keep_bytes = kdict_block_cost(*old_pages ?: kdict_heap_block_max(&map->heap));
	return kdict_check_condition(w->flags, w->if_version, view.version);
}

/*
 * A large value that replaces another, where the table cannot hold both, stays
 * on the owner's account alone until it takes the other's place.
 */
static struct kdict_entry *alloc_outside(struct kdict_map *map, struct kdict_write *w)
{
	long cost = kdict_block_cost(kdict_outline_pages(&w->outline));
	struct kdict_entry *entry;

	do {
		entry = kdict_heap_alloc(&map->heap, &w->outline, KDICT_FUND_OUTSIDE);
	} while (kdict_account_relieve(map->quota.account, PTR_ERR_OR_ZERO(entry),
				       cost + kdict_directory_growth(&map->heap)));
	return entry;
}

static struct kdict_entry *alloc_insisting(struct kdict_map *map, struct kdict_write *w,
					   struct kdict_need *need, long old_pages)
{
	long cost = kdict_block_cost(kdict_outline_pages(&w->outline));
	bool swaps = old_pages && kdict_outline_size(&w->outline) > KDICT_SMALL_MAX;
	int err;

	if (swaps && kdict_quota_own_room(&map->quota) + kdict_heap_idle_bytes(&map->heap) < cost &&
	    !(READ_ONCE(map->quota.evicts) &&
	      kdict_quota_could_fit(&map->quota, cost + need->keep_bytes)))
		return alloc_outside(map, w);
	err = kdict_map_make_room(map, need);
	if (err == -ENOSPC && swaps)
		return alloc_outside(map, w);
	return err ? ERR_PTR(err) : need->entry;
}

static int prepare(struct kdict_map *map, struct kdict_write *w)
{
	struct kdict_need need = { .outline = &w->outline };
	struct kdict_entry *entry;
	long old_pages = 0;
	int err;

	err = w->insist ? look_first(map, w, &need, &old_pages) : 0;
	if (err)
		return err;
	if (w->holder) {
		struct kdict_lease *lease;

		lease = kdict_lease_alloc(&map->leases, w->outline.key, w->insist);
		if (IS_ERR(lease))
			return PTR_ERR(lease);
		w->lease = lease;
	}
	entry = w->insist ? alloc_insisting(map, w, &need, old_pages) :
			    kdict_heap_alloc(&map->heap, &w->outline, KDICT_FUND_TABLE);
	if (IS_ERR(entry))
		return PTR_ERR(entry);
	w->entry = entry;
	w->block = kdict_block_of(entry);
	w->swaps = w->block->outside;
	return 0;
}

int __kdict_write_prepare(struct kdict_map *map, struct kdict_write *w)
{
	unsigned int resumes = kdict_map_resumes(map);
	bool hopeless = w->outline.value_len > kdict_quota_max(&map->quota);
	int err;

	/* Fully ordered: pairs with the change of state before await_stragglers(). */
	atomic_fetch_inc(&map->allocating);
	if (READ_ONCE(map->state) == KDICT_SHRINKING)
		err = -ERESTART;
	else
		err = hopeless ? -ENOSPC : prepare(map, w);
	/* Pairs with the acquire there. */
	atomic_fetch_dec_release(&map->allocating);

	/* No room is made during a pause, so that may be the true obstacle. */
	if (kdict_is_shortage(err) && ((!w->insist && !hopeless) || kdict_map_was_paused(map, resumes)))
		return -ERESTART;
	return err;
}

/* After a round that ended with @err.  Returns the write's error, or -ERESTART. */
int kdict_write_abandon(struct kdict_map *map, struct kdict_write *w, int err)
{
	if (w->entry)
		kdict_heap_discard(&map->heap, w->entry);
	if (w->lease)
		kdict_lease_free(&map->leases, w->lease);
	w->entry = NULL;
	w->lease = NULL;

	if (kdict_quota_is_exceeded(&map->quota))
		kdict_map_come_within_limit(map);
	if (kdict_is_refusal(err))
		kdict_map_count(map, refusals);
	if (err != -ERESTART)
		return err;
	w->insist = true;
	cond_resched();
	return fatal_signal_pending(current) ? -EINTR : kdict_map_await_resume(map) ?: err;
}
