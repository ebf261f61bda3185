/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_FILLER_H
#define KDICT_CLI_DATA_FILLER_H

#include "kdict.h"
#include "row.h"

#define FILLER_ROWS	256
#define FILLER_BYTES	65536

/**
 * struct filler - puts rows into a table, in batches
 * @handle: the table
 * @ttl_ms: the time to live of rows that have no expiry, or zero
 * @stored: rows that went in
 * @overwrote: those of them whose key was there
 * @expired: rows left out because their time had passed
 * @error: the first error; rows added after it is known are ignored
 * @error_line: the line of the row that met it
 * @count: rows waiting in @ops
 * @used: their bytes in @bytes
 * @ops: the batch
 * @lines: the line of each
 * @bytes: copies of their keys and values
 */
struct filler {
	struct kdict *handle;
	uint64_t ttl_ms;
	unsigned long long stored, overwrote, expired;
	int error;
	unsigned long long error_line;
	size_t count, used;
	struct kdict_op ops[FILLER_ROWS];
	unsigned long long lines[FILLER_ROWS];
	char bytes[FILLER_BYTES];
};

/* @filler starts zeroed, but for @handle and @ttl_ms.  Both return filler->error. */
int filler_add(struct filler *filler, const struct row *row);
int filler_flush(struct filler *filler);

#endif /* KDICT_CLI_DATA_FILLER_H */
