// SPDX-License-Identifier: MIT
/* The subcommands, and their help. */
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "commands.h"
#include "names.h"
#include "report.h"

#define READER_OPTIONS \
	(OPT(FORMAT) | OPT(KEY) | OPT(NO_HEADER) | OPT(DELIMITER) | OPT(ENCODING) | OPT(SKIP) | \
	 OPT(COMMENT) | OPT(TRIM))

static int cmd_help(const struct args *args)
{
	command_help(args->count ? command_find(args->operand[0]) : NULL);
	return EXIT_DONE;
}

static const struct command commands[] = {
	{ "put", "KEY [VALUE]", 1, 2, cmd_put,
	  OPT(TABLE) | OPT(OLD) | OPT(IF_ABSENT) | OPT(IF_PRESENT) | OPT(IF_VERSION) | OPT(TTL) |
	  OPT(KEEP_TTL),
	  "Store a value",
	  "With no VALUE, standard input is read to its end.\n" },
	{ "get", "KEY", 1, 1, cmd_get, OPT(TABLE) | OPT(TTL) | OPT(WITH_VERSION),
	  "Print a value",
	  "The bytes are exact; only a terminal gets escapes and a newline.\n"
	  "--ttl renews the key in the same step, and its version stays.\n" },
	{ "remove", "KEY...", 0, INT_MAX, cmd_remove,
	  OPT(TABLE) | OPT(OLD) | OPT(IF_VERSION) | OPT(PREFIX),
	  "Remove keys",
	  "The exit status is 1 if any was missing. --old and --if-version take one KEY.\n"
	  "--prefix stands in place of KEY, and spares locks.\n" },
	{ "incr", "KEY [DELTA]", 1, 2, cmd_incr,
	  OPT(TABLE) | OPT(IF_PRESENT) | OPT(TTL) | OPT(ENSURE_TTL),
	  "Add DELTA, or 1, to a counter and print it",
	  "A missing key counts from 0, and gets --ttl; another keeps its expiry.\n" },
	{ "expire", "KEY TIME|never", 2, 2, cmd_expire, OPT(TABLE),
	  "Set or remove a key's expiry", NULL },
	{ "ttl", "KEY", 1, 1, cmd_ttl, OPT(TABLE) | OPT(SECONDS),
	  "Print the time a key has left, or 'never'", NULL },
	{ "wait", "KEY", 1, 1, cmd_wait,
	  OPT(TABLE) | OPT(TIMEOUT) | OPT(ABSENT) | OPT(CHANGED_FROM),
	  "Sleep until a key exists, is absent or changes", NULL },
	{ "lock", "KEY -- COMMAND...", 2, INT_MAX, cmd_lock,
	  OPT(TABLE) | OPT(TIMEOUT) | OPT(BUSY_STATUS),
	  "Run a command while holding a key",
	  "KEY holds the command's pid for as long as the command lives. If a signal\n"
	  "ends it, its descendants are ended too, and KEY stays until they have gone.\n"
	  "The exit status is the command's, or 1 after a timeout.\n" },
	{ "list", "", 0, 0, cmd_list,
	  OPT(TABLE) | OPT(KEYS) | OPT(VALUES) | OPT(PREFIX) | OPT(NULL),
	  "Print each key, a tab and its value", NULL },
	{ "count", "", 0, 0, cmd_count, OPT(TABLE), "Print the number of keys", NULL },
	{ "clear", "", 0, 0, cmd_clear, OPT(TABLE) | OPT(KEEP_LOCKS), "Remove every key", NULL },
	{ "rehash", "", 0, 0, cmd_rehash, OPT(TABLE), "Draw a new hash function", NULL },
	{ "freeze", "", 0, 0, cmd_freeze, OPT(TABLE),
	  "Make a table immutable and faster to read",
	  "To change a frozen table, use 'kdict load --replace'.\n" },
	{ "stats", "", 0, 0, cmd_stats, OPT(TABLE) | OPT(JSON),
	  "Show a table's size, counters and chain lengths", NULL },
	{ "load", "FILE|-", 1, 1, cmd_load,
	  OPT(TABLE) | READER_OPTIONS | OPT(VALUE) | OPT(TTL) | OPT(REPLACE) | OPT(ALLOW_EMPTY),
	  "Put the rows of a file",
	  "Formats: lines (a line is a key, its number the value), tsv, csv, jsonl, json,\n"
	  "env (KEY=value), columns (split at blanks; # starts a comment).\n"
	  "The default goes by the extension, else by the first line and the options.\n"
	  "FILE may be compressed with gzip, xz, zstd or bzip2.\n"
	  "A malformed row leaves the table unchanged.\n" },
	{ "dump", "", 0, 0, cmd_dump, OPT(TABLE) | OPT(FORMAT) | OPT(RAW),
	  "Print a table as JSON Lines, as CSV or for Redis",
	  "Formats: jsonl (the default), csv, resp (for 'redis-cli --pipe').\n"
	  "In csv, a field that a spreadsheet would run as a formula gets a ' before it.\n" },
	{ "save", "FILE|-", 1, 1, cmd_save, OPT(TABLE),
	  "Write a table and its settings to a file",
	  "An earlier FILE stays whole until the new one is complete.\n" },
	{ "restore", "FILE|-", 1, 1, cmd_restore, OPT(TABLE) | OPT(MAX_BYTES) | OPT(CHECK),
	  "Create or replace a table from a saved file",
	  "It is all or nothing.\n" },
	{ "create", "NAME", 1, 1, cmd_create,
	  OPT(MODE) | OPT(GROUP) | OPT(CAPACITY) | OPT(MAX_BYTES) | OPT(EVICT) | OPT(RECLAIMABLE) |
	  OPT(MAPPED) | OPT(SCHEME) | OPT(HASH) | OPT(IF_ABSENT),
	  "Create a table",
	  "For a cache, give --max-bytes and --reclaimable.\n"
	  "With --if-absent, a table that exists is no error, and keeps its settings.\n" },
	{ "alter", "NAME", 1, 1, cmd_alter,
	  OPT(MAX_BYTES) | OPT(EVICT) | OPT(RECLAIMABLE) | OPT(NO_EVICT),
	  "Change a table's limit or eviction in place",
	  "'--max-bytes none' removes the limit. A cache evicts to fit a lower one;\n"
	  "another table that does not fit is left as it was.\n" },
	{ "drop", "NAME|--all", 0, 1, cmd_drop, OPT(ALL), "Remove a table", NULL },
	{ "tables", "", 0, 0, cmd_tables, OPT(JSON) | OPT(NAMES), "List the tables", NULL },
	{ "metrics", "", 0, 0, cmd_metrics, 0,
	  "Print figures for Prometheus",
	  "They cover every table that you may read, your limits and the module's.\n" },
	{ "chmod", "MODE NAME", 2, 2, cmd_chmod, OPT(GROUP),
	  "Change who may open a table",
	  "MODE is octal. Those who have the table open keep their access.\n" },
	{ "analyze", "FILE|-", 1, 1, cmd_analyze,
	  READER_OPTIONS | OPT(SCHEME) | OPT(HASH) | OPT(LOAD) | OPT(JSON),
	  "Measure every scheme and hash family on your keys",
	  "Formats: lines, tsv, csv, jsonl, json, env, columns, as for 'kdict load'.\n"
	  "With --scheme or --hash, only the ones named are measured.\n" },
	{ "help", "[COMMAND]", 0, 1, cmd_help, 0, "Describe a command", NULL },
};

const struct command *command_find(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(commands[i].name, name))
			return &commands[i];
	die("unknown command '%s'; 'kdict --help' lists them", name);
}

static void overview(void)
{
	puts("Usage: kdict [-t TABLE] COMMAND [OPTION]... [OPERAND]...\n"
	     "Use hash tables that live in the kernel and that processes share.\n");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		int width = printf("  %s %s", commands[i].name, commands[i].operands);

		printf("%*s%s\n", 27 - width, "", commands[i].summary);
	}
	putchar('\n');
	args_print_options(OPT(TABLE) | OPT(HELP) | OPT(VERSION));
	puts("\nExit status: 0 done; 1 no such key, condition not met or timed out; 2 error.\n"
	     "To load a new module and keep the tables, see kdict-upgrade(8).");
}

void command_help(const struct command *command)
{
	if (!command) {
		overview();
		return;
	}
	printf("Usage: kdict %s [OPTION]...%s%s\n%s.\n%s\n", command->name,
	       *command->operands ? " " : "", command->operands, command->summary,
	       command->details ?: "");
	args_print_options(command->options | OPT(HELP));
	if (command->options & OPT(SCHEME)) {
		names_print("Schemes", &scheme_names);
		names_print("Hash families", &family_names);
	}
}
