// SPDX-License-Identifier: MIT
/* Choosing and opening the table that a command works on. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "explain.h"
#include "table.h"

/* Spells the default table's name out, as 'kdict tables' does. */
const char *table_resolve(const char *name)
{
	static char own[sizeof("@4294967295")];

	if (strcmp(name, KDICT_DEFAULT_NAME))
		return name;
	snprintf(own, sizeof(own), "@%u", geteuid());
	return own;
}

bool table_is_own_default(const char *name)
{
	return !strcmp(name, table_resolve(KDICT_DEFAULT_NAME));
}

const char *table_name(const struct args *args)
{
	const char *name = getenv("KDICT_TABLE");

	if (args->option[OPT_TABLE])
		name = args->option[OPT_TABLE];
	else if (!name || !*name)
		name = KDICT_DEFAULT_NAME;
	return table_resolve(name);
}

struct table table_open(const struct args *args, enum table_use use)
{
	unsigned int flags = use == TABLE_CHANGE || use == TABLE_ADD ? KDICT_OPEN_WRITE : 0;
	struct table table = { .name = table_name(args) };
	bool own = table_is_own_default(table.name);
	int err;

	if (own && (use == TABLE_ADD || use == TABLE_WAIT))
		flags |= KDICT_OPEN_CREATE;
	err = kdict_open(&table.handle, own ? KDICT_DEFAULT_NAME : table.name, flags);
	if (err == -ENOENT && own)
		err = kdict_create(&table.handle, NULL, 0, NULL, NULL);
	if (err)
		die_naming(table.name, err);
	return table;
}

void table_stat(const struct table *table, struct kdict_stat *stat)
{
	int err = kdict_stat(table->handle, stat);

	if (err)
		die_using(table, err);
	snprintf(stat->name, sizeof(stat->name), "%s", table->name);
}
