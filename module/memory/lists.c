// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeping every block where it can be found: by its room, by its slack, by its
 * earliest deadline, and in the order of eviction.  The heap's totals are kept in
 * step, so that no caller has to add up blocks.
 *
 * A block is not filed anew for each entry that it loses, as that takes the heap's
 * lock.  Its watermark says when the next time is: at its first hole, and then at each
 * 16th of its size.  So the bins and totals can lag by that much, unless the heap is tight.
 */
#include "heap.h"

/* A block of which less than this part is slack is never worth compacting. */
#define DENSE_PART	16

/* The spares to look at for one that suits an entry. */
#define SPARES_SEARCHED	32

/* The bin for a block of @kind with @room, or -1 if no entry of that kind is so small. */
static inline int room_bin(enum kdict_block_kind kind, int room)
{
	if (kind == KDICT_BLOCK_SMALL)
		return room < 16 ? -1 : ilog2(min(room, KDICT_SMALL_MAX) / 16);
	if (room <= KDICT_SMALL_MAX)
		return -1;
	return KDICT_SMALL_BINS + ilog2(min(room, KDICT_MEDIUM_MAX) / KDICT_SMALL_MAX);
}

/* The bin for the slack of @block, or -1 if it is too dense to compact. */
static inline int slack_bin(const struct kdict_block *block)
{
	int slack = kdict_block_slack(block);

	return slack < block->size / DENSE_PART ? -1 : slack * KDICT_SLACK_BINS / block->size;
}

/* Add a block's share to the totals, or with a @sign of -1 take it off. */
static __always_inline void count(struct kdict_heap *heap, struct kdict_block *block, int sign)
	__must_hold(&heap->lock)
{
	switch (block->state) {
	case KDICT_BLOCK_FILED:
		if (!block->free)
			break;
		kdict_heap_add(heap, KDICT_TOTAL_USABLE + block->kind, sign * kdict_block_usable(block));
		kdict_heap_add(heap, KDICT_TOTAL_SLACK, sign * kdict_block_slack(block));
		break;
	case KDICT_BLOCK_CLAIMED:
		kdict_heap_add(heap, KDICT_TOTAL_CLAIMS, sign);
		break;
	case KDICT_BLOCK_DYING:
		kdict_heap_add(heap, KDICT_TOTAL_DYING, sign * block->size);
		break;
	case KDICT_BLOCK_SPARE:
		kdict_heap_add(heap, KDICT_TOTAL_SPARE, sign * block->size);
	}
}

/* Most blocks are on few of their lists, and a hardened kernel checks each removal at length. */
static void unlink(struct list_head *node)
{
	if (!list_empty(node))
		list_del_init(node);
}

/* Take @block out of its bins, and give it any state but KDICT_BLOCK_FILED. */
void kdict_heap_set_state(struct kdict_heap *heap, struct kdict_block *block,
			  enum kdict_block_state state)
	__must_hold(&heap->lock)
{
	lockdep_assert_held(&heap->lock);
	count(heap, block, -1);
	block->state = state;
	count(heap, block, 1);
	WRITE_ONCE(block->watermark, INT_MIN);
	unlink(&block->sparse);
	unlink(&block->node);
	if (state == KDICT_BLOCK_DYING)
		list_add_tail(&block->node, &heap->dying);
	else if (state == KDICT_BLOCK_SPARE)
		list_add(&block->node, &heap->spares);
}

static bool is_due_sooner(struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct kdict_block, by_due)->due <
	       rb_entry(b, struct kdict_block, by_due)->due;
}

/* Record that no entry of @block expires before @due, which is KTIME_MAX if none does. */
void kdict_heap_set_due(struct kdict_heap *heap, struct kdict_block *block, ktime_t due)
	__must_hold(&heap->lock)
{
	if (due == block->due)
		return;
	if (block->due != KTIME_MAX)
		rb_erase(&block->by_due, &heap->by_due);
	block->due = due;
	if (due != KTIME_MAX)
		rb_add(&block->by_due, &heap->by_due, is_due_sooner);
}

void __kdict_heap_note_deadline(struct kdict_heap *heap, struct kdict_block *block,
				ktime_t expires)
{
	raw_spin_lock(&heap->lock);
	WRITE_ONCE(block->earliest, min(block->earliest, expires));
	kdict_heap_set_due(heap, block, min(block->due, expires));
	WRITE_ONCE(heap->changed, 1);
	raw_spin_unlock(&heap->lock);
}
EXPORT_SYMBOL_FOR_TESTS(__kdict_heap_note_deadline);

static void file_empty(struct kdict_heap *heap, struct kdict_block *block)
	__must_hold(&heap->lock)
{
	kdict_heap_set_state(heap, block, KDICT_BLOCK_DYING);
	list_del_init(&block->clock);
	unlink(&block->dirty);
	WRITE_ONCE(block->earliest, KTIME_MAX);
	kdict_heap_set_due(heap, block, KTIME_MAX);
	block->epoch = heap->epoch;
	kdict_heap_note_garbage(heap);
}

/*
 * File a block that has @live bytes of entries.  While it stays in one bin by room
 * it keeps its place and its epoch, or a block that loses entries all the time would
 * never be found safe.
 */
