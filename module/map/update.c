// SPDX-License-Identifier: GPL-2.0-only
/* Writes that depend on the entry they replace. */
#include "write.h"

/* A later round brings an entry of the size that the one before found it needed. */
static inline int update(struct kdict_map *map, struct kdict_write *w)
{
	int err;

	do {
		err = (w->insist ? kdict_write_prepare(map, w) : 0) ?: kdict_map_write(map, w);
	} while (kdict_write_again(map, w, &err));
	return err;
}

/* For a put.  Whether its entry needs room for a deadline is a guess until the key is locked. */
void kdict_write_keep_expiry(struct kdict_map *map, struct kdict_write *w)
{
	struct kdict_view view;

	w->change = KDICT_CHANGE_UPDATE;
	rcu_read_lock();
	if (!kdict_map_peek(map, w->outline.key, &view) && !(view.flags & KDICT_R_LEASED))
		w->outline.flags = view.expires ? KDICT_ENTRY_TIMED : 0;
	rcu_read_unlock();
}

int kdict_map_incr(struct kdict_map *map, struct kdict_key *key, unsigned int flags, s64 delta,
		   u64 ttl_ms, struct kdict_result *result)
{
	struct kdict_write w __uninitialized;
	int err;

	kdict_write_init(&w, key, result, flags, 0, ttl_ms);
	w.change = KDICT_CHANGE_SUM;
	w.delta = delta;
	err = update(map, &w);
	if (!err)
		result->counter = w.counter;
	return err;
}

int kdict_map_expire(struct kdict_map *map, struct kdict_key *key, u64 ttl_ms,
		     struct kdict_result *result)
{
	struct kdict_write w __uninitialized;

	kdict_write_init(&w, key, result, KDICT_F_IF_PRESENT, 0, ttl_ms);
	w.change = KDICT_CHANGE_RENEWAL;
	return update(map, &w);
}

/* The same if the key has @version, which it keeps. */
int kdict_map_renew(struct kdict_map *map, struct kdict_key *key, u64 version, u64 ttl_ms,
		    struct kdict_result *result)
{
	struct kdict_write w __uninitialized;

	kdict_write_init(&w, key, result, KDICT_F_IF_VERSION, version, ttl_ms);
	w.change = KDICT_CHANGE_TOUCH;
	return update(map, &w);
}
