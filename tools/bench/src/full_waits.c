// SPDX-License-Identifier: MIT
/*
 * How often the writers of a full cache sleep.  Expedited grace periods are
 * off, so that every wait for one is a sleep, even with one CPU.
 */
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "full.h"

#define WORK	"sleeps"

/* Each writer makes @puts puts of new keys, and pauses for a millisecond after each @burst. */
static const struct workload {
	const char *name;
	uint64_t limit;
	size_t len;
	unsigned int writers, puts, burst;
} workloads[] = {
	{ "16m-paced", 16 * MIB, 1000, 1, 20000, 10 },
	{ "4m-64-writers", 4 * MIB, 10000, 64, 200, 200 },
};

static long times_slept(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_nvcsw;
}

/* Returns how often the puts slept, without the pauses between them. */
static long write_keys(struct kdict *cache, const struct workload *workload, uint64_t first)
{
	long slept = 0;

	for (uint64_t id = first; id < first + workload->puts;) {
		slept -= times_slept();
		for (unsigned int i = 0; i < workload->burst; i++)
			full_put(cache, id++, workload->len, 0);
		slept += times_slept();
		sleep_ms(1);
	}
	return slept;
}

static double sleeps_in_1000_puts(const struct workload *workload)
{
	atomic_long *slept = mmap(NULL, sizeof(*slept), PROT_READ | PROT_WRITE,
				  MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	struct kdict *cache = full_create(KDICT_TABLE_EVICT, workload->limit);
	uint64_t id = 0;
	double result;
	int status;

	if (slept == MAP_FAILED)
		die("cannot map a counter: %m");
	while (!full_metrics(cache).evictions)
		full_put(cache, id++, workload->len, 0);
	for (unsigned int i = 0; i < workload->writers; i++, id += workload->puts) {
		pid_t child = fork();

		if (child < 0)
			die("cannot start a writer: %m");
		if (!child) {
			*slept += write_keys(cache, workload, id);
			_exit(0);
		}
	}
	for (unsigned int i = 0; i < workload->writers; i++)
		if (wait(&status) < 0 || status)
			die("a writer of %s failed", workload->name);
	result = 1000.0 * *slept / (workload->writers * workload->puts);
	munmap(slept, sizeof(*slept));
	kdict_close(cache);
	return result;
}

void full_waits(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(workloads); i++) {
		unsigned long long rcu_normal;

		if (!full_wanted(workloads[i].name, WORK))
			continue;
		rcu_normal = full_exchange_setting(RCU_NORMAL_FILE, 1);
		full_emit(workloads[i].name, WORK, "in 1,000 puts", sleeps_in_1000_puts(&workloads[i]));
		full_exchange_setting(RCU_NORMAL_FILE, rcu_normal);
	}
}
