// SPDX-License-Identifier: GPL-2.0-only
/* Getting blocks from the kernel, and giving them back. */
#include <linux/slab.h>

#include "heap.h"

/* Beyond this, a run of pages is seldom there to be had. */
#define CONTIGUOUS_MAX	SZ_256K

struct list_lru kdict_block_lru;
static struct kmem_cache *block_cache __read_mostly;

static void *contiguous_alloc(size_t size, gfp_t extra)
{
	gfp_t gfp = KDICT_GFP | extra;

	/* There is another way for more than a page, so do not insist. */
	if (size > PAGE_SIZE)
		gfp = (gfp & ~__GFP_RETRY_MAYFAIL) | __GFP_NORETRY;
	return alloc_pages_exact(size, gfp);
}

/* Whole pages, contiguous in kernel addresses. */
void *kdict_pages_alloc(size_t size, gfp_t extra)
{
	void *base = size <= CONTIGUOUS_MAX ? contiguous_alloc(size, extra) : NULL;

	return base || size == PAGE_SIZE ? base : kdict_vmalloc(size, KDICT_GFP | extra);
}

void kdict_pages_free(void *base, size_t size)
{
	if (is_vmalloc_addr(base))
		vfree(base);
	else
		free_pages_exact(base, size);
}

/* Let kdict_block_of() find @owner from each page in which an entry can start. */
static void mark_pages(struct kdict_block *block, struct kdict_block *owner)
{
	size_t offset, end = block->large ? PAGE_SIZE : block->size;

	for (offset = 0; offset < end; offset += PAGE_SIZE)
		set_page_private(kdict_page_of(block->base + offset), (unsigned long)owner);
}

static int charge(struct kdict_quota *quota, long cost, enum kdict_funding funding)
{
	switch (funding) {
	case KDICT_FUND_TABLE:
		return kdict_quota_charge(quota, cost);
	case KDICT_FUND_OUTSIDE:
		return kdict_account_charge(quota->account, KDICT_BYTES, cost);
	default:
		kdict_quota_force(quota, cost);
		return 0;
	}
}

static void uncharge(struct kdict_quota *quota, long cost, bool outside)
{
	if (outside)
		kdict_account_uncharge(quota->account, KDICT_BYTES, cost);
	else
		kdict_quota_uncharge(quota, cost);
}

/* Open blocks take at most a sixteenth of the heap, or one block. */
static void add_held(struct kdict_heap *heap, long bytes)
{
	long held = atomic_long_add_return(bytes, &heap->held);
	long shards = held / (16 * kdict_heap_block_max(heap));
	unsigned int mask = 0;

	/* A CPU uses the shard of one with a lower number, which must exist. */
	if (shards > 1 && num_possible_cpus() == nr_cpu_ids)
		mask = min(rounddown_pow_of_two(shards), roundup_pow_of_two(nr_cpu_ids)) - 1;
	if (READ_ONCE(heap->shard_mask) != mask)
		WRITE_ONCE(heap->shard_mask, mask);
}

static struct kdict_block *block_new(struct kdict_heap *heap, size_t size, bool large)
{
	struct kdict_block *block;
	void *base;

	/* Any table can become reclaimable, and its cgroup must have a list by then. */
	block = kmem_cache_alloc_lru(block_cache, &kdict_block_lru, KDICT_GFP);
	if (!block)
		return NULL;
	base = large ? kdict_pages_alloc(size, 0) :
		       contiguous_alloc(size, heap->mapping ? __GFP_ZERO : 0);
	if (!base) {
		kmem_cache_free(block_cache, block);
		return NULL;
	}
	*block = (struct kdict_block){
		.watermark = INT_MIN,
		.earliest = KTIME_MAX,
		.base = base,
		.size = size,
		.heap = heap,
		.memcg = kdict_memcg_get_current(),
		.node = LIST_HEAD_INIT(block->node),
		.clock = LIST_HEAD_INIT(block->clock),
		.lru = LIST_HEAD_INIT(block->lru),
		.refs = REFCOUNT_INIT(1),
		.large = large,
	};
	mark_pages(block, block);
	add_held(heap, size);
	return block;
}

