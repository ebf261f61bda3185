// SPDX-License-Identifier: MIT
/* Splitting the command line into a subcommand, options and operands. */
#include <ctype.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "report.h"

#define FIRST_LONG 256	/* getopt_long() returns this plus the option's id */

static const struct {
	const char *name, *argument, *help;
} options[NR_OPTIONS] = {
	[OPT_TABLE] = { "table", "NAME", "or -t: the table, in place of $KDICT_TABLE or your own" },
	[OPT_HELP] = { "help", NULL, "show this text" },
	[OPT_VERSION] = { "version", NULL, "show the version" },
	[OPT_OLD] = { "old", NULL, "print the value that was there" },
	[OPT_IF_ABSENT] = { "if-absent", NULL, "only if it does not exist" },
	[OPT_IF_PRESENT] = { "if-present", NULL, "only if the key exists" },
	[OPT_IF_VERSION] = { "if-version", "N", "only if the key has this version" },
	[OPT_TTL] = { "ttl", "TIME", "expire after this long, such as 500ms, 30s or 1h30m" },
	[OPT_KEEP_TTL] = { "keep-ttl", NULL, "keep the key's expiry; --ttl is then for a new key" },
	[OPT_ENSURE_TTL] = { "ensure-ttl", NULL, "--ttl also applies to a counter with no expiry" },
	[OPT_WITH_VERSION] = { "with-version", NULL, "print the version and a tab first" },
	[OPT_SECONDS] = { "seconds", NULL, "print whole seconds, rounded up, or -1 for never" },
	[OPT_TIMEOUT] = { "timeout", "TIME", "give up after this long; 0 does not wait" },
	[OPT_BUSY_STATUS] = { "busy-status", "N", "exit with N, not 1, after a timeout" },
	[OPT_ABSENT] = { "absent", NULL, "wait until the key does not exist" },
	[OPT_CHANGED_FROM] = { "changed-from", "N", "wait until it no longer has this version" },
	[OPT_KEYS] = { "keys", NULL, "print keys only" },
	[OPT_VALUES] = { "values", NULL, "print values only" },
	[OPT_PREFIX] = { "prefix", "P", "only keys that start with P" },
	[OPT_NULL] = { "null", NULL, "or -0: end each entry with a NUL, not a newline" },
	[OPT_KEEP_LOCKS] = { "keep-locks", NULL, "leave the keys that are held as locks" },
	[OPT_FORMAT] = { "format", "F", "one of the formats above" },
	[OPT_KEY] = { "key", "COLUMN", "name or number of the keys' column (1)" },
	[OPT_VALUE] = { "value", "COLUMN", "name or number of the values' column (2)" },
	[OPT_NO_HEADER] = { "no-header", NULL, "the CSV file has no header" },
	[OPT_DELIMITER] = { "delimiter", "C", "what separates CSV fields: a character, or 'tab'" },
	[OPT_ENCODING] = { "encoding", "E", "one from 'iconv -l', or 'bytes' to convert nothing" },
	[OPT_SKIP] = { "skip", "N", "ignore the first N lines" },
	[OPT_COMMENT] = { "comment", "PREFIX", "ignore lines that start with PREFIX" },
	[OPT_TRIM] = { "trim", NULL, "remove spaces and tabs around each key and value" },
	[OPT_REPLACE] = { "replace", NULL, "swap the whole table for the file's rows, at once" },
	[OPT_ALLOW_EMPTY] = { "allow-empty", NULL, "let a file with no rows replace a table" },
	[OPT_RAW] = { "raw", NULL, "in CSV, write even what a spreadsheet would run as it is" },
	[OPT_CHECK] = { "check", NULL, "only check that the file is whole" },
	[OPT_MODE] = { "mode", "MODE", "permissions, in octal (0600)" },
	[OPT_GROUP] = { "group", "G", "the table's group, by name or number" },
	[OPT_CAPACITY] = { "capacity", "N", "start with room for N entries" },
	[OPT_MAX_BYTES] = { "max-bytes", "SIZE", "limit the table's memory, such as 64M" },
	[OPT_EVICT] = { "evict", NULL, "at the limit, evict entries not used lately" },
	[OPT_RECLAIMABLE] = { "reclaimable", NULL, "like --evict, and also evict when memory is short" },
	[OPT_NO_EVICT] = { "no-evict", NULL, "at the limit, refuse writes" },
	[OPT_MAPPED] = { "mapped", NULL, "let programs read it with no system call" },
	[OPT_SCHEME] = { "scheme", "S", "the collision scheme" },
	[OPT_HASH] = { "hash", "H", "the hash family" },
	[OPT_LOAD] = { "load", "A", "measure at A keys a bucket, on a sample of the keys" },
	[OPT_ALL] = { "all", NULL, "all your tables; for root, everyone's" },
	[OPT_NAMES] = { "names", NULL, "print names only" },
	[OPT_JSON] = { "json", NULL, "print JSON" },
};

