// SPDX-License-Identifier: MIT
/* One process on one CPU against two on two, sharing a store. */
#include <sched.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "meter.h"
#include "work.h"

#define WORKERS	2

enum job {
	JOB_GET,
	JOB_GET_HOT,
	JOB_PUT,
	JOB_PUT_FULL,
	JOB_INSERT,
	NR_JOBS,
};

static const char *const job_names[NR_JOBS] = { "get", "get-hot", "put", "put-full", "insert" };

static const struct crew {
	const char *name;
	unsigned int workers, processes;	/* the rest only occupy their CPU */
} crews[] = { { "one", 1, 1 }, { "two", WORKERS, WORKERS }, { "one-busy", 1, WORKERS } };

static struct race {
	unsigned int ready, done;
	uint64_t start[WORKERS], end[WORKERS];
} *race;

/* For each worker.  A table grows to the same size however many fill it. */
static size_t nr_ops(enum job job, unsigned int workers)
{
	size_t count = options.quick ? 65536 : 131072;

	return job == JOB_INSERT ? count * WORKERS / workers : count;
}

/* Spins, so that no worker starts late for having been asleep. */
static void meet(unsigned int *arrived, unsigned int workers)
{
	/* Pairs with the same two lines in the other worker. */
	__atomic_add_fetch(arrived, 1, __ATOMIC_RELEASE);
	while (__atomic_load_n(arrived, __ATOMIC_ACQUIRE) < workers)
		sched_yield();
}

static void draw(struct trace *trace, const struct store *store, enum job job, unsigned int me,
		 unsigned int workers, unsigned int round)
{
	if (job == JOB_PUT_FULL || job == JOB_INSERT) {
		trace_count_up(trace, store->next_id + me * trace->count);
		return;
	}
	trace_draw(trace, ORDER_UNIFORM, 0, round * WORKERS + me);
	for (size_t i = 0; i < trace->count; i++) {
		uint32_t id = trace->ops[i].id;

		/* Two writers share the keys out between them; one has them all. */
		if (job == JOB_PUT)
			id += me - id % workers;
		trace_set(trace, i, job == JOB_GET_HOT ? 0 : id, job == JOB_PUT);
	}
}

static void work(struct store *store, enum job job, unsigned int me, unsigned int workers,
		 unsigned int round)
{
	ops_fn run = job == JOB_GET || job == JOB_GET_HOT ? store->peer->get : store->peer->put;
	struct trace trace = trace_new(store->set, nr_ops(job, workers));

	pin_to_cpu(me + round);
	draw(&trace, store, job, me, workers, round);

	meet(&race->ready, workers);
	race->start[me] = now_ns();
	run(store, trace.ops, trace.count);
	if (job == JOB_INSERT)
		store_quiesce(store);
	race->end[me] = now_ns();
	meet(&race->done, workers);

	/* In a cache, the worker that ends last may have evicted all of the other's keys. */
	if (job != JOB_PUT_FULL)
		store_check(store, trace.ops, trace.count);
	else if (race->end[me] >= race->end[(me + 1) % workers])
		store_check_newest(store, trace.ops, trace.count);
}

/* Keeps the CPU that a lone worker leaves free as busy as a second worker would. */
static void occupy(unsigned int round)
{
	pin_to_cpu(1 + round);
	while (!__atomic_load_n(&race->done, __ATOMIC_RELAXED))
		getppid();
}

static void reap(const pid_t *pids, unsigned int workers)
{
	for (unsigned int left = workers; left; left--) {
		int status;
		pid_t pid = wait(&status);

		if (pid > 0 && !status)
			continue;
		/* The other would wait for this one for ever. */
		for (unsigned int i = 0; left > 1 && i < workers; i++)
			if (pids[i] != pid)
				kill(pids[i], SIGKILL);
		die("a worker failed");
	}
}

