// SPDX-License-Identifier: MIT
/* A table that is filled unseen, and then takes a name all at once. */
#include <errno.h>

#include "explain.h"
#include "report.h"
#include "successor.h"

/* Until it is published it has no name, so it goes when this process does. */
struct table successor_create(const char *name, const struct kdict_stat *like)
{
	struct table table = { .name = name };
	int err = kdict_create(&table.handle, NULL, 0, &like->access, &like->settings);

	if (err)
		die_creating(name, &like->access, &like->settings, err);
	return table;
}

void successor_publish(const struct table *table, const struct kdict_stat *like)
{
	int err = like->state & KDICT_STAT_FROZEN ? kdict_freeze(table->handle) : 0;

	if (err == -EBUSY)
		die("table '%s' is frozen, and so cannot take rows that expire; it is unchanged",
		    table->name);
	if (err)
		die("%s; nothing was changed", explain(table, err));
	err = kdict_publish(table->handle, table->name, 0);
	if (err)
		die_naming(table->name, err);
}
