// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finding memory for an entry without touching any other.  The entry comes back
 * pending, with its key, and the caller publishes or discards it.  A refusal says
 * in a &struct kdict_shortage what would help.  All of this may sleep.
 *
 * An overwrite needs memory for the new entry before the old one's is free.  So
 * under a firm limit, which is one for which it does not evict, a table stops growing a
 * little early, and keeps a reserve that only overwrites and moves may use.  They turn the
 * reserve into holes, which the next overwrites fill, and those count as the reserve too.
 */
#include "heap.h"

/* How far the large values of overwrites in progress may take an owner past a limit. */
#define LARGE_OVERDRAFT	(4 * kdict_block_cost(KDICT_VALUE_MAX + 2 * PAGE_SIZE))

/* The size of the reserve.  A table of a few pages has none, and replaces a block each time. */
static long reserve_of(struct kdict_heap *heap)
{
	long held = kdict_heap_held(heap);

	return held < 8 * PAGE_SIZE ? 0 : max(held / 128, kdict_block_cost(PAGE_SIZE));
}

/*
 * The room under a limit that a table must leave when it grows by an entry that
 * takes @size bytes of holes.  Holes count for a third more than their size, as a
 * new block never yields all that it costs.  Otherwise overwrites alone would leave
 * the reserve short, and removing a key would no longer make room for another.
 */
static long room_to_keep(struct kdict_heap *heap, int size)
{
	long holes = kdict_heap_usable(heap, KDICT_SMALL_MAX) +
		     kdict_heap_usable(heap, KDICT_MEDIUM_MAX) + kdict_heap_idle(heap) - size;
	long reserve = reserve_of(heap);

	return clamp(reserve - holes * 4 / 3, 0L, reserve);
}

/*
 * The bytes that may be charged while @keep is left under the firm limits.  *@shortage
 * is set to what stands in the way of more; the caller adds the bytes that it wants.
 */
static long room_beside(struct kdict_heap *heap, long keep, struct kdict_shortage *shortage)
{
	int limit, firm_limit;
	long room = kdict_quota_room(heap->quota, &limit);
	long firm = kdict_quota_firm_room(heap->quota, &firm_limit) - keep;

	if (firm <= room)
		*shortage = (struct kdict_shortage){ .limit = firm_limit, .bytes = keep };
	else
		*shortage = (struct kdict_shortage){ .limit = limit };
	return min(room, firm);
}

/* Near a firm limit, no write may take the quick way past the check of the reserve. */
static void update_tight(struct kdict_heap *heap)
{
	int limit;
	bool tight = kdict_quota_firm_room(heap->quota, &limit) <
		     reserve_of(heap) + kdict_block_cost(KDICT_MEDIUM_MAX);

	if (READ_ONCE(heap->tight) != tight)
		WRITE_ONCE(heap->tight, tight);
	WRITE_ONCE(heap->quota->reserve, room_to_keep(heap, 0));
}

/*
 * The slack that nobody is about to use.  That leaves out the holes that would make up the
 * reserve, and those that writers have yet to try if they are writing entries of the size @hole.
 */
long kdict_heap_waste(struct kdict_heap *heap, int hole)
{
	return kdict_heap_total(heap, KDICT_TOTAL_SLACK) - (hole ? kdict_heap_usable(heap, hole) : 0) -
	       (READ_ONCE(heap->tight) ? reserve_of(heap) * 3 / 4 : 0);
}

/*
 * Choose the size of a block for entries of @size, or return zero if none fits in
 * @room.  Blocks grow with the heap up to @usual.  A smaller one is taken if such
 * entries fill it better, and a larger one if they would otherwise waste much.
 */
static int size_for_block(struct kdict_heap *heap, int size, int usual, long room)
{
	long most = min_t(long, room - (kdict_block_cost(KDICT_BLOCK_MAX) - KDICT_BLOCK_MAX),
			  KDICT_BLOCK_MAX);
	int bytes, best, least = PAGE_ALIGN(size);

	if (room < kdict_block_cost(least))
		return 0;
	best = max_t(long, round_down(min3(most, (long)usual, kdict_heap_held(heap) / 4), PAGE_SIZE),
		     least);
	for (bytes = best - PAGE_SIZE; bytes >= least && best % size > best / 32; bytes -= PAGE_SIZE)
		if ((long)(bytes % size) * best < (long)(best % size) * bytes)
			best = bytes;
	for (bytes = best + PAGE_SIZE; bytes <= most && !kdict_fills_well(size, best); bytes += PAGE_SIZE)
		if ((long)(bytes % size) * best < (long)(best % size) * bytes)
			best = bytes;
	return best;
}

