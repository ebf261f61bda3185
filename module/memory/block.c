// SPDX-License-Identifier: GPL-2.0-only
/*
 * The life of a block.  It is allocated on its owner's account alone, and is then
 * private to one task.  Attaching it gives it an id, and counts it against the
 * table's own limit.  Detaching undoes that, and the last reference frees it.
 */
#include "heap.h"

struct list_lru kdict_block_lru;
static struct kmem_cache *block_cache __read_mostly;

/* Let kdict_block_of() find @owner from each page in which an entry can start. */
static void mark_pages(struct kdict_block *block, struct kdict_block *owner)
{
	size_t offset, end = block->kind == KDICT_BLOCK_LARGE ? PAGE_SIZE : block->size;

	for (offset = 0; offset < end; offset += PAGE_SIZE)
		set_page_private(kdict_page_of(block->base + offset), (unsigned long)owner);
}

/*
 * The shrinker's lists go by the node and the cgroup of the descriptor, so that must
 * be on the node of the pages.  Any table can become reclaimable later, and only
 * kmem_cache_alloc_lru(), which takes no node, makes sure that a cgroup has its lists.
 */
static struct kdict_block *descriptor_alloc(int node)
{
	struct kdict_block *block = kmem_cache_alloc_lru(block_cache, &kdict_block_lru, KDICT_GFP);

	if (!block || page_to_nid(virt_to_page(block)) == node)
		return block;
	kmem_cache_free(block_cache, block);
	return kmem_cache_alloc_node(block_cache, KDICT_GFP, node);
}

/*
 * Allocate a private block of @size bytes, which is a multiple of the page size.
 * It may take the owner and the module past their limits by @overdraft.
 */
struct kdict_block *kdict_block_alloc(struct kdict_heap *heap, size_t size,
				      enum kdict_block_kind kind, long overdraft)
{
	struct kdict_account *account = heap->quota->account;
	int err = kdict_account_overdraw(account, KDICT_BYTES, kdict_block_cost(size), overdraft);
	struct kdict_block *block;
	void *base;

	if (err)
		return ERR_PTR(err);
	/* A medium block is not shown, but an entry that is moved from it takes its padding along. */
	base = kdict_pages_alloc(size, heap->mapping && kind != KDICT_BLOCK_LARGE ? __GFP_ZERO : 0);
	block = base ? descriptor_alloc(page_to_nid(kdict_page_of(base))) : NULL;
	if (!block) {
		if (base)
			kdict_pages_free(base, size);
		kdict_account_uncharge(account, KDICT_BYTES, kdict_block_cost(size));
		return ERR_PTR(-ENOMEM);
	}
	*block = (struct kdict_block){
		.watermark = INT_MIN,
		.earliest = KTIME_MAX,
		.due = KTIME_MAX,
		.base = base,
		.size = size,
		.kind = kind,
		.heap = heap,
		.dirty = LIST_HEAD_INIT(block->dirty),
		.node = LIST_HEAD_INIT(block->node),
		.sparse = LIST_HEAD_INIT(block->sparse),
		.clock = LIST_HEAD_INIT(block->clock),
		.lru = LIST_HEAD_INIT(block->lru),
		.refs = REFCOUNT_INIT(1),
	};
	mark_pages(block, block);
	return block;
}

/* May sleep, but allocates nothing. */
void kdict_block_put(struct kdict_block *block)
{
	if (!refcount_dec_and_test(&block->refs))
		return;
	mark_pages(block, NULL);
	kdict_pages_free(block->base, block->size);
	kdict_account_uncharge(block->heap->quota->account, KDICT_BYTES, kdict_block_cost(block->size));
	kmem_cache_free(block_cache, block);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_block_put);

/*
 * Make mapped readers look up the block's place again.  They are shown only small
 * blocks, and keep the zeroes in the place of any other.  Those zeroes are there by
 * the time that an id is used again: kdict_directory_add() waits for free_lock.
 */
