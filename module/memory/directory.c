// SPDX-License-Identifier: GPL-2.0-only
/*
 * Giving blocks their ids, and keeping the array in which lookups find a block's
 * address by its id.  The array always has one place more than there are blocks,
 * so that a block can be replaced in a table that has no room for a larger array.
 */
#include "heap.h"

#define MIN_BYTES	256

static unsigned long ids_in(size_t bytes)
{
	return (bytes - sizeof(struct kdict_directory)) / sizeof(void *);
}

static size_t bytes_for(unsigned long ids)
{
	return max_t(size_t, MIN_BYTES,
		     roundup_pow_of_two(sizeof(struct kdict_directory) + ids * sizeof(void *)));
}

static struct kdict_directory *directory_alloc(size_t bytes)
{
	struct kdict_directory *directory = kdict_kvmalloc(bytes, KDICT_GFP | __GFP_ZERO);

	if (directory)
		directory->size = ids_in(bytes);
	return directory;
}

static void directory_free(struct rcu_head *rcu)
{
	kvfree(container_of(rcu, struct kdict_directory, rcu));
}

int kdict_directory_init(struct kdict_heap *heap)
{
	int err = kdict_quota_pin(heap->quota, MIN_BYTES);

	if (err)
		return err;
	RCU_INIT_POINTER(heap->directory, directory_alloc(MIN_BYTES));
	return rcu_access_pointer(heap->directory) ? 0 : -ENOMEM;
}

static struct kdict_directory *directory_of(struct kdict_heap *heap)
	__must_hold(&heap->free_lock)
{
	return rcu_dereference_protected(heap->directory, lockdep_is_held(&heap->free_lock));
}

static unsigned long directory_size(struct kdict_heap *heap)
{
	unsigned long size;

	rcu_read_lock();
	size = rcu_dereference(heap->directory)->size;
	rcu_read_unlock();
	return size;
}

/* The places that the directory needs for @more blocks on top.  Zero is no block's id. */
static unsigned long places_for(struct kdict_heap *heap, int more)
{
	return 1 + kdict_heap_total(heap, KDICT_TOTAL_BLOCKS) + more;
}

static bool has_ids_from(struct kdict_heap *heap, unsigned long id)
{
	return xa_find(&heap->blocks, &id, ULONG_MAX, XA_PRESENT);
}

/*
 * Change to a directory of @bytes, unless that is a smaller one and the blocks need
 * more.  It is allocated outside free_lock, which the shrinker takes.
 */
static int resize(struct kdict_heap *heap, size_t bytes)
{
	struct kdict_directory *old, *new = directory_alloc(bytes);
	int err = 0;
	long more;

	if (!new)
		return -ENOMEM;
	mutex_lock(&heap->free_lock);
	old = directory_of(heap);
	more = bytes - bytes_for(old->size);
	if (more > 0)
		err = kdict_quota_pin(heap->quota, more);
	else if (places_for(heap, 1) > new->size || has_ids_from(heap, new->size))
		more = 0;
	else
		kdict_quota_unpin(heap->quota, -more);
	if (more && !err) {
		memcpy(new->bases, old->bases, min(new->size, old->size) * sizeof(void *));
		rcu_assign_pointer(heap->directory, new);
		call_rcu(&old->rcu, directory_free);
		new = NULL;
	}
	mutex_unlock(&heap->free_lock);
	kvfree(new);
	return err;
}

/* Enter @block under the lowest free id, which is no higher than the new number of blocks. */
static void enter(struct kdict_heap *heap, struct kdict_block *block, struct xa_state *state)
	__must_hold(&heap->free_lock)
{
	xas_lock(state);
	xas_set(state, 1);
	xas_find_marked(state, ULONG_MAX, XA_FREE_MARK);
	xas_store(state, block);
	if (!xas_error(state)) {
		xas_clear_mark(state, XA_FREE_MARK);
		block->id = state->xa_index;
		WRITE_ONCE(directory_of(heap)->bases[block->id], block->base);
		kdict_heap_count_block(heap, block, 1);
	}
	xas_unlock(state);
}

/*
 * Give @block an id.  Only a block that @replaces another may take the last place.  What the
 * directory or the xarray lacks for that is allocated outside free_lock.
 */
int kdict_directory_add(struct kdict_heap *heap, struct kdict_block *block, bool replaces)
{
	XA_STATE(state, &heap->blocks, 1);
	unsigned long places;
	int err = 0;

	while (!err && !block->id) {
		mutex_lock(&heap->free_lock);
		places = places_for(heap, 1 + !replaces);
		if (places <= min_t(unsigned long, directory_of(heap)->size, KDICT_ID_MAX))
			enter(heap, block, &state);
		mutex_unlock(&heap->free_lock);
		if (!xas_nomem(&state, KDICT_GFP) && !block->id)
			err = xas_error(&state) || places > KDICT_ID_MAX ? -ENOMEM :
									    resize(heap, bytes_for(places));
	}
	return err;
}

long kdict_directory_bytes(struct kdict_heap *heap)
{
	return bytes_for(directory_size(heap));
}

/* The bytes by which the directory must grow before the heap can have one more block. */
long kdict_directory_growth(struct kdict_heap *heap)
{
	return max_t(long, bytes_for(places_for(heap, 2)) - kdict_directory_bytes(heap), 0);
}

/* Halve the directory for as long as three quarters of it are unused. */
void kdict_directory_shrink(struct kdict_heap *heap)
{
	size_t bytes, was = kdict_directory_bytes(heap);
	struct mem_cgroup *previous;

	for (bytes = was; bytes > MIN_BYTES && !has_ids_from(heap, ids_in(bytes / 4));)
		bytes /= 2;
	if (bytes == was)
		return;
	rcu_read_lock();
	previous = kdict_payer_enter(rcu_dereference(heap->directory));
	rcu_read_unlock();
	resize(heap, bytes);
	kdict_payer_leave(previous);
}

/* The bytes at the start of the mapping's entries region that cover every id in use. */
u64 kdict_directory_span(struct kdict_heap *heap)
{
	return (u64)directory_size(heap) * KDICT_BLOCK_MAX;
}

/* The page that readers see at @offset of the entries region, or NULL for zeroes. */
void *kdict_directory_page(struct kdict_heap *heap, u64 offset)
	__must_hold(&heap->mapping->faults)
{
	size_t within = offset % KDICT_BLOCK_MAX;
	struct kdict_block *block;
	void *page = NULL;

	xa_lock(&heap->blocks);
	block = xa_load(&heap->blocks, offset / KDICT_BLOCK_MAX);
	if (block && block->kind == KDICT_BLOCK_SMALL && within < block->size)
		page = block->base + within;
	xa_unlock(&heap->blocks);
	return page;
}
