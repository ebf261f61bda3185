/* SPDX-License-Identifier: GPL-2.0-only */
/* Storing, changing and removing one key. */
#ifndef _KDICT_WRITE_H
#define _KDICT_WRITE_H

#include <linux/sched/signal.h>

#include "lease.h"
#include "map.h"

static inline void kdict_map_note_error(struct kdict_map *map, int err)
{
	if (err == -ENOSPC || err == -EDQUOT || err == -ENOBUFS)
		kdict_map_count(map, refusals);
}

/* For kdict_map_write(), once the caller has filled in the value and the link. */
static __always_inline struct kdict_entry *
kdict_map_alloc(struct kdict_map *map, const struct kdict_key *key, u32 value_len, u8 flags)
{
	struct kdict_entry *entry = ERR_PTR(-ENOSPC);

	if (likely(value_len <= map->quota.max))
		entry = kdict_entry_alloc(map->quota.account, key, value_len, flags);
	if (IS_ERR(entry))
		kdict_map_note_error(map, PTR_ERR(entry));
	return entry;
}

int kdict_map_write(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
		    unsigned int flags, u64 if_version, struct kdict_result *result);
int kdict_map_put_plain(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
			struct kdict_result *result);
u64 kdict_map_new_version(struct kdict_map *map);

/*
 * The write of a read-modify-write, for a key that was read with @version, or as
 * absent.  -EAGAIN: it has changed since, so start again.
 */
int kdict_map_swap(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
		   u64 version, struct kdict_result *result);

static inline int kdict_map_retry(void)
{
	cond_resched();
	return fatal_signal_pending(current) ? -EINTR : -EAGAIN;
}

/* update.c */
int kdict_map_incr(struct kdict_map *map, struct kdict_key *key, s64 delta, u64 ttl_ms,
		   struct kdict_result *result);
int kdict_map_expire(struct kdict_map *map, struct kdict_key *key, u64 ttl_ms,
		     struct kdict_result *result);

static inline void kdict_entry_set_expiry(struct kdict_entry *entry, ktime_t expires)
{
	if (expires)
		kdict_entry_link(entry)->timer.expires = expires;
}

#endif /* _KDICT_WRITE_H */
