/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_TABLES_H
#define KDICT_CLI_TABLES_H

#include <jansson.h>

#include "kdict.h"
#include "util.h"

bool next_table(struct kdict_stat *stat);
json_t *table_json(const struct kdict_stat *stat);

#endif /* KDICT_CLI_TABLES_H */
