/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A heap is the blocks of one table.
 *
 * A block has at most one owner.  A shard owns it to cut new entries from its
 * holes, and a sweeper claims it to go through its entries.  Only the owner may
 * move the borders between chunks, or rely on them.  Anybody may retire an entry.
 *
 * Time is cut into epochs.  What is retired in one epoch is reused only once
 * that epoch is safe: when a grace period has passed since it ended.
 */
#ifndef _KDICT_HEAP_H
#define _KDICT_HEAP_H

#include <linux/mutex.h>
#include <linux/workqueue.h>
#include <linux/xarray.h>

#include "block.h"
#include "mapping.h"

/* Where one CPU, or a few, cut entries from. */
struct kdict_shard {
	raw_spinlock_t lock;	/* guards the shard, and the chunks of its block */
	int taken;		/* bytes cut from @block */
	struct kdict_block *block;
	void *at;		/* the hole in use, which has no header meanwhile */
	void *end;
};

/* The address of each block, by id. */
struct kdict_directory {
	struct rcu_head rcu;
	unsigned long size;
	void *bases[];
};

/* Memory other than a block that is freed once readers are done with it. */
struct kdict_remains {
	struct list_head node;
	unsigned long epoch;
	void (*free)(struct kdict_remains *remains);
};

/* The search for blocks in which something has expired.  It goes round by id. */
struct kdict_deadlines {
	ktime_t due;		/* no entry expires earlier */
	ktime_t next;		/* the same for the blocks that this round has passed */
	ktime_t rest_until;	/* the next round waits for this, unless it must be exact */
	unsigned long cursor;
	long toil;		/* entries that this round has looked at in vain */
	struct delayed_work work;
};

/**
 * struct kdict_heap - @lock guards what changes, unless said otherwise
 * @directory: replaced under @free_lock
 * @shards: a CPU uses the one numbered its own number & @shard_mask
 * @shard_mask: grows with the heap, so that open blocks stay a small part of it
 * @block_max: the largest new block for small entries; it follows the limit
 * @quota: pays for the blocks
 * @mapping: NULL unless readers may map the blocks
 * @epoch: the current one
 * @safe: every epoch before this one is
 * @stirred: the last epoch in which anything was retired
 * @debt: bytes charged past a limit, and not yet made up for by freeing blocks
 * @dormant: the deadlines' work is not armed, as no entry had a deadline
 * @wipes: removed entries are zeroed soon, not left until their room is reused
 * @chores: atomic: blocks opened for which no writer has done the upkeep yet
 * @lock: nests inside a shard's
 * @stopped: no work is queued any more
 * @hurried: @grace_work is queued to run at once
 * @releases: counts the claims that have ended
 * @opened: bytes of the blocks that writers have opened; whoever reads it clears it
 * @drawn: bytes of room that writers have been given in this epoch
 * @held: atomic: bytes of all blocks
 * @lists: the blocks in each state
 * @weights: the sum of each list's weights
 * @clock: the blocks that have entries; the clock hand is at the first
 * @remains: by epoch
 * @loan: the block that @debt was taken for, if it is still there
 * @blocks: by id
 * @mover: the shard that compaction fills
 * @deadlines: see there
 * @grace_lock: one writer at a time waits for a grace period, for all
 * @free_lock: held while blocks are freed, and to change the directory
 * @grace_work: ends an epoch and frees what was waiting for that
 * @wipe_work: follows @grace_work, if the heap wipes
 * @tidy_work: follows it too; like the deadlines' work, it is the map's to define
 */
struct kdict_heap {
	struct kdict_directory __rcu *directory;
	struct kdict_shard __percpu *shards;
	unsigned int shard_mask;
	int block_max;
	struct kdict_quota *quota;
	struct kdict_mapping *mapping;
	unsigned long epoch;
	unsigned long safe;
	unsigned long stirred;
	int debt;
	bool dormant;
	bool wipes;

	atomic_t chores ____cacheline_aligned;

	raw_spinlock_t lock ____cacheline_aligned;
	bool stopped;
	bool hurried;
	unsigned long releases;
	long opened;
	long drawn;
	atomic_long_t held;
	struct list_head lists[KDICT_NR_BLOCK_STATES];
	long weights[KDICT_NR_BLOCK_STATES];
	struct list_head clock;
	struct list_head remains;
	struct kdict_block *loan;
	struct xarray blocks;
	struct kdict_shard mover;
	struct kdict_deadlines deadlines;

