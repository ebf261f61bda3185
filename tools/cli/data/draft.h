/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_DRAFT_H
#define KDICT_CLI_DATA_DRAFT_H

#include <stdio.h>

/* A file that takes its name only once it is whole and on disk.  One at a time. */
FILE *draft_open(const char *path);
void draft_commit(FILE *stream);

#endif /* KDICT_CLI_DATA_DRAFT_H */
