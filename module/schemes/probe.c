// SPDX-License-Identifier: GPL-2.0-only
/*
 * Open addressing: linear probing, Robin Hood, quadratic probing and double
 * hashing.  Each one's path reaches every slot, and a layout always keeps a slot
 * empty, so every loop along a path ends.
 */
#include <linux/gcd.h>
#include <linux/log2.h>

#include "layout.h"

/* The home of a slot that has no entry, but does not end a search. */
#define TOMBSTONE	U32_MAX

/* Progress along a key's path.  The step grows by @growth each time. */
struct probe_path {
	u32 at;
	u32 step;
	u32 growth;
};

static struct kdict_slot *slot_at(const struct kdict_layout *layout, u32 i)
{
	return (struct kdict_slot *)layout->cells + i;
}

static bool is_empty(const struct kdict_slot *slot)
{
	return !slot->entry && slot->home != TOMBSTONE;
}

static bool is_robin_hood(const struct kdict_layout *layout)
{
	return layout->method == &kdict_method_robin_hood;
}

/* @step is at most the size. */
static u32 ahead(const struct kdict_layout *layout, u32 i, u32 step)
{
	return i + step < layout->size ? i + step : i + step - layout->size;
}

static u32 distance(const struct kdict_layout *layout, u32 from, u32 to)
{
	return ahead(layout, to, layout->size - from);
}

static struct probe_path path_from(const struct kdict_layout *layout, u32 home, u32 aux)
{
	return (struct probe_path){
		.at = home,
		.step = layout->method == &kdict_method_double ? aux : 1,
		.growth = layout->method == &kdict_method_quadratic,
	};
}

static void advance(const struct kdict_layout *layout, struct probe_path *path)
{
	path->at = ahead(layout, path->at, path->step);
	path->step += path->growth;
}

static struct kdict_entry *probe_search(const struct kdict_layout *layout,
					const struct kdict_key *key, struct kdict_spot *spot)
{
	struct probe_path path = path_from(layout, spot->home, spot->aux);
	u32 passed;

	for (passed = 0; ; passed++, advance(layout, &path)) {
		const struct kdict_slot *slot = slot_at(layout, path.at);

		spot->probes++;
		if (kdict_slot_has_key(slot, key, spot)) {
			spot->cell = path.at;
			return slot->entry;
		}
		if (is_empty(slot))
			return NULL;
		/* The key would have taken this slot from one so near its home. */
		if (is_robin_hood(layout) && distance(layout, slot->home, path.at) < passed)
			return NULL;
	}
}

/* 1 / (1 - load), in sixteenths. */
static u64 congestion(const struct kdict_layout *layout)
{
	return 16ULL * layout->size / (layout->size - layout->count - layout->tombstones);
}

/*
 * Would a key at @home make a cluster longer than 64 / (1 - load)^2?  By chance
 * that happens less than once in e^32.  The whole cluster counts, not the key's
 * own path: one built of keys that are all at home is as slow to miss in.
 */
static bool cluster_too_long(const struct kdict_layout *layout, u32 home)
{
	u64 limit = congestion(layout) * congestion(layout) / 4;
	u32 i, length = 1;

	if (layout->count < limit)
		return false;
	for (i = home; slot_at(layout, i)->entry; i = ahead(layout, i, 1))
		length++;
	while (slot_at(layout, i = ahead(layout, i, 1))->entry)
		length++;
	for (i = home; slot_at(layout, i = ahead(layout, i, layout->size - 1))->entry;)
		length++;
	return length > limit;
}

/* Would the key's path be longer than 48 / (1 - load)?  By chance, once in e^48. */
static bool path_too_long(const struct kdict_layout *layout, const struct kdict_spot *spot)
{
	struct probe_path path = path_from(layout, spot->home, spot->aux);
	u64 left = 3 * congestion(layout);

	for (; !is_empty(slot_at(layout, path.at)); advance(layout, &path))
		if (!--left)
			return true;
	return false;
}

static int probe_place(struct kdict_layout *layout, const struct kdict_spot *spot,
		       struct kdict_entry *entry)
{
	struct kdict_slot *slot, held = { entry, spot->home, spot->aux };
	struct probe_path path = path_from(layout, spot->home, spot->aux);

	if (!kdict_family_is_fixed(layout->family) &&
	    (layout->method->tidy ? path_too_long(layout, spot) :
				    cluster_too_long(layout, spot->home)))
		return KDICT_NO_SLOT;

	for (; (slot = slot_at(layout, path.at))->entry; advance(layout, &path))
		if (is_robin_hood(layout) &&
		    distance(layout, slot->home, path.at) < distance(layout, held.home, path.at))
			swap(*slot, held);
	if (slot->home == TOMBSTONE)
		layout->tombstones--;
	*slot = held;
	return 0;
}

/* Close the gap with each later key of the cluster whose path crosses it. */
static void shift_back(struct kdict_layout *layout, const struct kdict_spot *spot)
{
	u32 i, gap = spot->cell;

	for (i = ahead(layout, gap, 1); slot_at(layout, i)->entry; i = ahead(layout, i, 1)) {
		if (distance(layout, slot_at(layout, i)->home, i) >= distance(layout, gap, i)) {
			*slot_at(layout, gap) = *slot_at(layout, i);
			gap = i;
		}
	}
	*slot_at(layout, gap) = (struct kdict_slot){};
}