	struct mutex grace_lock;
	struct mutex free_lock;
	struct delayed_work grace_work;
	struct delayed_work wipe_work;
	struct delayed_work tidy_work;
};

/* What an entry is to be, before it has memory. */
struct kdict_outline {
	struct kdict_key *key;
	u32 value_len;
	unsigned int flags;	/* KDICT_ENTRY_TIMED or KDICT_ENTRY_LEASED */
};

static inline size_t kdict_outline_size(const struct kdict_outline *outline)
{
	return kdict_entry_size_for(outline->key->len, outline->value_len, outline->flags);
}

/* The size of the block that a large entry takes. */
static inline size_t kdict_outline_pages(const struct kdict_outline *outline)
{
	return PAGE_ALIGN(kdict_entry_size_for(outline->key->len, outline->value_len,
					       KDICT_ENTRY_TIMED));
}

static inline void kdict_outline_write(struct kdict_entry *entry,
				       const struct kdict_outline *outline, unsigned int flags)
{
	*entry = (struct kdict_entry){
		.end = sizeof(*entry) + outline->key->len + outline->value_len,
		.flags = outline->flags | flags,
		.key_len = outline->key->len,
		.state = KDICT_CHUNK_PENDING,
	};
}

/* From the hole in use, which has @size. */
static inline struct kdict_entry *kdict_shard_cut(struct kdict_shard *shard,
						  const struct kdict_outline *outline, int size)
	__must_hold(&shard->lock)
{
	struct kdict_entry *entry = shard->at;

	shard->at += size;
	shard->taken += size;
	kdict_outline_write(entry, outline, 0);
	return entry;
}

static inline int kdict_heap_block_max(struct kdict_heap *heap)
{
	return READ_ONCE(heap->block_max);
}

static inline struct kdict_shard *kdict_own_shard(struct kdict_heap *heap)
{
	/* Shards have locks, so being moved to another CPU does no harm. */
	return per_cpu_ptr(heap->shards, raw_smp_processor_id() & READ_ONCE(heap->shard_mask));
}

/* Where else than in its own shard's block kdict_heap_alloc_copy() may find room. */
#define KDICT_COPY_FRESH	BIT(0)	/* in a new block; without this it allocates nothing */
#define KDICT_COPY_LOAN		BIT(1)	/* if need be in one past the limits */
#define KDICT_COPY_SCAVENGE	BIT(2)	/* in any hole, however long the search */

/* For the tables' background work, which may wait for their locks. */
extern struct workqueue_struct *kdict_wq;

/* heap.c */
int kdict_block_max_for(long max, long fixed);
long kdict_headroom_for(long max, long fixed);
int kdict_heap_init(struct kdict_heap *heap, struct kdict_quota *quota, work_func_t expire,
		    work_func_t tidy);
int kdict_heap_expose(struct kdict_heap *heap);
void kdict_heap_stop(struct kdict_heap *heap);
void kdict_heap_destroy(struct kdict_heap *heap);
int kdict_memory_init(void);
void kdict_memory_exit(void);

/* claim.c */
struct kdict_block *kdict_heap_claim_due(struct kdict_heap *heap, ktime_t now);
struct kdict_block *kdict_heap_claim_oldest(struct kdict_heap *heap);
struct kdict_block *kdict_heap_claim_sparse(struct kdict_heap *heap);
struct kdict_block *kdict_heap_claim_slack(struct kdict_heap *heap, unsigned long *cursor,
					   int part);
struct kdict_block *kdict_heap_claim_id(struct kdict_heap *heap, u32 id);
struct kdict_block *kdict_heap_claim_loan(struct kdict_heap *heap);
void kdict_heap_release(struct kdict_heap *heap, struct kdict_block *block, ktime_t earliest,
			long toil);
void kdict_heap_await_release(struct kdict_heap *heap, unsigned long releases);
long kdict_heap_slack(struct kdict_heap *heap, int part);
long kdict_heap_large_pending(struct kdict_heap *heap);
long kdict_heap_large_leased(struct kdict_heap *heap);

/* wipe.c */
bool kdict_heap_wipe(struct kdict_heap *heap);
void kdict_heap_wipe_work(struct work_struct *work);

/* alloc.c */
struct kdict_entry *kdict_heap_alloc(struct kdict_heap *heap, const struct kdict_outline *outline,
				     enum kdict_funding funding);
