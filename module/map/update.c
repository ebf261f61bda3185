// SPDX-License-Identifier: GPL-2.0-only
/* Writes that depend on the entry they replace. */
#include "write.h"

/* Make a put keep the key's expiry.  Whether its entry needs room for one is a guess for now. */
void kdict_write_keep_expiry(struct kdict_map *map, struct kdict_write *w)
{
	struct kdict_view view;

	w->change = KDICT_CHANGE_KEEP_TTL;
	rcu_read_lock();
	if (!kdict_map_peek(map, w->spec.key, &view) && !(view.flags & KDICT_R_LEASED))
		w->spec.flags = view.expires ? KDICT_ENTRY_TIMED : 0;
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
	err = kdict_map_write(map, &w);
	if (!err)
		result->counter = w.counter;
	return err;
}

int kdict_map_expire(struct kdict_map *map, struct kdict_key *key, u64 ttl_ms,
		     struct kdict_result *result)
{
	struct kdict_write w __uninitialized;

	kdict_write_init(&w, key, result, KDICT_F_IF_PRESENT, 0, ttl_ms);
	w.change = KDICT_CHANGE_EXPIRE;
	return kdict_map_write(map, &w);
}

/* As kdict_map_expire(), but only if the key has @version, which it keeps. */
int kdict_map_renew(struct kdict_map *map, struct kdict_key *key, u64 version, u64 ttl_ms,
		    struct kdict_result *result)
{
	struct kdict_write w __uninitialized;

	kdict_write_init(&w, key, result, KDICT_F_IF_VERSION, version, ttl_ms);
	w.change = KDICT_CHANGE_RENEW;
	return kdict_map_write(map, &w);
}
