// SPDX-License-Identifier: MIT
/* How much of a full table's limit goes to keys and values. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "full.h"

#define LIMIT		(16 * MIB)
/* A cache may evict in batches, so a figure is the mean of this many readings. */
#define READINGS	8

#define MIXED_KEYS	100000
#define MIXED_MIN_LEN	20
#define MIXED_MAX_LEN	4000
#define MIXED_GETS	100000	/* to warm up, and as many again for the readings */
#define ZIPF_EXPONENT	0.9

#define TINY_LIMIT	(64 * KIB)
#define TINY_LEN	2100

/* Each of these sizes just fails to fit a page or 32 KiB some whole number of times. */
static const size_t awkward_lens[] = {
	4 * KIB / 4 + 1, 4 * KIB / 3 + 1, 4 * KIB / 2 + 1, 32 * KIB / 7 + 1, 32 * KIB / 6 + 1,
	32 * KIB / 5 + 1, 32 * KIB / 3 + 1, 4 * KIB + 1, 8 * KIB + 1, 12 * KIB + 1, 16 * KIB + 1,
	20 * KIB + 1, 24 * KIB + 1, 32 * KIB + 1, 64 * KIB + 1, MIB - 4 * KIB,
};

/* Returns the percentage for a cache that has been given more than it holds, all of one size. */
static double share_of_one_size(size_t len)
{
	struct kdict *cache = full_create(KDICT_TABLE_EVICT, LIMIT);
	uint64_t at_most = LIMIT / len, id = 0, entries = 0;

	while (id < at_most * 3 / 2)
		full_put(cache, id++, len, 0);
	for (int reading = 0; reading < READINGS; reading++) {
		for (uint64_t i = 0; i <= at_most / 2 / READINGS; i++)
			full_put(cache, id++, len, 0);
		entries += full_metrics(cache).entries;
	}
	kdict_close(cache);
	return 100.0 * entries * (FULL_KEY_LEN + len) / READINGS / LIMIT;
}

struct worst {
	size_t len;
	double share;
};

static void try_size(struct worst *worst, size_t len)
{
	double share = share_of_one_size(len);
	char workload[32];

	if (share < worst->share)
		*worst = (struct worst){ len, share };
	/* A row for every size would swamp the report, so those appear only on request. */
	if (options.works && selected(options.works, "density-each")) {
		snprintf(workload, sizeof(workload), "16m-%zu", len);
		full_emit(workload, "density-each", "percent", share);
	}
}

/* Tries the awkward sizes, and four evenly spaced ones in each doubling. */
static void sweep(const char *workload)
{
	struct worst worst = { .share = INFINITY };

	for (size_t i = 0; i < ARRAY_SIZE(awkward_lens); i++)
		try_size(&worst, awkward_lens[i]);
	for (size_t base = KIB; base < MIB; base *= 2)
		for (size_t len = base; len < 2 * base; len += base / 4)
			try_size(&worst, len);
	try_size(&worst, MIB);
	full_emit(workload, "density-worst", "percent", worst.share);
	full_emit(workload, "density-worst-size", "bytes", worst.len);
}

static double fraction(uint64_t random)
{
	return (random >> 11) * 0x1p-53;
}

/* Gets keys that are picked by Zipf's law, in its continuous form, and puts those that miss. */
static void look_aside(struct kdict *cache, const size_t *lens, unsigned int gets)
{
	double power = 1 - ZIPF_EXPONENT, range = pow(MIXED_KEYS, power) - 1;

	while (gets--) {
		uint64_t id = pow(1 + fraction(full_random()) * range, 1 / power) - 1;

		if (!full_get(cache, id, lens[id]))
			full_put(cache, id, lens[id], 0);
	}
}

/* Hits keep some entries and not their neighbours, which leaves holes of every size. */
static double share_of_mixed_sizes(void)
{
	struct kdict *cache = full_create(KDICT_TABLE_EVICT, LIMIT);
	size_t *lens = zalloc(MIXED_KEYS, sizeof(*lens));
	uint64_t bytes = 0;

	full_seed();
	for (uint64_t id = 0; id < MIXED_KEYS; id++)
		lens[id] = MIXED_MIN_LEN *
			   pow((double)MIXED_MAX_LEN / MIXED_MIN_LEN, fraction(full_random()));
	look_aside(cache, lens, MIXED_GETS);
	for (int reading = 0; reading < READINGS; reading++) {
		look_aside(cache, lens, MIXED_GETS / READINGS);
		for (uint64_t id = 0; id < MIXED_KEYS; id++)
			if (full_has(cache, id))
				bytes += FULL_KEY_LEN + lens[id];
	}
	free(lens);
	kdict_close(cache);
	return 100.0 * bytes / READINGS / LIMIT;
}

static uint64_t keys_in_tiny_table(void)
{
	struct kdict *table = full_create(0, TINY_LIMIT);
	uint64_t keys = 0;

	while (full_try_put(table, keys, TINY_LEN, 0))
		keys++;
	kdict_close(table);
	return keys;
}

void full_density(void)
{
	if (full_wanted("16m-5000", "density"))
		full_emit("16m-5000", "density", "percent", share_of_one_size(5000));
	if (full_wanted("16m-mixed", "density"))
		full_emit("16m-mixed", "density", "percent", share_of_mixed_sizes());
	if (full_wanted("16m-sweep", "density-worst") || full_wanted("16m-sweep", "density-each"))
		sweep("16m-sweep");
	if (full_wanted("64k-2100", "fit"))
		full_emit("64k-2100", "fit", "keys", keys_in_tiny_table());
}
