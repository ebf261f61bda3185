// SPDX-License-Identifier: GPL-2.0-only
/*
 * A shard goes through its block once, from start to end.  It joins each run of
 * holes and safely retired entries into one hole, and entries are cut from that.
 * So there are no free lists, and memory of one size is reused for any other.
 */
#include "heap.h"

/* Blocks with holes that one entry tries, before it asks for an empty one. */
#define TRIES	3

/* Leave what is left of the hole in use. */
static void pass_over(struct kdict_shard *shard)
{
	struct kdict_block *block = shard->block;
	int size = shard->end - shard->at;

	if (!size)
		return;
	kdict_chunk_make_hole(shard->at, size);
	block->waste += size;
	block->largest = max(block->largest, size);
	if (shard->end == block->base + block->size)
		block->tail = size;
	shard->at = shard->end;
}

static bool is_free(struct kdict_heap *heap, u8 state)
{
	return state & KDICT_CHUNK_RETIRED ? kdict_heap_is_safe(heap, state) :
					     state == KDICT_CHUNK_HOLE;
}

/* Go past a free chunk. */
static __always_inline void *absorb(struct kdict_heap *heap, void *chunk, u8 state)
{
	u32 size = kdict_entry_size(chunk);

	if (unlikely(heap->wipes) && state != KDICT_CHUNK_HOLE)
		memset(chunk, 0, size);
	return chunk + size;
}

static __always_inline bool next_hole(struct kdict_heap *heap, struct kdict_shard *shard, int size)
{
	void *chunk = shard->end, *limit = shard->block->base + shard->block->size;
	u8 state;

	while (chunk < limit) {
		state = kdict_chunk_state(chunk);
		if (likely(state == KDICT_CHUNK_LIVE) || !is_free(heap, state)) {
			chunk += kdict_entry_size(chunk);
			continue;
		}
		if (unlikely(shard->at != shard->end))
			pass_over(shard);
		shard->at = chunk;
		do {
			chunk = absorb(heap, chunk, state);
		} while (chunk < limit && (state = kdict_chunk_state(chunk)) != KDICT_CHUNK_LIVE &&
			 is_free(heap, state));
		shard->end = chunk;
		if (likely(chunk - shard->at >= size))
			return true;
	}
	return false;
}

/* Unless it is @spent, the rest of the block has not been tried. */
static void close_block(struct kdict_heap *heap, struct kdict_shard *shard, bool spent)
	__must_hold(&shard->lock)
{
	struct kdict_block *block = shard->block;
	int left = shard->end - shard->at;

	if (!block)
		return;
	if (spent)
		pass_over(shard);
	else if (left)
		kdict_chunk_make_hole(shard->at, left);
	atomic_add(shard->taken, &block->live);

	raw_spin_lock(&heap->lock);
	block->shard = NULL;
	block->roomy = !spent && left >= block->size / 8;
	/* New entries start just behind the clock hand. */
	if (shard->taken)
		list_move_tail(&block->clock, &heap->clock);
	if (block->state != KDICT_BLOCK_CLAIMED)
		kdict_heap_file(heap, block);
	raw_spin_unlock(&heap->lock);

	shard->block = NULL;
	shard->taken = 0;
	shard->at = NULL;
	shard->end = NULL;
}

static void open_block(struct kdict_heap *heap, struct kdict_shard *shard,
		       struct kdict_block *block)
	__must_hold(&shard->lock) __must_hold(&heap->lock)
{
	bool empty = !kdict_block_is_filed(block);
	int room = empty ? block->size : block->weight;

	kdict_heap_move(heap, block, KDICT_BLOCK_LOOSE, 0);
	WRITE_ONCE(block->watermark, INT_MIN);
	block->shard = shard;
	block->lapped = false;
	block->waste = 0;
	block->largest = 0;
	block->tail = 0;
	if (empty) {
		WRITE_ONCE(block->earliest, KTIME_MAX);
		list_add_tail(&block->clock, &heap->clock);
	}
	if (shard != &heap->mover) {
		heap->opened += block->size;
		atomic_inc(&heap->chores);
		kdict_heap_note_drawn(heap, room);
	}
	shard->block = block;
	shard->at = block->base;
	shard->end = block->base + (empty ? block->size : 0);
}

/* With a new block, in place of the one that it may have. */
void kdict_shard_open(struct kdict_heap *heap, struct kdict_shard *shard,
		      struct kdict_block *block)
	__must_hold(&shard->lock)
{
	close_block(heap, shard, false);
	raw_spin_lock(&heap->lock);
	open_block(heap, shard, block);
	raw_spin_unlock(&heap->lock);
}

