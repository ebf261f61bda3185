/* SPDX-License-Identifier: GPL-2.0-only */
/* The accounts and queues that follow an entry into the index and out of it. */
#ifndef _KDICT_CHARGE_H
#define _KDICT_CHARGE_H

#include "lease.h"
#include "map.h"

/* A bulk entry is on its owner's account already. */
static inline long kdict_billed(const struct kdict_entry *entry, long cost)
{
	return entry && !(entry->flags & KDICT_ENTRY_BULK) ? cost : 0;
}

/* Either entry may be NULL, at no cost.  Giving up an entry cannot fail. */
static inline int kdict_map_recharge(struct kdict_map *map,
				     const struct kdict_entry *old, long old_cost,
				     const struct kdict_entry *new, long new_cost)
{
	long more = new_cost - old_cost;
	long more_billed = kdict_billed(new, new_cost) - kdict_billed(old, old_cost);

	if (unlikely(more != more_billed))
		return kdict_quota_adjust(&map->quota, more, more_billed);
	if (more > 0)
		return kdict_quota_charge(&map->quota, more);
	if (more < 0)
		kdict_quota_uncharge(&map->quota, -more);
	return 0;
}

/* Under the key's lock, so that an entry is queued exactly while it is in the index. */
static inline void kdict_map_enqueue(struct kdict_map *map, struct kdict_entry *entry, long cost)
{
	if (entry->flags & KDICT_ENTRY_TIMED) {
		kdict_expiry_add(map, entry);
	} else if (entry->flags & KDICT_ENTRY_LEASED) {
		kdict_lease_add(entry);
		kdict_quota_note_pinned(&map->quota, cost);
	}
}

static inline void kdict_map_dequeue(struct kdict_map *map, struct kdict_entry *entry, long cost)
{
	if (entry->flags & KDICT_ENTRY_TIMED) {
		kdict_expiry_del(entry);
	} else if (entry->flags & KDICT_ENTRY_LEASED) {
		kdict_lease_del(entry);
		kdict_quota_note_pinned(&map->quota, -cost);
	}
}

#endif /* _KDICT_CHARGE_H */
