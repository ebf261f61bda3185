/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_EMIT_H
#define KDICT_CLI_DATA_EMIT_H

#include <stdio.h>

#include "row.h"

void emit_jsonl(FILE *stream, const struct row *row);
void emit_resp(FILE *stream, const struct row *row);

#endif /* KDICT_CLI_DATA_EMIT_H */
