/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Getting room.  Whoever is refused memory describes the shortage in a request, and
 * tries again for as long as kdict_reclaim() says that it is worthwhile:
 *
 *	do {
 *		entry = kdict_heap_alloc(heap, spec, grows, &req.need);
 *	} while (!entry && kdict_reclaim(&req));
 *
 * Writers, the worker, a change of limit, other tables and the shrinker all run the
 * same stages, in reclaim.c.  They differ only in what their requests want and allow.
 * Any number of requests can run on one table at once, each on a block of its own.
 */
#ifndef _KDICT_RECLAIM_H
#define _KDICT_RECLAIM_H

#include <linux/rwsem.h>

#include "core/core.h"

/**
 * struct kdict_reclaimer - what this layer keeps for each table
 * @core: the table
 * @full: a hint: it has had to evict at its own limit, and is still near that
 * @visitors: one for the table itself, and one for each task that has come from elsewhere
 * @node: in the list of all tables
 * @opened: the worker's: KDICT_TOTAL_OPENED at its last pass
 * @tidied_at: the worker's: the count of changes when it last did all that it could
 * @pause_lock: write-held during a pause, and read-held by whoever may replace a block
 * @replace_lock: one block is replaced at a time
 * @work: expires and compacts in the background
 */
struct kdict_reclaimer {
	struct kdict_core *core;
	bool full;
	refcount_t visitors;
	struct list_head node;
	long opened;
	u64 tidied_at;
	struct rw_semaphore pause_lock;
	struct mutex replace_lock;
	struct delayed_work work;
};

/* What a request allows. */
#define KDICT_MAY_EXPIRE	BIT(0)
#define KDICT_MAY_COMPACT	BIT(1)
#define KDICT_MAY_EVICT		BIT(2)	/* if the table evicts for the limit that is short */
#define KDICT_MAY_WAIT		BIT(3)	/* for blocks that other tasks have claimed */
#define KDICT_MAY_ALLOCATE	BIT(4)	/* new blocks, to move entries to */
#define KDICT_MAY_REPLACE	BIT(5)	/* a block by one past the limits; needs pause_lock */

/* What any task that can sleep allows. */
#define KDICT_MAY_WRITER	(KDICT_MAY_EXPIRE | KDICT_MAY_COMPACT | KDICT_MAY_EVICT | \
				 KDICT_MAY_WAIT | KDICT_MAY_ALLOCATE)

/* A need that no amount of room meets, for a request that ends by its other bounds. */
#define KDICT_SHORT_OF_ALL(err)	((struct kdict_shortage){ .limit = (err), .bytes = LONG_MAX / 2 })

/**
 * struct kdict_request - what is wanted, what is allowed, and how far it has come
 * @table: the table to get room in; NULL if only @account is short
 * @account: the owner, if there is no @table
 * @need: the shortage; after a fatal signal its @limit is -EINTR
 * @may: KDICT_MAY_*
 * @block_id: if not zero, evict from this block instead of the one under the clock hand
 * @keep_version: an entry that must not be evicted, because it is about to be replaced
 * @keep_bytes: evict nothing unless this much would be left for entries beside @need
 * @new_max: if not zero, the table's limit is being lowered to this, and its writers are paused
 * @max_steps: if not zero, sweep no more blocks than this
 * @expire_by: remove what expired before this time, even if no room is lacking
 * @waste_max: if not zero, compact down to this much waste, even if no room is lacking
 * @enough: stop removing entries once they add up to this many bytes, even if their blocks
 *	are not yet empty.  kdict_reclaim() chooses it, as does kdict_reclaim_run() if it is zero.
 * @extra: room to make beyond @need, so that one grace period serves many writes
 * @round: counts the calls of kdict_reclaim()
 * @fruitless: the rounds that have removed nothing, since the last that did
 * @held_up: such rounds for which other writers were to blame; they are not in @fruitless
 * @spared: entries that the clock hand has spared since it last evicted much
 * @now: the time when this round began; this and the rest start anew in each round
 * @removed: bytes of the entries removed
 * @least_in_use: the fewest bytes of blocks in use that compaction has reached
 * @steps_in_vain: the blocks that it has compacted since then
 * @compaction_failed: it has had nowhere to move entries to, or has gained nothing by that
 * @steps: blocks swept
 * @lean_sweeps: those of them in which little had expired
 * @unevictable: blocks in a row in which the clock hand met nothing that may be evicted
 *
 * The caller sets what it needs of the members down to @enough, and zeroes the rest.
 */
struct kdict_request {
	struct kdict_reclaimer *table;
	struct kdict_account *account;
	struct kdict_shortage need;
	unsigned int may;
	u32 block_id;
	u64 keep_version;
	long keep_bytes;
	long new_max;
	int max_steps;
	ktime_t expire_by;
	long waste_max;
	long enough;

	long extra;
	int round;
	int fruitless;
	int held_up;
	int spared;

	ktime_t now;
	long removed;
	long least_in_use;
	int steps_in_vain;
	bool compaction_failed;
	int steps;
	int lean_sweeps;
	int unevictable;
};

/* A block that is being replaced, by a writer who then has a pending entry in the new one. */
struct kdict_replacement {
	struct kdict_block *old;
	struct kdict_block *new;
	struct kdict_shard shard;	/* cuts from @new, unless that is large */
};

/* worker.c */
void kdict_reclaimer_init(struct kdict_reclaimer *table, struct kdict_core *core);
void kdict_reclaimer_destroy(struct kdict_reclaimer *table);
void kdict_reclaim_upkeep(struct kdict_reclaimer *table, int size, u64 keep_version);

/* shrinker.c */
int kdict_shrinker_init(void);
void kdict_shrinker_exit(void);

/* reclaim.c */
bool kdict_reclaim(struct kdict_request *req);
void kdict_reclaim_run(struct kdict_request *req);

/* compact.c */
struct kdict_entry *kdict_replace_begin(struct kdict_request *req, struct kdict_replacement *rep,
					const struct kdict_spec *spec, struct kdict_entry *staged);
void kdict_replace_end(struct kdict_request *req, struct kdict_replacement *rep, bool written);

/* Have the worker look at the table soon, because entries have been removed or given deadlines. */
static inline void kdict_reclaim_schedule(struct kdict_reclaimer *table)
{
	queue_delayed_work(kdict_wq, &table->work, HZ / 4);
}

/* Wait for any pause to end, and keep the next from beginning until kdict_reclaim_exit(). */
static inline int kdict_reclaim_enter(struct kdict_reclaimer *table)
{
	return down_read_killable(&table->pause_lock) ? -EINTR : 0;
}

static inline void kdict_reclaim_exit(struct kdict_reclaimer *table)
{
	up_read(&table->pause_lock);
}

/* Wait for those who have entered, and keep others out until kdict_reclaim_resume(). */
static inline int kdict_reclaim_pause(struct kdict_reclaimer *table)
{
	return down_write_killable(&table->pause_lock) ? -EINTR : 0;
}

static inline void kdict_reclaim_resume(struct kdict_reclaimer *table)
{
	up_write(&table->pause_lock);
}

#endif /* _KDICT_RECLAIM_H */
