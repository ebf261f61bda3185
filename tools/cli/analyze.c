// SPDX-License-Identifier: MIT
/* kdict analyze: which scheme and hash family suit these keys? */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "data/filler.h"
#include "data/source.h"
#include "explain.h"
#include "names.h"
#include "output.h"
#include "report.h"
#include "trial.h"

#define NUMBER_DIGITS_MAX 18

/* One more than the number that @key spells with no sign or leading zero; else zero. */
static uint64_t number_bound(struct span key)
{
	uint64_t number = 0;

	if (key.len > NUMBER_DIGITS_MAX || (key.len > 1 && key.data[0] == '0'))
		return 0;
	for (size_t i = 0; i < key.len; i++) {
		if (key.data[i] < '0' || key.data[i] > '9')
			return 0;
		number = 10 * number + (key.data[i] - '0');
	}
	return number + 1;
}

static struct keys read_keys(const struct args *args)
{
	struct reader *reader = source_open(args, true);
	struct table table = { .name = "(analysis)" };
	struct keys keys = { .numbers_below = 1 };
	static struct filler filler;
	struct row row;
	int ret;

	ret = kdict_create(&table.handle, NULL, 0, NULL, NULL);
	if (ret)
		die_using(&table, ret);
	filler.handle = table.handle;
	while (!filler.error && (ret = reader_next(reader, &row)) > 0) {
		uint64_t bound = number_bound(row.key);

		if (keys.numbers_below && (!bound || bound > keys.numbers_below))
			keys.numbers_below = bound;
		filler_add(&filler, &row);
		source_progress(reader, "reading");
	}
	if (ret < 0)
		die("%s: %s", reader->text.input.name, reader->text.error);
	if (filler_flush(&filler))
		die_using(&table, filler.error);
	if (!filler.stored)
		die("%s has no keys", reader->text.input.name);

	keys.handle = table.handle;
	keys.count = filler.stored - filler.overwrote;
	reader_close(reader);
	free(reader);
	return keys;
}

static void print_probes(double mean, double theory, uint64_t worst)
{
	figure_print(9, 2, mean);
	figure_print(7, 2, theory);
	printf("%6" PRIu64, worst);
}

/* Each of these prints a line or, given @json, adds to it. */
static bool report_skipped(json_t *json, const char *label, const struct trial *trial)
{
	progress_end();
	if (!trial->skipped)
		return false;
	if (!json)
		printf("%-14s  (%s)\n", trial->name, trial->skipped);
	else if (json_array_append_new(json, json_pack("{s:s,s:s}", label, trial->name,
						       "skipped", trial->skipped)))
		die("out of memory");
	return true;
}

static void report_scheme(json_t *json, const struct trial *trial)
{
	const struct figures *figures = &trial->figures;

	if (report_skipped(json, "scheme", trial))
		return;
	if (json) {
		json_t *row = json_pack("{s:s,s:I,s:o,s:o,s:o}", "scheme", trial->name,
					"keys", (json_int_t)trial->shape.entries,
					"load", figure_json(figures->load),
					"probes", probes_json(&trial->shape, figures),
					"bytes_per_key", figure_json(trial->bytes_per_key));

		if (json_array_append_new(json, row))
			die("out of memory");
		return;
	}
	printf("%-14s", trial->name);
	figure_print(6, 2, figures->load);
	print_probes(figures->hit, figures->hit_theory, trial->shape.hit_worst);
	print_probes(figures->miss, figures->miss_theory, trial->shape.miss_worst);
	figure_print(12, 1, trial->bytes_per_key);
	putchar('\n');
}

static void report_family(json_t *json, const struct trial *trial)
{
	if (report_skipped(json, "hash", trial))
		return;
	if (json) {
		json_t *row = json_pack("{s:s,s:I,s:o,s:o,s:I}", "hash", trial->name,
					"keys", (json_int_t)trial->shape.entries,
					"load", figure_json(trial->figures.load),
					"clustering", figure_json(trial->figures.clustering),
					"longest", (json_int_t)trial->shape.longest);

		if (json_array_append_new(json, row))
			die("out of memory");
		return;
	}
	printf("%-14s", trial->name);
	figure_print(6, 2, trial->figures.load);
	figure_print(12, 3, trial->figures.clustering);
	printf("%15llu\n", (unsigned long long)trial->shape.longest);
}

/* The values from @first to before @end. */
struct range {
	unsigned int first, end;
};

static struct range choose_schemes(const char *name, bool none)
{
	unsigned int scheme;

	/* One past the last scheme stands for frozen. */
	if (!name)
		return (struct range){ 0, none ? 0 : scheme_names.count + 1 };
	scheme = strcmp(name, "frozen") ? names_parse("--scheme", &scheme_names, name) :
					  scheme_names.count;
	return (struct range){ scheme, scheme + 1 };
}

static struct range choose_families(const char *name, bool none)
{
	unsigned int family;

	if (!name)
		return (struct range){ 0, none ? 0 : family_names.count };
	family = names_parse("--hash", &family_names, name);
	return (struct range){ family, family + 1 };
}

static double parse_load(const char *text)
{
	char *end;
	double load = strtod(text, &end);

	if (*end || !(load >= 0.05 && load <= 1))
		die("--load: '%s' is not a number from 0.05 to 1", text);
	return load;
}

int cmd_analyze(const struct args *args)
{
	const char *const *option = args->option;
	struct range schemes = choose_schemes(option[OPT_SCHEME], option[OPT_HASH]);
	struct range families = choose_families(option[OPT_HASH], option[OPT_SCHEME]);
	double load = option[OPT_LOAD] ? parse_load(option[OPT_LOAD]) : 0;
	struct keys keys = read_keys(args);
	struct trial trial;
	json_t *json = NULL;

	progress_end();
	if (option[OPT_JSON])
		json = must(json_pack("{s:I,s:[],s:[]}", "keys", (json_int_t)keys.count, "schemes",
				      "families"));
	else
		printf("%" PRIu64 " distinct key%s\n", keys.count, plural(keys.count));

	if (!json && schemes.end)
		printf("\n%-14s  load      hit theory worst     miss theory worst   bytes/key\n",
		       "scheme");
	for (unsigned int i = schemes.first; i < schemes.end; i++) {
		trial_scheme(&trial, &keys, i < scheme_names.count ? i : SCHEME_FROZEN, load);
		report_scheme(json_object_get(json, "schemes"), &trial);
	}

	if (!json && families.end)
		printf("\n%-14s  load           C  longest chain\n", "hash");
	for (unsigned int i = families.first; i < families.end; i++) {
		trial_family(&trial, &keys, i, load);
		report_family(json_object_get(json, "families"), &trial);
	}

	if (json)
		output_json(json);
	return EXIT_DONE;
}
