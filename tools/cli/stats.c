// SPDX-License-Identifier: MIT
/* kdict stats. */
#include <errno.h>
#include <math.h>

#include "commands.h"
#include "explain.h"
#include "figures.h"
#include "names.h"
#include "output.h"
#include "report.h"
#include "tables.h"

#define BAR_WIDTH	50
#define SHAPE_ATTEMPTS	5

struct stats {
	struct kdict_stat stat;
	struct kdict_shape shape;
	struct figures figures;
};

static unsigned int histogram_len(const struct kdict_shape *shape)
{
	unsigned int len = KDICT_HISTOGRAM_SIZE;

	while (len > 1 && !shape->histogram[len - 1])
		len--;
	return len;
}

static void print_json(const struct stats *stats)
{
	json_t *json = table_json(&stats->stat), *histogram = must(json_array()), *more;
	const struct kdict_stat *stat = &stats->stat;

	for (unsigned int i = 0; i < histogram_len(&stats->shape); i++)
		if (json_array_append_new(histogram, json_integer(stats->shape.histogram[i])))
			die("out of memory");
	more = json_pack("{s:I,s:o,s:o,s:I,s:o,s:o,s:I,s:I,s:I,s:I,s:I,s:I,s:I}",
			 "image_bytes", (json_int_t)stat->image_bytes,
			 "load", figure_json(stats->figures.load),
			 "clustering", figure_json(stats->figures.clustering),
			 "longest", (json_int_t)stats->shape.longest,
			 "histogram", histogram,
			 "probes", probes_json(&stats->shape, &stats->figures),
			 "resizes", (json_int_t)stat->resizes,
			 "redraws", (json_int_t)stat->redraws,
			 "hits", (json_int_t)stat->hits,
			 "misses", (json_int_t)stat->misses,
			 "expiries", (json_int_t)stat->expiries,
			 "evictions", (json_int_t)stat->evictions,
			 "refusals", (json_int_t)stat->refusals);
	if (json_object_update_new(json, more))
		die("out of memory");
	output_json(json);
}

static void print_count(const char *name, unsigned long long count)
{
	printf("%-13s%llu\n", name, count);
}

static void print_settings(const struct kdict_stat *stat)
{
	char owner[ID_TEXT_MAX], group[ID_TEXT_MAX], size[SIZE_TEXT_MAX];

	printf("table        %s (%s:%s, mode %04o)\n", stat->name,
	       user_name(owner, stat->access.uid), group_name(group, stat->access.gid),
	       stat->access.mode);
	if (stat->state & KDICT_STAT_FROZEN)
		printf("scheme       frozen, in an image of %s\n",
		       format_size(size, stat->image_bytes));
	else
		printf("scheme       %s, with hash %s\n",
		       name_of(&scheme_names, stat->settings.scheme),
		       name_of(&family_names, stat->settings.family));
	if (stat->settings.max_bytes)
		printf("limit        %s, then it %s\n", format_size(size, stat->settings.max_bytes),
		       stat->settings.flags & KDICT_TABLE_EVICT ? "evicts" : "refuses");
	if (stat->settings.flags & KDICT_TABLE_RECLAIMABLE)
		printf("reclaimable  yes: it also evicts when memory is short\n");
	if (stat->settings.flags & KDICT_TABLE_MAPPED)
		printf("mapped       yes: gets from the mapping are not counted\n");
}

static void print_probes(const char *name, double mean, unsigned long long worst, double theory)
{
	if (!isfinite(mean))
		return;
	printf("%-13s%.2f mean, %llu worst", name, mean, worst);
	if (isfinite(theory))
		printf(" (theory %.2f)", theory);
	putchar('\n');
}

static void print_histogram(const struct kdict_shape *shape)
{
	unsigned long long most = 1;

	for (unsigned int i = 0; i < KDICT_HISTOGRAM_SIZE; i++)
		if (shape->histogram[i] > most)
			most = shape->histogram[i];

	printf("\nkeys    buckets\n");
	for (unsigned int i = 0; i < histogram_len(shape); i++) {
		unsigned long long buckets = shape->histogram[i];

		printf("%3u%c %10llu%s", i, i == KDICT_HISTOGRAM_SIZE - 1 ? '+' : ' ', buckets,
		       buckets ? " " : "");
		/* Rounded up, so that a rare long chain shows. */
		for (int bar = (buckets * BAR_WIDTH + most - 1) / most; bar > 0; bar--)
			putchar('#');
		putchar('\n');
	}
}

static void print_text(const struct stats *stats)
{
	const struct figures *figures = &stats->figures;
	const struct kdict_stat *stat = &stats->stat;
	char size[SIZE_TEXT_MAX];

	print_settings(stat);
	print_count("entries", stat->entries);
	print_count("buckets", stat->buckets);
	printf("load         %.2f\n", figures->load);
	printf("bytes        %llu (%s", (unsigned long long)stat->bytes,
	       format_size(size, stat->bytes));
	if (stat->entries)
		printf(", %.1f an entry", (double)stat->bytes / stat->entries);
	printf(")\nclustering   C = ");
	figure_print(0, 3, figures->clustering);
	printf(" (a random function gives 1)\n");
	print_count("longest", stats->shape.longest);
	print_probes("hit probes", figures->hit, stats->shape.hit_worst, figures->hit_theory);
	print_probes("miss probes", figures->miss, stats->shape.miss_worst, figures->miss_theory);
	print_count("resizes", stat->resizes);
	print_count("redraws", stat->redraws);
	print_count("hits", stat->hits);
	print_count("misses", stat->misses);
	print_count("expiries", stat->expiries);
	print_count("evictions", stat->evictions);
	print_count("refusals", stat->refusals);
	print_histogram(&stats->shape);
}

int cmd_stats(const struct args *args)
{
	struct table table = table_open(args, TABLE_READ);
	int err, attempts = SHAPE_ATTEMPTS;
	struct stats stats;
	bool frozen;

	/* The shape first, as it finishes any resize. */
	do {
		err = kdict_shape(table.handle, &stats.shape);
	} while (err == -ESTALE && --attempts);
	if (err)
		die_using(&table, err);
	table_stat(&table, &stats.stat);

	frozen = stats.stat.state & KDICT_STAT_FROZEN;
	stats.figures = figures_of(&stats.shape,
				   frozen ? SCHEME_FROZEN : stats.stat.settings.scheme);
	if (args->option[OPT_JSON])
		print_json(&stats);
	else
		print_text(&stats);
	return EXIT_DONE;
}
