/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_ARGS_H
#define KDICT_CLI_ARGS_H

#include "util.h"

enum option_id {
	OPT_TABLE, OPT_HELP, OPT_VERSION,
	OPT_OLD, OPT_IF_ABSENT, OPT_IF_PRESENT, OPT_IF_VERSION, OPT_TTL, OPT_KEEP_TTL,
	OPT_ENSURE_TTL, OPT_WITH_VERSION, OPT_SECONDS,
	OPT_TIMEOUT, OPT_BUSY_STATUS, OPT_ABSENT, OPT_CHANGED_FROM,
	OPT_KEYS, OPT_VALUES, OPT_PREFIX, OPT_NULL, OPT_KEEP_LOCKS,
	OPT_FORMAT, OPT_KEY, OPT_VALUE, OPT_NO_HEADER, OPT_DELIMITER, OPT_ENCODING, OPT_SKIP,
	OPT_COMMENT, OPT_TRIM, OPT_REPLACE, OPT_ALLOW_EMPTY, OPT_RAW, OPT_CHECK,
	OPT_MODE, OPT_GROUP, OPT_CAPACITY, OPT_MAX_BYTES, OPT_EVICT, OPT_RECLAIMABLE, OPT_NO_EVICT,
	OPT_MAPPED, OPT_SCHEME, OPT_HASH,
	OPT_LOAD, OPT_ALL, OPT_NAMES, OPT_JSON,
	NR_OPTIONS
};

#define OPT(name)	(1ULL << OPT_##name)

/**
 * struct args - a parsed command line
 * @command: the subcommand, or NULL
 * @option: each option's argument, "" if it takes none, NULL if not given
 * @operand: the operands after the subcommand, and a NULL
 * @count: how many
 * @before_dashes: how many of them came before "--"
 */
struct args {
	const struct command *command;
	const char *option[NR_OPTIONS];
	char **operand;
	int count;
	int before_dashes;
};

void args_parse(struct args *args, int argc, char **argv);
void args_check(const struct args *args);
void args_at_most_one(const struct args *args, uint64_t options);
void args_print_options(uint64_t options);

#endif /* KDICT_CLI_ARGS_H */
