// SPDX-License-Identifier: MIT
/*
 * The cost of a stretch of work: elapsed time or, with --icount, instructions.
 *
 * Under icount the guest's clock advances 1 ns for each instruction, and leaps
 * when the CPU is idle.  The clock less the idle time therefore counts all that
 * the one CPU runs: the caller, a server, RCU callbacks and kernel workers.  A
 * measurement ends with sleeps in which the deferred work gets done, and what
 * the guest runs in such a sleep when it has nothing to do is subtracted.
 */
#include <inttypes.h>
#include <stdio.h>

#include "meter.h"

/* Longer than any delay of deferred work: the longest is kfree_rcu()'s, of 5 s. */
#define SETTLE_MS	6000
/* A sleep that is busier than one part in 500 may have left work undone. */
#define QUIET_NS	(SETTLE_MS * 1000000ULL / 500)
/* Sampling wakes an idle guest all the time, so it never looks quiet and is slow to emulate. */
#define PROFILE_SETTLE_MS	1500
#define HOST_SETTLE_MS	20

static uint64_t started, sleep_cost, reading_cost;

/* The same figures as in /proc/stat, which rounds them to ten million; or zero. */
static uint64_t idle_ns(void)
{
	FILE *file = fopen("/proc/timer_list", "r");
	uint64_t sum = 0, ns;
	char line[256];
	int found = 0;

	if (!file)
		die("--icount needs /proc/timer_list: %m");
	while (fgets(line, sizeof(line), file)) {
		if (sscanf(line, " .idle_sleeptime : %" SCNu64, &ns) == 1 ||
		    sscanf(line, " .iowait_sleeptime: %" SCNu64, &ns) == 1) {
			sum += ns;
			found++;
		}
	}
	fclose(file);
	if (found && (found != 2 || !sum))
		die("--icount needs one CPU and a tickless kernel");
	return sum;
}

/* What tasks have run, which leaves out the interrupts that came while the CPU was idle. */
static uint64_t task_ns(void)
{
	uint64_t ns = 0;
	char line[256];
	FILE *file;

	/* A task's time is added when it leaves the CPU. */
	sleep_ms(1);
	file = fopen("/proc/schedstat", "r");
	if (!file)
		die("--icount needs /proc/schedstat on this kernel: %m");
	while (!ns && fgets(line, sizeof(line), file))
		if (sscanf(line, "cpu0 %*u %*u %*u %*u %*u %*u %" SCNu64, &ns) != 1)
			ns = 0;
	fclose(file);
	if (!ns)
		die("/proc/schedstat has no time for the first CPU");
	return ns;
}

/* All that the guest has run.  The newest kernels no longer show the idle time exactly. */
uint64_t meter_busy_ns(void)
{
	uint64_t now = now_ns(), idle = idle_ns();

	return idle ? now - idle : task_ns();
}

/* What has run since the last call, which includes one reading of the clocks. */
static uint64_t lap(void)
{
	static uint64_t last;
	uint64_t before = last;

	last = meter_busy_ns();
	return last - before;
}

/* The median of three laps in which nothing is asked of the guest. */
static uint64_t empty_lap(unsigned int ms)
{
	uint64_t laps[3];

	for (size_t i = 0; i < ARRAY_SIZE(laps); i++) {
		if (ms)
			sleep_ms(ms);
		laps[i] = lap();
	}
	return MAX(MIN(laps[0], laps[1]), MIN(MAX(laps[0], laps[1]), laps[2]));
}

/* Lets deferred work get done, and returns its cost. */
static double settle(void)
{
	double total = 0;

	for (int sleeps = 0; sleeps < 100; sleeps++) {
		uint64_t cost;

		sleep_ms(SETTLE_MS);
		cost = lap();
		total += (double)cost - sleep_cost;
		if (cost <= QUIET_NS)
			return total;
	}
	die("the guest does not come to rest");
}

/* Sleeps until the guest has no deferred work left. */
void meter_settle(void)
{
	settle();
}

const char *meter_unit(void)
{
	return options.icount ? "instructions" : "ns";
}

/* First lets the deferred work of whatever came before get done. */
void meter_start(void)
{
	if (!options.icount) {
		sleep_ms(HOST_SETTLE_MS);
		started = now_ns();
		return;
	}
	settle();
	/* Taken anew each time, as servers come and go. */
	sleep_cost = empty_lap(SETTLE_MS);
	reading_cost = empty_lap(0);
	profile_resume();
}

/* A stretch that is being profiled has no cost of its own.  @store may be NULL. */
double meter_stop(struct store *store)
{
	uint64_t elapsed;

	if (!options.icount) {
		elapsed = now_ns() - started;
		if (store)
			store_quiesce(store);
		return elapsed;
	}
	if (store)
		store_quiesce(store);
	if (profile_is_open()) {
		sleep_ms(PROFILE_SETTLE_MS);
		profile_pause();
		return 0;
	}
	elapsed = lap() - reading_cost;
	return elapsed + settle();
}
