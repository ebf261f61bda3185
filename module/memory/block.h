/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A block is a run of pages that belongs to one table, and is paid for whole until
 * it is freed.  All that the kernel knows about it is here, outside those pages,
 * which readers may have mapped.
 */
#ifndef _KDICT_BLOCK_H
#define _KDICT_BLOCK_H

#include <linux/refcount.h>

#include "entry.h"
#include "pages.h"

/* The size of the largest block that entries share. */
#define KDICT_BLOCK_SHIFT	(PAGE_SHIFT > 15 ? PAGE_SHIFT : 15)
#define KDICT_BLOCK_MAX		BIT(KDICT_BLOCK_SHIFT)

/*
 * A reference to an entry has 40 bits: the id of its block, and then its offset in
 * words.  The ids end where their directory takes 1 GiB, and their blocks 4 TiB.
 */
#define KDICT_OFFSET_BITS	(KDICT_BLOCK_SHIFT - 3)
#define KDICT_ID_MAX		(SZ_128M - 16)

static_assert(!(KDICT_ID_MAX >> (40 - KDICT_OFFSET_BITS)));

/* Small entries share blocks with each other, and so do medium ones. */
enum kdict_block_kind {
	KDICT_BLOCK_SMALL,	/* the only kind that mapped readers are shown */
	KDICT_BLOCK_MEDIUM,
	KDICT_BLOCK_LARGE,	/* holds one entry */
};

enum kdict_block_state {
	KDICT_BLOCK_PRIVATE,	/* known only to the task that is preparing or freeing it */
	KDICT_BLOCK_OPEN,	/* a shard cuts new entries from it */
	KDICT_BLOCK_CLAIMED,	/* a task is going through its entries, or filling it */
	KDICT_BLOCK_FILED,	/* has entries and no holder */
	KDICT_BLOCK_DYING,	/* is empty, but readers may remain */
	KDICT_BLOCK_SPARE,	/* is empty, and kept for reuse */
};

/**
 * struct kdict_block - the heap's lock guards what changes, unless said otherwise
 * @live: atomic: bytes of the entries that are not retired, less those that @shard has cut
 * @watermark: whoever brings @live down to this files the block anew
 * @earliest: no entry expires before this; during a claim, only new deadlines count
 * @dirty: in the heap's list of blocks to wipe
 * @base: the pages
 * @size: their bytes
 * @id: its index in the heap's directory, or zero
 * @heap: the heap that it belongs to
 * @shard: the shard that has it open, or NULL
 * @node: in a bin of the heap's blocks by room, or in a list of the empty ones
 * @sparse: in a bin of the heap's blocks by slack
 * @clock: in the order of eviction, while it has entries
 * @lru: in the shrinker's list; guarded by the lock of the heap's xarray
 * @by_due: in the heap's tree of deadlines, unless @due is KTIME_MAX
 * @due: its key in that tree: @earliest, except that a claim does not reset it
 * @epoch: the room for which it was filed can be reused once this epoch is safe
 * @passed_at: the heap's clock hand when the block was last put behind it
 * @free: the bytes that held no entry when it was last filed
 * @skipped: the holes that its last shard passed over as too small; the shard's to change
 * @largest: the largest of those holes
 * @tail: the one of those holes that is at its very end
 * @charged: the part of its cost that counts against the table; the owner pays all of it
 * @refs: atomic: the heap's reference, and one for each reader that copies outside RCU
 * @state: &enum kdict_block_state
 * @kind: &enum kdict_block_kind
 */
struct kdict_block {
	atomic_t live;
	int watermark;
	ktime_t earliest;
	struct list_head dirty;
	void *base;
	int size;
	u32 id;
	struct kdict_heap *heap;
	struct kdict_shard *shard;
	struct list_head node;
	struct list_head sparse;
	struct list_head clock;
	struct list_head lru;
	struct rb_node by_due;
	ktime_t due;
	unsigned long epoch;
	u32 passed_at;
	int free;
	int skipped;
	int largest;
	int tail;
	int charged;
	refcount_t refs;
	u8 state;
	u8 kind;
};

