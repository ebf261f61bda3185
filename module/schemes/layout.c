// SPDX-License-Identifier: GPL-2.0-only
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "layout.h"

/* Above this, kmalloc()'s rounding wastes too much.  kvmalloc() stops at 2 GiB. */
#define VMALLOC_ABOVE	(2 * PAGE_SIZE)

static u64 cells_for(const struct kdict_method *method, u64 size)
{
	return method->bucket_size ? size * method->room / 1000 : size;
}

static u64 survey_window(u64 size)
{
	return DIV_ROUND_UP(size, KDICT_SURVEY_PASSES);
}

/* The cells and the buckets, which are all zero in an empty layout. */
static size_t array_bytes(const struct kdict_method *method, u64 size)
{
	size_t bytes = cells_for(method, size) * method->cell_size + size * method->bucket_size;

	if (method->survey == kdict_slots_survey)
		bytes += survey_window(size) * sizeof(u32);
	return bytes;
}

static size_t cost_of(size_t bytes)
{
	if (bytes <= VMALLOC_ABOVE)
		return roundup_pow_of_two(bytes) + KDICT_SLAB_OVERHEAD;
	return DIV_ROUND_UP(bytes, PAGE_SIZE) * (PAGE_SIZE + sizeof(struct page *));
}

/* An empty layout, whose functions are still to be drawn. */
struct kdict_layout *kdict_layout_alloc(const struct kdict_method *method,
					enum kdict_family family, u64 size,
					struct kdict_index *index)
{
	size_t fn_bytes = kdict_function_size(family);
	size_t head = ALIGN(sizeof(struct kdict_layout) + method->functions * fn_bytes, 16);
	size_t bytes = head + array_bytes(method, size);
	struct kdict_layout *layout = NULL;
	unsigned int i;
	int err;

	err = kdict_index_pin(index, cost_of(bytes));
	if (err)
		return ERR_PTR(err);
	if (bytes <= VMALLOC_ABOVE)
		layout = kdict_kvmalloc(bytes, KDICT_GFP | __GFP_ZERO);
	else if (size <= KDICT_LAYOUT_MAX)
		layout = kdict_vmalloc(bytes, KDICT_GFP | __GFP_ZERO);
	if (!layout) {
		kdict_quota_unpin(index->quota, cost_of(bytes));
		return ERR_PTR(-ENOMEM);
	}

	layout->method = method;
	layout->family = family;
	layout->size = size;
	layout->nr_cells = cells_for(method, size);
	layout->comfort = size * method->comfort / 1000;
	layout->room = size * method->room / 1000;
	layout->bytes = cost_of(bytes);
	for (i = 0; i < method->functions; i++)
		layout->fn[i] = (void *)(layout + 1) + i * fn_bytes;
	layout->cells = (void *)layout + head;
	layout->buckets = kdict_layout_cell(layout, layout->nr_cells);
	return layout;
}

/* Leaves the entries alone. */
void kdict_layout_free(struct kdict_layout *layout, struct kdict_quota *quota)
{
	size_t bytes = layout->bytes;

	kvfree(layout);
	kdict_quota_unpin(quota, bytes);
}

void kdict_layout_draw(struct kdict_layout *layout, struct kdict_rng *rng)
{
	unsigned int i;

	kdict_universal_draw(&layout->tagger, rng);
	for (i = 0; i < layout->method->functions; i++)
		kdict_function_draw(layout->fn[i], layout->family, rng);
}

/* Forget every entry.  The caller has set the count to zero. */
void kdict_layout_wipe(struct kdict_layout *layout)
{
	size_t done, bytes = array_bytes(layout->method, layout->size);

	for (done = 0; done < bytes; done += SZ_64K) {
		memset(layout->cells + done, 0, min_t(size_t, bytes - done, SZ_64K));
		cond_resched();
	}
	layout->tombstones = 0;
	layout->pool_used = 0;
	layout->pool_free = 0;
}

/* May sleep, and so may @visit. */
void kdict_layout_for_each(struct kdict_layout *layout, kdict_visit_fn *visit, void *arg)
{
	u32 i;

	for (i = 0; i < layout->nr_cells; i++) {
		struct kdict_entry *entry = *kdict_layout_cell(layout, i);

		if (entry)
			visit(entry, arg);
		if (i % 64 == 0)
			cond_resched();
	}
}

void kdict_locate_tagged(const struct kdict_layout *layout, const struct kdict_key *key,
			 struct kdict_spot *spot)
{
	spot->home = kdict_layout_hash(layout, 0, key, layout->size);
	spot->aux = kdict_hash(&layout->tagger, key->data, key->len) >> 32;
}

static struct kdict_link *pool_link(struct kdict_layout *layout, u32 cell)
{
	return container_of(kdict_layout_cell(layout, cell), struct kdict_link, entry);
}

/* A free cell, for the methods whose cells start with a &struct kdict_link. */
u32 kdict_pool_take(struct kdict_layout *layout)
{
	u32 cell;

	if (!layout->pool_free)
		return layout->pool_used++;
	cell = layout->pool_free - 1;
	layout->pool_free = pool_link(layout, cell)->next;
	return cell;
}

void kdict_pool_give(struct kdict_layout *layout, u32 cell)
{
	*pool_link(layout, cell) = (struct kdict_link){ .next = layout->pool_free };
	layout->pool_free = cell + 1;
}

/*
 * A key can be anywhere in the slots, so homes have to be tallied.  The counters
 * come with the layout, as a table at its limit could not allocate them.
 */
int kdict_slots_survey(struct kdict_layout *layout, struct kdict_survey *survey)
{
	const struct kdict_slot *slots = layout->cells;
	u32 first, i, size = layout->size, window = survey_window(size);
	u32 *keys = layout->buckets;
	int err = 0;

	for (first = 0; first < size && !err; first += window) {
		window = min(window, size - first);
		for (i = 0; i < window && !err; i++) {
			keys[i] = 0;
			err = kdict_survey_pace(survey, i, 4096);
		}
		for (i = 0; i < size && !err; i++) {
			if (slots[i].entry && slots[i].home - first < window)
				keys[slots[i].home - first]++;
			err = kdict_survey_pace(survey, i, 4096);
		}
		for (i = 0; i < window && !err; i++) {
			kdict_shape_add_bucket(survey->shape, keys[i]);
			err = kdict_survey_pace(survey, i, 4096);
		}
	}
	return err;
}
