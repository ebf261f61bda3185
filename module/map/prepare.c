// SPDX-License-Identifier: GPL-2.0-only
/*
 * Getting the memory for a write that has none at hand: for its value, its entry, its
 * lease and its place in the index.  Each is asked for in the same way.  The layer
 * that refuses says by how much it is short, and reclaim/ is asked to make that room.
 *
 * An overwrite that is no larger must succeed even if no room can be made.  It seldom
 * comes to that, because new keys leave a reserve (memory/alloc.c).  If it does, the old
 * entry's block is replaced (reclaim/compact.c).  A large value is copied before that,
 * into the block that will be the replacement, which may overdraw the owner's limit.
 */
#include <linux/sched/signal.h>

#include "trace.h"
#include "write.h"

/* What a write would replace.  The key is not locked, so this may be out of date. */
struct old_entry {
	u64 version;	/* zero if there is none */
	int size;	/* a new entry of up to this size does not make the table grow */
	long block_cost;	/* of its block, which cannot be freed while it stays; zero for a lease */
	bool large;
};

/* Look at the key's entry.  Returns the error of a write that is going to fail anyway. */
static int look_first(struct kdict_map *map, struct kdict_write *w, struct old_entry *old)
{
	struct kdict_view view;
	int err;

	*old = (struct old_entry){};
	rcu_read_lock();
	err = kdict_map_peek(map, w->spec.key, &view);
	if (view.entry) {
		old->version = view.version;
		old->large = view.entry->flags & KDICT_ENTRY_LARGE;
		old->size = ALIGN(kdict_entry_size(view.entry), old->large ? PAGE_SIZE : 8);
		if (!(view.flags & KDICT_R_LEASED))
			old->block_cost = kdict_block_excess(kdict_block_of(view.entry), NULL);
	}
	rcu_read_unlock();
	if (view.flags & KDICT_R_FROZEN)
		return -EROFS;
	if (err && err != -ENOENT)
		return err;
	kdict_view_describe(&view, w->result);
	return kdict_check_condition(w->flags, w->if_version, view.version);
}

static struct kdict_request request_for(struct kdict_map *map, const struct old_entry *old,
					unsigned int may)
{
	return (struct kdict_request){
		.table = &map->reclaimer,
		.may = may,
		.keep_version = old->version,
		.keep_bytes = old->block_cost,
	};
}

/* Make one try at the record of a lease, if the write is one. */
static bool try_lease(struct kdict_core *core, struct kdict_write *w, struct kdict_shortage *need)
{
	struct kdict_lease *lease;

	if (!w->holder || w->lease)
		return true;
	lease = kdict_lease_alloc(&core->leases, w->spec.key);
	if (IS_ERR(lease))
		*need = (struct kdict_shortage){ PTR_ERR(lease), 0, kdict_lease_cost(w->spec.key->len) };
	else
		w->lease = lease;
	return w->lease;
}

static void set_entry(struct kdict_write *w, struct kdict_entry *entry)
{
	w->entry = entry;
	w->block = entry ? kdict_block_of(entry) : NULL;
}

/* Make one try at w->entry: allocate it, or bring the staged one within the table's limit. */
static bool try_entry(struct kdict_core *core, struct kdict_write *w, bool grows,
		      struct kdict_shortage *need)
{
	if (!w->staged)
		set_entry(w, kdict_heap_alloc(&core->heap, &w->spec, grows, need));
	else if (!kdict_heap_admit(&core->heap, kdict_block_of(w->staged), grows, need))
		set_entry(w, w->staged);
	return w->entry;
}

/* Give back the entry and the lease of a try that has not used them.  A staged entry stays. */
static void give_up(struct kdict_core *core, struct kdict_write *w)
{
	if (w->entry && w->staged)
		kdict_block_withdraw(w->block);
	else if (w->entry && kdict_block_is_large(w->block))
		kdict_heap_release(&core->heap, w->block, KDICT_NOT_SWEPT);
	else if (w->entry)
		kdict_heap_discard(&core->heap, w->entry);
	if (w->lease)
		kdict_lease_free(&core->leases, w->lease);
	w->entry = NULL;
	w->lease = NULL;
}

/*
 * For kdict_write_begin(): get w->entry if the limits allow it as they are.  May sleep.
 * Only near a limit is it worth looking whether the write would make the table larger.
 */
bool kdict_write_prepare(struct kdict_map *map, struct kdict_write *w)
{
	int size = kdict_spec_size(&w->spec);
	struct kdict_shortage need;
	struct old_entry old = {};

	if (kdict_map_state(map) != KDICT_RUNNING || !try_lease(&map->core, w, &need))
		return false;
	w->replacing = false;
	if (size > KDICT_MEDIUM_MAX) {
		set_entry(w, kdict_heap_reuse_large(&map->core.heap, &w->spec));
	} else {
		if (kdict_heap_is_tight(&map->core.heap))
			look_first(map, w, &old);
		try_entry(&map->core, w, size > old.size, &need);
	}
	if (!w->entry)
		give_up(&map->core, w);
	return w->entry;
}

