/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A block is a run of pages that belongs to one table, and is counted whole
 * until it is freed.  Small entries of any sizes share one; a large entry has
 * its own.  All that the kernel knows about it is here, outside those pages.
 */
#ifndef _KDICT_BLOCK_H
#define _KDICT_BLOCK_H

#include <linux/mm.h>
#include <linux/refcount.h>
#include <linux/vmalloc.h>

#include "account.h"
#include "entry.h"

/* Of the largest block for small entries. */
#define KDICT_BLOCK_SHIFT	(PAGE_SHIFT > 15 ? PAGE_SHIFT : 15)
#define KDICT_BLOCK_MAX		BIT(KDICT_BLOCK_SHIFT)

/* A reference to an entry is the id of its block, and then its offset in words. */
#define KDICT_REF_BITS		40
#define KDICT_OFFSET_BITS	(KDICT_BLOCK_SHIFT - 3)
#define KDICT_ID_MAX		(BIT(KDICT_REF_BITS - KDICT_OFFSET_BITS) - 1)

/* Each but the first two names the list of the heap that the block is on. */
enum kdict_block_state {
	KDICT_BLOCK_LOOSE,	/* has an owner, or is on its way to one or to be freed */
	KDICT_BLOCK_DENSE,
	KDICT_BLOCK_REUSABLE,	/* has holes that writers have not tried */
	KDICT_BLOCK_SPARSE,	/* has many holes that were too small for them */
	KDICT_BLOCK_DYING,	/* empty, but readers may remain */
	KDICT_BLOCK_SPARE,	/* empty for a grace period */
	KDICT_BLOCK_SPARE_LARGE,
	KDICT_BLOCK_CLAIMED,
	KDICT_NR_BLOCK_STATES,
};

/**
 * struct kdict_block - the heap's lock guards what changes, unless said otherwise
 * @live: atomic: bytes of entries that are not retired, less what @shard has cut
 * @watermark: whoever brings @live down to this files the block anew
 * @earliest: no entry expires before this, or before @promised while it is claimed
 * @base: the pages
 * @size: their bytes
 * @id: index in the heap's directory
 * @heap: whose it is
 * @memcg: the cgroup that pays
 * @shard: where it is open for allocation, or NULL
 * @node: in the list for its state
 * @clock: in the order of eviction, while it has entries
 * @rcu: for freeing this structure
 * @lru: for the shrinker, in a reclaimable cache
 * @promised: @earliest, when it was claimed
 * @epoch: its garbage can be reused once this epoch is safe
 * @weight: the bytes that it adds to the total of its list
 * @waste: the holes that its last shard passed over
 * @largest: the largest of those
 * @tail: the one of those at its very end
 * @refs: atomic, for a large block: the heap's, and one for each reader outside RCU
 * @dirty: atomic, if the heap wipes: it may have retired entries
 * @state: &enum kdict_block_state
 * @large: it is for one large entry
 * @roomy: it was closed with much of a hole unused
 * @lapped: the clock hand has passed it since it was opened
 * @listed: it is on kdict_block_lru; guarded by the lock of the heap's xarray
 * @outside: only its owner pays, not the table; changed by whoever has the entry
 */
struct kdict_block {
	atomic_t live;
	int watermark;
	ktime_t earliest;
	void *base;
	int size;
	u32 id;
	struct kdict_heap *heap;
	struct mem_cgroup *memcg;
	struct kdict_shard *shard;
	struct list_head node;
	union {
		struct list_head clock;
		struct rcu_head rcu;
	};
	struct list_head lru;
	ktime_t promised;
	unsigned long epoch;
	int weight;
	int waste;
	int largest;
	int tail;
	refcount_t refs;
	int dirty;
	u8 state;
	bool large;
	bool roomy;
	bool lapped;
	bool listed;
	bool outside;
};

/* With its share of the xarray that finds it by id. */
#define KDICT_BLOCK_OVERHEAD	(sizeof(struct kdict_block) + KDICT_SLAB_OVERHEAD + 10)

static inline long kdict_block_cost(size_t size)
{
	/* It may have come from vmalloc(), which keeps a list of the pages. */
	return size + KDICT_BLOCK_OVERHEAD + size / PAGE_SIZE * sizeof(struct page *);
}

static inline struct page *kdict_page_of(const void *address)
{
	return is_vmalloc_addr(address) ? vmalloc_to_page(address) : virt_to_page(address);
}

static inline struct kdict_block *kdict_block_of(const struct kdict_entry *entry)
{
	struct page *page = likely(!(entry->flags & KDICT_ENTRY_LARGE)) ? virt_to_page(entry) :
									  kdict_page_of(entry);

	return (struct kdict_block *)page_private(page);
}

/* Never zero. */
static inline u64 kdict_block_ref(const struct kdict_block *block, const struct kdict_entry *entry)
{
	return (u64)block->id << KDICT_OFFSET_BITS | (size_t)((void *)entry - block->base) / 8;
}

static inline u64 kdict_ref_of(const struct kdict_entry *entry)
{
	return kdict_block_ref(kdict_block_of(entry), entry);
}

/* What compacting it would save.  An end too short for its entries would only come back. */
static inline int kdict_block_slack(const struct kdict_block *block)
{
	int live = atomic_read(&block->live);

	return max(block->size - live - min(block->tail, live), 0);
}

/* Under RCU, for a large entry: keep it until kdict_entry_put(). */
static inline void kdict_entry_get(struct kdict_entry *entry)
{
	refcount_inc(&kdict_block_of(entry)->refs);
}

void kdict_block_put(struct kdict_block *block);

static inline void kdict_entry_put(struct kdict_entry *entry)
{
	kdict_block_put(kdict_block_of(entry));
}

/* The blocks of all reclaimable caches, by cgroup and node. */
extern struct list_lru kdict_block_lru;

/* Who is charged for a new block. */
enum kdict_funding {
	KDICT_FUND_TABLE,	/* the table, its owner and the module, within their limits */
	KDICT_FUND_OUTSIDE,	/* only the last two */
	KDICT_FUND_LOAN,	/* all three, past their limits; see kdict_heap.debt */
};

void *kdict_pages_alloc(size_t size, gfp_t extra);
void kdict_pages_free(void *base, size_t size);
struct kdict_block *kdict_block_alloc(struct kdict_heap *heap, size_t size, bool large,
				      enum kdict_funding funding);
void kdict_block_free(struct kdict_block *block);
void kdict_blocks_set_reclaimable(struct kdict_heap *heap, bool reclaimable);
int kdict_block_init(void);
void kdict_block_exit(void);

#endif /* _KDICT_BLOCK_H */
