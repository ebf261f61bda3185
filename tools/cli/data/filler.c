// SPDX-License-Identifier: MIT
/* Putting rows into a table, many to a system call. */
#include <string.h>

#include "filler.h"

static void fail(struct filler *filler, int err, size_t index)
{
	if (filler->error)
		return;
	filler->error = err;
	filler->error_line = filler->lines[index];
}

int filler_flush(struct filler *filler)
{
	size_t done;
	int err = kdict_batch(filler->handle, filler->ops, filler->count, &done);

	for (size_t i = 0; i < done; i++) {
		const struct kdict_result *result = &filler->ops[i].result;

		if (result->error) {
			fail(filler, result->error, i);
			continue;
		}
		filler->stored++;
		filler->overwrote += !!(result->flags & KDICT_R_FOUND);
	}
	if (err)
		fail(filler, err, done);
	filler->count = 0;
	filler->used = 0;
	return filler->error;
}

/* Returns false if the row's time has passed. */
static noinline bool time_left(const struct row *row, __u64 *ttl_ms)
{
	uint64_t now = clock_ms(CLOCK_REALTIME);

	*ttl_ms = MIN(row->expires_ms - now, KDICT_TTL_MAX_MS);
	return row->expires_ms > now;
}

int filler_add(struct filler *filler, const struct row *row)
{
	size_t key_len = row->key.len, value_len = row->value.len;
	struct kdict_op *op = &filler->ops[filler->count];
	char *copy = filler->bytes + filler->used;

	if (filler->error)
		return filler->error;
	/* The op's other inputs are never anything but zero. */
	op->code = KDICT_OP_PUT;
	op->key_len = key_len;
	op->value_len = value_len;
	op->ttl_ms = filler->ttl_ms;
	if (row->expires_ms && !time_left(row, &op->ttl_ms)) {
		filler->expired++;
		return 0;
	}
	filler->lines[filler->count++] = row->line;
	filler->used += key_len + value_len;

	/* A row that cannot be copied goes now, while its bytes last. */
	if (filler->used > FILLER_BYTES) {
		op->key = (uintptr_t)row->key.data;
		op->value = (uintptr_t)row->value.data;
		return filler_flush(filler);
	}
	op->key = (uintptr_t)memcpy(copy, row->key.data, key_len);
	op->value = (uintptr_t)memcpy(copy + key_len, row->value.data, value_len);
	return filler->count == FILLER_ROWS ? filler_flush(filler) : 0;
}
