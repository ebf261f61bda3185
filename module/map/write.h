/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Storing, changing and removing one key.  A put is:
 *
 *	kdict_write_init(w, ...);
 *	w->outline.value_len = ...;
 *	do {
 *		err = kdict_write_prepare(map, w);
 *		if (!err) {
 *			fill in the value of w->entry;
 *			err = kdict_map_write(map, w);
 *		}
 *	} while (kdict_write_again(map, w, &err));
 *
 * The first round takes only memory that is to be had for nothing.  Later ones
 * may evict, so the caller first makes sure that it will not fail after that.
 */
#ifndef _KDICT_WRITE_H
#define _KDICT_WRITE_H

#include "map.h"

/* Where a write gets its value from. */
enum kdict_change {
	KDICT_CHANGE_GIVEN,	/* the caller's entry; with none, it is a removal */
	KDICT_CHANGE_SUM,	/* the old value plus w->delta */
	KDICT_CHANGE_RENEWAL,	/* the old value */
	KDICT_CHANGE_TOUCH,	/* the old value, with the old version */
	KDICT_CHANGE_UPDATE,	/* the caller's entry, with the old expiry */
};

/**
 * struct kdict_write - one write
 * @outline: the key, and for a put the rest of its entry
 * @result: filled in even if the write fails
 * @flags: KDICT_F_IF_*, and for a sum KDICT_F_ENSURE_TTL
 * @change: &enum kdict_change
 * @if_version: for KDICT_F_IF_VERSION
 * @ttl_ms: for the new entry, or zero
 * @holder: for a lease
 * @delta: for a sum
 * @counter: that sum
 * @entry: the new entry until the map takes it; NULL for a removal
 * @block: where @entry is
 * @lease: like @entry
 * @now: read once the key is locked, if any deadline is involved
 * @expires: the deadline of the new entry
 * @insist: this is a later round
 * @swaps: @entry is outside the table's limit until it replaces another
 * @index_tries: times that a cache's index has been refused memory
 */
struct kdict_write {
	struct kdict_outline outline;
	struct kdict_result *result;
	unsigned int flags;
	bool insist;
	bool swaps;
	u8 index_tries;
	u8 change;
	u64 if_version;
	u64 ttl_ms;
	struct kdict_lease_holder *holder;
	s64 delta;

	struct kdict_entry *entry;
	struct kdict_block *block;
	struct kdict_lease *lease;
	ktime_t now;
	ktime_t expires;
	s64 counter;
};

/* Member by member, as a compiler clears a structure of this size with a slow string store. */
static inline void kdict_write_init(struct kdict_write *w, struct kdict_key *key,
				    struct kdict_result *result, unsigned int flags,
				    u64 if_version, u64 ttl_ms)
{
	w->outline = (struct kdict_outline){ .key = key, .flags = ttl_ms ? KDICT_ENTRY_TIMED : 0 };
	w->result = result;
	w->flags = flags;
	w->insist = false;
	w->swaps = false;
	w->index_tries = 0;
	w->change = KDICT_CHANGE_GIVEN;
	w->if_version = if_version;
	w->ttl_ms = ttl_ms;
	w->holder = NULL;
	w->entry = NULL;
	w->lease = NULL;
}

/* -ERESTART, from either of these, asks for another round. */
int __kdict_write_prepare(struct kdict_map *map, struct kdict_write *w);
int kdict_map_write(struct kdict_map *map, struct kdict_write *w);

int kdict_write_abandon(struct kdict_map *map, struct kdict_write *w, int err);
u64 kdict_map_new_version(struct kdict_map *map);

/* The caller has bounded the lengths. */
static inline int kdict_write_prepare(struct kdict_map *map, struct kdict_write *w)
{
	if (likely(!w->holder && !w->insist)) {
		w->entry = kdict_heap_try_alloc(&map->heap, &w->outline, &w->block);
		if (likely(w->entry))
			return 0;
	}
	return __kdict_write_prepare(map, w);
}

static inline bool kdict_write_again(struct kdict_map *map, struct kdict_write *w, int *err)
{
	if (likely(!*err))
		return false;
	*err = kdict_write_abandon(map, w, *err);
	return *err == -ERESTART;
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
