/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_TABLE_H
#define KDICT_CLI_TABLE_H

#include "args.h"
#include "kdict.h"

/* What a command will do, and so what it gets if the default table does not exist yet. */
enum table_use {
	TABLE_READ,	/* an empty stand-in */
	TABLE_CHANGE,	/* the same: there is nothing to change */
	TABLE_ADD,	/* the table, made now */
	TABLE_WAIT,	/* the same, but another table is opened read-only */
};

struct table {
	struct kdict *handle;
	const char *name;
};

const char *table_name(const struct args *args);
const char *table_resolve(const char *name);
bool table_is_own_default(const char *name);
struct table table_open(const struct args *args, enum table_use use);
void table_stat(const struct table *table, struct kdict_stat *stat);

#endif /* KDICT_CLI_TABLE_H */
