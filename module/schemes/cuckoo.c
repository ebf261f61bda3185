// SPDX-License-Identifier: GPL-2.0-only
/*
 * Cuckoo hashing.  The two tables are the halves of the slots, and a slot
 * records both places of its key, so an eviction hashes nothing.
 */
#include "layout.h"

/* More evictions than this are taken for a cycle. */
#define EVICTIONS_MAX	256

static struct kdict_slot *slot_at(const struct kdict_layout *layout, u32 i)
{
	return (struct kdict_slot *)layout->cells + i;
}

static u32 other_place(const struct kdict_slot *slot, u32 place)
{
	return place == slot->home ? slot->aux : slot->home;
}

static u64 cuckoo_fit(u64 size)
{
	return round_up(size, 2);
}

static void cuckoo_locate(const struct kdict_layout *layout, const struct kdict_key *key,
			  struct kdict_spot *spot)
{
	u32 half = layout->size / 2;

	spot->home = kdict_layout_hash(layout, 0, key, half);
	spot->aux = kdict_layout_hash(layout, 1, key, half) + half;
	/* Half of the keys try the second table first: both fill alike, and any slot is a home. */
	if ((spot->home ^ spot->aux) & 1)
		swap(spot->home, spot->aux);
}

static struct kdict_entry *search_slot(const struct kdict_layout *layout, u32 i,
				       const struct kdict_key *key, struct kdict_spot *spot)
{
	spot->probes++;
	spot->cell = i;
	return kdict_slot_has_key(slot_at(layout, i), key, spot) ? slot_at(layout, i)->entry : NULL;
}

static struct kdict_entry *cuckoo_search(const struct kdict_layout *layout,
					 const struct kdict_key *key, struct kdict_spot *spot)
{
	return search_slot(layout, spot->home, key, spot) ?:
	       search_slot(layout, spot->aux, key, spot);
}

/* What it takes to vacate slot @i.  Evictions that end never pass a slot twice. */
static unsigned int count_evictions(const struct kdict_layout *layout, u32 i, unsigned int limit)
{
	unsigned int evictions;

	for (evictions = 0; evictions < limit && slot_at(layout, i)->entry; evictions++)
		i = other_place(slot_at(layout, i), i);
	return evictions;
}

static int cuckoo_place(struct kdict_layout *layout, const struct kdict_spot *spot,
			struct kdict_entry *entry)
{
	struct kdict_slot held = { entry, spot->home, spot->aux };
	unsigned int first = count_evictions(layout, spot->home, EVICTIONS_MAX);
	unsigned int second = count_evictions(layout, spot->aux, first);
	u32 i = second < first ? spot->aux : spot->home;

	if (second == EVICTIONS_MAX)
		return KDICT_NO_SLOT;
	if (second)
		layout->epoch++;
	for (;;) {
		swap(*slot_at(layout, i), held);
		if (!held.entry)
			return 0;
		i = other_place(&held, i);
	}
}

static void cuckoo_remove(struct kdict_layout *layout, const struct kdict_spot *spot)
{
	slot_at(layout, spot->cell)->entry = NULL;
}

const struct kdict_method kdict_method_cuckoo = {
	.cell_size	= sizeof(struct kdict_slot),
	.functions	= 2,
	.comfort	= 450,
	.room		= 470,
	.independent	= true,
	.fit		= cuckoo_fit,
	.locate		= cuckoo_locate,
	.search		= cuckoo_search,
	.place		= cuckoo_place,
	.remove		= cuckoo_remove,
	.survey		= kdict_slots_survey,
};
