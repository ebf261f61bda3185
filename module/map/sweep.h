/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Going through the entries of a claimed block, to expire, evict or move them.
 * Any number of tasks can do so at once, each with a block of its own.
 */
#ifndef _KDICT_SWEEP_H
#define _KDICT_SWEEP_H

#include "map.h"

/* Each of these also removes what has expired. */
enum kdict_sweep_action {
	KDICT_SWEEP_EXPIRE,
	KDICT_SWEEP_EVICT_COLD,	/* evict what has no use left, and take one off the others */
	KDICT_SWEEP_EVICT_ALL,
	KDICT_SWEEP_MOVE,	/* to other blocks */
};

/* It starts zeroed but for the first five, and may go through many blocks. */
struct kdict_sweep {
	u64 keep_version;	/* of an entry not to evict */
	long enough;		/* if not zero, evict no more once so much is freed */
	unsigned int where;	/* KDICT_COPY_*, for moves */
	bool in_reclaim;	/* wait for no lock whose holder may allocate */
	bool pressed;		/* it evicts for something other than the table's own limit */

	long freed;		/* bytes of the entries removed */
	long spared;		/* entries left for a later lap */
	long passed;		/* those of them since it last evicted much */
	long stuck;		/* entries met that are being written or cleared */

	/* Of the current block. */
	ktime_t earliest;
	long toil;
	const struct kdict_entry *gone;	/* the latest that was out of the index, yet not retired */
	bool cramped;			/* a move found no room, so the next will not search */
};

/* A block of which less than this part is slack is never worth the copying. */
#define KDICT_DENSE_PART	16

/* Under RCU, the answer holds. */
static inline bool kdict_sweep_may_evict(struct kdict_map *map, const struct kdict_sweep *sweep)
{
	return kdict_map_may_rearrange(map) &&
	       (sweep->pressed ? READ_ONCE(map->quota.reclaimable) : READ_ONCE(map->quota.evicts));
}

/* tidy.c */
long kdict_compact(struct kdict_map *map, int part, long bytes);
void kdict_tidy_work(struct work_struct *work);
bool kdict_compact_block(struct kdict_map *map, struct kdict_block *block, unsigned int where);

/* evict.c */
bool kdict_evict_block(struct kdict_map *map, struct kdict_sweep *sweep, bool for_pages,
		       long *barren);

/* expiry.c */
int kdict_expiry_step(struct kdict_map *map, ktime_t now);
int kdict_expiry_catch_up(struct kdict_map *map);
bool kdict_expiry_is_due(struct kdict_map *map, ktime_t *now);
void kdict_expiry_work(struct work_struct *work);

/* sweep.c */
void kdict_sweep(struct kdict_map *map, struct kdict_block *block, struct kdict_sweep *sweep,
		 enum kdict_sweep_action action);
void kdict_sweep_release(struct kdict_map *map, struct kdict_block *block,
			 struct kdict_sweep *sweep);

#endif /* _KDICT_SWEEP_H */
