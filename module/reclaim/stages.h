/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of this layer share.  Nothing above it includes this. */
#ifndef _KDICT_STAGES_H
#define _KDICT_STAGES_H

#include "reclaim.h"

/* Each of these also removes the entries that have expired. */
enum kdict_sweep_action {
	KDICT_SWEEP_EXPIRE,
	KDICT_SWEEP_EVICT,	/* evict entries that have no use left, and take one off the rest */
	KDICT_SWEEP_MOVE,	/* move entries to other blocks */
};

/**
 * struct kdict_sweep - going through the entries of one claimed block
 * @req: the request that it serves
 * @block: the block
 * @into: if not NULL, the shard to which entries are moved
 * @earliest: the earliest deadline of the entries that the last pass has left
 * @moved: bytes of the entries moved
 * @evictable: it has met an entry that may be evicted, now or in a later lap
 * @no_room: an entry could not be moved, so the rest of that pass tried no others
 */
struct kdict_sweep {
	struct kdict_request *req;
	struct kdict_block *block;
	struct kdict_shard *into;
	ktime_t earliest;
	long moved;
	bool evictable;
	bool no_room;
};

#define KDICT_VICTIMS_MAX	16

/* Tables that have empty blocks to free after one and the same grace period.  Each is visited. */
struct kdict_victims {
	int count;
	struct kdict_reclaimer *tables[KDICT_VICTIMS_MAX];
};

/* The stages.  Each sweeps one block, or returns false if it has nothing to do for @req. */
bool kdict_expire_step(struct kdict_request *req, long lacking);
bool kdict_compact_step(struct kdict_request *req, long lacking);
bool kdict_evict_step(struct kdict_request *req, long lacking);

/* sweep.c */
void kdict_sweep(struct kdict_sweep *sweep, enum kdict_sweep_action action);

/* tables.c */
void kdict_tables_add(struct kdict_reclaimer *table);
void kdict_tables_remove(struct kdict_reclaimer *table);
void kdict_tables_leave(struct kdict_reclaimer *table);
struct kdict_reclaimer *kdict_tables_visit_next(struct kdict_account *account,
						struct kdict_reclaimer *table);
long kdict_tables_evictable(struct kdict_account *account, int *caches);
void kdict_victims_add(struct kdict_victims *victims, struct kdict_reclaimer *table);
long kdict_victims_flush(struct kdict_victims *victims);

/* Keep @table from being destroyed until kdict_tables_leave().  Returns false if it is too late. */
static inline bool kdict_tables_visit(struct kdict_reclaimer *table)
{
	return refcount_inc_not_zero(&table->visitors);
}

static inline struct kdict_heap *kdict_request_heap(struct kdict_request *req)
{
	return &req->table->core->heap;
}

static inline int kdict_request_block_max(struct kdict_request *req)
{
	return kdict_block_max_for(req->new_max ?: kdict_quota_max(&req->table->core->quota));
}

/* Whether the request and the table both allow eviction.  Under RCU, the answer holds. */
static inline bool kdict_request_evicts(struct kdict_request *req)
{
	struct kdict_core *core = req->table->core;

	return req->may & KDICT_MAY_EVICT && kdict_core_may_rearrange(core) &&
	       kdict_quota_evicts_for(&core->quota, req->need.limit);
}

static inline void kdict_sweep_release(struct kdict_sweep *sweep)
{
	kdict_heap_release(kdict_request_heap(sweep->req), sweep->block, sweep->earliest);
}

#endif /* _KDICT_STAGES_H */