/* Count and trace the refusal of a write, if @err is one.  Returns @err. */
static int note_refusal(struct kdict_map *map, struct kdict_write *w, int err)
{
	if (kdict_is_refusal(err)) {
		kdict_count(&map->core, refusals);
		trace_kdict_refuse(map->core.index->name, w->spec.key->len, w->spec.value_len, err);
	}
	return err;
}

/* Set w->staged to a large entry, for which only the owner pays so far. */
static int stage_large(struct kdict_map *map, struct kdict_write *w)
{
	struct kdict_heap *heap = &map->core.heap;
	struct kdict_request req;
	struct old_entry old;
	int err = look_first(map, w, &old);

	if (err)
		return err;
	req = request_for(map, &old, KDICT_MAY_WRITER);
	while (!(w->staged = kdict_heap_stage(heap, &w->spec, false, &req.need))) {
		/* Other tables must not give way for an entry that this one will then refuse. */
		if (kdict_quota_own_room(&map->core.quota) < req.need.bytes && !old.large)
			req.need.limit = -ENOSPC;
		if (!kdict_reclaim(&req))
			break;
	}
	if (!w->staged && kdict_is_refusal(req.need.limit) && kdict_spec_size(&w->spec) <= old.size) {
		w->staged = kdict_heap_stage(heap, &w->spec, true, &req.need);
		w->overdrawn = true;
	}
	return w->staged ? 0 : req.need.limit;
}

/*
 * Return memory for the value of a put, or an error.  It takes none of the table's room,
 * so filling it may stall without holding anybody up.  Any entry from kdict_write_begin()
 * is given up first.  If the owner has no room for a large value, this returns NULL unless
 * it @may_evict for that.  After a success, call kdict_write_unstage().
 */
void *kdict_write_stage(struct kdict_map *map, struct kdict_write *w, bool may_evict)
{
	struct kdict_shortage need;
	int err = 0;

	if (w->entry)
		kdict_write_finish(map, w, false);
	w->overdrawn = false;
	if (w->spec.value_len > kdict_quota_max(&map->core.quota)) {
		err = -ENOSPC;
	} else if (kdict_spec_size(&w->spec) <= KDICT_MEDIUM_MAX) {
		/* It is not charged, so that a cgroup at its limit can still reuse its table's holes. */
		w->buffer = kdict_kvmalloc(w->spec.value_len, KDICT_GFP & ~__GFP_ACCOUNT);
		err = w->buffer ? 0 : -ENOMEM;
	} else if (may_evict) {
		err = stage_large(map, w);
	} else {
		w->staged = kdict_heap_stage(&map->core.heap, &w->spec, false, &need);
	}
	if (err)
		return ERR_PTR(note_refusal(map, w, err));
	return w->staged ? kdict_entry_value(w->staged) : w->buffer;
}

void kdict_write_unstage(struct kdict_map *map, struct kdict_write *w)
{
	kvfree(w->buffer);
	if (w->staged)
		kdict_block_discard(kdict_block_of(w->staged));
	else if (w->overdrawn)
		kdict_heap_flush(&map->core.heap);
}

/*
 * Make room after the index has failed with @err.  Returns whether to ask it again.  A
 * cache gives up at most three quarters of its room for entries to a larger index.
 */
bool kdict_map_reclaim_for_index(struct kdict_map *map, struct kdict_request *req, int err)
{
	req->need = (struct kdict_shortage){ err, 0, kdict_index_wanted(map->core.index) };
	req->keep_bytes = req->need.bytes / 3 + kdict_block_cost(PAGE_SIZE);
	return kdict_reclaim(req);
}

/*
 * Remove some keys of a cache whose index could not grow, and failed with @err.  What is
 * lacking is a slot and not bytes, so this sweeps until one block has given up any key.
 */
static int evict_for_slot(struct kdict_map *map, const struct old_entry *old, int err)
{
	struct kdict_request req = request_for(map, old, KDICT_MAY_EXPIRE | KDICT_MAY_EVICT |
							 KDICT_MAY_WAIT);

	req.need = KDICT_SHORT_OF_ALL(err == -ENOSPC ? err : -ENOMEM);
	req.enough = 1;
	kdict_reclaim_run(&req);
	return req.removed ? 0 : err;
}

/* Get the key a slot in the index: by making the index larger, or else by evicting other keys. */
static int provide_slot(struct kdict_map *map, struct kdict_write *w, const struct old_entry *old)
{
	struct kdict_request req = request_for(map, old, KDICT_MAY_WRITER | KDICT_MAY_REPLACE);
	int err;

	do {
		err = kdict_index_call(make_room, map->core.index, w->spec.key, &w->pos);
		w->pos.room_made = kdict_map_reclaim_for_index(map, &req, err);
	} while (w->pos.room_made);
	return kdict_is_shortage(req.need.limit) ? evict_for_slot(map, old, err) : req.need.limit;
}

