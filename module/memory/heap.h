/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A heap is the blocks of one table.  It hands out memory for entries, and refuses
 * when a limit does.  It never removes or moves an entry: reclaim/ does that, and
 * asks the heap which block is due, sparsest or next under the clock hand.  No such
 * answer takes a search through the blocks.
 *
 * A block has at most one holder.  A shard opens it to cut new entries from its
 * holes, and a task claims it to go through its entries.  Only the holder may move
 * the borders between chunks, or rely on them.  Anybody may retire an entry.
 *
 * Time is cut into epochs.  What is retired in one epoch is reused only once that
 * epoch is safe: when an RCU grace period has passed since it ended.
 *
 * The free bytes of a block are described in three ways:
 *
 *	usable	those that no shard has yet passed over as too small
 *	room	the largest entry that might fit: the usable bytes, were they all
 *		next to the largest hole that was passed over
 *	slack	those that moving the block's entries elsewhere would gain
 */
#ifndef _KDICT_HEAP_H
#define _KDICT_HEAP_H

#include <linux/mutex.h>
#include <linux/workqueue.h>
#include <linux/xarray.h>

#include "block.h"
#include "mapping.h"

/* A bump allocator over one block, for one CPU or a few. */
struct kdict_shard {
	raw_spinlock_t lock;	/* guards the shard, and the chunks of its block */
	u32 near_hand;		/* from this position on, the clock hand is about to reach @block */
	int taken;		/* bytes cut from @block */
	struct kdict_block *block;
	void *at;		/* the hole in use, which has no header meanwhile */
	void *end;
	void *limit;		/* the end of @block */
};

/*
 * The shards that all CPUs share.  Entries that are moved stay apart from new ones, in
 * the shard whose number is their kind of block.
 */
enum { KDICT_NEW_MEDIUM = KDICT_BLOCK_MEDIUM + 1, KDICT_NR_COMMON_SHARDS };

/* The address of each block, by id. */
struct kdict_directory {
	struct rcu_head rcu;
	unsigned long size;
	void *bases[];
};

/* Memory of an index that is freed once readers are done with it. */
struct kdict_remains {
	struct list_head node;
	unsigned long epoch;
	struct kdict_quota *quota;
	long cost;		/* what is pinned in @quota for all of it */
	void *head;		/* from kdict_kvmalloc(); it may contain the rest of this */
	struct kdict_pieces {
		void **bases;	/* each from kdict_pages_alloc() */
		unsigned int count;
		unsigned int size;
	} pieces[2];
};

/* Running sums over the blocks, in bytes unless said otherwise. */
enum kdict_total {
	KDICT_TOTAL_USABLE,	/* of the filed blocks; one sum for each kind that is shared */
	KDICT_TOTAL_SLACK = KDICT_TOTAL_USABLE + KDICT_BLOCK_LARGE,	/* of the filed blocks */
	KDICT_TOTAL_DYING,
	KDICT_TOTAL_SPARE,
	KDICT_TOTAL_REMAINS,
	KDICT_TOTAL_HELD,	/* of all blocks that have an id */
	KDICT_TOTAL_BLOCKS,	/* the number of those */
	KDICT_TOTAL_CLAIMS,	/* the number of claimed blocks */
	KDICT_TOTAL_OPENED,	/* of all the blocks that writers have ever started on */
	KDICT_NR_TOTALS,
};

/* Large entries have a block each, and count as a change only once in so many bytes. */
#define KDICT_LARGE_STRIDE	SZ_256K

/* A bin for each power of two of room: 16 bytes to 4 KiB for small blocks, 4 to 16 for medium. */
#define KDICT_SMALL_BINS	9
#define KDICT_ROOM_BINS		(KDICT_SMALL_BINS + 3)

/* A bin for each eighth of a block that is slack. */
#define KDICT_SLACK_BINS	8

