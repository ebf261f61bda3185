/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_COMMANDS_H
#define KDICT_CLI_COMMANDS_H

#include "args.h"

/**
 * struct command - a subcommand
 * @name: what the user types
 * @operands: how the usage line shows them
 * @min_operands: the fewest it takes
 * @max_operands: the most
 * @run: does it, and returns the exit status
 * @options: the OPT() of each that it takes
 * @summary: its line in the list of commands
 * @details: more for its own --help, or NULL
 */
struct command {
	const char *name;
	const char *operands;
	int min_operands, max_operands;
	int (*run)(const struct args *args);
	uint64_t options;
	const char *summary;
	const char *details;
};

const struct command *command_find(const char *name);
void command_help(const struct command *command);

int cmd_put(const struct args *args);
int cmd_get(const struct args *args);
int cmd_remove(const struct args *args);
int cmd_incr(const struct args *args);
int cmd_expire(const struct args *args);
int cmd_ttl(const struct args *args);
int cmd_wait(const struct args *args);
int cmd_lock(const struct args *args);
int cmd_list(const struct args *args);
int cmd_count(const struct args *args);
int cmd_clear(const struct args *args);
int cmd_rehash(const struct args *args);
int cmd_freeze(const struct args *args);
int cmd_stats(const struct args *args);
int cmd_load(const struct args *args);
int cmd_dump(const struct args *args);
int cmd_save(const struct args *args);
int cmd_restore(const struct args *args);
int cmd_create(const struct args *args);
int cmd_alter(const struct args *args);
int cmd_drop(const struct args *args);
int cmd_tables(const struct args *args);
int cmd_metrics(const struct args *args);
int cmd_chmod(const struct args *args);
int cmd_analyze(const struct args *args);

#endif /* KDICT_CLI_COMMANDS_H */
