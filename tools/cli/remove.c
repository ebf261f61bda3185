// SPDX-License-Identifier: MIT
/* kdict remove: of one key, of several, or by prefix. */
#include <errno.h>

#include "commands.h"
#include "explain.h"
#include "feature.h"
#include "key.h"
#include "report.h"

#define USAGE "usage: kdict remove KEY...|--prefix P"

static int remove_prefix(const struct args *args)
{
	struct span prefix = key_parse_prefix(args->option[OPT_PREFIX]);
	struct table table;
	int ret;

	/* Most likely a variable that was not set. */
	if (!prefix.len)
		die("--prefix is empty; to remove every key, run 'kdict clear --keep-locks'");
	require_feature(KDICT_FEATURE_PRUNE, "remove --prefix");
	table = table_open(args, TABLE_CHANGE);
	ret = kdict_prune(table.handle, prefix.data, prefix.len);
	if (ret < 0)
		die_using(&table, ret);
	return EXIT_DONE;
}

static int remove_several(const struct args *args)
{
	int status = EXIT_DONE;
	struct table table;

	/* A bad key stops the command before it has removed any. */
	for (int i = 0; i < args->count; i++)
		key_parse(args->operand[i]);

	table = table_open(args, TABLE_CHANGE);
	for (int i = 0; i < args->count; i++) {
		struct span key = key_parse(args->operand[i]);
		int err = kdict_remove(table.handle, key.data, key.len);

		if (err == -ENOENT)
			status = EXIT_NO;
		else if (err)
			die_using(&table, err);
	}
	return status;
}

int cmd_remove(const struct args *args)
{
	const char *prefix = args->option[OPT_PREFIX];

	if (!args->count && !prefix)
		die("too few operands; " USAGE);
	if (args->count && prefix)
		die("give keys or --prefix, not both; " USAGE);
	if (args->count == 1)
		return key_remove(args);
	if (args->option[OPT_OLD] || args->option[OPT_IF_VERSION])
		die("--old and --if-version are for one key only");
	return prefix ? remove_prefix(args) : remove_several(args);
}
