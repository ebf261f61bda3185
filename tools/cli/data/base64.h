/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_BASE64_H
#define KDICT_CLI_DATA_BASE64_H

#include <stdio.h>
#include <sys/types.h>

#include "util.h"

void base64_write(FILE *stream, struct span bytes);
ssize_t base64_decode(char *text, size_t len);

#endif /* KDICT_CLI_DATA_BASE64_H */
