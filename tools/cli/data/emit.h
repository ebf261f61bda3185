/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_EMIT_H
#define KDICT_CLI_DATA_EMIT_H

#include <stdio.h>

#include "row.h"

void emit_jsonl(FILE *stream, const struct row *row);
void emit_resp(FILE *stream, const struct row *row);
void emit_csv(FILE *stream, const struct row *row);
void emit_csv_guarded(FILE *stream, const struct row *row);

bool is_formula(struct span field);

#endif /* KDICT_CLI_DATA_EMIT_H */