/**
 * struct kdict_heap - @lock guards what changes, unless said otherwise
 * @directory: replaced under @free_lock
 * @shards: for new small entries; a CPU uses the one numbered its own number & @shard_mask
 * @shard_mask: grows with the heap, so that open blocks stay a small part of it
 * @tight: a hint, not locked: the table is near a limit for which it does not evict
 * @wipes: removed entries are zeroed soon, not left until their room is reused
 * @quota: pays for the blocks
 * @mapping: NULL unless readers may map the blocks
 * @epoch: the current epoch
 * @safe: every epoch before this one is safe
 * @last_garbage: the last epoch in which anything was retired
 * @changed: something has happened that may give reclaim/ work; see kdict_heap_take_change()
 * @hand: counts the blocks that the clock hand has passed
 * @lock: nests inside a shard's lock, and inside a bucket's
 * @stopped: no work is queued any more
 * @drawn: bytes of room that writers have been given in this epoch
 * @totals: by &enum kdict_total; they may be read without the lock
 * @by_room: the filed blocks that might take another entry, each bin oldest first
 * @by_slack: the filed blocks that are worth compacting
 * @dying: the blocks in that state, oldest first
 * @spares: the blocks in that state, newest first
 * @clock: the blocks that have entries; the clock hand is at the first
 * @dirty: if the heap wipes, the blocks that have lost an entry since they were wiped
 * @remains: &struct kdict_remains, oldest first
 * @by_due: the blocks that may have deadlines, by the earliest
 * @blocks: by id; its lock is taken before @lock
 * @common: the shards that belong to no CPU
 * @grace_lock: one writer at a time waits for a grace period, on behalf of all
 * @free_lock: held while blocks are freed, and to change the directory
 * @grace_work: ends an epoch, and frees what was waiting for that
 * @wipe_work: follows @grace_work, if the heap wipes
 */
struct kdict_heap {
	struct kdict_directory __rcu *directory;
	struct kdict_shard __percpu *shards;
	unsigned int shard_mask;
	bool tight;
	bool wipes;
	struct kdict_quota *quota;
	struct kdict_mapping *mapping;
	unsigned long epoch;
	unsigned long safe;
	unsigned long last_garbage;

	int changed ____cacheline_aligned;
	u32 hand;

	raw_spinlock_t lock ____cacheline_aligned;
	bool stopped;
	long drawn;
	long totals[KDICT_NR_TOTALS];
	struct list_head by_room[KDICT_ROOM_BINS];
	struct list_head by_slack[KDICT_SLACK_BINS];
	struct list_head dying;
	struct list_head spares;
	struct list_head clock;
	struct list_head dirty;
	struct list_head remains;
	struct rb_root by_due;
	struct xarray blocks;
	struct kdict_shard common[KDICT_NR_COMMON_SHARDS];

	struct mutex grace_lock;
	struct mutex free_lock;
	struct delayed_work grace_work;
	struct delayed_work wipe_work;
};

/* Which blocks a shard may open when its own has no hole that fits. */
enum kdict_search {
	KDICT_SEARCH_NONE,
	KDICT_SEARCH_SPARES,
	KDICT_SEARCH_SPARSE,	/* also those with room enough to repay going through them */
	KDICT_SEARCH_ANY,	/* also any that might have room for this one entry */
};

/* For the tables' background work, which may wait for their locks. */
extern struct workqueue_struct *kdict_wq;

/* heap.c */
int kdict_heap_init(struct kdict_heap *heap, struct kdict_quota *quota, bool mapped);
void kdict_heap_stop(struct kdict_heap *heap);
void kdict_heap_destroy(struct kdict_heap *heap);
int kdict_memory_init(void);
void kdict_memory_exit(void);

/* check.c */
#if IS_ENABLED(CONFIG_KDICT_KUNIT_TEST)
const char *kdict_heap_check(struct kdict_heap *heap, bool quiet);
#else
static inline const char *kdict_heap_check(struct kdict_heap *heap, bool quiet)
{
	return NULL;
}
#endif

/* wipe.c */
bool kdict_heap_wipe(struct kdict_heap *heap);
void kdict_heap_wipe_work(struct work_struct *work);

/* alloc.c */
long kdict_heap_waste(struct kdict_heap *heap, int hole);
struct kdict_entry *kdict_heap_alloc(struct kdict_heap *heap, const struct kdict_spec *spec,
				     bool grows, struct kdict_shortage *shortage);
struct kdict_entry *kdict_heap_reuse_large(struct kdict_heap *heap, const struct kdict_spec *spec);
struct kdict_entry *kdict_heap_stage(struct kdict_heap *heap, const struct kdict_spec *spec,
				     bool overdraw, struct kdict_shortage *shortage);
int kdict_heap_admit(struct kdict_heap *heap, struct kdict_block *block, bool grows,
		     struct kdict_shortage *shortage);
