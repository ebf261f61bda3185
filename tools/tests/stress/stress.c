// SPDX-License-Identifier: MIT
/* The command line, the clock and the operation count of every stress program. */
#include <err.h>

#include "stress.h"

static const char *const schemes[] = {
	"chain", "two-choice", "tree", "linear", "robin-hood", "quadratic", "double", "cuckoo",
	"direct", NULL,
};

static const char *const families[] = {
	"universal", "carter-wegman", "k-independent", "tabulation", "matrix", "dot-product",
	"siphash", "division", "fibonacci", "poly33", "sum", "xor", NULL,
};

struct kdict_settings settings;
static double share;

bool running(void)
{
	static double deadline;

	if (!deadline)
		deadline = now() + share;
	return now() < deadline;
}

static uint16_t find(const char *const *names, const char *name)
{
	for (uint16_t i = 0; names[i]; i++)
		if (!strcmp(names[i], name))
			return i;
	errx(2, "no scheme or family is called '%s'", name);
}

int stress_main(int argc, char **argv, const struct CMUnitTest *tests, size_t nr)
{
	int failures;

	if ((argc != 2 && argc != 4) || atof(argv[1]) <= 0)
		errx(2, "arguments: SECONDS [SCHEME FAMILY]");
	share = atof(argv[1]) / nr;
	if (argc == 4) {
		settings.scheme = find(schemes, argv[2]);
		settings.family = find(families, argv[3]);
	}
	if (settings.scheme == KDICT_SCHEME_DIRECT)
		settings.capacity = DIRECT_KEYS;

	operations = shared(sizeof(*operations));
	failures = _cmocka_run_group_tests(argv[0], tests, nr, NULL, NULL);
	note("operations: %llu", *operations);
	return !!failures;
}
