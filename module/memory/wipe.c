// SPDX-License-Identifier: GPL-2.0-only
/* Zeroing removed entries, in a heap that must not keep them until their room is reused. */
#include "heap.h"

/* Wipe and release a claimed block.  It stays dirty if readers may still be in a retired entry. */
static void wipe_block(struct kdict_heap *heap, struct kdict_block *block)
{
	struct kdict_entry *chunk;
	bool clean = true;

	kdict_for_each_chunk(chunk, block) {
		u8 state = kdict_chunk_state(chunk);
		size_t size = kdict_entry_size(chunk);

		if (state & KDICT_CHUNK_RETIRED && kdict_heap_is_safe(heap, state)) {
			memset(chunk, 0, size);
			kdict_chunk_make_hole(chunk, size);
		} else if (state & KDICT_CHUNK_RETIRED) {
			clean = false;
		}
	}
	if (!clean)
		kdict_heap_note_retired(heap, block);
	kdict_heap_release(heap, block, KDICT_NOT_SWEPT);
}

/* Wipe each block that is dirty now.  Returns false if some are dirty afterwards. */
bool kdict_heap_wipe(struct kdict_heap *heap)
{
	struct kdict_block *block;
	LIST_HEAD(dirty);

	raw_spin_lock(&heap->lock);
	list_splice_init(&heap->dirty, &dirty);
	raw_spin_unlock(&heap->lock);
	while ((block = kdict_heap_claim_dirty(heap, &dirty)))
		wipe_block(heap, block);
	/* Whoever makes a block dirty after this look has an epoch ended, and the work queued. */
	return data_race(list_empty(&heap->dirty));
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_wipe);

void kdict_heap_wipe_work(struct work_struct *work)
{
	struct kdict_heap *heap = container_of(to_delayed_work(work), struct kdict_heap, wipe_work);

	if (!kdict_heap_wipe(heap))
		kdict_heap_wipe_later(heap);
}
