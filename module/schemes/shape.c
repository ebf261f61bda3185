// SPDX-License-Identifier: GPL-2.0-only
/* Measures a layout by searching it, as a get would. */
#include "rack.h"

/* Enough to give the mean miss of linear probing at a load of 3/4 to about 1%. */
#define MISS_SAMPLES	16384
#define MISS_KEY_MAX	128

static int measure_hits(const struct kdict_layout *layout, struct kdict_shape *shape)
{
	struct kdict_spot spot;
	u32 i;

	for (i = 0; i < layout->nr_cells; i++) {
		struct kdict_entry *entry = *kdict_layout_cell(layout, i);

		if (i % 16 == 0 && kdict_yield_killed())
			return -EINTR;
		if (!entry)
			continue;
		kdict_layout_find(layout, &KDICT_KEY(entry->data, entry->key_len), &spot);
		shape->hit_probes += spot.probes;
		shape->hit_worst = max_t(u64, shape->hit_worst, spot.probes);
	}
	return 0;
}

static void measure_miss(const struct kdict_layout *layout, const void *key, u32 len,
			 struct kdict_shape *shape)
{
	struct kdict_spot spot;

	if (kdict_layout_find(layout, &KDICT_KEY(key, len), &spot))
		return;
	shape->miss_samples++;
	shape->miss_probes += spot.probes;
	shape->miss_worst = max_t(u64, shape->miss_worst, spot.probes);
}

/* To a drawn function, one absent key is as good as another. */
static int measure_random_misses(const struct kdict_layout *layout, struct kdict_dice *dice,
				 struct kdict_shape *shape)
{
	u32 i, samples = min_t(u64, 16ULL * layout->size, MISS_SAMPLES);

	for (i = 0; i < samples; i++) {
		u64 key = kdict_dice_roll(dice);

		if (kdict_yield_killed())
			return -EINTR;
		measure_miss(layout, &key, sizeof(key), shape);
	}
	return 0;
}

/*
 * A fixed function sends keys that look alike to the same places, and random
 * bytes would hide that.  These are keys of the table with one byte changed.
 */
static int measure_near_misses(const struct kdict_layout *layout, struct kdict_dice *dice,
			       struct kdict_shape *shape)
{
	u8 key[MISS_KEY_MAX];
	u32 i, len;

	for (i = 0; i < layout->nr_cells; i++) {
		struct kdict_entry *entry = *kdict_layout_cell(layout, i);

		if (i % 16 == 0 && kdict_yield_killed())
			return -EINTR;
		if (!entry || kdict_dice_roll(dice) % layout->count >= MISS_SAMPLES)
			continue;
		len = min_t(u32, entry->key_len, sizeof(key));
		memcpy(key, entry->data, len);
		key[kdict_dice_roll(dice) % len] ^= 1 + kdict_dice_roll(dice) % 31;
		measure_miss(layout, key, len, shape);
	}
	return 0;
}

int kdict_rack_shape(struct kdict_index *index, struct kdict_shape *shape)
{
	struct kdict_rack *rack = kdict_rack_of(index);
	struct kdict_layout *layout;
	struct kdict_dice dice = {};	/* a fixed sample: the same table, the same figures */
	int err;

	if (mutex_lock_killable(&rack->mutex))
		return -EINTR;
	layout = rack->layout;
	err = layout->method->survey(layout, shape) ?: measure_hits(layout, shape);
	if (!err && kdict_family_is_fixed(layout->family))
		err = measure_near_misses(layout, &dice, shape);
	if (!err && !shape->miss_samples)
		err = measure_random_misses(layout, &dice, shape);
	mutex_unlock(&rack->mutex);
	return err;
}
