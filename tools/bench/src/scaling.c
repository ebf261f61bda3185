// SPDX-License-Identifier: MIT
/* One process on one CPU against two on two, sharing a store. */
#include <sched.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "meter.h"
#include "work.h"

#define WORKERS	2

static const struct job {
	const char *name;
	bool hot, write;
} jobs[] = {
	{ "get", false, false },
	{ "get-hot", true, false },
	{ "put", false, true },
};

static struct race {
	unsigned int ready, done;
	uint64_t start[WORKERS], end[WORKERS];
} *race;

static int cpus[WORKERS];

static size_t nr_ops(void)
{
	return options.quick ? 65536 : 131072;
}

static void find_cpus(void)
{
	cpu_set_t allowed;
	int found = 0;

	if (sched_getaffinity(0, sizeof(allowed), &allowed) || CPU_COUNT(&allowed) < WORKERS)
		die("scaling needs %d CPUs", WORKERS);
	for (int cpu = 0; found < WORKERS; cpu++)
		if (CPU_ISSET(cpu, &allowed))
			cpus[found++] = cpu;
}

/* Spins, so that no worker starts late for having been asleep. */
static void meet(unsigned int *arrived, unsigned int workers)
{
	/* Pairs with the same two lines in the other worker. */
	__atomic_add_fetch(arrived, 1, __ATOMIC_RELEASE);
	while (__atomic_load_n(arrived, __ATOMIC_ACQUIRE) < workers)
		sched_yield();
}

static void work(struct store *store, const struct job *job, unsigned int me,
		 unsigned int workers, unsigned int round)
{
	struct trace trace = trace_new(store->set, nr_ops());
	cpu_set_t cpu;

	CPU_ZERO(&cpu);
	CPU_SET(cpus[(me + round) % WORKERS], &cpu);
	if (sched_setaffinity(0, sizeof(cpu), &cpu))
		die("cannot choose a CPU: %m");

	trace_draw(&trace, ORDER_UNIFORM, 0, round * WORKERS + me);
	for (size_t i = 0; i < trace.count; i++) {
		uint32_t id = trace.ops[i].id;

		/* Two writers share the keys out between them; one has them all. */
		if (job->write)
			id += me - id % workers;
		trace_set(&trace, i, job->hot ? 0 : id, job->write);
	}

	meet(&race->ready, workers);
	race->start[me] = now_ns();
	(job->write ? store->peer->put : store->peer->get)(store, trace.ops, trace.count);
	race->end[me] = now_ns();
	meet(&race->done, workers);
	store_check(store, trace.ops, trace.count);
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
static double measure(struct store *store, const struct job *job, unsigned int workers,
		      unsigned int round)
{
	uint64_t start = UINT64_MAX, end = 0;
	pid_t pids[WORKERS];

	*race = (struct race){};
	sleep_ms(50);
	for (unsigned int i = 0; i < workers; i++) {
		pids[i] = fork();
		if (pids[i] < 0) {
			while (i--)
				kill(pids[i], SIGKILL);
			die("cannot fork: %m");
		}
		if (!pids[i]) {
			work(store, job, i, workers, round);
			_exit(0);
		}
	}
	reap(pids, workers);
	for (unsigned int i = 0; i < workers; i++) {
		start = MIN(start, race->start[i]);
		end = MAX(end, race->end[i]);
	}
	return (double)(end - start) / (workers * nr_ops());
}

static void compare(struct store *store, const struct job *job, unsigned int round)
{
	for (unsigned int turn = 0; turn < WORKERS; turn++) {
		unsigned int workers = (turn + round / WORKERS) % WORKERS + 1;
		struct series series = {
			"scaling", workers == 1 ? "one" : "two", job->name, store->peer->name,
		};

		emit(&series, "ns", measure(store, job, workers, round));
	}
}

void part_scaling(void)
{
	static const struct peer *const peers[] = { &peer_ioctl, &peer_kdict, &peer_bpf, NULL };
	struct dataset set = dataset_generated("plain", 100000, 32);
	struct contest contest;

	find_cpus();
	race = zalloc_shared(1, sizeof(*race));
	contest = contest_open("scaling", &set, peers);
	for (unsigned int round = 0; round < options.rounds; round++) {
		for (const struct job *job = jobs; job < jobs + ARRAY_SIZE(jobs); job++) {
			if (!selected(options.works, job->name))
				continue;
			for (size_t i = 0; i < contest.count; i++)
				if (job == jobs || !contest.stores[i].peer->holds_nothing)
					compare(&contest.stores[i], job, round);
		}
	}
	contest_close(&contest);
}
