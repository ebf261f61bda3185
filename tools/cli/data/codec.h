/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_CODEC_H
#define KDICT_CLI_DATA_CODEC_H

#include "util.h"

#define CODEC_HEAD		10	/* bytes that tell a file's compression */
#define CODEC_WINDOW_BITS	27	/* 128 MiB, which the highest level of each fits in */

enum codec_status {
	CODEC_MORE,
	CODEC_END,		/* of one stream; another may follow */
	CODEC_DAMAGED,
	CODEC_NO_MEMORY,
};

/* Decoding takes bytes from the front of @in, and sets @made to how many it put in @out. */
struct codec_buffers {
	struct span in;
	char *out;
	size_t size, made;
};

/**
 * struct codec - a kind of compression
 * @name: also that of its usual program
 * @suffix: what its files' names end with
 * @padded: zeroes may follow a stream
 * @start: returns the state for one stream, or NULL if out of memory
 * @decode: goes on until one of the buffers is used up, or the stream ends
 * @end: frees the state
 */
struct codec {
	const char *name, *suffix;
	bool padded;
	void *(*start)(void);
	enum codec_status (*decode)(void *state, struct codec_buffers *buffers);
	void (*end)(void *state);
};

const struct codec *codec_of(struct span head, const char *name);
struct span codec_inner_name(const char *name);

#endif /* KDICT_CLI_DATA_CODEC_H */
