// SPDX-License-Identifier: MIT
#include <errno.h>
#include <ftw.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "bench.h"

static char *scratch;
static pid_t scratch_owner;

void die(const char *format, ...)
{
	va_list args;

	fputs("kdict-bench: ", stderr);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	exit(2);
}

void *zalloc(size_t count, size_t size)
{
	void *p = calloc(count, size);

	if (!p)
		die("out of memory");
	return p;
}

/* Resident from the start, and shared with forked workers.  Free with munmap(). */
void *zalloc_shared(size_t count, size_t size)
{
	void *p = mmap(NULL, count * size, PROT_READ | PROT_WRITE,
		       MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	if (p == MAP_FAILED)
		die("out of memory");
	return p;
}

static int remove_entry(const char *path, const struct stat *st, int type, struct FTW *ftw)
{
	return remove(path);
}

static void remove_scratch(void)
{
	if (getpid() == scratch_owner)
		nftw(scratch, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

/* A path, to be freed, in a private directory that goes when the program ends. */
char *scratch_path(const char *name)
{
	char *path;

	if (!scratch) {
		if (asprintf(&scratch, "%s/kdict-bench.XXXXXX", getenv("TMPDIR") ?: "/tmp") < 0 ||
		    !mkdtemp(scratch))
			die("cannot make a temporary directory: %m");
		scratch_owner = getpid();
		atexit(remove_scratch);
	}
	if (asprintf(&path, "%s/%s", scratch, name) < 0)
		die("out of memory");
	return path;
}

bool selected(const char *list, const char *name)
{
	if (!list)
		return true;
	for (;;) {
		size_t len = strcspn(list, ",");

		if (len == strlen(name) && !memcmp(list, name, len))
			return true;
		if (!list[len])
			return false;
		list += len + 1;
	}
}

uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

void sleep_ms(unsigned int ms)
{
	struct timespec left = { ms / 1000, ms % 1000 * 1000000L };

	while (nanosleep(&left, &left) && errno == EINTR)
		;
}

void emit(const struct series *series, const char *unit, double value)
{
	printf("%s\t%s\t%s\t%s\t%s\t%.3f\n", series->part, series->workload, series->work,
	       series->peer, unit, value);
	if (fflush(stdout))
		die("cannot write the samples: %m");
}

static int cpus[2];

void find_two_cpus(void)
{
	cpu_set_t allowed;
	size_t found = 0;

	if (sched_getaffinity(0, sizeof(allowed), &allowed) || CPU_COUNT(&allowed) < 2)
		die("this part needs two CPUs");
	for (int cpu = 0; found < ARRAY_SIZE(cpus); cpu++)
		if (CPU_ISSET(cpu, &allowed))
			cpus[found++] = cpu;
}

/* To one of those two, as @which is even or odd. */
void pin_to_cpu(unsigned int which)
{
	cpu_set_t cpu;

	CPU_ZERO(&cpu);
	CPU_SET(cpus[which % 2], &cpu);
	if (sched_setaffinity(0, sizeof(cpu), &cpu))
		die("cannot choose a CPU: %m");
}
