/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_INPUT_H
#define KDICT_CLI_DATA_INPUT_H

#include <sys/types.h>

/* A part of a file that can be read more than once. */
struct input {
	const char *name;
	int fd;
	off_t start, end;
};

/* "-" is standard input.  A pipe is copied to a temporary file. */
struct input input_open(const char *path);

#endif /* KDICT_CLI_DATA_INPUT_H */
