// SPDX-License-Identifier: MIT
/*
 * The part "full": kdict alone, in tables that are at their limits.  The
 * measurements are in full_*.c.  This file runs them, and has their checked
 * calls to libkdict, in which a key is known by a number.
 */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "full.h"

struct key {
	uint64_t words[FULL_KEY_LEN / sizeof(uint64_t)];
};

static uint64_t draws;

void part_full(void)
{
	if (!options.icount)
		die("full needs --icount, in a guest: it changes settings of the kernel");
	if (!selected(options.peers, "kdict"))
		return;
	for (unsigned int round = 0; round < options.rounds; round++) {
		full_overwrites();
		full_background();
		full_eviction();
		full_density();
		full_churn();
		full_waits();
		full_quota();
	}
}

/* A workload's name starts with the size of its table, and --quick leaves out the largest. */
bool full_wanted(const char *workload, const char *work)
{
	if (options.quick && !options.workloads && !strncmp(workload, "256m-", 5))
		return false;
	return selected(options.workloads, workload) && selected(options.works, work);
}

void full_emit(const char *workload, const char *work, const char *unit, double value)
{
	emit(&(struct series){ "full", workload, work, "kdict" }, unit, value);
}

/* Starts the random numbers again, so that a work makes the same calls whatever ran before it. */
void full_seed(void)
{
	draws = 1ULL << 63;
}

uint64_t full_random(void)
{
	return scramble(draws++);
}

/* The instructions that this process has run.  Unlike the clock, this leaves out its sleeps. */
uint64_t full_own_ns(void)
{
	struct timespec own;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &own);
	return own.tv_sec * SECOND_NS + own.tv_nsec;
}

/* Writes @value to a file in sysfs, and returns the number that the file had. */
unsigned long long full_exchange_setting(const char *path, unsigned long long value)
{
	FILE *file = fopen(path, "r+");
	unsigned long long old;

	if (!file || fscanf(file, "%llu", &old) != 1)
		die("cannot read %s: %m", path);
	rewind(file);
	if (fprintf(file, "%llu\n", value) < 0 || fclose(file))
		die("cannot write %s: %m", path);
	return old;
}

struct kdict *full_create(unsigned int flags, uint64_t max_bytes)
{
	struct kdict_settings settings = { .flags = flags, .max_bytes = max_bytes };
	struct kdict *table;
	int err = kdict_create(&table, NULL, 0, NULL, &settings);

	if (err)
		die("cannot create a table: %s", strerror(-err));
	return table;
}

/* Unlike kdict_stat(), this does not make the table catch up with its deferred work. */
struct kdict_metrics full_metrics(struct kdict *table)
{
	struct kdict_metrics metrics;
	int err = kdict_metrics(table, &metrics);

	if (err)
		die("cannot get a table's metrics: %s", strerror(-err));
	return metrics;
}

static struct key key_of(uint64_t id)
{
	return (struct key){ { id, ~id } };
}

/*
 * Puts a value of @len bytes, at least 16, that starts and ends with @id.
 * Returns false if the limit of the table or of its owner refuses it.
 */
bool full_try_put(struct kdict *table, uint64_t id, size_t len, uint64_t ttl_ms)
{
	static char value[FULL_VALUE_MAX];
	struct key key = key_of(id);
	int err;

	memcpy(value, &id, sizeof(id));
	memcpy(value + len - sizeof(id), &id, sizeof(id));
	err = kdict_put(table, &key, sizeof(key), value, len, ttl_ms);
	if (err && err != -ENOSPC && err != -EDQUOT)
		die("cannot put %zu bytes: %s", len, strerror(-err));
	return !err;
}

/* Puts a value into a table that has no reason to refuse it. */
void full_put(struct kdict *table, uint64_t id, size_t len, uint64_t ttl_ms)
{
	if (!full_try_put(table, id, len, ttl_ms))
		die("a put of %zu bytes was refused", len);
}

void full_remove(struct kdict *table, uint64_t id)
{
	struct key key = key_of(id);
	int err = kdict_remove(table, &key, sizeof(key));

	if (err)
		die("cannot remove a key: %s", strerror(-err));
}

/* Returns whether the key is there.  A value other than the one that was put ends the run. */
bool full_get(struct kdict *table, uint64_t id, size_t len)
{
	static char value[FULL_VALUE_MAX];
	struct key key = key_of(id);
	ssize_t found = kdict_get(table, &key, sizeof(key), value, sizeof(value));

	if (found == -ENOENT)
		return false;
	if (found != (ssize_t)len || memcmp(value, &id, sizeof(id)) ||
	    memcmp(value + len - sizeof(id), &id, sizeof(id)))
		die("kdict gave a wrong answer for a value of %zu bytes (result %zd)", len, found);
	return true;
}

/* Returns whether the key is there, without a cache counting that as a use. */
bool full_has(struct kdict *table, uint64_t id)
{
	struct key key = key_of(id);
	struct kdict_result result;
	int err = kdict_peek(table, &key, sizeof(key), &result);

	if (err && err != -ENOENT)
		die("cannot peek at a key: %s", strerror(-err));
	return !err;
}