/* Allocate and attach a shared block.  See kdict_block_attach() for @replaced. */
static struct kdict_block *new_block(struct kdict_heap *heap, int bytes, enum kdict_block_kind kind,
				     struct kdict_block *replaced)
{
	/* Replacements are made one at a time, so the overdraft needs no bound of its own. */
	struct kdict_block *block = kdict_block_alloc(heap, bytes, kind, replaced ? LONG_MAX / 2 : 0);
	int err = PTR_ERR_OR_ZERO(block) ?: kdict_block_attach(block, replaced);

	if (err && !IS_ERR(block))
		kdict_block_discard(block);
	return err ? ERR_PTR(err) : block;
}

/* Cut the entry from a new block of about @usual bytes, if that leaves @keep under the limits. */
static struct kdict_entry *from_new_block(struct kdict_heap *heap, struct kdict_shard *shard,
					  const struct kdict_spec *spec, int usual, long keep,
					  struct kdict_shortage *shortage)
{
	long growth = kdict_directory_growth(heap);
	int size = kdict_spec_size(spec);
	int bytes = size_for_block(heap, size, usual, room_beside(heap, keep, shortage) - growth);
	struct kdict_block *block;

	shortage->bytes += kdict_block_cost(bytes ?: PAGE_ALIGN(size)) + growth;
	shortage->hole = size;
	if (!bytes)
		return NULL;
	block = new_block(heap, bytes, kdict_kind_for(size), NULL);
	if (!IS_ERR(block))
		return kdict_shard_alloc(heap, shard, spec, KDICT_SEARCH_SPARES, block);
	shortage->limit = PTR_ERR(block);
	return NULL;
}

/* Before a writer adds a block: keep the blocks that wait for a grace period from piling up. */
static void throttle(struct kdict_heap *heap)
{
	if (kdict_heap_total(heap, KDICT_TOTAL_DYING) > kdict_heap_allowance(heap))
		kdict_heap_sync(heap);
	else
		kdict_heap_hurry(heap);
}

/* Whether growing by an entry of @size would eat into the reserve, even if it went into a hole. */
static bool would_spend_reserve(struct kdict_heap *heap, int size, struct kdict_shortage *shortage)
{
	long keep = room_to_keep(heap, size);

	return keep && room_beside(heap, keep, shortage) < 0 && shortage->bytes;
}

/* Return a small or medium entry, or NULL.  Only one that @grows the table must leave the reserve. */
struct kdict_entry *kdict_heap_alloc(struct kdict_heap *heap, const struct kdict_spec *spec,
				     bool grows, struct kdict_shortage *shortage)
{
	int usual = kdict_block_max_for(kdict_quota_max(heap->quota));
	int size = kdict_spec_size(spec);
	struct kdict_shard *shard = kdict_own_shard(heap, size);
	struct kdict_entry *entry;

	if (grows && READ_ONCE(heap->tight) && would_spend_reserve(heap, size, shortage)) {
		/* The holes of open blocks are not in the totals. */
		kdict_heap_close_shards(heap);
		if (would_spend_reserve(heap, size, shortage))
			return NULL;
	}
	entry = kdict_shard_alloc(heap, shard, spec, KDICT_SEARCH_SPARSE, NULL);
	if (!entry) {
		throttle(heap);
		entry = from_new_block(heap, shard, spec, usual, grows ? room_to_keep(heap, 0) : 0,
				       shortage) ?:
			kdict_shard_alloc(heap, shard, spec, KDICT_SEARCH_ANY, NULL);
	}
	update_tight(heap);
	return entry;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_alloc);

/* Make the empty @block hold the large entry for @spec. */
static struct kdict_entry *large_entry(struct kdict_block *block, const struct kdict_spec *spec)
{
	struct kdict_entry *entry = block->base;

	kdict_entry_init(entry, spec, spec->flags | KDICT_ENTRY_TIMED | KDICT_ENTRY_LARGE, 0);
	kdict_key_copy(entry->data, spec->key);
	return entry;
}

/* Return a large entry in a spare block, or NULL.  The block is claimed until it is published. */
struct kdict_entry *kdict_heap_reuse_large(struct kdict_heap *heap, const struct kdict_spec *spec)
{
	struct kdict_block *block;

