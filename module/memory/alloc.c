// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finding memory for an entry without touching any other.  It comes back
 * pending, with its key; the caller publishes it or discards it.
 */
#include "heap.h"

/* Spare large blocks to look at for one of the right size. */
#define SPARES_SEARCHED	32

static struct kdict_entry *with_key(struct kdict_entry *entry, const struct kdict_outline *outline)
{
	if (!IS_ERR_OR_NULL(entry))
		kdict_key_copy(entry->data, outline->key);
	return entry;
}

/* Blocks grow with the heap.  Of the sizes allowed, take one that entries of @size fill well. */
static size_t size_for_block(struct kdict_heap *heap, int size, enum kdict_funding funding)
{
	long bytes, best, most = kdict_heap_block_max(heap);
	int err;

	if (funding != KDICT_FUND_LOAN)
		most = min3(most, atomic_long_read(&heap->held) / 4,
			    kdict_quota_room(heap->quota, &err) - kdict_directory_growth(heap) -
			    (kdict_block_cost(most) - most));
	best = max_t(long, round_down(most, PAGE_SIZE), PAGE_SIZE);
	for (bytes = best - PAGE_SIZE; bytes && best % size > best / 32; bytes -= PAGE_SIZE)
		if (bytes % size * best < best % size * bytes)
			best = bytes;
	return best;
}

static struct kdict_entry *from_new_block(struct kdict_heap *heap, struct kdict_shard *shard,
					  const struct kdict_outline *outline, size_t bytes,
					  enum kdict_funding funding)
{
	struct kdict_block *block = kdict_block_alloc(heap, bytes, false, funding);
	struct kdict_entry *entry;

	if (block == ERR_PTR(-ENOMEM) && bytes > PAGE_SIZE)
		block = kdict_block_alloc(heap, PAGE_SIZE, false, funding);
	if (IS_ERR(block))
		return ERR_CAST(block);
	raw_spin_lock(&shard->lock);
	kdict_shard_open(heap, shard, block);
	entry = kdict_shard_cut(shard, outline, kdict_outline_size(outline));
	raw_spin_unlock(&shard->lock);
	return entry;
}

static struct kdict_block *take_spare(struct kdict_heap *heap, int size)
{
	struct kdict_block *block, *found = NULL;
	int searched = 0;

	raw_spin_lock(&heap->lock);
	list_for_each_entry_reverse(block, &heap->lists[KDICT_BLOCK_SPARE_LARGE], node) {
		if (block->size == size) {
			kdict_heap_move(heap, block, KDICT_BLOCK_LOOSE, 0);
			found = block;
			break;
		}
		if (++searched == SPARES_SEARCHED)
			break;
	}
	raw_spin_unlock(&heap->lock);
	return found;
}

static struct kdict_entry *alloc_large(struct kdict_heap *heap, const struct kdict_outline *outline,
				       enum kdict_funding funding)
{
	size_t size = kdict_outline_pages(outline);
	struct kdict_block *block = take_spare(heap, size);

	if (!block) {
		kdict_heap_hurry(heap);
		block = kdict_block_alloc(heap, size, true, funding);
	}
	if (IS_ERR(block))
		return ERR_CAST(block);
	kdict_outline_write(block->base, outline, KDICT_ENTRY_LARGE | KDICT_ENTRY_TIMED);
	atomic_set(&block->live, size);
	atomic_inc(&heap->chores);

	raw_spin_lock(&heap->lock);
	WRITE_ONCE(block->earliest, KTIME_MAX);
	heap->opened += size;
	list_add_tail(&block->clock, &heap->clock);
	kdict_heap_file(heap, block);
	raw_spin_unlock(&heap->lock);
	return block->base;
}

static struct kdict_entry *alloc(struct kdict_heap *heap, const struct kdict_outline *outline,
				 enum kdict_funding funding)
{
	struct kdict_shard *shard = kdict_own_shard(heap);
	int size = kdict_outline_size(outline);
	struct kdict_entry *entry;

	if (size > KDICT_SMALL_MAX)
		return alloc_large(heap, outline, funding);
	entry = kdict_shard_try(heap, shard, outline, size, true);
	if (entry)
		return entry;
	kdict_heap_hurry(heap);
	return from_new_block(heap, shard, outline, size_for_block(heap, size, funding), funding);
}

/*
 * May sleep.  Only a large entry can be funded outside, and only a small one by a
 * loan.  Errors are those of the limits, and -ENOMEM.
 */
