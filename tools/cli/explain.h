/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_EXPLAIN_H
#define KDICT_CLI_EXPLAIN_H

#include "table.h"

/* The text is valid until the next call. */
const char *explain(const struct table *table, int err);

__noreturn void die_using(const struct table *table, int err);
__noreturn void die_naming(const char *name, int err);
__noreturn void die_altering(const struct table *table, const struct kdict_alter *alter, int err);
__noreturn void die_creating(const char *name, const struct kdict_access *access,
			     const struct kdict_settings *settings, int err);

#endif /* KDICT_CLI_EXPLAIN_H */
