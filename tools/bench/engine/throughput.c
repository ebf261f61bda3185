// SPDX-License-Identifier: GPL-2.0-only
/* Time for each operation: filling a table from empty, then using it. */
#include <linux/err.h>
#include <linux/ktime.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/sort.h>

#include "engine.h"

#define CHUNK		1024	/* keys made, off the clock, at a time */
#define PASS_OPS	(1 << 18)
#define PASSES		3
/* A smaller fill is over so soon that waiting for its deferred work would swamp it. */
#define FILL_MIN	500000

enum work { FILL, HIT, MISS, HIT_BATCH, PUT };

static const char *const work_names[] = { "fill", "hit", "miss", "hit-batch", "put" };

struct pass {
	enum work work;
	u32 nr_keys;
	u64 seed;
};

static bench_fn function_for(const struct bench_peer *peer, enum work work)
{
	const bench_fn functions[] = {
		peer->insert, peer->hit, peer->miss, peer->hit_batch, peer->replace,
	};

	return functions[work];
}

static u64 id_at(const struct pass *pass, u32 index)
{
	u64 id;

	if (pass->work == FILL)
		return index;
	id = bench_random_below(pass->seed, index, pass->nr_keys);
	return pass->work == MISS ? id + pass->nr_keys : id;
}

/* Returns the time taken by the @count operations from @first on, or an error. */
static s64 time_chunk(const struct bench_peer *peer, void *table, const struct pass *pass,
		      u32 first, u32 count)
{
	static struct bench_key keys[CHUNK];
	bench_fn run = function_for(peer, pass->work);
	u64 start;
	int err;

	for (u32 i = 0; i < count; i++)
		keys[i] = bench_key_of(id_at(pass, first + i));
	start = ktime_get_ns();
	err = run(table, keys, count);
	cond_resched();
	return err ?: (s64)(ktime_get_ns() - start);
}

/*
 * The kernel has one CPU and does not preempt, so workers run only in
 * cond_resched() and bench_settle(), and both are on the clock.
 */
static s64 time_writes(const struct bench_peer *peer, void *table, const struct pass *pass,
		       u32 nr_ops)
{
	s64 total = 0;

	for (u32 first = 0; first < nr_ops; first += CHUNK) {
		s64 ns = time_chunk(peer, table, pass, first, min_t(u32, CHUNK, nr_ops - first));

		if (ns < 0)
			return ns;
		total += ns;
	}
	do {
		total += bench_settle();
	} while (peer->resizing(table));
	return peer->count(table) == pass->nr_keys ? total : -EBADMSG;
}

static int compare_times(const void *a, const void *b)
{
	s64 left = *(const s64 *)a, right = *(const s64 *)b;

	return (left > right) - (left < right);
}

/* Lookups defer nothing, so the median chunk leaves out only the host's interruptions. */
static s64 time_lookups(const struct bench_peer *peer, void *table, const struct pass *pass)
{
	static s64 times[PASS_OPS / CHUNK];

	for (u32 i = 0; i < ARRAY_SIZE(times); i++) {
		times[i] = time_chunk(peer, table, pass, i * CHUNK, CHUNK);
		if (times[i] < 0)
			return times[i];
	}
	sort(times, ARRAY_SIZE(times), sizeof(*times), compare_times, NULL);
	return times[ARRAY_SIZE(times) / 2] * ARRAY_SIZE(times);
}

static int measure(const struct bench_peer *peer, void *table, const struct pass *pass)
{
	u32 nr_ops = pass->work == FILL ? pass->nr_keys : PASS_OPS;
	char workload[16];
	s64 ns;

	if (!function_for(peer, pass->work))
		return 0;
	if (pass->work == FILL || pass->work == PUT)
		ns = time_writes(peer, table, pass, nr_ops);
	else
		ns = time_lookups(peer, table, pass);
	if (ns < 0) {
		pr_err("%s: %s failed: %lld\n", peer->name, work_names[pass->work], ns);
		return ns;
	}

	snprintf(workload, sizeof(workload), "%u", pass->nr_keys);
	if (pass->work != FILL || pass->nr_keys >= FILL_MIN)
		bench_emit(workload, work_names[pass->work], peer, ns, nr_ops);
	return 0;
}

/* The peers do the same pass, in an order that alternates with its seed. */
static int take_turns(void **tables, enum work work, u32 nr_keys, u64 seed)
{
	const struct pass pass = { work, nr_keys, seed * ARRAY_SIZE(work_names) + work };
	int err = 0;

	for (unsigned int turn = 0; !err && turn < BENCH_PEERS; turn++) {
		unsigned int i = (turn + seed) % BENCH_PEERS;

		err = measure(bench_peers[i], tables[i], &pass);
	}
	return err;
}

int bench_throughput(u32 nr_keys, unsigned int round)
{
	void *tables[BENCH_PEERS];
	unsigned int i;
	int err = 0;

	for (i = 0; i < BENCH_PEERS; i++) {
		tables[i] = bench_peers[i]->create();
		err = err ?: PTR_ERR_OR_ZERO(tables[i]);
	}

	err = err ?: take_turns(tables, FILL, nr_keys, round);
	for (i = 0; i < PASSES; i++)
		for (enum work work = HIT; work <= HIT_BATCH; work++)
			err = err ?: take_turns(tables, work, nr_keys, round * PASSES + i);
	err = err ?: take_turns(tables, PUT, nr_keys, round);

	for (i = 0; i < BENCH_PEERS; i++)
		if (!IS_ERR(tables[i]))
			bench_peers[i]->destroy(tables[i]);
	rcu_barrier();
	bench_settle();
	return err;
}