struct kdict_entry *kdict_heap_scavenge(struct kdict_heap *heap,
					const struct kdict_outline *outline);
struct kdict_entry *kdict_heap_alloc_copy(struct kdict_heap *heap, const struct kdict_entry *entry,
					  unsigned int where);

/* shard.c */
bool kdict_shard_advance(struct kdict_heap *heap, struct kdict_shard *shard, int size)
	__must_hold(&shard->lock);
void kdict_shard_open(struct kdict_heap *heap, struct kdict_shard *shard,
		      struct kdict_block *block) __must_hold(&shard->lock);
struct kdict_entry *kdict_shard_try(struct kdict_heap *heap, struct kdict_shard *shard,
				    const struct kdict_outline *outline, int size, bool reopen);
struct kdict_entry *kdict_heap_try_alloc(struct kdict_heap *heap,
					 const struct kdict_outline *outline,
					 struct kdict_block **block);
bool kdict_shard_open_id(struct kdict_heap *heap, struct kdict_shard *shard, u32 id)
	__must_hold(&shard->lock);
void kdict_shard_close(struct kdict_heap *heap, struct kdict_shard *shard,
		       struct kdict_block *only);
void kdict_heap_close_shards(struct kdict_heap *heap);

/* lists.c */
void kdict_heap_file(struct kdict_heap *heap, struct kdict_block *block) __must_hold(&heap->lock);
void kdict_heap_note_garbage(struct kdict_heap *heap, struct kdict_block *block);
void kdict_heap_discard(struct kdict_heap *heap, struct kdict_entry *entry);
void kdict_heap_lower_deadline(struct kdict_heap *heap, struct kdict_block *block, ktime_t expires)
	__must_hold(&heap->lock);
void kdict_heap_arm_deadlines(struct kdict_heap *heap) __must_hold(&heap->lock);
void __kdict_heap_note_deadline(struct kdict_heap *heap, struct kdict_block *block,
				ktime_t expires);
struct kdict_block *kdict_heap_lock_next(struct kdict_heap *heap, unsigned long *id,
					 bool (*wanted)(struct kdict_block *block, int arg), int arg)
	__acquires(&heap->lock);

/* The same for only its id, by which it may be gone. */
static inline bool kdict_heap_next_id(struct kdict_heap *heap, unsigned long *id,
				      bool (*wanted)(struct kdict_block *block, int arg), int arg)
{
	bool found = kdict_heap_lock_next(heap, id, wanted, arg);

	raw_spin_unlock(&heap->lock);
	return found;
}

/* grace.c */
void kdict_heap_queue(struct kdict_heap *heap, struct delayed_work *work, unsigned long delay)
	__must_hold(&heap->lock);
void kdict_heap_stir(struct kdict_heap *heap) __must_hold(&heap->lock);
void kdict_heap_hurry(struct kdict_heap *heap);
void kdict_heap_note_drawn(struct kdict_heap *heap, int bytes) __must_hold(&heap->lock);
void kdict_heap_wipe_later(struct kdict_heap *heap);
void kdict_heap_tidy_later(struct kdict_heap *heap);
void kdict_heap_bury(struct kdict_heap *heap, struct kdict_remains *remains);
void kdict_heap_sync(struct kdict_heap *heap);
long kdict_heap_trim(struct kdict_heap *heap);
long kdict_heap_flush(struct kdict_heap *heap);
void kdict_heap_grace_work(struct work_struct *work);

/* directory.c */
int kdict_directory_add(struct kdict_heap *heap, struct kdict_block *block,
			enum kdict_funding funding);
int kdict_directory_init(struct kdict_heap *heap);
long kdict_directory_bytes(struct kdict_heap *heap);
long kdict_directory_growth(struct kdict_heap *heap);
void kdict_directory_shrink(struct kdict_heap *heap);
u64 kdict_directory_span(struct kdict_heap *heap);
void *kdict_directory_page(struct kdict_heap *heap, u64 offset) __must_hold(&heap->mapping->faults);

/* Under RCU, with a reference that was read from the index. */
static inline struct kdict_entry *kdict_heap_entry(struct kdict_heap *heap, u64 ref)
{
	return rcu_dereference(heap->directory)->bases[ref >> KDICT_OFFSET_BITS] +
	       (ref & (BIT(KDICT_OFFSET_BITS) - 1)) * 8;
}

