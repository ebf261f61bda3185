// SPDX-License-Identifier: GPL-2.0-only
/* Giving blocks their ids, and keeping the array in which lookups find them. */
#include <linux/slab.h>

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
	struct kdict_directory *directory = kvzalloc(bytes, KDICT_GFP);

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
	int err = kdict_quota_pin(heap->quota, MIN_BYTES, false);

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

static bool has_ids_from(struct kdict_heap *heap, unsigned long id)
{
	return xa_find(&heap->blocks, &id, ULONG_MAX, XA_PRESENT);
}

/* It does nothing if that would leave a block out.  The shrinker takes free_lock. */
static int resize(struct kdict_heap *heap, size_t bytes, bool force)
{
	struct kdict_directory *new, *old;
	long more;
	int err = 0;

	new = directory_alloc(bytes);
	if (!new)
		return -ENOMEM;

	mutex_lock(&heap->free_lock);
	old = directory_of(heap);
	more = bytes - bytes_for(old->size);
	if (more <= 0 && has_ids_from(heap, new->size))
		err = -EBUSY;
	else if (more <= 0 || force)
		kdict_quota_force_pin(heap->quota, more);
	else
		err = kdict_quota_pin(heap->quota, more, false);
	if (!err) {
		memcpy(new->bases, old->bases, min(new->size, old->size) * sizeof(void *));
		rcu_assign_pointer(heap->directory, new);
		call_rcu(&old->rcu, directory_free);
	}
	mutex_unlock(&heap->free_lock);

	if (err)
		kvfree(new);
	return err == -EBUSY ? 0 : err;
}

static bool enter(struct kdict_heap *heap, struct kdict_block *block)
{
	struct kdict_directory *directory;
	bool fits;

	mutex_lock(&heap->free_lock);
	directory = directory_of(heap);
	fits = block->id < directory->size;
	if (fits)
		WRITE_ONCE(directory->bases[block->id], block->base);
	mutex_unlock(&heap->free_lock);
	return fits;
}

/* After an error too, kdict_block_free() gives the id back. */
int kdict_directory_add(struct kdict_heap *heap, struct kdict_block *block,
			enum kdict_funding funding)
{
	int err = 0;
	u32 id;

	/* A failure sets the id too, to one that another block may have by now. */
	if (xa_alloc(&heap->blocks, &id, block, XA_LIMIT(1, KDICT_ID_MAX), KDICT_GFP))
		return -ENOMEM;
	WRITE_ONCE(block->id, id);
	/* A writer that is past the limits already must not fail for these few bytes. */
	while (!err && !enter(heap, block))
		err = resize(heap, bytes_for(block->id + 1), funding != KDICT_FUND_TABLE);
	return err;
}

long kdict_directory_bytes(struct kdict_heap *heap)
{
	return bytes_for(directory_size(heap));
}

/* The most that the directory may have to be charged, on top, for one more block. */
long kdict_directory_growth(struct kdict_heap *heap)
{
	unsigned long size = directory_size(heap);

	/* The lowest free id is given first. */
	return has_ids_from(heap, size - 1) ? bytes_for(size) : 0;
}

/* Halve it for as long as three quarters are unused. */
void kdict_directory_shrink(struct kdict_heap *heap)
{
	size_t bytes, was = kdict_directory_bytes(heap);

	for (bytes = was; bytes > MIN_BYTES && !has_ids_from(heap, ids_in(bytes / 4));)
		bytes /= 2;
	if (bytes < was)
		resize(heap, bytes, false);
}

/* Bytes of the entries region that the ids in use are within. */
u64 kdict_directory_span(struct kdict_heap *heap)
{
	return (u64)directory_size(heap) * KDICT_BLOCK_MAX;
}

/* What readers see at @offset of the entries region, or NULL. */
void *kdict_directory_page(struct kdict_heap *heap, u64 offset)
	__must_hold(&heap->mapping->faults)
{
	size_t within = offset % KDICT_BLOCK_MAX;
	struct kdict_block *block;
	void *page = NULL;

	rcu_read_lock();
	block = xa_load(&heap->blocks, offset / KDICT_BLOCK_MAX);
	if (block && !block->large && within < block->size)
		page = block->base + within;
	rcu_read_unlock();
	return page;
}