/* What a block costs beside its pages: this structure, and its share of the heap's xarray. */
#define KDICT_BLOCK_OVERHEAD	(sizeof(struct kdict_block) + KDICT_SLAB_OVERHEAD + 10)

static inline long kdict_block_cost(size_t size)
{
	/* If it is mapped from single pages, each takes an entry in a page table. */
	return size + KDICT_BLOCK_OVERHEAD + size / PAGE_SIZE * sizeof(pte_t);
}

/* The kind of block for an entry of @size. */
static inline enum kdict_block_kind kdict_kind_for(int size)
{
	return (size > KDICT_SMALL_MAX) + (size > KDICT_MEDIUM_MAX);
}

static inline struct kdict_block *kdict_block_of(const struct kdict_entry *entry)
{
	return (struct kdict_block *)page_private(kdict_page_of(entry));
}

/* The reference to @entry, which is in @block.  It is never zero. */
static inline u64 kdict_block_ref(const struct kdict_block *block, const struct kdict_entry *entry)
{
	return (u64)block->id << KDICT_OFFSET_BITS | (size_t)((void *)entry - block->base) / 8;
}

static inline u64 kdict_ref_of(const struct kdict_entry *entry)
{
	return kdict_block_ref(kdict_block_of(entry), entry);
}

/* The memory that @entry keeps in use: its size, or the whole cost of a large entry's block. */
static inline long kdict_entry_cost(const struct kdict_entry *entry)
{
	long size = kdict_entry_size(entry);

	return entry->flags & KDICT_ENTRY_LARGE ? kdict_block_cost(PAGE_ALIGN(size)) : size;
}

/* The holder of a block goes through its entries and holes with this. */
#define kdict_for_each_chunk(chunk, block)							\
	for (chunk = (block)->base;								\
	     (void *)chunk < (block)->base + ((block)->kind == KDICT_BLOCK_LARGE ? 1 : (block)->size); \
	     chunk = (void *)chunk + kdict_entry_size(chunk))

/* For the holder of a claimed block: whether every entry has been removed or moved. */
static inline bool kdict_block_is_empty(const struct kdict_block *block)
{
	return !atomic_read(&block->live);
}

static inline bool kdict_block_is_large(const struct kdict_block *block)
{
	return block->kind == KDICT_BLOCK_LARGE;
}

/* What @block costs beyond what the table is charged for @replaced, which may be NULL. */
static inline long kdict_block_excess(const struct kdict_block *block,
				      const struct kdict_block *replaced)
{
	return max(kdict_block_cost(block->size) - (replaced ? replaced->charged : 0), 0L);
}

/* Under RCU: keep a large entry until kdict_entry_put(). */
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

/* For the shrinker, while it walks that list: the heap and, in *@id, the id of a block on it. */
static inline struct kdict_heap *kdict_block_lru_item(struct list_head *item, u32 *id)
{
	struct kdict_block *block = container_of(item, struct kdict_block, lru);

	*id = block->id;
	return block->heap;
}

struct kdict_block *kdict_block_alloc(struct kdict_heap *heap, size_t size,
				      enum kdict_block_kind kind, long overdraft);
int kdict_block_attach(struct kdict_block *block, struct kdict_block *replaced);
void kdict_block_inherit(struct kdict_block *block, struct kdict_block *replaced);
void kdict_block_detach(struct kdict_block *block);
void kdict_block_withdraw(struct kdict_block *block);
void kdict_block_discard(struct kdict_block *block);
void kdict_heap_set_eviction(struct kdict_heap *heap, bool evicts, bool reclaimable);
int kdict_block_init(void);
void kdict_block_exit(void);

#endif /* _KDICT_BLOCK_H */
