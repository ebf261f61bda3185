// SPDX-License-Identifier: MIT
#include <getopt.h>
#include <limits.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "bench.h"

struct options options;

static const char usage[] =
	"Usage: kdict-bench [OPTION...] PART\n"
	"\n"
	"Measures the loaded kdict module beside its peers, and prints one sample a line:\n"
	"part, workload, work, peer, unit, value.  tools/bench/run makes a report of them.\n"
	"The parts are calls, growth, frozen, mapped, fallbacks, scaling, memory, load and full.\n"
	"\n"
	"  --quick            fewer keys, operations and rounds\n"
	"  --rounds N         samples of each figure\n"
	"  --peers LIST       only these, such as kdict,bpf; bpf-rhash runs only if named\n"
	"  --workloads LIST   only these: plain, steady, ttl, counters, cache, long-keys,\n"
	"                     40k, words, 1k, zipf; tsv, csv, oui, tsv-large, csv-large;\n"
	"                     docs/benchmarks.md lists those of full\n"
	"  --works LIST       only these, such as get,put-batch\n"
	"  --icount           the clock counts instructions, as under qemu -icount shift=0\n"
	"  --profile FILE     with --icount: sample more rounds, and write the addresses\n";

static const struct part {
	const char *name;
	void (*run)(void);
	unsigned int rounds, quick_rounds;
} parts[] = {
	{ "calls", part_calls, 3, 1 },
	{ "growth", part_growth, 3, 1 },
	{ "frozen", part_frozen, 9, 3 },
	{ "mapped", part_mapped, 9, 3 },
	{ "fallbacks", part_fallbacks, 3, 1 },
	{ "scaling", part_scaling, 11, 3 },
	{ "memory", part_memory, 1, 1 },
	{ "load", part_load, 3, 1 },
	{ "full", part_full, 1, 1 },
};

static unsigned int parse_rounds(const char *text)
{
	char *end;
	long rounds = strtol(text, &end, 10);

	if (*end || rounds < 1 || rounds > 1000)
		die("--rounds takes a number from 1 to 1000, not '%s'", text);
	return rounds;
}

static const struct part *parse_arguments(int argc, char **argv)
{
	static const struct option known[] = {
		{ "quick", no_argument, NULL, 'q' },
		{ "rounds", required_argument, NULL, 'r' },
		{ "peers", required_argument, NULL, 'p' },
		{ "workloads", required_argument, NULL, 'l' },
		{ "works", required_argument, NULL, 'w' },
		{ "icount", no_argument, NULL, 'i' },
		{ "profile", required_argument, NULL, 'P' },
		{ "help", no_argument, NULL, 'h' },
		{}
	};
	int c;

	while ((c = getopt_long(argc, argv, "h", known, NULL)) != -1) {
		switch (c) {
		case 'q':
			options.quick = true;
			break;
		case 'r':
			options.rounds = parse_rounds(optarg);
			break;
		case 'p':
			options.peers = optarg;
			break;
		case 'l':
			options.workloads = optarg;
			break;
		case 'w':
			options.works = optarg;
			break;
		case 'i':
			options.icount = true;
			break;
		case 'P':
			options.profile = optarg;
			break;
		case 'h':
			fputs(usage, stdout);
			exit(0);
		default:
			exit(2);
		}
	}
	if (options.profile && !options.icount)
		die("--profile needs --icount");
	if (optind != argc - 1)
		die("name one part; see --help");
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		if (!strcmp(argv[optind], parts[i].name))
			return &parts[i];
	die("no part is called '%s'; see --help", argv[optind]);
}

/* Whether the CPU has fast string instructions decides how the kernel copies. */
static void describe_machine(void)
{
	FILE *cpuinfo = fopen("/proc/cpuinfo", "r");
	struct utsname uts;
	char *line = NULL;
	size_t size = 0;

	if (!uname(&uts))
		printf("#\tkernel\t%s\n", uts.release);
	if (!cpuinfo)
		return;
	while (getline(&line, &size, cpuinfo) > 1) {
		if (!strncmp(line, "model name\t: ", 13))
			printf("#\tcpu\t%s", line + 13);
		if (!strncmp(line, "flags\t", 6))
			printf("#\tfast strings\tERMS %s, FSRM %s\n",
			       strstr(line, " erms") ? "yes" : "no",
			       strstr(line, " fsrm") ? "yes" : "no");
	}
	free(line);
	fclose(cpuinfo);
}

int main(int argc, char **argv)
{
	const struct part *part = parse_arguments(argc, argv);

	if (!options.rounds)
		options.rounds = options.quick ? part->quick_rounds : part->rounds;
	/* A closed pipe is then an error like any other, after which we clean up. */
	signal(SIGPIPE, SIG_IGN);
	/* Reuse freed memory: page faults are slow in every kind of guest. */
	mallopt(M_MMAP_MAX, 0);
	mallopt(M_TRIM_THRESHOLD, INT_MAX);
	describe_machine();
	fflush(stdout);
	part->run();
	return 0;
}