/* Returns the time from the first start to the last end, over all operations. */
static double run_race(struct store *store, enum job job, const struct crew *crew,
		       unsigned int round)
{
	unsigned int workers = crew->workers;
	uint64_t start = UINT64_MAX, end = 0;
	pid_t pids[WORKERS];

	*race = (struct race){};
	sleep_ms(50);
	for (unsigned int i = 0; i < crew->processes; i++) {
		pids[i] = fork();
		if (pids[i] < 0) {
			while (i--)
				kill(pids[i], SIGKILL);
			die("cannot fork: %m");
		}
		if (!pids[i]) {
			if (i < workers)
				work(store, job, i, workers, round);
			else
				occupy(round);
			_exit(0);
		}
	}
	reap(pids, crew->processes);
	for (unsigned int i = 0; i < workers; i++) {
		start = MIN(start, race->start[i]);
		end = MAX(end, race->end[i]);
	}
	return (double)(end - start) / (workers * nr_ops(job, workers));
}

static double race_full(struct store *store, const struct crew *crew, unsigned int round)
{
	uint64_t puts = crew->workers * nr_ops(JOB_PUT_FULL, crew->workers);
	uint64_t held = store->peer->entries(store);
	double cost = run_race(store, JOB_PUT_FULL, crew, round);

	store->next_id += puts;
	store_check_full(store, held, puts);
	return cost;
}

static double race_growing(const struct peer *peer, const struct crew *crew, unsigned int round)
{
	struct dataset set = dataset_generated("growing", nr_ops(JOB_INSERT, 1), 32);
	struct store store = store_new(peer, &set);
	uint64_t buckets;
	double cost;

	peer->create(&store);
	buckets = peer->buckets(&store);
	cost = run_race(&store, JOB_INSERT, crew, round);
	if (peer->entries(&store) != set.count || peer->buckets(&store) <= buckets)
		die("%s did not grow to %u keys", peer->name, set.count);
	store_free(&store);
	return cost;
}

static void compare(struct store *store, enum job job, unsigned int round)
{
	/* The third crew is there to explain kdict's own ratios. */
	unsigned int count = store->peer == &peer_kdict ? 3 : 2;

	for (unsigned int turn = 0; turn < count; turn++) {
		const struct crew *crew = &crews[(turn + round / WORKERS) % count];
		struct series series = { "scaling", crew->name, job_names[job], store->peer->name };

		if (job == JOB_PUT_FULL)
			emit(&series, "ns", race_full(store, crew, round));
		else if (job == JOB_INSERT)
			emit(&series, "ns", race_growing(store->peer, crew, round));
		else
			emit(&series, "ns", run_race(store, job, crew, round));
	}
}

static bool takes_part(const struct peer *peer, enum job job)
{
	if (!selected(options.works, job_names[job]))
		return false;
	/* A preallocated map does not grow. */
	if (job == JOB_INSERT)
		return peer->buckets;
	return job == JOB_GET || !peer->holds_nothing;
}

void part_scaling(void)
{
	static const struct peer *const peers[] = { &peer_ioctl, &peer_kdict, &peer_bpf, NULL };
	static const struct peer *const cache_peers[] = { &peer_kdict, &peer_bpf_lru, NULL };
	struct dataset cache_set = dataset_timed("cache", 100000, USAGE_CACHE);
	struct dataset set = dataset_generated("plain", 100000, 32);
	struct contest tables, caches;

	find_two_cpus();
	race = zalloc_shared(1, sizeof(*race));
	tables = contest_open("scaling", &set, peers);
	caches = contest_open("scaling", &cache_set, cache_peers);
	for (unsigned int round = 0; round < options.rounds; round++) {
		for (enum job job = 0; job < NR_JOBS; job++) {
			struct contest *contest = job == JOB_PUT_FULL ? &caches : &tables;

			for (size_t i = 0; i < contest->count; i++)
				if (takes_part(contest->stores[i].peer, job))
					compare(&contest->stores[i], job, round);
		}
	}
	contest_close(&caches);
	contest_close(&tables);
}
