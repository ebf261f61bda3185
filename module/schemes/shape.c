// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measures a layout by searching it, as a get would.  Anyone who can read a table
 * can ask for this, so it holds the mutex only in short spells.
 */
#include "adapter.h"

/* Enough to give the mean miss of linear probing at a load of 3/4 to about 1%. */
#define MISS_SAMPLES	16384
#define MISS_KEY_MAX	128

/* Searches between pauses. */
#define SPELL		32

/* After this many, writers are taking as long over rebuilds, and wait their turn. */
#define RESTARTS_MAX	4

struct measurement {
	struct kdict_survey survey;
	struct kdict_adapter *adapter;
	unsigned int restarts;
};

static int let_writers_in(struct kdict_survey *survey)
{
	struct measurement *m = container_of(survey, struct measurement, survey);
	unsigned long builds = m->adapter->builds;

	if (m->restarts < RESTARTS_MAX) {
		mutex_unlock(&m->adapter->mutex);
		cond_resched();
		mutex_lock(&m->adapter->mutex);
	}
	if (kdict_yield_killed())
		return -EINTR;
	return m->adapter->builds == builds ? 0 : -EAGAIN;
}

static int measure_hits(const struct kdict_layout *layout, struct kdict_survey *survey)
{
	struct kdict_shape *shape = survey->shape;
	struct kdict_spot spot;
	int err = 0;
	u32 i;

	for (i = 0; !err && i < layout->nr_cells; i++) {
		struct kdict_entry *entry = *kdict_layout_cell(layout, i);

		if (entry) {
			kdict_layout_find(layout, &KDICT_KEY(entry->data, entry->key_len), &spot);
			shape->hit_probes += spot.probes;
			shape->hit_worst = max_t(u64, shape->hit_worst, spot.probes);
		}
		err = kdict_survey_pace(survey, i, SPELL);
	}
	return err;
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
static int measure_random_misses(const struct kdict_layout *layout, struct kdict_rng *rng,
				 struct kdict_survey *survey)
{
	u32 i, samples = min_t(u64, 16ULL * layout->size, MISS_SAMPLES);
	int err = 0;

	for (i = 0; !err && i < samples; i++) {
		u64 key = kdict_rng_next(rng);

		measure_miss(layout, &key, sizeof(key), survey->shape);
		err = kdict_survey_pace(survey, i, SPELL);
	}
	return err;
}

/*
 * A fixed function sends keys that look alike to the same places, and random
 * bytes would hide that.  These are keys of the table with one byte changed.
 */
static int measure_near_misses(const struct kdict_layout *layout, struct kdict_rng *rng,
			       struct kdict_survey *survey)
{
	u8 key[MISS_KEY_MAX];
	u32 i, len, at;
	int err = 0;

	for (i = 0; !err && i < layout->nr_cells; i++) {
		struct kdict_entry *entry = *kdict_layout_cell(layout, i);

		if (entry && kdict_rng_next(rng) % layout->count < MISS_SAMPLES) {
			len = min_t(u32, entry->key_len, sizeof(key));
			at = kdict_rng_next(rng) % len;
			memcpy(key, entry->data, len);
			key[at] ^= 1 + kdict_rng_next(rng) % 31;
			measure_miss(layout, key, len, survey->shape);
		}
		err = kdict_survey_pace(survey, i, SPELL);
	}
	return err;
}

static int measure(struct kdict_layout *layout, struct kdict_survey *survey)
{
	struct kdict_rng rng = {};	/* a fixed sample: the same table, the same figures */
	int err;

	memset(survey->shape, 0, sizeof(*survey->shape));
	err = layout->method->survey(layout, survey) ?: measure_hits(layout, survey);
	if (!err && kdict_family_is_fixed(layout->family))
		err = measure_near_misses(layout, &rng, survey);
	if (!err && !survey->shape->miss_samples)
		err = measure_random_misses(layout, &rng, survey);
	return err;
}

int kdict_adapter_shape(struct kdict_index *index, struct kdict_shape *shape)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);
	struct measurement m = { .survey = { shape, let_writers_in }, .adapter = adapter };
	int err = -EINTR;

	if (mutex_lock_killable(&adapter->survey_lock))
		return err;
	if (!mutex_lock_killable(&adapter->mutex)) {
		while ((err = measure(adapter->layout, &m.survey)) == -EAGAIN)
			m.restarts++;
		mutex_unlock(&adapter->mutex);
	}
	mutex_unlock(&adapter->survey_lock);
	return err;
}
