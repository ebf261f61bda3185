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

int kdict_map_incr(struct kdict_map *map, struct kdict_key *key, s64 delta, u64 ttl_ms,
		   struct kdict_result *result)
{
	struct kdict_write w __uninitialized;
	int err;

	kdict_write_init(&w, key, result, 0, 0, ttl_ms);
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