/*
 * Shifts and swaps move keys between slots, but never change a key's home or
 * tag: a walk in that order outlives them.  A fixed family can give any number
 * of keys one home, so the haul is the lowest ranks from *@sub up.
 */
static int gather_by_home(const struct kdict_layout *layout, u32 first, u64 *sub,
			  struct kdict_haul *haul)
{
	u64 ranks[KDICT_WALK_BATCH + 1];
	unsigned int n = 0, j;
	u32 i;

	for (i = 0; i < layout->size; i++) {
		const struct kdict_slot *slot = slot_at(layout, ahead(layout, first, i));
		u64 rank = (u64)slot->home << 32 | slot->aux;

		if (!slot->entry && i >= KDICT_WALK_BLOCK - 1)
			break;
		if (!slot->entry || slot->home - first >= KDICT_WALK_BLOCK || rank < *sub)
			continue;
		if (n < ARRAY_SIZE(ranks))
			n++;
		else if (rank >= ranks[n - 1])
			continue;
		for (j = n - 1; j && ranks[j - 1] > rank; j--) {
			ranks[j] = ranks[j - 1];
			haul->entries[j] = haul->entries[j - 1];
		}
		ranks[j] = rank;
		haul->entries[j] = slot->entry;
	}

	*sub = 0;
	if (n > KDICT_WALK_BATCH) {
		*sub = ranks[KDICT_WALK_BATCH];
		while (n && ranks[n - 1] == *sub)
			n--;
		/* Takes a whole batch of keys that share a secret 32-bit tag. */
		if (!n)
			return -ESTALE;
	}
	haul->count = n;
	return 0;
}

static void bury(struct kdict_layout *layout, const struct kdict_spot *spot)
{
	*slot_at(layout, spot->cell) = (struct kdict_slot){ .home = TOMBSTONE };
	layout->tombstones++;
}

/* Swap the entry at @i with the first tombstone on its path, if there is one. */
static bool move_up(struct kdict_layout *layout, u32 i, spinlock_t *lock)
{
	struct kdict_slot *slot = slot_at(layout, i);
	struct probe_path path = path_from(layout, slot->home, slot->aux);

	while (path.at != i && slot_at(layout, path.at)->entry)
		advance(layout, &path);
	if (path.at == i)
		return false;

	spin_lock_bh(lock);
	swap(*slot, *slot_at(layout, path.at));
	layout->epoch++;
	spin_unlock_bh(lock);
	return true;
}

/*
 * In place, since a table at its memory limit makes tombstones too.  Every move
 * shortens a path and leaves each key findable.  When none is left to make, no
 * path crosses a tombstone and they can all go.
 */
static int clear_tombstones(struct kdict_layout *layout, spinlock_t *lock)
{
	bool moved;
	u32 i;

	do {
		moved = false;
		for (i = 0; i < layout->size; i++) {
			if (slot_at(layout, i)->entry)
				moved |= move_up(layout, i, lock);
			if (i % 16 == 0 && kdict_yield_killed())
				return -EINTR;
		}
	} while (moved);

	for (i = 0; i < layout->size; cond_resched()) {
		u32 end = min(i + 256, layout->size);

		spin_lock_bh(lock);
		for (; i < end; i++)
			if (slot_at(layout, i)->home == TOMBSTONE)
				slot_at(layout, i)->home = 0;
		spin_unlock_bh(lock);
	}
	layout->tombstones = 0;
	return 0;
}

/* Steps of 1, 2, 3, ... reach every slot only in a power of two. */
static u64 quadratic_fit(u64 size)
{
	return roundup_pow_of_two(size);
}

static void double_locate(const struct kdict_layout *layout, const struct kdict_key *key,
			  struct kdict_spot *spot)
{
	u32 m = layout->size, step = 1 + kdict_layout_hash(layout, 1, key, m - 2);

	/* Either way m - 1 is the last candidate, and it is coprime to m. */
	if (is_power_of_2(m))
		step |= 1;
	else
		while (gcd(step, m) != 1)
			step++;
	spot->home = kdict_layout_hash(layout, 0, key, m);
	spot->aux = step;
}

#define PROBING						\
	.cell_size	= sizeof(struct kdict_slot),	\
	.comfort	= 750,				\
	.room		= 875,				\
	.search		= probe_search,			\
	.place		= probe_place,			\
	.survey		= kdict_slots_survey

const struct kdict_method kdict_method_linear = {
	PROBING,
	.functions	= 1,
	.locate		= kdict_locate_tagged,
	.remove		= shift_back,
	.gather		= gather_by_home,
};

const struct kdict_method kdict_method_robin_hood = {
	PROBING,
	.functions	= 1,
	.locate		= kdict_locate_tagged,
	.remove		= shift_back,
	.gather		= gather_by_home,
};

const struct kdict_method kdict_method_quadratic = {
	PROBING,
	.functions	= 1,
	.fit		= quadratic_fit,
	.locate		= kdict_locate_tagged,
	.remove		= bury,
	.tidy		= clear_tombstones,
};

const struct kdict_method kdict_method_double = {
	PROBING,
	.functions	= 2,
	.locate		= double_locate,
	.remove		= bury,
	.tidy		= clear_tombstones,
};