struct kdict_entry *kdict_heap_alloc_copy(struct kdict_heap *heap, const struct kdict_spec *spec,
					  struct kdict_block *source, int block_max);
struct kdict_block *kdict_heap_open_replacement(struct kdict_heap *heap, struct kdict_shard *shard,
						struct kdict_block *old, int entry_size);

/* claim.c */
#define KDICT_NOT_SWEPT	0
struct kdict_block *kdict_heap_claim(struct kdict_heap *heap, struct kdict_block *block);
struct kdict_block *kdict_heap_claim_id(struct kdict_heap *heap, u32 id);
struct kdict_block *kdict_heap_claim_due(struct kdict_heap *heap, ktime_t by);
struct kdict_block *kdict_heap_claim_oldest(struct kdict_heap *heap);
struct kdict_block *kdict_heap_claim_sparsest(struct kdict_heap *heap);
struct kdict_block *kdict_heap_claim_dirty(struct kdict_heap *heap, struct list_head *list);
void kdict_heap_release(struct kdict_heap *heap, struct kdict_block *block, ktime_t earliest);
void kdict_heap_await_release(struct kdict_heap *heap);
ktime_t kdict_heap_next_due(struct kdict_heap *heap);

/* shard.c */
struct kdict_entry *kdict_shard_alloc(struct kdict_heap *heap, struct kdict_shard *shard,
				      const struct kdict_spec *spec, enum kdict_search search,
				      struct kdict_block *new);
struct kdict_entry *kdict_heap_try_alloc(struct kdict_heap *heap, const struct kdict_spec *spec,
					 struct kdict_block **block);
void kdict_shard_open_claimed(struct kdict_heap *heap, struct kdict_shard *shard,
			      struct kdict_block *block);
void kdict_shard_hand_over(struct kdict_heap *heap, struct kdict_shard *shard);
void kdict_shard_close(struct kdict_heap *heap, struct kdict_shard *shard,
		       struct kdict_block *only);
void kdict_heap_close_shards(struct kdict_heap *heap);

/* lists.c */
void kdict_heap_set_state(struct kdict_heap *heap, struct kdict_block *block,
			  enum kdict_block_state state) __must_hold(&heap->lock);
void kdict_heap_file(struct kdict_heap *heap, struct kdict_block *block)
	__must_hold(&heap->lock);
void kdict_heap_set_due(struct kdict_heap *heap, struct kdict_block *block, ktime_t due)
	__must_hold(&heap->lock);
void kdict_heap_enter_clock(struct kdict_heap *heap, struct kdict_block *block)
	__must_hold(&heap->lock);
struct kdict_block *kdict_heap_find_room(struct kdict_heap *heap, int size, int least, bool safe)
	__must_hold(&heap->lock);
struct kdict_block *kdict_heap_find_spare(struct kdict_heap *heap, int size)
	__must_hold(&heap->lock);
bool kdict_heap_has_room(struct kdict_heap *heap, int size);
void kdict_heap_place_beside(struct kdict_heap *heap, struct kdict_block *block,
			     struct kdict_block *other);
void kdict_heap_publish(struct kdict_heap *heap, struct kdict_block *block, bool claimed);
void kdict_heap_note_retired(struct kdict_heap *heap, struct kdict_block *block);
void kdict_heap_discard(struct kdict_heap *heap, struct kdict_entry *entry);
void __kdict_heap_note_deadline(struct kdict_heap *heap, struct kdict_block *block,
				ktime_t expires);

/* grace.c */
void kdict_heap_note_garbage(struct kdict_heap *heap) __must_hold(&heap->lock);
void kdict_heap_note_opened(struct kdict_heap *heap, struct kdict_block *block, int room)
	__must_hold(&heap->lock);
void kdict_heap_hurry(struct kdict_heap *heap);
void kdict_heap_wipe_later(struct kdict_heap *heap);
void kdict_remains_free(struct kdict_remains *remains);
void kdict_heap_bury(struct kdict_heap *heap, struct kdict_remains *remains);
unsigned long kdict_heap_end_epoch(struct kdict_heap *heap);
void kdict_heap_mark_safe(struct kdict_heap *heap, unsigned long epoch);
long kdict_heap_reap(struct kdict_heap *heap, bool keep_spares);
void kdict_heap_sync(struct kdict_heap *heap);
long kdict_heap_flush(struct kdict_heap *heap);
void kdict_heap_grace_work(struct work_struct *work);