struct kdict_entry *kdict_heap_alloc(struct kdict_heap *heap, const struct kdict_outline *outline,
				     enum kdict_funding funding)
{
	struct kdict_entry *entry;

	if (kdict_heap_weight(heap, KDICT_BLOCK_DYING) > kdict_heap_allowance(heap))
		kdict_heap_sync(heap);
	entry = alloc(heap, outline, funding);
	/* The spare blocks, if any, are of the wrong kind. */
	if (IS_ERR(entry) && kdict_heap_spare_bytes(heap) && kdict_heap_trim(heap))
		entry = alloc(heap, outline, funding);
	return with_key(entry, outline);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_alloc);

static bool may_have_hole(struct kdict_block *block, int size)
{
	int unused = block->size - atomic_read(&block->live);

	return kdict_block_is_filed(block) &&
	       (unused == block->waste ? block->largest : unused) >= size;
}

static struct kdict_entry *scavenge(struct kdict_heap *heap, struct kdict_shard *shard,
				    const struct kdict_outline *outline)
{
	int size = kdict_outline_size(outline);
	struct kdict_entry *entry = NULL;
	unsigned long id = 0;

	while (!entry && kdict_heap_next_id(heap, &id, may_have_hole, size)) {
		raw_spin_lock(&shard->lock);
		if (kdict_shard_advance(heap, shard, size) ||
		    (kdict_shard_open_id(heap, shard, id) && kdict_shard_advance(heap, shard, size)))
			entry = kdict_shard_cut(shard, outline, size);
		raw_spin_unlock(&shard->lock);
	}
	return entry;
}

/* For a small entry: the first hole that fits in any block that has no owner, or NULL. */
struct kdict_entry *kdict_heap_scavenge(struct kdict_heap *heap,
					const struct kdict_outline *outline)
{
	return with_key(scavenge(heap, kdict_own_shard(heap), outline), outline);
}

/* One from before the limit was lowered gives way to one that just holds its entries. */
static size_t size_like(struct kdict_heap *heap, struct kdict_block *source)
{
	if (source->size <= kdict_heap_block_max(heap))
		return source->size;
	return max_t(size_t, PAGE_ALIGN(atomic_read(&source->live)), PAGE_SIZE);
}

/* As large as @source, so that emptying that makes up for it, and charged to its cgroup. */
static struct kdict_entry *from_block_like(struct kdict_heap *heap, struct kdict_block *source,
					   const struct kdict_outline *outline,
					   enum kdict_funding funding)
{
	size_t least = size_like(heap, source);
	size_t bytes = max(least, size_for_block(heap, kdict_outline_size(outline), KDICT_FUND_TABLE));
	struct mem_cgroup *memcg = kdict_memcg_switch(source->memcg);
	struct kdict_entry *entry;

	entry = from_new_block(heap, &heap->mover, outline,
			       funding == KDICT_FUND_LOAN ? least : bytes, funding);
	kdict_memcg_switch(memcg);
	return IS_ERR(entry) ? NULL : entry;
}

/* Room for a copy of @entry, which is small and in a claimed block; or NULL.  No key is set. */
struct kdict_entry *kdict_heap_alloc_copy(struct kdict_heap *heap, const struct kdict_entry *entry,
					  unsigned int where)
{
	const struct kdict_outline outline = {
		.key = &KDICT_KEY(entry->data, entry->key_len),
		.value_len = kdict_entry_value_len(entry),
		.flags = entry->flags,
	};
	struct kdict_block *source = kdict_block_of(entry);
	int size = kdict_entry_size(entry);
	struct kdict_entry *copy;

	/* Holes come last, as their blocks may be the next to be emptied. */
	copy = kdict_shard_try(heap, &heap->mover, &outline, size, false);
	if (!copy && where & KDICT_COPY_FRESH)
		copy = from_block_like(heap, source, &outline, KDICT_FUND_TABLE);
	if (!copy && where & KDICT_COPY_LOAN && !READ_ONCE(heap->debt))
		copy = from_block_like(heap, source, &outline, KDICT_FUND_LOAN);
	if (!copy)
		copy = kdict_shard_try(heap, &heap->mover, &outline, size, true);
	if (!copy && where & KDICT_COPY_SCAVENGE)
		copy = scavenge(heap, &heap->mover, &outline);
	return copy;
}
