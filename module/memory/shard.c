// SPDX-License-Identifier: GPL-2.0-only
/*
 * Cutting entries from blocks.  A shard goes through its block once, from start to
 * end.  It joins each run of holes and safely retired entries into one hole, and
 * cuts entries from that.  So there are no free lists, and memory of one size is
 * reused for any other.
 */
#include "heap.h"

/* A block's room may be in holes that are too small.  One entry tries so many such blocks. */
#define TRIES	3

/* Leave what is left of the hole in use, which is too small. */
static void skip_hole(struct kdict_shard *shard)
{
	struct kdict_block *block = shard->block;
	int size = shard->end - shard->at;

	if (!size)
		return;
	kdict_chunk_make_hole(shard->at, size);
	block->skipped += size;
	block->largest = max(block->largest, size);
	if (shard->end == shard->limit)
		block->tail = size;
	shard->at = shard->end;
}

static bool is_free(struct kdict_heap *heap, u8 state)
{
	if (likely(state & KDICT_CHUNK_RETIRED))
		return kdict_heap_is_safe(heap, state);
	return state == KDICT_CHUNK_HOLE;
}

/* Go on through the shard's block to a hole of @size.  Returns false if there is none. */
static __always_inline bool next_hole(struct kdict_heap *heap, struct kdict_shard *shard, int size)
{
	void *chunk, *next;

	for (chunk = shard->end; chunk < shard->limit; chunk = next) {
		u8 state = kdict_chunk_state(chunk);

		next = chunk + kdict_entry_size(chunk);
		if (state == KDICT_CHUNK_LIVE || !is_free(heap, state))
			continue;
		/* A free chunk extends the hole in use if it follows that, or else begins another. */
		if (chunk != shard->end) {
			if (unlikely(shard->at != shard->end))
				skip_hole(shard);
			shard->at = chunk;
		}
		shard->end = next;
		if (unlikely(heap->wipes) && state != KDICT_CHUNK_HOLE)
			memset(chunk, 0, next - chunk);
		if (likely(next - shard->at >= size))
			return true;
	}
	return false;
}

/* Give up the shard's block.  If it is @spent, the shard has been through all of it. */
static void close_block(struct kdict_heap *heap, struct kdict_shard *shard, bool spent)
	__must_hold(&shard->lock)
{
	struct kdict_block *block = shard->block;
	int left = shard->end - shard->at;

	if (!block)
		return;
	if (spent)
		skip_hole(shard);
	else if (left)
		kdict_chunk_make_hole(shard->at, left);
	atomic_add(shard->taken, &block->live);

	raw_spin_lock(&heap->lock);
	block->shard = NULL;
	/* What it found neither live nor free waits for an epoch, if only as its age has wrapped. */
	if (spent && block->size - atomic_read(&block->live) > block->skipped)
		kdict_heap_note_garbage(heap);
	if (block->state == KDICT_BLOCK_OPEN)
		kdict_heap_file(heap, block);
	raw_spin_unlock(&heap->lock);

	shard->block = NULL;
	shard->taken = 0;
	shard->at = NULL;
	shard->end = NULL;
	shard->limit = NULL;
}

/* Start a closed shard on @block, which is then in @state. */
static void open_block(struct kdict_heap *heap, struct kdict_shard *shard,
		       struct kdict_block *block, enum kdict_block_state state)
	__must_hold(&shard->lock) __must_hold(&heap->lock)
{
	bool empty = block->state != KDICT_BLOCK_FILED;

	if (state == KDICT_BLOCK_OPEN && shard != &heap->common[block->kind])
		kdict_heap_note_opened(heap, block, empty ? block->size : kdict_block_usable(block));
	kdict_heap_set_state(heap, block, state);
	if (empty)
		kdict_heap_enter_clock(heap, block);
	block->shard = shard;
	block->skipped = 0;
	block->largest = 0;
	block->tail = 0;
	shard->near_hand = block->passed_at + heap->totals[KDICT_TOTAL_BLOCKS] / 2;
	shard->block = block;
	shard->at = block->base;
	shard->end = block->base + (empty ? block->size : 0);
	shard->limit = block->base + block->size;
}

/* Find a hole of @size in the shard's block, or else close that block and return false. */
static __always_inline bool advance(struct kdict_heap *heap, struct kdict_shard *shard, int size)
	__must_hold(&shard->lock)
{
	if (shard->end - shard->at >= size || next_hole(heap, shard, size))
		return true;
	close_block(heap, shard, true);
	return false;
}

/* The least room for which @search opens a block that has entries. */
static int least_room(struct kdict_heap *heap, int size, enum kdict_search search)
	__must_hold(&heap->lock)
{
	long eighth = heap->totals[KDICT_TOTAL_HELD] / (8 * heap->totals[KDICT_TOTAL_BLOCKS] + 1) + 1;

	if (search == KDICT_SEARCH_ANY || size > KDICT_SMALL_MAX)
		return size;
	/* Going through a block of small entries pays once about an eighth of it is free. */
	return max_t(int, size, min_t(long, roundup_pow_of_two(eighth), KDICT_SMALL_MAX));
}

