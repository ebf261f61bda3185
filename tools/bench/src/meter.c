// SPDX-License-Identifier: MIT
/*
 * The cost of a stretch of work: elapsed time or, with --icount, instructions.
 *
 * Under icount the guest's clock advances 1 ns for each instruction, and leaps
 * when the CPU is idle.  The clock less the idle time therefore counts all that
 * the one CPU runs: the caller, a server, RCU callbacks and kernel workers.  A
 * measurement ends with a sleep in which the deferred work gets done.
 */
#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "meter.h"

#define SETTLE_MS	200	/* many grace periods */
#define HOST_SETTLE_MS	20

static uint64_t started;

uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

/* The same figures as in /proc/stat, which rounds them to ten million. */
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
	if (found != 2 || !sum)
		die("--icount needs one CPU and a tickless kernel");
	return sum;
}

static uint64_t busy_ns(void)
{
	uint64_t now = now_ns();

	return now - idle_ns();
}

/* What measuring nothing costs: the least of a few tries. */
static uint64_t overhead(void)
{
	static uint64_t least;

	for (int tries = least ? 0 : 5; tries; tries--) {
		uint64_t start = busy_ns(), cost;

		sleep_ms(SETTLE_MS);
		cost = busy_ns() - start;
		if (!least || cost < least)
			least = cost;
	}
	return least;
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
	sleep_ms(SETTLE_MS);
	overhead();
	started = busy_ns();
	profile_resume();
}

double meter_stop(struct store *store)
{
	uint64_t elapsed;

	if (!options.icount) {
		elapsed = now_ns() - started;
		store_quiesce(store);
		return elapsed;
	}
	store_quiesce(store);
	sleep_ms(SETTLE_MS);
	profile_pause();
	return (double)(busy_ns() - started) - overhead();
}
