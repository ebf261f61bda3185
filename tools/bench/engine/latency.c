// SPDX-License-Identifier: GPL-2.0-only
/*
 * Single calls while a table grows: the slowest put from empty onwards, and the
 * percentiles of gets between the steps of one large resize and after it.
 * Workers run between the timed calls, as they would on another CPU.
 */
#include <linux/err.h>
#include <linux/ktime.h>
#include <linux/minmax.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "engine.h"

#define GETS_PER_PUT	8
#define GETS_AT_REST	(1 << 19)
#define GETS_MIN	2000	/* for a 99.9th percentile to mean anything */
#define BIN_CYCLES	16
#define BINS		8192

struct histogram {
	u32 total;
	u32 bins[BINS];
};

struct trial {
	const struct bench_peer *peer;
	void *table;
	u32 nr_keys;
	u64 seed;
	u64 slowest_put;
	struct histogram resizing, resting;
};

/* User-Mode Linux's own clock moves in steps of 256 ns. */
static u64 cycles(void)
{
	u32 low, high;

	asm volatile("lfence; rdtsc; lfence" : "=a"(low), "=d"(high) : : "memory");
	return (u64)high << 32 | low;
}

static int time_put(struct trial *trial)
{
	struct bench_key key = bench_key_of(trial->nr_keys++);
	u64 start = cycles();
	int err = trial->peer->insert(trial->table, &key, 1);

	trial->slowest_put = max(trial->slowest_put, cycles() - start);
	return err;
}

static int time_gets(struct trial *trial, struct histogram *histogram)
{
	for (unsigned int i = 0; i < GETS_PER_PUT; i++) {
		u32 id = bench_random_below(trial->seed, histogram->total++, trial->nr_keys);
		struct bench_key key = bench_key_of(id);
		u64 start = cycles();
		int err = trial->peer->hit(trial->table, &key, 1);

		histogram->bins[min_t(u64, (cycles() - start) / BIN_CYCLES, BINS - 1)]++;
		if (err)
			return err;
	}
	return 0;
}

static void emit_percentiles(const char *workload, const struct bench_peer *peer,
			     const struct histogram *histogram, u32 cycles_per_ms)
{
	static const struct {
		const char *name;
		u32 one_in;
	} points[] = { { "get-p99.9", 1000 }, { "get-p99", 100 }, { "get-median", 2 } };
	u32 bin = BINS, slower = 0;

	for (unsigned int i = 0; i < ARRAY_SIZE(points); i++) {
		while (slower <= histogram->total / points[i].one_in)
			slower += histogram->bins[--bin];
		bench_emit(workload, points[i].name, peer,
			   (u64)(bin + 1) * BIN_CYCLES * NSEC_PER_MSEC, cycles_per_ms);
	}
}

static int run(struct trial *trial, u32 from_keys)
{
	bool (*resizing)(void *table) = trial->peer->resizing;
	int err = 0;

	while (!err && (trial->nr_keys < from_keys || resizing(trial->table))) {
		err = time_put(trial);
		cond_resched();
	}

	while (!err && trial->nr_keys < 4 * from_keys) {
		err = time_put(trial);
		cond_resched();
		if (resizing(trial->table))
			err = err ?: time_gets(trial, &trial->resizing);
		else if (trial->resizing.total)
			break;
	}
	if (!err && trial->resizing.total < GETS_MIN) {
		pr_err("only %u gets fell in a resize\n", trial->resizing.total);
		return -ENODATA;
	}

	bench_settle();
	while (!err && trial->resting.total < GETS_AT_REST) {
		err = time_gets(trial, &trial->resting);
		cond_resched();
	}
	return err;
}

int bench_latency(const struct bench_peer *peer, u32 nr_keys, unsigned int round)
{
	u64 start_ns = ktime_get_ns(), start = cycles();
	static struct trial trial;
	u32 per_ms;
	int err;

	memset(&trial, 0, sizeof(trial));
	trial.peer = peer;
	trial.seed = round;
	trial.table = peer->create();
	if (IS_ERR(trial.table))
		return PTR_ERR(trial.table);
	err = run(&trial, nr_keys);
	peer->destroy(trial.table);
	bench_settle();
	if (err) {
		pr_err("%s failed while growing: %d\n", peer->name, err);
		return err;
	}

	per_ms = (cycles() - start) * NSEC_PER_MSEC / (ktime_get_ns() - start_ns);
	emit_percentiles("resting", peer, &trial.resting, per_ms);
	emit_percentiles("resizing", peer, &trial.resizing, per_ms);
	bench_emit("resizing", "slowest-put", peer, trial.slowest_put * NSEC_PER_MSEC / per_ms, 1);
	return 0;
}