/* The same with any number at all, for which the result means nothing. */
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
 * Under RCU, after the entry was taken out of the index and then a full barrier,
 * so that no reader that starts in a later epoch than is read here can find it.
 */
static inline void kdict_heap_retire(struct kdict_heap *heap, struct kdict_entry *entry)
{
	struct kdict_block *block = kdict_block_of(entry);
	int size = entry->flags & KDICT_ENTRY_LARGE ? block->size : kdict_entry_size(entry);
	unsigned long epoch = READ_ONCE(heap->epoch);

	kdict_chunk_set_state(entry, KDICT_CHUNK_RETIRED | (epoch & KDICT_EPOCH_MASK));
	if (unlikely(heap->wipes) && !block->large) {
		/* Pairs with the xchg() in kdict_heap_wipe(). */
		smp_store_release(&block->dirty, 1);
	}
	if (unlikely(atomic_sub_return(size, &block->live) <= READ_ONCE(block->watermark) ||
		     READ_ONCE(heap->stirred) < epoch))
		kdict_heap_note_garbage(heap, block);
}

/*
 * Under RCU, after a live entry in @block got its deadline and then a full barrier.
 * That pairs with the one in claim(): the sweeper sees the deadline, or this sees its reset.
 */
static inline void kdict_heap_note_deadline(struct kdict_heap *heap, struct kdict_block *block,
					    ktime_t expires)
{
	if (unlikely(expires < READ_ONCE(block->earliest) || READ_ONCE(heap->dormant)))
		__kdict_heap_note_deadline(heap, block, expires);
}

/*
 * Whether readers are done with a chunk in @state, which is retired.  An age that
 * has wrapped round looks younger than it is, which is the safe way to err.
 */
static inline bool kdict_heap_is_safe(struct kdict_heap *heap, u8 state)
{
	/* Pairs with end_epoch().  The state was acquired, so the epoch is no older than it. */
	unsigned long safe = smp_load_acquire(&heap->safe), epoch = READ_ONCE(heap->epoch);

	return ((epoch - state) & KDICT_EPOCH_MASK) > epoch - safe;
}

/* Whether anything waits for a grace period. */
static inline bool kdict_heap_is_stirred(struct kdict_heap *heap)
{
	return READ_ONCE(heap->stirred) >= READ_ONCE(heap->safe);
}

static inline long kdict_heap_weight(struct kdict_heap *heap, enum kdict_block_state state)
{
	return READ_ONCE(heap->weights[state]);
}

static inline long kdict_heap_spare_bytes(struct kdict_heap *heap)
{
	return kdict_heap_weight(heap, KDICT_BLOCK_SPARE) +
	       kdict_heap_weight(heap, KDICT_BLOCK_SPARE_LARGE);
}

/* Bytes of the blocks that have no entries. */
static inline long kdict_heap_idle_bytes(struct kdict_heap *heap)
{
	return kdict_heap_weight(heap, KDICT_BLOCK_DYING) + kdict_heap_spare_bytes(heap);
}

/* So much may be dying before writers wait for it, and so much is kept spare. */
static inline long kdict_heap_allowance(struct kdict_heap *heap)
{
	return SZ_2M + (atomic_long_read(&heap->held) - kdict_heap_idle_bytes(heap)) / 16;
}

/* Put @block in @state, at the end of that list. */
static inline void kdict_heap_move(struct kdict_heap *heap, struct kdict_block *block,
				   enum kdict_block_state state, int weight)
	__must_hold(&heap->lock)
{
	lockdep_assert_held(&heap->lock);
	WRITE_ONCE(heap->weights[block->state], heap->weights[block->state] - block->weight);
	WRITE_ONCE(heap->weights[state], heap->weights[state] + weight);
	block->state = state;
	block->weight = weight;
	if (state > KDICT_BLOCK_DENSE)
		list_move_tail(&block->node, &heap->lists[state]);
	else
		list_del_init(&block->node);
}

static inline struct kdict_block *kdict_heap_first(struct kdict_heap *heap,
						   enum kdict_block_state state)
	__must_hold(&heap->lock)
{
	return list_first_entry_or_null(&heap->lists[state], struct kdict_block, node);
}

/* Whether it has entries and no owner. */
static inline bool kdict_block_is_filed(const struct kdict_block *block)
{
	return block->state >= KDICT_BLOCK_DENSE && block->state <= KDICT_BLOCK_SPARSE;
}

#endif /* _KDICT_HEAP_H */
