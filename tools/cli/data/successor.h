/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_SUCCESSOR_H
#define KDICT_CLI_DATA_SUCCESSOR_H

#include "table.h"

struct table successor_create(const char *name, const struct kdict_stat *like);
void successor_publish(const struct table *table, const struct kdict_stat *like);

#endif /* KDICT_CLI_DATA_SUCCESSOR_H */
