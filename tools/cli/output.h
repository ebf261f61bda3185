/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_OUTPUT_H
#define KDICT_CLI_OUTPUT_H

#include <jansson.h>
#include <stdio.h>

#include "util.h"

#define SIZE_TEXT_MAX 16

void write_escaped(FILE *stream, struct span bytes, bool keep_layout);
const char *format_size(char text[SIZE_TEXT_MAX], uint64_t bytes);

bool output_is_terminal(void);
void output_field(struct span bytes);
void output_value(struct span bytes);
void output_json(json_t *json);
void output_check(void);
void output_finish(void);

#endif /* KDICT_CLI_OUTPUT_H */