static __always_inline bool advance(struct kdict_heap *heap, struct kdict_shard *shard, int size)
	__must_hold(&shard->lock)
{
	if (shard->end - shard->at >= size || (shard->block && next_hole(heap, shard, size)))
		return true;
	close_block(heap, shard, true);
	return false;
}

/* Find a hole of @size in the shard's block, or else close that. */
bool kdict_shard_advance(struct kdict_heap *heap, struct kdict_shard *shard, int size)
	__must_hold(&shard->lock)
{
	return advance(heap, shard, size);
}

static struct kdict_block *choose(struct kdict_heap *heap, int size, bool empty)
	__must_hold(&heap->lock)
{
	struct kdict_block *block = kdict_heap_first(heap, KDICT_BLOCK_REUSABLE);

	if (!empty && block && block->epoch < heap->safe)
		return block;
	block = kdict_heap_first(heap, KDICT_BLOCK_SPARSE);
	if (!empty && block && block->largest >= 2 * size)
		return block;
	return kdict_heap_first(heap, KDICT_BLOCK_SPARE);
}

/* For a closed shard: find a hole of @size in one of the blocks that are next in turn. */
static noinline bool open_any(struct kdict_heap *heap, struct kdict_shard *shard, int size)
	__must_hold(&shard->lock)
{
	struct kdict_block *block;
	int tries;

	for (tries = 0; tries <= TRIES; tries++) {
		raw_spin_lock(&heap->lock);
		block = choose(heap, size, tries == TRIES);
		if (block)
			open_block(heap, shard, block);
		raw_spin_unlock(&heap->lock);
		if (!block)
			break;
		if (kdict_shard_advance(heap, shard, size))
			return true;
	}
	return false;
}

static __always_inline struct kdict_entry *
try_shard(struct kdict_heap *heap, struct kdict_shard *shard, const struct kdict_outline *outline,
	  int size, bool reopen, struct kdict_block **block)
{
	struct kdict_entry *entry = NULL;

	raw_spin_lock(&shard->lock);
	if (advance(heap, shard, size) || (reopen && open_any(heap, shard, size))) {
		entry = kdict_shard_cut(shard, outline, size);
		*block = shard->block;
	}
	raw_spin_unlock(&shard->lock);
	return entry;
}

/* From the shard's block or, if @reopen, from the blocks that are next in turn.  No key is set. */
struct kdict_entry *kdict_shard_try(struct kdict_heap *heap, struct kdict_shard *shard,
				    const struct kdict_outline *outline, int size, bool reopen)
{
	struct kdict_block *block;

	return try_shard(heap, shard, outline, size, reopen, &block);
}

/* A pending entry with its key, in a *@block that the heap has at hand; or NULL.  Never sleeps. */
struct kdict_entry *kdict_heap_try_alloc(struct kdict_heap *heap,
					 const struct kdict_outline *outline,
					 struct kdict_block **block)
{
	int size = kdict_outline_size(outline);
	struct kdict_entry *entry;

	if (unlikely(size > KDICT_SMALL_MAX))
		return NULL;
	entry = try_shard(heap, kdict_own_shard(heap), outline, size, true, block);
	if (likely(entry))
		kdict_key_copy(entry->data, outline->key);
	return entry;
}

/* For a closed shard: open the block with @id, if it is for small entries and has no owner. */
bool kdict_shard_open_id(struct kdict_heap *heap, struct kdict_shard *shard, u32 id)
	__must_hold(&shard->lock)
{
	struct kdict_block *block;

	rcu_read_lock();
	raw_spin_lock(&heap->lock);
	block = xa_load(&heap->blocks, id);
	if (block && kdict_block_is_filed(block) && !block->large)
		open_block(heap, shard, block);
	raw_spin_unlock(&heap->lock);
	rcu_read_unlock();
	return shard->block;
}

/* If @only is not NULL, then only if the shard has that block. */
void kdict_shard_close(struct kdict_heap *heap, struct kdict_shard *shard,
		       struct kdict_block *only)
{
	raw_spin_lock(&shard->lock);
	if (!only || shard->block == only)
		close_block(heap, shard, false);
	raw_spin_unlock(&shard->lock);
}

void kdict_heap_close_shards(struct kdict_heap *heap)
{
	int cpu;

	for_each_possible_cpu(cpu)
		kdict_shard_close(heap, per_cpu_ptr(heap->shards, cpu), NULL);
	kdict_shard_close(heap, &heap->mover, NULL);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_close_shards);