	raw_spin_lock(&heap->lock);
	block = kdict_heap_find_spare(heap, kdict_spec_size(spec));
	if (block)
		kdict_heap_set_state(heap, block, KDICT_BLOCK_CLAIMED);
	raw_spin_unlock(&heap->lock);
	return block ? large_entry(block, spec) : NULL;
}

/*
 * Return a large entry in a new private block, or NULL.  Only the owner pays for it until
 * kdict_heap_admit(), so its writer may take as long as it likes to fill it in.  With
 * @overdraw, which is for an overwrite that is no larger, it may pass the owner's limit.
 */
struct kdict_entry *kdict_heap_stage(struct kdict_heap *heap, const struct kdict_spec *spec,
				     bool overdraw, struct kdict_shortage *shortage)
{
	int size = PAGE_ALIGN(kdict_spec_size(spec));
	struct kdict_block *block;

	throttle(heap);
	block = kdict_block_alloc(heap, size, KDICT_BLOCK_LARGE, overdraw ? LARGE_OVERDRAFT : 0);
	if (!IS_ERR(block))
		return large_entry(block, spec);
	*shortage = (struct kdict_shortage){ PTR_ERR(block), 0, kdict_block_cost(size) };
	return NULL;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_stage);

/* Attach the block of a staged entry.  If it @grows the table, it must leave the reserve. */
int kdict_heap_admit(struct kdict_heap *heap, struct kdict_block *block, bool grows,
		     struct kdict_shortage *shortage)
{
	long bytes = kdict_block_cost(block->size);
	int err = -ENOSPC;

	if (grows && !kdict_quota_evicts_for(heap->quota, -ENOSPC))
		bytes += room_to_keep(heap, 0);
	if (bytes <= kdict_quota_own_room(heap->quota))
		err = kdict_block_attach(block, NULL);
	/* The owner has paid for the block, and so can only have refused a larger directory. */
	if (err)
		*shortage = (struct kdict_shortage){
			.limit = err,
			.bytes = (err == -ENOSPC ? bytes : 0) + kdict_directory_growth(heap),
		};
	return err;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_admit);

/*
 * Return an entry to which one in the claimed block @source can be moved, or NULL.
 * If @block_max is not zero, a new block of about that size may be allocated for it,
 * at the expense of the cgroup that pays for @source.  Filling holes gains the most
 * for each move, but a cache does that last, as it upsets the order of eviction.
 */
struct kdict_entry *kdict_heap_alloc_copy(struct kdict_heap *heap, const struct kdict_spec *spec,
					  struct kdict_block *source, int block_max)
{
	struct kdict_shard *shard = &heap->common[kdict_kind_for(kdict_spec_size(spec))];
	bool cache = kdict_quota_evicts_for(heap->quota, -ENOSPC);
	struct kdict_entry *copy = kdict_shard_alloc(heap, shard, spec,
						     cache ? KDICT_SEARCH_SPARES : KDICT_SEARCH_SPARSE, NULL);
	struct kdict_shortage shortage;
	struct mem_cgroup *previous;

	if (!copy && block_max) {
		previous = kdict_payer_enter(source->base);
		copy = from_new_block(heap, shard, spec, block_max, 0, &shortage);
		kdict_payer_leave(previous);
	}
	if (!copy)
		return kdict_shard_alloc(heap, shard, spec, KDICT_SEARCH_ANY, NULL);
	if (copy == kdict_block_of(copy)->base && kdict_block_is_empty(kdict_block_of(copy)))
		kdict_heap_place_beside(heap, kdict_block_of(copy), source);
	return copy;
}

/*
 * Allocate a block, whatever the limits say, to take the place of the claimed block
 * @old.  It is claimed too, and is opened in @shard.  It just holds the entries of
 * @old, one of which may make way for an entry of @entry_size that is no larger.
 */
struct kdict_block *kdict_heap_open_replacement(struct kdict_heap *heap, struct kdict_shard *shard,
						struct kdict_block *old, int entry_size)
{
	int bytes = clamp(atomic_read(&old->live) + entry_size, 1, old->size);
	struct mem_cgroup *previous = kdict_payer_enter(old->base);
	struct kdict_block *block;

	if (old->kind == KDICT_BLOCK_LARGE)
		block = new_block(heap, PAGE_ALIGN(entry_size), kdict_kind_for(entry_size), old);
	else
		block = new_block(heap, PAGE_ALIGN(bytes), old->kind, old);
	kdict_payer_leave(previous);
	if (IS_ERR(block))
		return block;
	kdict_shard_open_claimed(heap, shard, block);
	kdict_heap_place_beside(heap, block, old);
	return block;
}