/*
 * Get w->entry, making room if need be.  If there is none, an overwrite that is no
 * larger replaces the block of the old entry, and so does one large entry for another.
 * Returns zero, an error, or KDICT_NEEDS_ENTRY if the key has changed meanwhile.
 */
static int provide_entry(struct kdict_map *map, struct kdict_write *w, const struct old_entry *old,
			 struct kdict_request *req, struct kdict_replacement *rep)
{
	bool grows = kdict_spec_size(&w->spec) > old->size;

	/* A large put that asks nothing of the old entry may evict it, if its block is in the way. */
	if (w->staged && !old->large && !w->flags && !w->change) {
		req->keep_version = 0;
		req->keep_bytes = 0;
	}
	while (!try_lease(&map->core, w, &req->need) || !try_entry(&map->core, w, grows, &req->need))
		if (!kdict_reclaim(req))
			break;
	if (w->entry)
		return 0;
	if (!kdict_is_refusal(req->need.limit) || (grows && !old->large) || (w->holder && !w->lease))
		return req->need.limit;

	*req = request_for(map, old, req->may);
	do {
		set_entry(w, kdict_replace_begin(req, rep, &w->spec, w->staged));
	} while (!w->entry && kdict_reclaim(req));
	w->replacing = w->entry;
	return w->entry ? 0 : req->need.limit ?: KDICT_NEEDS_ENTRY;
}

/*
 * Make one try at a write, with the memory that it lacked at the last: a slot, or an entry
 * if it @wants_entry.  Returns &enum kdict_outcome, or an error.
 */
static int try_with_room(struct kdict_map *map, struct kdict_write *w, bool wants_slot,
			 bool wants_entry)
{
	struct kdict_replacement rep;
	struct kdict_request req;
	struct old_entry old;
	bool replacing;
	int ret = look_first(map, w, &old);

	w->replacing = false;
	req = request_for(map, &old, KDICT_MAY_WRITER | KDICT_MAY_REPLACE);
	if (!ret && wants_slot)
		ret = provide_slot(map, w, &old);
	if (!ret && wants_entry)
		ret = provide_entry(map, w, &old, &req, &rep);
	if (ret)
		return ret;

	replacing = w->replacing;
	if (w->buffer)
		memcpy(kdict_entry_value(w->entry), w->buffer, w->spec.value_len);
	ret = kdict_write_try(map, w);
	give_up(&map->core, w);
	/* A write that derives its value may have done without the entry that it was given. */
	if (replacing)
		kdict_replace_end(&req, &rep, ret == KDICT_WRITTEN && w->replacing);
	return ret;
}

/* The rest of kdict_map_write(), for a write whose first try had @outcome. */
int kdict_write_with_room(struct kdict_map *map, struct kdict_write *w, int outcome)
{
	bool wants_entry = false;

	while (outcome > 0) {
		wants_entry |= outcome == KDICT_NEEDS_ENTRY;
		if (fatal_signal_pending(current) || kdict_reclaim_enter(&map->reclaimer))
			return -EINTR;
		outcome = kdict_map_writable(map) ?:
			  try_with_room(map, w, outcome == KDICT_NEEDS_SLOT, wants_entry);
		kdict_reclaim_exit(&map->reclaimer);
		kdict_write_finish(map, w, outcome == KDICT_WRITTEN);
	}
	return note_refusal(map, w, outcome);
}

/* The index needs to resize urgently, and has failed with @err.  The write stands either way. */
static noinline void finish_with_room(struct kdict_map *map, struct kdict_write *w, int err)
{
	struct kdict_request req = request_for(map, &(struct old_entry){ w->result->version },
					       KDICT_MAY_WRITER);

	while ((w->pos.room_made = kdict_map_reclaim_for_index(map, &req, err)))
		err = kdict_index_call(finish, map->core.index, &w->pos);
}

/*
 * After a try: give back what it has not used, and do a share of any resize.  Only a
 * try that has @written does a share of reclaim too, as one that fails must evict nothing.
 */
void kdict_write_finish(struct kdict_map *map, struct kdict_write *w, bool written)
{
	struct kdict_core *core = &map->core;
	int err;

	give_up(core, w);
	err = kdict_index_call(finish, core->index, &w->pos);
	if (unlikely(err && written))
		finish_with_room(map, w, err);
	if (!kdict_heap_has_changed(&core->heap))
		return;
	if (written)
		kdict_reclaim_upkeep(&map->reclaimer, kdict_spec_size(&w->spec), w->result->version);
	else
		kdict_reclaim_schedule(&map->reclaimer);
}