/* directory.c */
int kdict_directory_add(struct kdict_heap *heap, struct kdict_block *block, bool replaces);
int kdict_directory_init(struct kdict_heap *heap);
long kdict_directory_bytes(struct kdict_heap *heap);
long kdict_directory_growth(struct kdict_heap *heap);
void kdict_directory_shrink(struct kdict_heap *heap);
u64 kdict_directory_span(struct kdict_heap *heap);
void *kdict_directory_page(struct kdict_heap *heap, u64 offset) __must_hold(&heap->mapping->faults);

/* Under RCU: the entry for a reference that was read from the index. */
static inline struct kdict_entry *kdict_heap_entry(struct kdict_heap *heap, u64 ref)
{
	return rcu_dereference(heap->directory)->bases[ref >> KDICT_OFFSET_BITS] +
	       (ref & (BIT(KDICT_OFFSET_BITS) - 1)) * 8;
}

/* Under RCU: prefetch the entry for @ref.  If @ref is garbage, so is the address returned. */
static inline struct kdict_entry *kdict_heap_prefetch(struct kdict_heap *heap, u64 ref)
{
	struct kdict_directory *directory = rcu_dereference(heap->directory);
	struct kdict_entry *entry;

	if (unlikely(ref >> KDICT_OFFSET_BITS >= directory->size))
		return NULL;
	entry = READ_ONCE(directory->bases[ref >> KDICT_OFFSET_BITS]) +
		(ref & (BIT(KDICT_OFFSET_BITS) - 1)) * 8;
	__builtin_prefetch(entry);
	return entry;
}

/*
 * Give up an entry's memory.  The caller is under RCU, and has taken the entry out
 * of the index and then issued a full barrier.  So no reader that starts in a later
 * epoch than the one read here can find the entry.  Most calls take no lock.
 */
static inline void kdict_heap_retire(struct kdict_heap *heap, struct kdict_entry *entry)
{
	struct kdict_block *block = kdict_block_of(entry);
	int size = entry->flags & KDICT_ENTRY_LARGE ? block->size : kdict_entry_size(entry);
	unsigned long epoch = READ_ONCE(heap->epoch);

	kdict_chunk_set_state(entry, KDICT_CHUNK_RETIRED | (epoch & KDICT_EPOCH_MASK));
	/* The atomic is a full barrier, which pairs with kdict_heap_file() and with claim(). */
	if (unlikely(atomic_sub_return(size, &block->live) <= READ_ONCE(block->watermark) ||
		     READ_ONCE(heap->last_garbage) < epoch || READ_ONCE(heap->tight) ||
		     /* A block that is on the list now will be wiped after this. */
		     (heap->wipes && data_race(list_empty(&block->dirty)))))
		kdict_heap_note_retired(heap, block);
}

/*
 * Record that an entry in @block expires at @expires.  The caller has the key locked,
 * and has stored the deadline and then issued a full barrier.  That pairs with the one
 * in claim(): either a sweep sees the deadline, or this sees that @earliest was reset.
 */
static inline void kdict_heap_note_deadline(struct kdict_heap *heap, struct kdict_block *block,
					    ktime_t expires)
{
	if (unlikely(expires < READ_ONCE(block->earliest)))
		__kdict_heap_note_deadline(heap, block, expires);
}

/*
 * Whether readers are done with a chunk in @state, which is retired.  An age that
 * has wrapped round looks younger than it is, which is the safe way to err.
 */
static inline bool kdict_heap_is_safe(struct kdict_heap *heap, u8 state)
{
	/* Pairs with kdict_heap_mark_safe().  The state was acquired, so the epoch is no older. */
	unsigned long safe = smp_load_acquire(&heap->safe), epoch = READ_ONCE(heap->epoch);

	return ((epoch - state) & KDICT_EPOCH_MASK) > epoch - safe;
}

/* Whether anything is waiting for a grace period. */
static inline bool kdict_heap_has_garbage(struct kdict_heap *heap)
{
	return READ_ONCE(heap->last_garbage) >= READ_ONCE(heap->safe);
}

static inline bool kdict_heap_is_tight(struct kdict_heap *heap)
{
	return READ_ONCE(heap->tight);
}

