/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_TABLES_H
#define KDICT_CLI_TABLES_H

#include <jansson.h>

#include "kdict.h"

json_t *table_json(const struct kdict_stat *stat);

#endif /* KDICT_CLI_TABLES_H */
