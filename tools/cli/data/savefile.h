/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_SAVEFILE_H
#define KDICT_CLI_DATA_SAVEFILE_H

#include <stdio.h>

#include "kdict.h"
#include "row.h"

#define SAVE_MAGIC	"\x89KDICT\r\n"
#define SAVE_VERSION	1

/**
 * struct savefile - a saved table, being written or read; see docs/save-format.md
 * @stream: the file; the rest starts zeroed
 * @crc: of all its bytes so far
 * @bytes: how many those are
 * @rows: rows so far
 * @buf: the row last read, for the caller to free() at the end
 * @size: the size of @buf
 * @error: why a read returned -1
 */
struct savefile {
	FILE *stream;
	uint32_t crc;
	uint64_t bytes, rows;
	char *buf;
	size_t size;
	char error[128];
};

/* Errors in writing are the stream's. */
void savefile_write_header(struct savefile *file, const struct kdict_stat *stat);
void savefile_write_row(struct savefile *file, const struct row *row);
void savefile_write_end(struct savefile *file);

int savefile_read_header(struct savefile *file, struct kdict_stat *stat);
/* Returns 1 for a row; -1; or 0 at the end, and only then is the file known good. */
int savefile_read_row(struct savefile *file, struct row *row);

#endif /* KDICT_CLI_DATA_SAVEFILE_H */
