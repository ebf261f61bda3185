// SPDX-License-Identifier: MIT
/* kdict metrics: Prometheus's text format. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "explain.h"
#include "feature.h"
#include "report.h"
#include "tables.h"

struct reading {
	char name[KDICT_NAME_SIZE];
	struct kdict_metrics metrics;
};

#define FIELD(name) offsetof(struct kdict_metrics, name)

static const struct {
	const char *name, *type;
	size_t offset;
	const char *help;
} table_metrics[] = {
	{ "entries", "gauge", FIELD(entries), "Keys in the table." },
	{ "bytes", "gauge", FIELD(bytes), "Memory that the table holds." },
	{ "max_bytes", "gauge", FIELD(max_bytes), "The table's memory limit, or 0 for none." },
	{ "hits_total", "counter", FIELD(hits), "Gets that returned a value." },
	{ "misses_total", "counter", FIELD(misses), "Gets that found no key." },
	{ "expiries_total", "counter", FIELD(expiries), "Entries whose time ran out." },
	{ "evictions_total", "counter", FIELD(evictions), "Entries removed to make room." },
	{ "pressure_evictions_total", "counter", FIELD(pressure_evictions),
	  "Those evictions that were for memory pressure, not for the table's own limit." },
	{ "refusals_total", "counter", FIELD(refusals), "Writes that a memory limit refused." },
};

/* False for a table that the caller may not read, or that has just been dropped. */
static bool read_table(const char *name, struct reading *reading)
{
	struct kdict *handle;
	int err = kdict_open(&handle, name, 0);

	if (!err) {
		err = kdict_metrics(handle, &reading->metrics);
		kdict_close(handle);
	}
	if (err && err != -EACCES && err != -ENOENT && err != -EIDRM)
		die_using(&(struct table){ .name = name }, err);
	memcpy(reading->name, name, sizeof(reading->name));
	return !err;
}

/* All at once, as the format wants each metric's lines together. */
static size_t read_tables(struct reading **readings)
{
	struct kdict_stat stat = {};
	size_t count = 0, size = 0;

	while (next_table(&stat)) {
		if (count == size) {
			size = 2 * size ?: 16;
			*readings = must(reallocarray(*readings, size, sizeof(**readings)));
		}
		count += read_table(stat.name, *readings + count);
	}
	return count;
}

static void print_heading(const char *name, const char *type, const char *help)
{
	printf("# HELP kdict_%s %s\n# TYPE kdict_%s %s\n", name, help, name, type);
}

static void print_tables(const struct reading *readings, size_t count)
{
	for (size_t m = 0; m < ARRAY_SIZE(table_metrics); m++) {
		print_heading(table_metrics[m].name, table_metrics[m].type, table_metrics[m].help);
		for (size_t i = 0; i < count; i++) {
			const char *metrics = (const char *)&readings[i].metrics;
			const __u64 *value = (const __u64 *)(metrics + table_metrics[m].offset);

			/* No character of a table's name needs an escape. */
			printf("kdict_%s{table=\"%s\"} %llu\n", table_metrics[m].name,
			       readings[i].name, (unsigned long long)*value);
		}
	}
}

static void print_gauge(const char *name, const char *labels, unsigned long long value,
			const char *help)
{
	print_heading(name, "gauge", help);
	printf("kdict_%s%s %llu\n", name, labels, value);
}

static void print_limits(const struct kdict_info *info)
{
	char user[sizeof("{uid=\"4294967295\"}")];

	snprintf(user, sizeof(user), "{uid=\"%u\"}", geteuid());
	print_gauge("user_bytes", user, info->user_bytes, "Memory counted against the user.");
	print_gauge("user_max_bytes", user, info->user_max_bytes,
		    "The user's memory limit, or 0 for none.");
	print_gauge("user_tables", user, info->user_tables, "Tables counted against the user.");
	print_gauge("user_max_tables", user, info->user_max_tables,
		    "The user's limit on tables, or 0 for none.");
	print_gauge("user_waiters", user, info->user_waiters,
		    "The user's threads that wait for a key.");
	print_gauge("user_max_waiters", user, info->user_max_waiters,
		    "The user's limit on waiters, or 0 for none.");
	print_gauge("module_bytes", "", info->module_bytes, "Memory that all tables hold.");
	print_gauge("module_max_bytes", "", info->module_max_bytes, "The module's memory limit.");
}

int cmd_metrics(const struct args *args)
{
	struct reading *readings = NULL;
	struct kdict_info info;
	size_t count;
	int err;

	require_feature(KDICT_FEATURE_METRICS, "metrics");
	count = read_tables(&readings);
	err = kdict_info(&info);
	if (err)
		die_using(&(struct table){ .name = "" }, err);

	print_tables(readings, count);
	print_limits(&info);
	free(readings);
	return EXIT_DONE;
}