static bool is_operand(const struct args *args, const char *word)
{
	if (word[0] != '-' || !word[1])
		return true;
	if (!strcmp(word, "-0"))
		return args->command && !(args->command->options & OPT(NULL));
	return isdigit((unsigned char)word[word[1] == '.' ? 2 : 1]);
}

static void add_operand(struct args *args, char *word)
{
	if (args->command)
		args->operand[args->count++] = word;
	else
		args->command = command_find(word);
}

static int next_option(int argc, char **argv, const struct option *longs)
{
	const char *word = argv[optind];
	int c = getopt_long(argc, argv, "+:t:h0", longs, NULL);

	switch (c) {
	case 't':
		return OPT_TABLE;
	case 'h':
		return OPT_HELP;
	case '0':
		return OPT_NULL;
	case ':':
		die("%s needs an argument", word);
	}
	if (c == '?' && optopt >= FIRST_LONG)
		die("--%s takes no argument", options[optopt - FIRST_LONG].name);
	/* No abbreviations: a script's would break when a later release adds an option. */
	if (c == '?' || strcspn(word + 2, "=") != strlen(options[c - FIRST_LONG].name))
		die("unknown option '%s'; see --help, or put -- before operands that start with -",
		    word);
	return c - FIRST_LONG;
}

void args_parse(struct args *args, int argc, char **argv)
{
	struct option longs[NR_OPTIONS + 1] = {};

	for (int id = 0; id < NR_OPTIONS; id++) {
		longs[id].name = options[id].name;
		longs[id].has_arg = options[id].argument ? required_argument : no_argument;
		longs[id].val = FIRST_LONG + id;
	}

	*args = (struct args){ .operand = must(calloc(argc + 1, sizeof(char *))) };
	while (optind < argc && strcmp(argv[optind], "--")) {
		if (is_operand(args, argv[optind])) {
			add_operand(args, argv[optind++]);
		} else {
			int id = next_option(argc, argv, longs);

			args->option[id] = options[id].argument ? optarg : "";
		}
	}
	args->before_dashes = args->count;
	while (++optind < argc)
		add_operand(args, argv[optind]);
}

void args_check(const struct args *args)
{
	const struct command *command = args->command;

	for (int id = 0; id < NR_OPTIONS; id++)
		if (args->option[id] && !(command->options & 1ULL << id))
			die("%s does not take --%s; see 'kdict %s --help'", command->name,
			    options[id].name, command->name);
	if (args->count < command->min_operands)
		die("too few operands; usage: kdict %s %s", command->name, command->operands);
	if (args->count > command->max_operands)
		die("unexpected operand '%s'; usage: kdict %s %s",
		    args->operand[command->max_operands], command->name,
		    *command->operands ? command->operands : "[OPTION]...");
}

void args_at_most_one(const struct args *args, uint64_t mask)
{
	const char *first = NULL;

	for (int id = 0; id < NR_OPTIONS; id++) {
		if (!args->option[id] || !(mask & 1ULL << id))
			continue;
		if (first)
			die("--%s and --%s exclude each other; give one", first, options[id].name);
		first = options[id].name;
	}
}

void args_print_options(uint64_t mask)
{
	for (int id = 0; id < NR_OPTIONS; id++) {
		int width;

		if (!(mask & 1ULL << id))
			continue;
		width = printf("  --%s %s", options[id].name, options[id].argument ?: "");
		printf("%*s%s\n", 22 - width, "", options[id].help);
	}
}