static void file_in_use(struct kdict_heap *heap, struct kdict_block *block, int live)
	__must_hold(&heap->lock)
{
	int bin, step, part = block->size / DENSE_PART, was = -1, slack_was = -1;

	if (block->state == KDICT_BLOCK_FILED) {
		was = room_bin(block->kind, kdict_block_room(block));
		slack_was = slack_bin(block);
	}
	count(heap, block, -1);
	block->state = KDICT_BLOCK_FILED;
	block->free = block->size - live;
	count(heap, block, 1);

	bin = room_bin(block->kind, kdict_block_room(block));
	if (bin != was) {
		block->epoch = heap->last_garbage;
		list_move_tail(&block->node, &heap->by_room[bin]);
	}
	if (slack_bin(block) > slack_was)
		list_move_tail(&block->sparse, &heap->by_slack[slack_bin(block)]);
	step = kdict_block_usable(block) ? part - kdict_block_usable(block) % part : 1;
	WRITE_ONCE(block->watermark, max(live - step, 0));
}

/* File a block whose holder is done with it, or one that has none and has lost entries. */
void kdict_heap_file(struct kdict_heap *heap, struct kdict_block *block)
	__must_hold(&heap->lock)
{
	do {
		int live = atomic_read(&block->live);

		if (live)
			file_in_use(heap, block, live);
		else
			file_empty(heap, block);
		/* Pairs with the atomic in kdict_heap_retire(): one of the two sees the other. */
		smp_mb();
	} while (atomic_read(&block->live) <= block->watermark);
}

/* The part of kdict_heap_retire() that needs the lock. */
void kdict_heap_note_retired(struct kdict_heap *heap, struct kdict_block *block)
{
	raw_spin_lock(&heap->lock);
	kdict_heap_note_garbage(heap);
	if (heap->wipes && list_empty(&block->dirty) && !list_empty(&block->clock))
		list_add_tail(&block->dirty, &heap->dirty);
	if (block->state == KDICT_BLOCK_FILED)
		kdict_heap_file(heap, block);
	raw_spin_unlock(&heap->lock);
}

/* Retire an entry that is not in the index, from any process context. */
void kdict_heap_discard(struct kdict_heap *heap, struct kdict_entry *entry)
{
	rcu_read_lock();
	/* Orders the removal before the read of the epoch; pairs with the grace period. */
	smp_mb();
	kdict_heap_retire(heap, entry);
	rcu_read_unlock();
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_discard);

/* Put @block just behind the clock hand, where it is the last to be evicted from. */
void kdict_heap_enter_clock(struct kdict_heap *heap, struct kdict_block *block)
	__must_hold(&heap->lock)
{
	unlink(&block->clock);
	list_add_tail(&block->clock, &heap->clock);
	block->passed_at = heap->hand;
}

/*
 * Give @block the place in the order of eviction of @other, whose entries it takes.
 * Otherwise an entry that was moved often enough would never meet the clock hand.
 */
void kdict_heap_place_beside(struct kdict_heap *heap, struct kdict_block *block,
			     struct kdict_block *other)
{
	raw_spin_lock(&heap->lock);
	list_move(&block->clock, &other->clock);
	block->passed_at = other->passed_at;
	raw_spin_unlock(&heap->lock);
}

/*
 * File the block of a large entry that has just entered the index, or leave
 * it @claimed by the caller.  The key is still locked, so nobody has retired the entry.
 */
void kdict_heap_publish(struct kdict_heap *heap, struct kdict_block *block, bool claimed)
{
	raw_spin_lock(&heap->lock);
	atomic_set(&block->live, block->size);
	kdict_heap_enter_clock(heap, block);
	kdict_heap_note_opened(heap, block, block->size);
	if (claimed) {
		kdict_heap_set_state(heap, block, KDICT_BLOCK_CLAIMED);
	} else {
		count(heap, block, -1);
		block->state = KDICT_BLOCK_FILED;
		WRITE_ONCE(block->watermark, 0);
	}
	raw_spin_unlock(&heap->lock);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_publish);

/*
 * Find a block for an entry of @size that has at least @least of room; if @safe, one
 * whose room needs no grace period.  The tightest bin comes first, which keeps the
 * large holes for large entries.  Only the oldest block of each bin is looked at.
 */
struct kdict_block *kdict_heap_find_room(struct kdict_heap *heap, int size, int least, bool safe)
	__must_hold(&heap->lock)
{
	enum kdict_block_kind kind = kdict_kind_for(size);
	struct kdict_block *block;
	int bin;

	for (bin = room_bin(kind, least); bin <= room_bin(kind, INT_MAX); bin++) {
		block = list_first_entry_or_null(&heap->by_room[bin], struct kdict_block, node);
		if (!block)
			continue;
		if (kdict_block_room(block) < least)
			list_move_tail(&block->node, &heap->by_room[bin]);
		else if (!safe || block->epoch < heap->safe)
			return block;
	}
	return NULL;
}

/* Whether some block may have a hole of @size, now or after a grace period. */
bool kdict_heap_has_room(struct kdict_heap *heap, int size)
{
	bool found;

	raw_spin_lock(&heap->lock);
	found = kdict_heap_find_room(heap, size, size, false) || kdict_heap_find_spare(heap, size);
	raw_spin_unlock(&heap->lock);
	return found;
}

/* Find a spare block that suits entries of @size. */
struct kdict_block *kdict_heap_find_spare(struct kdict_heap *heap, int size)
	__must_hold(&heap->lock)
{
	enum kdict_block_kind kind = kdict_kind_for(size);
	struct kdict_block *block;
	int searched = 0;

	list_for_each_entry(block, &heap->spares, node) {
		if (block->kind == kind && (kind == KDICT_BLOCK_LARGE ? block->size == PAGE_ALIGN(size) :
									kdict_fills_well(size, block->size)))
			return block;
		if (++searched == SPARES_SEARCHED)
			break;
	}
	return NULL;
}
