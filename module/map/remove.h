/* SPDX-License-Identifier: GPL-2.0-only */
/* Clearing a map, and removing what has expired, lost its holder or is evicted. */
#ifndef _KDICT_REMOVE_H
#define _KDICT_REMOVE_H

#include "lease.h"
#include "map.h"

enum kdict_reason {
	KDICT_EXPIRED,
	KDICT_RELEASED,
	KDICT_EVICTED,
};

void kdict_map_drain(struct kdict_map *map, bool final) __must_hold(&map->admin_lock);
bool kdict_map_add_victim(struct kdict_map *map, const struct kdict_entry *entry)
	__must_hold(&map->reap_lock);
long kdict_map_remove_victims(struct kdict_map *map, enum kdict_reason reason)
	__must_hold(&map->reap_lock);
void kdict_map_tidy(struct kdict_map *map);
void kdict_map_end_leases(struct kdict_lease_holder *holder, struct kdict_map *map);

#endif /* _KDICT_REMOVE_H */
