/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_EXPORT_H
#define KDICT_CLI_DATA_EXPORT_H

#include "row.h"
#include "table.h"

int export_rows(const struct table *table, const char *doing,
		void (*emit)(const struct row *row, void *context), void *context);

#endif /* KDICT_CLI_DATA_EXPORT_H */
