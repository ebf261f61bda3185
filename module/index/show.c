// SPDX-License-Identifier: GPL-2.0-only
/*
 * Showing the default index to mapped readers.  The region starts with the header
 * page.  Each order of array has two places further on, so that the current array
 * and the next never meet, and a small table stays near the start.
 */
#include "array.h"

/* Enough for the buckets and the largest pool. */
static u64 place_size(const struct kdict_array *array)
{
	return max_t(u64, kdict_array_size(array), KDICT_SEGMENT_BUCKETS) *
	       sizeof(struct kdict_line) * 8;
}

static void set_place(struct kdict_mapping *mapping, int place, struct kdict_array *array,
		      struct kdict_array *shown)
{
	down_write(&mapping->faults);
	mapping->arrays[place] = shown;
	up_write(&mapping->faults);
	kdict_mapping_revoke(mapping, KDICT_LIVE_INDEX + array->shown_at, place_size(array));
}

static void add(struct kdict_mapping *mapping, struct kdict_array *array)
{
	int place = !!mapping->arrays[0];

	array->shown_at = (2 + place) * place_size(array);
	set_place(mapping, place, array, array);
}

static void describe(struct kdict_live_array *to, const struct kdict_array *array)
{
	WRITE_ONCE(to->point, array->hash.point);
	WRITE_ONCE(to->mul, array->hash.mul);
	WRITE_ONCE(to->add, array->hash.add);
	WRITE_ONCE(to->shift, array->shift);
	WRITE_ONCE(to->buckets, array->shown_at);
	WRITE_ONCE(to->pool, kdict_array_pool_offset(array) - sizeof(struct kdict_line));
}

/*
 * With resize_lock.  From now on readers start at @array, and find moved keys in
 * @next, which may be NULL.  Both have all their segments.  Any other array may be
 * freed afterwards.
 *
 * A new hash function is not shown before it is in use, or keys could be made to
 * pile up in @next, where nothing bounds a chain.  Readers ask for moved keys then.
 */
void kdict_array_show(struct kdict_array *array, struct kdict_array *next)
{
	struct kdict_mapping *mapping = array->heap->mapping;
	struct kdict_array *newest = next ?: array;
	int place;

	if (!mapping || newest->hash.draw != array->hash.draw)
		return;
	/* Only a closed table's array can be smaller than a page. */
	if (!newest->shown_at && !kdict_mapping_is_closed(mapping))
		add(mapping, newest);

	kdict_mapping_toggle(mapping);
	describe(&mapping->header->arrays[0], array);
	describe(&mapping->header->arrays[1], newest);
	if (!next)
		WRITE_ONCE(mapping->header->arrays[1].buckets, 0);
	kdict_mapping_toggle(mapping);

	for (place = 0; place < ARRAY_SIZE(mapping->arrays); place++) {
		struct kdict_array *old = mapping->arrays[place];

		if (old && old != array && old != next)
			set_place(mapping, place, old, NULL);
	}
}

static void *page_of(struct kdict_array *array, u64 offset)
{
	u64 line = (offset - array->shown_at) / sizeof(struct kdict_line);

	if (line < kdict_array_size(array))
		return kdict_array_at(array, line);
	line -= kdict_array_size(array);
	/* Pairs with kdict_array_add_piece(). */
	if (line >> array->pool_order < smp_load_acquire(&array->nr_pieces))
		return kdict_array_line(array, line + 1);
	return NULL;
}

/* What readers see at @offset of the index region, or NULL. */
void *kdict_index_page(struct kdict_mapping *mapping, u64 offset)
	__must_hold(&mapping->faults)
{
	int place;

	if (!offset)
		return mapping->header;
	for (place = 0; place < ARRAY_SIZE(mapping->arrays); place++) {
		struct kdict_array *array = mapping->arrays[place];

		if (array && offset - array->shown_at < place_size(array))
			return page_of(array, offset);
	}
	return NULL;
}

/* Bytes of the region that the arrays are within. */
u64 kdict_index_span(struct kdict_mapping *mapping)
{
	u64 span = PAGE_SIZE;
	int place;

	down_read(&mapping->faults);
	for (place = 0; place < ARRAY_SIZE(mapping->arrays); place++)
		if (mapping->arrays[place])
			span = max(span, 4 * place_size(mapping->arrays[place]));
	up_read(&mapping->faults);
	return span;
}
