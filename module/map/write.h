/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Storing, changing and removing one key.
 *
 * No entry may wait for a page fault while it is in a block that others need.  So a
 * put first tries the quick way, with memory that is at hand and faults disabled:
 *
 *	kdict_write_init(w, ...);
 *	w->spec.value_len = ...;
 *	value = kdict_write_begin(map, w);
 *	if (value && the value can be copied there without a fault)
 *		ret = kdict_write_commit(map, w);
 *
 * If that has not ended the write, the put copies its value to memory that is its
 * own, and only then makes room in the table.
 *
 *	value = kdict_write_stage(map, w, true);
 *	copy the value there, however long it takes;
 *	err = kdict_map_write(map, w);
 *	kdict_write_unstage(map, w);
 *
 * A write that brings no value is just kdict_map_write().
 */
#ifndef _KDICT_WRITE_H
#define _KDICT_WRITE_H

#include "map.h"

/* Where a write gets its value from. */
enum kdict_change {
	KDICT_CHANGE_GIVEN,	/* the caller's value; with none, it is a removal */
	KDICT_CHANGE_SUM,	/* the old value plus w->delta */
	KDICT_CHANGE_EXPIRE,	/* the old value, with a new deadline */
	KDICT_CHANGE_RENEW,	/* the same, and the old version stays */
	KDICT_CHANGE_KEEP_TTL,	/* the caller's value, with the old expiry */
};

/* How one try at a write can end, besides with an error.  Only the first has changed anything. */
enum kdict_outcome {
	KDICT_WRITTEN,
	KDICT_NEEDS_SLOT = KDICT_NO_SLOT,	/* the index lacks the memory for the key */
	KDICT_NEEDS_ENTRY,			/* w->spec describes the entry that it lacks */
	KDICT_NEEDS_RESUME,			/* the table is paused */
};

/**
 * struct kdict_write - one write
 * @spec: the key, and the rest of the new entry once that is known
 * @result: filled in even if the write fails
 * @flags: KDICT_F_IF_*, and for a sum KDICT_F_ENSURE_TTL
 * @change: &enum kdict_change
 * @overdrawn: @staged has taken the owner past a limit
 * @replacing: @entry is in a block that is to replace the block of the old entry
 * @if_version: for KDICT_F_IF_VERSION
 * @ttl_ms: for the new entry, or zero
 * @holder: for a lease
 * @delta: for a sum
 * @buffer: the staged value, if it is small or medium
 * @staged: the staged entry, if it is large, until the table takes it
 * @entry: the new entry for this try, until the table takes it; NULL for a removal
 * @block: where @entry is
 * @lease: the record for a lease, until the table takes it
 * @now: read once the key is locked, if any deadline is involved
 * @expires: the deadline of the new entry
 * @counter: the sum
 * @pos: the key's place in the index
 */
struct kdict_write {
	struct kdict_spec spec;
	struct kdict_result *result;
	unsigned int flags;
	u8 change;
	bool overdrawn;
	bool replacing;
	u64 if_version;
	u64 ttl_ms;
	struct kdict_lease_holder *holder;
	s64 delta;

	void *buffer;
	struct kdict_entry *staged;
	struct kdict_entry *entry;
	struct kdict_block *block;
	struct kdict_lease *lease;
	ktime_t now;
	ktime_t expires;
	s64 counter;
	struct kdict_pos pos;
};

/* Member by member, as a compiler clears a structure of this size with a slow string store. */
static inline void kdict_write_init(struct kdict_write *w, struct kdict_key *key,
				    struct kdict_result *result, unsigned int flags,
				    u64 if_version, u64 ttl_ms)
{
	w->spec = (struct kdict_spec){ .key = key, .flags = ttl_ms ? KDICT_ENTRY_TIMED : 0 };
	w->result = result;
	w->flags = flags;
	w->change = KDICT_CHANGE_GIVEN;
	w->if_version = if_version;
	w->ttl_ms = ttl_ms;
	w->holder = NULL;
	w->buffer = NULL;
	w->staged = NULL;
	w->entry = NULL;
	w->lease = NULL;
	kdict_pos_init(&w->pos);
}

/* prepare.c */
bool kdict_write_prepare(struct kdict_map *map, struct kdict_write *w);
void *kdict_write_stage(struct kdict_map *map, struct kdict_write *w, bool may_evict);
void kdict_write_unstage(struct kdict_map *map, struct kdict_write *w);
int kdict_write_with_room(struct kdict_map *map, struct kdict_write *w, int outcome);
void kdict_write_finish(struct kdict_map *map, struct kdict_write *w, bool written);

/* write.c */
int kdict_write_try(struct kdict_map *map, struct kdict_write *w);

/* Return the place for the value in a new entry, or NULL if none is at hand. */
static inline void *kdict_write_begin(struct kdict_map *map, struct kdict_write *w)
{
	if (likely(!w->holder))
		w->entry = kdict_heap_try_alloc(&map->core.heap, &w->spec, &w->block);
	if (likely(w->entry) || kdict_write_prepare(map, w))
		return w->entry->data + w->spec.key->len;
	return NULL;
}

/* Try the write once, with the memory that it has.  Returns &enum kdict_outcome, or an error. */
static inline int kdict_write_commit(struct kdict_map *map, struct kdict_write *w)
{
	int ret = kdict_write_try(map, w);

	if (unlikely(ret || kdict_heap_has_changed(&map->core.heap)) ||
	    (!w->pos.entry && kdict_index_is_unsettled(map->core.index, &w->pos)))
		kdict_write_finish(map, w, ret == KDICT_WRITTEN);
	return ret;
}

/*
 * Make the write, provided that its conditions hold.  It may wait and evict.  After a
 * condition has failed it may be called again.  A removal needs KDICT_F_IF_PRESENT or
 * KDICT_F_IF_VERSION.
 */
static inline int kdict_map_write(struct kdict_map *map, struct kdict_write *w)
{
	int ret = unlikely(w->buffer || w->staged) ? KDICT_NEEDS_ENTRY : kdict_write_commit(map, w);

	return unlikely(ret > 0) ? kdict_write_with_room(map, w, ret) : ret;
}

/* update.c */
void kdict_write_keep_expiry(struct kdict_map *map, struct kdict_write *w);
int kdict_map_incr(struct kdict_map *map, struct kdict_key *key, unsigned int flags, s64 delta,
		   u64 ttl_ms, struct kdict_result *result);
int kdict_map_renew(struct kdict_map *map, struct kdict_key *key, u64 version, u64 ttl_ms,
		    struct kdict_result *result);
int kdict_map_expire(struct kdict_map *map, struct kdict_key *key, u64 ttl_ms,
		     struct kdict_result *result);

#endif /* _KDICT_WRITE_H */