static void revoke(struct kdict_block *block)
{
	if (block->heap->mapping && block->kind == KDICT_BLOCK_SMALL)
		kdict_mapping_revoke(block->heap->mapping,
				     KDICT_LIVE_ENTRIES + (u64)block->id * KDICT_BLOCK_MAX,
				     KDICT_BLOCK_MAX);
}

/* Show the block to the shrinker, or hide it.  The caller holds the lock of the heap's xarray. */
static void set_listed(struct kdict_block *block, bool listed)
{
	/* The shrinker may be moving it within the list, where it never looks unlisted. */
	if (listed != data_race(list_empty(&block->lru)))
		return;
	if (listed)
		list_lru_add_obj(&kdict_block_lru, &block->lru);
	else
		list_lru_del_obj(&kdict_block_lru, &block->lru);
}

/*
 * Make a private block part of its table.  If it is to take the place of @replaced,
 * which the caller has claimed, only what it costs beyond that block must fit the
 * limit.  After an error the block is still private, and may be tried again.
 */
int kdict_block_attach(struct kdict_block *block, struct kdict_block *replaced)
{
	long charge = kdict_block_excess(block, replaced);
	struct kdict_heap *heap = block->heap;
	int err = kdict_quota_adopt(heap->quota, charge);

	if (err)
		return err;
	block->charged = charge;
	err = kdict_directory_add(heap, block, replaced);
	if (err) {
		kdict_quota_disown(heap->quota, charge);
		block->charged = 0;
		return err;
	}
	revoke(block);
	xa_lock(&heap->blocks);
	set_listed(block, READ_ONCE(heap->quota->reclaimable));
	xa_unlock(&heap->blocks);
	return 0;
}

/* @block has taken the place of @replaced, so it takes over that block's charge as well. */
void kdict_block_inherit(struct kdict_block *block, struct kdict_block *replaced)
{
	int charge = min_t(long, kdict_block_cost(block->size) - block->charged, replaced->charged);

	block->charged += charge;
	replaced->charged -= charge;
}

/* Undo kdict_block_attach(), with free_lock held.  No reader under RCU can be in the block. */
void kdict_block_detach(struct kdict_block *block)
{
	struct kdict_heap *heap = block->heap;

	xa_lock(&heap->blocks);
	set_listed(block, false);
	__xa_erase(&heap->blocks, block->id);
	xa_unlock(&heap->blocks);
	revoke(block);
	kdict_heap_count_block(heap, block, -1);
	kdict_quota_disown(heap->quota, block->charged);
	block->charged = 0;
	block->id = 0;
}

/* Detach a private block, which has no entry that a reader could find. */
void kdict_block_withdraw(struct kdict_block *block)
{
	mutex_lock(&block->heap->free_lock);
	kdict_block_detach(block);
	mutex_unlock(&block->heap->free_lock);
}

/* Free such a block. */
void kdict_block_discard(struct kdict_block *block)
{
	if (block->id)
		kdict_block_withdraw(block);
	kdict_block_put(block);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_block_discard);

/* Say for which limits the table evicts, and show its blocks to the shrinker or hide them. */
void kdict_heap_set_eviction(struct kdict_heap *heap, bool evicts, bool reclaimable)
{
	struct kdict_block *block;
	unsigned long id = 0;

	WRITE_ONCE(heap->quota->evicts, evicts);
	if (heap->mapping)
		WRITE_ONCE(heap->mapping->header->min_use, evicts ? KDICT_USE_HIT : 0);
	if (reclaimable == heap->quota->reclaimable)
		return;
	WRITE_ONCE(heap->quota->reclaimable, reclaimable);
	do {
		xa_lock(&heap->blocks);
		block = xa_find_after(&heap->blocks, &id, ULONG_MAX, XA_PRESENT);
		if (block)
			set_listed(block, reclaimable);
		xa_unlock(&heap->blocks);
		cond_resched();
	} while (block);
}

int kdict_block_init(void)
{
	block_cache = KMEM_CACHE(kdict_block, SLAB_ACCOUNT);
	return block_cache ? 0 : -ENOMEM;
}

void kdict_block_exit(void)
{
	kmem_cache_destroy(block_cache);
}
