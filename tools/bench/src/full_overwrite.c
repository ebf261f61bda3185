// SPDX-License-Identifier: MIT
/*
 * Puts into a full table that does not evict: whether it takes overwrites, what
 * they cost, and what it costs to refuse a new key.
 */
#include <inttypes.h>
#include <stdio.h>

#include "full.h"
#include "meter.h"

/* A phase ends early after this many instructions, so that a slow module finishes too. */
#define PHASE_BUDGET	2000000000ULL
#define MIN_OVERWRITES	16384
#define REFUSALS	4096
#define READ_BACK	1024
#define MAX_FILLS	8
#define REST_MS		2000

/* A quarter of the values have @large_len bytes, and the others @len. */
struct workload {
	const char *name;
	uint64_t limit;
	size_t len, large_len;
};

/* The table has the keys from 0 to @keys - 1. */
struct full_table {
	const struct workload *workload;
	struct kdict *table;
	uint64_t keys;
};

struct phase {
	uint64_t calls, refused;
	uint64_t worst;		/* the longest call by the clock, which runs on while it sleeps */
};

/* Makes one put, and returns whether the table took it. */
typedef bool (*put_fn)(struct full_table *full);

static size_t value_len(const struct workload *workload, uint64_t id)
{
	return scramble(id) % 4 ? workload->len : workload->large_len;
}

static bool put_key(struct full_table *full, uint64_t id)
{
	return full_try_put(full->table, id, value_len(full->workload, id), 0);
}

static bool overwrite(struct full_table *full)
{
	return put_key(full, full_random() % full->keys);
}

static bool insert(struct full_table *full)
{
	bool taken = put_key(full, full->keys);

	full->keys += taken;
	return taken;
}

/* Deferred work can free room after a refusal, so this goes on until a rest gains nothing. */
static void fill(struct full_table *full)
{
	for (int fills = 0; fills < MAX_FILLS && insert(full); fills++) {
		while (insert(full))
			;
		sleep_ms(REST_MS);
	}
	if (!full->keys)
		die("the table of %s takes no key", full->workload->name);
}

static struct full_table open_full(const struct workload *workload)
{
	struct full_table full = { workload, full_create(0, workload->limit), 0 };

	full_seed();
	fill(&full);
	return full;
}

/* Checks the number of keys and a sample of the values before it closes the table. */
static void close_full(struct full_table *full)
{
	const struct workload *workload = full->workload;

	if (full_metrics(full->table).entries != full->keys)
		die("the table of %s has the wrong number of keys", workload->name);
	for (int i = 0; i < READ_BACK; i++) {
		uint64_t id = full_random() % full->keys;

		if (!full_get(full->table, id, value_len(workload, id)))
			die("the table of %s lost a key", workload->name);
	}
	kdict_close(full->table);
}

static struct phase run_phase(struct full_table *full, put_fn put, uint64_t calls)
{
	uint64_t start = now_ns(), last = start;
	struct phase phase = {};

	while (phase.calls < calls && last - start < PHASE_BUDGET) {
		uint64_t before = last;

		phase.refused += !put(full);
		phase.calls++;
		last = now_ns();
		phase.worst = MAX(phase.worst, last - before);
	}
	if (phase.calls < calls)
		fprintf(stderr, "kdict-bench: %s had time for %" PRIu64 " of %" PRIu64 " puts\n",
			full->workload->name, phase.calls, calls);
	return phase;
}

/* This many overwrites write a 32nd of the limit, which is more than a table keeps free. */
static uint64_t turnover(const struct workload *workload)
{
	return MAX(workload->limit / 32 / workload->len, MIN_OVERWRITES);
}

/* Emits the mean cost of a call as @work, and the longest call as @worst_work. */
static void measure(struct full_table *full, put_fn put, uint64_t calls, const char *work,
		    const char *worst_work)
{
	const char *name = full->workload->name;
	struct phase phase;

	meter_start();
	phase = run_phase(full, put, calls);
	full_emit(name, work, meter_unit(), meter_stop(NULL) / phase.calls);
	if (phase.refused != (put == insert ? phase.calls : 0))
		fprintf(stderr, "kdict-bench: %s, %s: %" PRIu64 " of %" PRIu64 " were refused\n",
			name, work, phase.refused, phase.calls);
	if (!options.profile) {
		full_emit(name, worst_work, meter_unit(), phase.worst);
		return;
	}
	profile_open();
	meter_start();
	run_phase(full, put, 4 * calls);
	meter_stop(NULL);
	profile_close();
}

static void measure_costs(const struct workload *workload)
{
	bool overwrites = full_wanted(workload->name, "overwrite");
	bool refusals = full_wanted(workload->name, "refusal");
	struct full_table full;

	if (!overwrites && !refusals)
		return;
	full = open_full(workload);
	run_phase(&full, overwrite, turnover(workload));
	if (overwrites)
		measure(&full, overwrite, turnover(workload), "overwrite", "overwrite-worst");
	if (refusals) {
		sleep_ms(REST_MS);
		fill(&full);
		measure(&full, insert, REFUSALS, "refusal", "refusal-worst");
	}
	close_full(&full);
}

static void measure_refused_share(const struct workload *workload)
{
	struct full_table full;
	struct phase phase;

	if (!full_wanted(workload->name, "overwrites-refused"))
		return;
	full = open_full(workload);
	phase = run_phase(&full, overwrite, turnover(workload));
	full_emit(workload->name, "overwrites-refused", "percent",
		  100.0 * phase.refused / phase.calls);
	close_full(&full);
}

/* The blocks of this table end in room that is just too short for another value. */
static void measure_first_refusals(const struct workload *workload)
{
	struct full_table full;

	if (!full_wanted(workload->name, "refusal"))
		return;
	full = open_full(workload);
	measure(&full, insert, REFUSALS, "refusal", "refusal-worst");
	close_full(&full);
}

void full_overwrites(void)
{
	static const struct workload two_sizes[] = {
		{ "1m-two-sizes", MIB, 100, 1000 },
		{ "16m-two-sizes", 16 * MIB, 500, 3000 },
	};
	static const struct workload one_size[] = {
		{ "16m-100", 16 * MIB, 100, 100 },
		{ "256m-100", 256 * MIB, 100, 100 },
		{ "16m-1000", 16 * MIB, 1000, 1000 },
		{ "256m-1000", 256 * MIB, 1000, 1000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(two_sizes); i++)
		measure_refused_share(&two_sizes[i]);
	for (size_t i = 0; i < ARRAY_SIZE(one_size); i++)
		measure_costs(&one_size[i]);
	measure_first_refusals(&(struct workload){ "200k-4700", 200 * KIB, 4700, 4700 });
}
