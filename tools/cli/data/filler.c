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

static uintptr_t keep(struct filler *filler, struct span bytes)
{
	char *copy = memcpy(filler->bytes + filler->used, bytes.data, bytes.len);

	filler->used += bytes.len;
	return (uintptr_t)copy;
}

int filler_add(struct filler *filler, const struct row *row)
{
	bool fits = filler->used + row->key.len + row->value.len <= FILLER_BYTES;
	uint64_t ttl_ms = filler->ttl_ms;

	if (filler->error)
		return filler->error;
	if (row->expires_ms) {
		uint64_t now = clock_ms(CLOCK_REALTIME);

		if (row->expires_ms <= now) {
			filler->expired++;
			return 0;
		}
		ttl_ms = row->expires_ms - now;
	}

	filler->lines[filler->count] = row->line;
	filler->ops[filler->count++] = (struct kdict_op){
		.code = KDICT_OP_PUT,
		.key = fits ? keep(filler, row->key) : (uintptr_t)row->key.data,
		.key_len = row->key.len,
		.value = fits ? keep(filler, row->value) : (uintptr_t)row->value.data,
		.value_len = row->value.len,
		.ttl_ms = ttl_ms < KDICT_TTL_MAX_MS ? ttl_ms : KDICT_TTL_MAX_MS,
	};
	/* A row that was not copied goes now, while its bytes last. */
	return !fits || filler->count == FILLER_ROWS ? filler_flush(filler) : 0;
}
