/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_KEY_H
#define KDICT_CLI_KEY_H

#include "args.h"

/* Each exits with a message if @text is too long, or is an empty key. */
struct span key_parse(const char *text);
struct span key_parse_prefix(const char *text);

int key_remove(const struct args *args);

#endif /* KDICT_CLI_KEY_H */
