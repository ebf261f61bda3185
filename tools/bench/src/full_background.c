// SPDX-License-Identifier: MIT
/*
 * What a large table makes the kernel run in the background, while it gets no
 * calls or only a few.  A figure is all that the guest runs outside this
 * process, less what it runs during the same sleeps when there is no table.
 */
#include "full.h"
#include "meter.h"

#define TABLE_BYTES	(256 * MIB)
#define FILL_STEP	256
#define REST_MS		3000
#define WINDOW_MS	10000
#define SHORT_LEN	20
#define SHORT_TTL_MS	20

struct workload {
	const char *name;
	unsigned int flags;
	size_t len;
	uint64_t max_ttl_ms;	/* zero if the keys do not expire */
};

/* The table was filled with the keys from 0 to @keys - 1. */
struct large_table {
	const struct workload *workload;
	struct kdict *table;
	uint64_t keys;
};

static void overwrite(struct large_table *large)
{
	full_put(large->table, full_random() % large->keys, large->workload->len,
		 large->workload->max_ttl_ms);
}

static void put_short_lived(struct large_table *large)
{
	full_put(large->table, large->keys + full_random() / 2, SHORT_LEN, SHORT_TTL_MS);
}

/* A work calls @put, if it has one, before each sleep of @period_ms. */
static const struct work {
	const char *name;
	unsigned int period_ms;
	void (*put)(struct large_table *large);
} works[] = {
	{ "idle", WINDOW_MS, NULL },
	{ "idle-overwrites", 100, overwrite },
	{ "idle-short-lived", 10, put_short_lived },
};

/* Returns the instructions that the guest has run outside this process. */
static double others_ns(void)
{
	uint64_t busy = meter_busy_ns();

	return (double)busy - full_own_ns();
}

/* Returns the instructions a second outside this process.  Without @large it only sleeps. */
static double watch(const struct work *work, struct large_table *large)
{
	double before = others_ns();
	uint64_t start = now_ns();

	for (unsigned int ms = 0; ms < WINDOW_MS; ms += work->period_ms) {
		if (large && work->put)
			work->put(large);
		sleep_ms(work->period_ms);
	}
	return (others_ns() - before) * SECOND_NS / (now_ns() - start);
}

static struct large_table open_large(const struct workload *workload)
{
	struct large_table large = { workload, full_create(workload->flags, 0), 0 };
	uint64_t max_ttl_ms = workload->max_ttl_ms;

	full_seed();
	while (full_metrics(large.table).bytes < TABLE_BYTES)
		for (int i = 0; i < FILL_STEP; i++)
			full_put(large.table, large.keys++, workload->len,
				 max_ttl_ms ? 1 + full_random() % max_ttl_ms : 0);
	return large;
}

static void measure(const struct workload *workload)
{
	double baselines[ARRAY_SIZE(works)];
	struct large_table large;
	bool wanted = false;

	for (size_t i = 0; i < ARRAY_SIZE(works); i++)
		wanted |= full_wanted(workload->name, works[i].name);
	if (!wanted)
		return;

	meter_settle();
	for (size_t i = 0; i < ARRAY_SIZE(works); i++)
		baselines[i] = watch(&works[i], NULL);

	large = open_large(workload);
	sleep_ms(REST_MS);
	for (size_t i = 0; i < ARRAY_SIZE(works); i++) {
		double cost;

		if (!full_wanted(workload->name, works[i].name))
			continue;
		cost = watch(&works[i], &large) - baselines[i];
		full_emit(workload->name, works[i].name, "instructions/s", MAX(cost, 0));
	}
	kdict_close(large.table);
}

void full_background(void)
{
	static const struct workload workloads[] = {
		{ "256m-ttl", 0, 5000, 3600 * 1000 },
		{ "256m-mapped", KDICT_TABLE_MAPPED, 1000, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(workloads); i++)
		measure(&workloads[i]);
}