/* Open blocks in a closed shard until one has a hole of @size.  Returns false if none has. */
static noinline bool reopen(struct kdict_heap *heap, struct kdict_shard *shard, int size,
			    enum kdict_search search)
	__must_hold(&shard->lock)
{
	int tries = search == KDICT_SEARCH_SPARES ? 0 : TRIES;
	struct kdict_block *block;

	do {
		block = NULL;
		raw_spin_lock(&heap->lock);
		if (tries-- > 0)
			block = kdict_heap_find_room(heap, size, least_room(heap, size, search), true);
		if (!block)
			block = kdict_heap_find_spare(heap, size);
		if (block)
			open_block(heap, shard, block, KDICT_BLOCK_OPEN);
		raw_spin_unlock(&heap->lock);
	} while (block && !advance(heap, shard, size));
	return block;
}

/*
 * Cut an entry of @size from the hole in use.  Filling a hole does not move its block
 * in the order of eviction, so where the clock hand will come soon, the entry gets a use.
 */
static __always_inline struct kdict_entry *cut(struct kdict_heap *heap, struct kdict_shard *shard,
					       const struct kdict_spec *spec, unsigned int flags,
					       int size)
	__must_hold(&shard->lock)
{
	bool hand_is_near = (s32)(shard->near_hand - READ_ONCE(heap->hand)) < 0;
	struct kdict_entry *entry = shard->at;

	shard->at += size;
	shard->taken += size;
	kdict_entry_init(entry, spec, flags, hand_is_near);
	return entry;
}

/*
 * Return a pending small or medium entry with its key, or NULL.  It comes from the
 * private block @new if that is given, and otherwise from the shard's block or one
 * that @search allows.
 */
struct kdict_entry *kdict_shard_alloc(struct kdict_heap *heap, struct kdict_shard *shard,
				      const struct kdict_spec *spec, enum kdict_search search,
				      struct kdict_block *new)
{
	struct kdict_entry *entry = NULL;
	int size = kdict_spec_size(spec);

	raw_spin_lock(&shard->lock);
	if (new) {
		close_block(heap, shard, false);
		raw_spin_lock(&heap->lock);
		open_block(heap, shard, new, KDICT_BLOCK_OPEN);
		raw_spin_unlock(&heap->lock);
	}
	if (advance(heap, shard, size) || (search && reopen(heap, shard, size, search)))
		entry = cut(heap, shard, spec, kdict_spec_flags(spec), size);
	raw_spin_unlock(&shard->lock);
	if (entry)
		kdict_key_copy(entry->data, spec->key);
	return entry;
}

/*
 * The quick way to a pending entry with its key, whose block is stored in *@block.
 * It never sleeps.  It returns NULL unless the entry is small, the table is far from
 * being refused, and a block with room is at hand; kdict_heap_alloc() does the rest.
 */
struct kdict_entry *kdict_heap_try_alloc(struct kdict_heap *heap, const struct kdict_spec *spec,
					 struct kdict_block **block)
{
	int size = kdict_entry_size_for(spec->key->len, spec->value_len, spec->flags);
	struct kdict_entry *entry;
	struct kdict_shard *shard;

	if (unlikely(size > KDICT_SMALL_MAX || READ_ONCE(heap->tight)))
		return NULL;
	shard = kdict_own_shard(heap, size);
	raw_spin_lock(&shard->lock);
	if (unlikely(!advance(heap, shard, size)) && !reopen(heap, shard, size, KDICT_SEARCH_SPARSE)) {
		raw_spin_unlock(&shard->lock);
		return NULL;
	}
	entry = cut(heap, shard, spec, spec->flags, size);
	*block = shard->block;
	raw_spin_unlock(&shard->lock);
	kdict_key_copy(entry->data, spec->key);
	return entry;
}

/* Start a new shard on the private @block, which the caller has claimed from now on. */
void kdict_shard_open_claimed(struct kdict_heap *heap, struct kdict_shard *shard,
			      struct kdict_block *block)
{
	*shard = (struct kdict_shard){};
	raw_spin_lock_init(&shard->lock);
	raw_spin_lock(&heap->lock);
	open_block(heap, shard, block, KDICT_BLOCK_CLAIMED);
	raw_spin_unlock(&heap->lock);
}

/* End the claim of such a shard, and let the next entries that are moved fill the rest of its block. */
void kdict_shard_hand_over(struct kdict_heap *heap, struct kdict_shard *shard)
{
	struct kdict_shard *common = &heap->common[shard->block->kind];

	raw_spin_lock(&common->lock);
	close_block(heap, common, false);
	common->near_hand = shard->near_hand;
	common->taken = shard->taken;
	common->block = shard->block;
	common->at = shard->at;
	common->end = shard->end;
	common->limit = shard->limit;
	raw_spin_lock(&heap->lock);
	common->block->shard = common;
	kdict_heap_set_state(heap, common->block, KDICT_BLOCK_OPEN);
	raw_spin_unlock(&heap->lock);
	raw_spin_unlock(&common->lock);
}

/* Make @shard give up its block; if @only is not NULL, then only if it has that one. */
void kdict_shard_close(struct kdict_heap *heap, struct kdict_shard *shard,
		       struct kdict_block *only)
{
	raw_spin_lock(&shard->lock);
	if (!only || shard->block == only)
		close_block(heap, shard, false);
	raw_spin_unlock(&shard->lock);
}

/* File every open block, so that its room counts and it can be freed if it is empty. */
void kdict_heap_close_shards(struct kdict_heap *heap)
{
	int i;

	for_each_possible_cpu(i)
		kdict_shard_close(heap, per_cpu_ptr(heap->shards, i), NULL);
	for (i = 0; i < KDICT_NR_COMMON_SHARDS; i++)
		kdict_shard_close(heap, &heap->common[i], NULL);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_close_shards);