/*
 * Readers never see a large block, so they keep the zeroes in its place.  Those are
 * there by now: enter() waited for whoever was freeing the last block with its id.
 */
static void revoke(struct kdict_block *block)
{
	if (block->heap->mapping && !block->large)
		kdict_mapping_revoke(block->heap->mapping,
				     KDICT_LIVE_ENTRIES + (u64)block->id * KDICT_BLOCK_MAX,
				     KDICT_BLOCK_MAX);
}

static void set_listed(struct kdict_block *block, bool listed)
{
	if (block->listed == listed)
		return;
	block->listed = listed;
	if (listed)
		list_lru_add_obj(&kdict_block_lru, &block->lru);
	else
		list_lru_del_obj(&kdict_block_lru, &block->lru);
}

/* Show all blocks to the shrinker, now and from now on, or none.  May sleep. */
void kdict_blocks_set_reclaimable(struct kdict_heap *heap, bool reclaimable)
{
	struct kdict_block *block;
	unsigned long id = 0;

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

/* A loose block of @size bytes, which is a multiple of the page size. */
struct kdict_block *kdict_block_alloc(struct kdict_heap *heap, size_t size, bool large,
				      enum kdict_funding funding)
{
	long cost = kdict_block_cost(size);
	struct kdict_block *block;
	int err = charge(heap->quota, cost, funding);

	if (err)
		return ERR_PTR(err);
	block = block_new(heap, size, large);
	if (!block) {
		uncharge(heap->quota, cost, funding == KDICT_FUND_OUTSIDE);
		return ERR_PTR(-ENOMEM);
	}
	block->outside = funding == KDICT_FUND_OUTSIDE;

	if (funding == KDICT_FUND_LOAN) {
		raw_spin_lock(&heap->lock);
		WRITE_ONCE(heap->debt, heap->debt + size);
		heap->loan = block;
		raw_spin_unlock(&heap->lock);
	}
	err = kdict_directory_add(heap, block, funding);
	if (err) {
		kdict_block_free(block);
		return ERR_PTR(err);
	}
	revoke(block);
	xa_lock(&heap->blocks);
	set_listed(block, READ_ONCE(heap->quota->reclaimable));
	xa_unlock(&heap->blocks);
	return block;
}

static void free_descriptor(struct rcu_head *rcu)
{
	kmem_cache_free(block_cache, container_of(rcu, struct kdict_block, rcu));
}

/* Of a loose block that no reader can reach.  May sleep, but allocates nothing. */
void kdict_block_free(struct kdict_block *block)
{
	struct kdict_heap *heap = block->heap;

	if (block->id) {
		xa_lock(&heap->blocks);
		__xa_erase(&heap->blocks, block->id);
		set_listed(block, false);
		xa_unlock(&heap->blocks);
		revoke(block);
	}
	mark_pages(block, NULL);
	kdict_pages_free(block->base, block->size);
	mem_cgroup_put(block->memcg);
	add_held(heap, -block->size);
	uncharge(heap->quota, kdict_block_cost(block->size), block->outside);

	raw_spin_lock(&heap->lock);
	if (heap->debt && !block->outside)
		WRITE_ONCE(heap->debt, max(heap->debt - block->size, 0));
	if (heap->loan == block)
		heap->loan = NULL;
	raw_spin_unlock(&heap->lock);
	/* Searches by id look at the descriptor under RCU. */
	call_rcu(&block->rcu, free_descriptor);
}

void kdict_block_put(struct kdict_block *block)
{
	if (refcount_dec_and_test(&block->refs))
		kdict_block_free(block);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_block_put);

int kdict_block_init(void)
{
	block_cache = KMEM_CACHE(kdict_block, SLAB_ACCOUNT);
	return block_cache ? 0 : -ENOMEM;
}

void kdict_block_exit(void)
{
	rcu_barrier();
	kmem_cache_destroy(block_cache);
}
