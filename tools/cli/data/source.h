/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_SOURCE_H
#define KDICT_CLI_DATA_SOURCE_H

#include "args.h"
#include "reader.h"

struct reader *source_open(const struct args *args, bool keys_only);
void source_progress(const struct reader *reader, const char *doing);

#endif /* KDICT_CLI_DATA_SOURCE_H */