static inline bool kdict_heap_has_changed(struct kdict_heap *heap)
{
	return READ_ONCE(heap->changed);
}

/*
 * The heap calls nothing above it.  It sets a flag when a block is opened, when an
 * epoch gets its first garbage and when a deadline comes earlier, and writers look
 * at that flag after each write.  This clears it, and is true for one of them.
 */
static inline bool kdict_heap_take_change(struct kdict_heap *heap)
{
	return xchg(&heap->changed, 0);
}

static inline long kdict_heap_total(struct kdict_heap *heap, enum kdict_total which)
{
	return READ_ONCE(heap->totals[which]);
}

static inline void kdict_heap_add(struct kdict_heap *heap, enum kdict_total which, long amount)
	__must_hold(&heap->lock)
{
	WRITE_ONCE(heap->totals[which], heap->totals[which] + amount);
}

static inline long kdict_heap_held(struct kdict_heap *heap)
{
	return kdict_heap_total(heap, KDICT_TOTAL_HELD);
}

/* The usable bytes in the blocks of the kind that takes an entry of @size. */
static inline long kdict_heap_usable(struct kdict_heap *heap, int size)
{
	return kdict_heap_total(heap, KDICT_TOTAL_USABLE + kdict_kind_for(size));
}

/* The bytes that hold no entry and no index, and are free after a grace period at most. */
static inline long kdict_heap_idle(struct kdict_heap *heap)
{
	return kdict_heap_total(heap, KDICT_TOTAL_DYING) + kdict_heap_total(heap, KDICT_TOTAL_SPARE) +
	       kdict_heap_total(heap, KDICT_TOTAL_REMAINS);
}

/* So many bytes may be dying before writers wait for them, and so many are kept as spares. */
static inline long kdict_heap_allowance(struct kdict_heap *heap)
{
	return SZ_2M + (kdict_heap_held(heap) - kdict_heap_idle(heap)) / 16;
}

/* Count a block that has got an id, or with a @sign of -1 one that has lost it. */
static inline void kdict_heap_count_block(struct kdict_heap *heap, struct kdict_block *block,
					  int sign)
{
	unsigned long shards;

	raw_spin_lock(&heap->lock);
	kdict_heap_add(heap, KDICT_TOTAL_BLOCKS, sign);
	kdict_heap_add(heap, KDICT_TOTAL_HELD, sign * block->size);
	/* One block in 16 may be open.  A CPU may use a lower CPU's shard, which must exist. */
	shards = num_possible_cpus() == nr_cpu_ids ? heap->totals[KDICT_TOTAL_BLOCKS] / 16 : 1;
	shards = min(rounddown_pow_of_two(shards ?: 1), roundup_pow_of_two(nr_cpu_ids));
	if (heap->shard_mask != shards - 1)
		WRITE_ONCE(heap->shard_mask, shards - 1);
	raw_spin_unlock(&heap->lock);
}

/* The shard from which this CPU cuts a new entry of @size. */
static inline struct kdict_shard *kdict_own_shard(struct kdict_heap *heap, int size)
{
	if (size > KDICT_SMALL_MAX)
		return &heap->common[KDICT_NEW_MEDIUM];
	/* Shards have locks, so being moved to another CPU does no harm. */
	return per_cpu_ptr(heap->shards, raw_smp_processor_id() & READ_ONCE(heap->shard_mask));
}

static inline int kdict_block_usable(const struct kdict_block *block)
{
	return block->free - block->skipped;
}

static inline int kdict_block_room(const struct kdict_block *block)
{
	return kdict_block_usable(block) + block->largest;
}

/* An end that is too short for the block's entries is no slack: it would only come back. */
static inline int kdict_block_slack(const struct kdict_block *block)
{
	return block->free - min(block->tail, block->size - block->free);
}

/* The usual size of a shared block under a limit of @max: small, so that no one block matters. */
static inline int kdict_block_max_for(long max)
{
	return clamp_t(long, round_down(max / 64, PAGE_SIZE), PAGE_SIZE, KDICT_BLOCK_MAX);
}

/* Whether entries of @size leave at most a sixth of a block of @bytes unused. */
static inline bool kdict_fills_well(int size, int bytes)
{
	return bytes >= size && bytes % size <= bytes / 6;
}

#endif /* _KDICT_HEAP_H */
