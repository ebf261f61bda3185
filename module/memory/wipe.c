// SPDX-License-Identifier: GPL-2.0-only
/* Zeroing removed entries, in a heap that must not keep them until their room is reused. */
#include "heap.h"

/* False if readers may still be in some of them. */
static bool wipe_block(struct kdict_heap *heap, struct kdict_block *block)
{
	void *chunk = block->base, *end = chunk + block->size;
	bool clean = true;

	while (chunk < end) {
		u8 state = kdict_chunk_state(chunk);
		size_t size = kdict_entry_size(chunk);

		if (state & KDICT_CHUNK_RETIRED && kdict_heap_is_safe(heap, state)) {
			memset(chunk, 0, size);
			kdict_chunk_make_hole(chunk, size);
		} else if (state & KDICT_CHUNK_RETIRED) {
			clean = false;
		}
		chunk += size;
	}
	return clean;
}

/* A large block has nothing to wipe: it goes with its entry. */
static bool is_dirty(struct kdict_block *block, int unused)
{
	return READ_ONCE(block->dirty);
}

/* False if some are left for another call. */
bool kdict_heap_wipe(struct kdict_heap *heap)
{
	struct kdict_block *block;
	unsigned long id = 0;
	bool done = true;

	while (kdict_heap_next_id(heap, &id, is_dirty, 0)) {
		block = kdict_heap_claim_id(heap, id);
		if (!block) {
			done = false;
			continue;
		}
		/* Pairs with the release in kdict_heap_retire(). */
		if (xchg(&block->dirty, 0) && !wipe_block(heap, block)) {
			WRITE_ONCE(block->dirty, 1);
			done = false;
			/* An age that has wrapped round needs one more epoch. */
			raw_spin_lock(&heap->lock);
			kdict_heap_stir(heap);
			raw_spin_unlock(&heap->lock);
		}
		kdict_heap_release(heap, block, block->promised, 0);
	}
	return done;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_wipe);

void kdict_heap_wipe_work(struct work_struct *work)
{
	struct kdict_heap *heap = container_of(to_delayed_work(work), struct kdict_heap, wipe_work);

	if (!kdict_heap_wipe(heap))
		kdict_heap_wipe_later(heap);
}
