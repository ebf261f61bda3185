/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_INPUT_H
#define KDICT_CLI_DATA_INPUT_H

#include <sys/types.h>

/* A compressed file may expand to this many bytes, and this many for each of its own. */
#define INPUT_EXPANSION_FREE	(64 << 20)
#define INPUT_EXPANSION_RATIO	250

/* A part of a file that can be read more than once. */
struct input {
	const char *name;
	int fd;
	off_t start, end;
};

/* "-" is standard input.  Any error is fatal. */
struct input input_open(const char *path);

/*
 * Completes @input from its name and descriptor.  A pipe, or what a compressed file
 * holds, is copied to a temporary file, which takes the descriptor's place.
 * Returns NULL, or an error that lasts until the next call.
 */
const char *input_prepare(struct input *input);

#endif /* KDICT_CLI_DATA_INPUT_H */
