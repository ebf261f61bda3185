// SPDX-License-Identifier: MIT
/*
 * Puts that must find their room among other keys: keys that are all in use,
 * that expire all the time, or that have left a few holes far apart.
 */
#include "full.h"
#include "meter.h"

#define CACHE_BYTES	(32 * MIB)
#define VALUE_LEN	200
#define CACHE_KEYS	(CACHE_BYTES / VALUE_LEN)	/* more than the cache holds */
#define SHORT_LEN	32

static double worst_put_among_used_keys(struct kdict *cache)
{
	uint64_t id, worst = 0;

	for (id = 0; id < CACHE_KEYS; id++)
		full_put(cache, id, VALUE_LEN, 0);
	for (id = 0; id < CACHE_KEYS; id++)
		full_get(cache, id, VALUE_LEN);
	for (; id < CACHE_KEYS + CACHE_KEYS / 8; id++) {
		uint64_t before = full_own_ns(), cost;

		full_put(cache, id, VALUE_LEN, 0);
		cost = full_own_ns() - before;
		worst = MAX(worst, cost);
		full_get(cache, id, VALUE_LEN);
	}
	return worst;
}

/* Puts @keys new keys that live for up to @max_ttl_ms, and then measures as many again. */
static double put_expiring(struct kdict *table, uint64_t keys, size_t len, uint64_t max_ttl_ms)
{
	uint64_t start = 0;

	for (uint64_t id = 0; id < 2 * keys; id++) {
		if (id == keys)
			start = meter_busy_ns();
		full_put(table, id, len, 1 + full_random() % max_ttl_ms);
	}
	return (double)(meter_busy_ns() - start) / keys;
}

static double put_among_expiring_keys(struct kdict *cache)
{
	return put_expiring(cache, CACHE_KEYS, VALUE_LEN, 5000);
}

static double put_short_lived_keys(struct kdict *table)
{
	return put_expiring(table, 300000, SHORT_LEN, 500);
}

/* A grace period passes between the bursts, so that each finds the holes of the last. */
static double overwrite_slowly(struct kdict *table)
{
	enum { KEYS = 100000, BURSTS = 400, BURST = 20, PAUSE_MS = 20 };
	uint64_t sum = 0;

	for (uint64_t id = 0; id < KEYS; id++)
		full_put(table, id, SHORT_LEN, 0);
	for (int burst = 0; burst < BURSTS; burst++) {
		uint64_t before = full_own_ns();

		for (int i = 0; i < BURST; i++)
			full_put(table, full_random() % KEYS, SHORT_LEN, 0);
		sum += full_own_ns() - before;
		sleep_ms(PAUSE_MS);
	}
	return (double)sum / (BURSTS * BURST);
}

/* Every other key is removed, and the values then become too long for the holes. */
static double density_as_sizes_grow(struct kdict *table)
{
	uint64_t first = 0, data = 0;

	for (size_t len = 100; len < 4000; len *= 2) {
		uint64_t pairs = 4 * MIB / len;

		for (uint64_t i = 0; i < 2 * pairs; i++)
			full_put(table, first + i, len, 0);
		for (uint64_t i = 0; i < pairs; i++)
			full_remove(table, first + 2 * i);
		first += 2 * pairs;
		data += pairs * (FULL_KEY_LEN + len);
	}
	return 100.0 * data / full_metrics(table).bytes;
}

void full_churn(void)
{
	static const struct {
		const char *workload, *work, *unit;
		uint64_t cache_bytes;	/* zero for a table with no limit */
		double (*measure)(struct kdict *table);
	} rows[] = {
		{ "32m-in-use", "put-worst", "instructions", CACHE_BYTES, worst_put_among_used_keys },
		{ "32m-expiring", "put", "instructions", CACHE_BYTES, put_among_expiring_keys },
		{ "short-lived", "put", "instructions", 0, put_short_lived_keys },
		{ "slow-overwrites", "put", "instructions", 0, overwrite_slowly },
		{ "growing-sizes", "density", "percent", 0, density_as_sizes_grow },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct kdict *table;

		if (!full_wanted(rows[i].workload, rows[i].work))
			continue;
		meter_settle();
		full_seed();
		table = full_create(rows[i].cache_bytes ? KDICT_TABLE_EVICT : 0, rows[i].cache_bytes);
		full_emit(rows[i].workload, rows[i].work, rows[i].unit, rows[i].measure(table));
		kdict_close(table);
	}
}
