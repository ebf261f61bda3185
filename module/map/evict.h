/* SPDX-License-Identifier: GPL-2.0-only */
/* Making room under a table's own limit. */
#ifndef _KDICT_EVICT_H
#define _KDICT_EVICT_H

#include "map.h"

void kdict_evict_init(struct kdict_map *map);
int kdict_evict_for(struct kdict_map *map, long bytes, u64 keep_version, long keep_cost);

#endif /* _KDICT_EVICT_H */
