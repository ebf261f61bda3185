// SPDX-License-Identifier: GPL-2.0-only
#include <linux/sched.h>
#include <linux/slab.h>

#include "array.h"

/* Lines for each bucket that a pool can have: far more than any load that is let arise. */
#define POOL_FACTOR	4

/* And on top: a redraw or a merge reserves a line for each key of a chain, however long. */
#define POOL_EXTRA	384

static unsigned int pool_order(unsigned int order)
{
	return clamp_t(unsigned int, order - 3, 3, KDICT_SEGMENT_ORDER);
}

/* The bytes of one piece of the pool, in an array of @order.  A mapped one takes whole pages. */
long kdict_array_piece_size(struct kdict_heap *heap, unsigned int order)
{
	return max(sizeof(struct kdict_line) << pool_order(order), heap->mapping ? PAGE_SIZE : 0);
}

static size_t max_segments(unsigned int order)
{
	return DIV_ROUND_UP(BIT(order), KDICT_SEGMENT_BUCKETS);
}

static size_t max_lines(unsigned int order)
{
	return min_t(u64, ((u64)POOL_FACTOR << order) + POOL_EXTRA, INT_MAX);
}

static size_t head_size(unsigned int order)
{
	size_t pointers = max_segments(order) + (max_lines(order) >> pool_order(order));

	return roundup_pow_of_two(sizeof(struct kdict_array) + pointers * sizeof(void *));
}

/* What the caller pins before kdict_array_alloc(); kdict_array_free() unpins it. */
long kdict_array_cost(unsigned int order)
{
	return head_size(order) + (sizeof(struct kdict_line) << order);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_array_cost);

/* With no segments yet. */
struct kdict_array *kdict_array_alloc(unsigned int order, const struct kdict_hash *hash,
				      struct kdict_heap *heap, struct kdict_quota *quota)
{
	struct kdict_array *array = kdict_kvmalloc(head_size(order), KDICT_GFP);

	if (!array)
		return NULL;
	*array = (struct kdict_array){
		.hash = *hash,
		.shift = 64 - order,
		.pool_order = ilog2(kdict_array_piece_size(heap, order) / sizeof(struct kdict_line)),
		.heap = heap,
		.pool = array->segments + max_segments(order),
		.remains.quota = quota,
	};
	raw_spin_lock_init(&array->pool_lock);
	return array;
}

/* @size is a power of two, so the lines are aligned. */
static struct kdict_line *lines_alloc(size_t size)
{
	return kdict_pages_alloc(size, __GFP_ZERO);
}

static size_t segment_size(const struct kdict_array *array)
{
	return min_t(u64, kdict_array_size(array), KDICT_SEGMENT_BUCKETS) *
	       sizeof(struct kdict_line);
}

int kdict_array_add_segment(struct kdict_array *array)
{
	struct kdict_line *segment = lines_alloc(segment_size(array));

	if (!segment)
		return -ENOMEM;
	array->segments[array->nr_ready++] = segment;
	return 0;
}

/* The caller has pinned kdict_array_piece_cost(), which a failure unpins. */
int kdict_array_add_piece(struct kdict_array *array)
{
	u32 i, count = BIT(array->pool_order), first = array->nr_pieces * count + 1;
	bool full = array->nr_pieces == max_lines(kdict_array_order(array)) >> array->pool_order;
	struct kdict_line *piece = full ? NULL : lines_alloc(kdict_array_piece_cost(array));

	if (!piece) {
		kdict_quota_unpin(array->remains.quota, kdict_array_piece_cost(array));
		return full ? -ENOSPC : -ENOMEM;
	}
	for (i = 0; i < count - 1; i++)
		kdict_line_set_link(&piece[i], first + i + 1);
	array->pool[array->nr_pieces] = piece;
	/* Pairs with page_of() in show.c. */
	smp_store_release(&array->nr_pieces, array->nr_pieces + 1);
	if (array->shown_at)
		kdict_mapping_revoke(array->heap->mapping,
				     KDICT_LIVE_INDEX + kdict_array_pool_offset(array) +
				     (first - 1) * sizeof(*piece), kdict_array_piece_cost(array));

	raw_spin_lock(&array->pool_lock);
	kdict_line_set_link(&piece[count - 1], array->free);
	array->free = first;
	raw_spin_unlock(&array->pool_lock);
	/* Ordered, so that whoever reserves one of them finds it in the list. */
	atomic_add_return(count, &array->nr_free);
	return 0;
}

/* One that was reserved.  Its slots are free, and it has no link. */
u32 kdict_array_take_line(struct kdict_array *array)
{
	struct kdict_line *line;
	u32 number;

	raw_spin_lock(&array->pool_lock);
	number = array->free;
	line = kdict_array_line(array, number);
	array->free = kdict_line_link(line);
	raw_spin_unlock(&array->pool_lock);
	kdict_line_set_link(line, 0);
	return number;
}

/* Its slots are free.  The bucket that had it is changing, or has changed since. */
void kdict_array_give_line(struct kdict_array *array, u32 number)
{
	raw_spin_lock(&array->pool_lock);
	kdict_line_set_link(kdict_array_line(array, number), array->free);
	array->free = number;
	raw_spin_unlock(&array->pool_lock);
	/* As in kdict_array_add_piece(). */
	atomic_inc_return(&array->nr_free);
}

/* List all of the array's memory, so that it can be freed by a layer that knows no arrays. */
static struct kdict_remains *remains_of(struct kdict_array *array)
{
	struct kdict_remains *remains = &array->remains;

	remains->head = array;
	remains->cost = kdict_array_cost(kdict_array_order(array)) +
			array->nr_pieces * kdict_array_piece_cost(array);
	remains->pieces[0] = (struct kdict_pieces){ (void **)array->segments, array->nr_ready,
						    segment_size(array) };
	remains->pieces[1] = (struct kdict_pieces){ (void **)array->pool, array->nr_pieces,
						    kdict_array_piece_cost(array) };
	return remains;
}

void kdict_array_free(struct kdict_array *array)
{
	kdict_remains_free(remains_of(array));
}

/* Free it once readers are done.  The table pays until then. */
void kdict_array_retire(struct kdict_array *array)
{
	kdict_heap_bury(array->heap, remains_of(array));
}
