// SPDX-License-Identifier: MIT
/* Opening a file, or standard input, so that it can be read more than once. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "input.h"
#include "report.h"

static int open_temporary(const char **directory)
{
	/* /var/tmp before /tmp, which is often in memory. */
	const char *const candidates[] = { getenv("TMPDIR"), "/var/tmp", "/tmp" };

	for (size_t i = 0; i < ARRAY_SIZE(candidates); i++) {
		char *path;
		int fd;

		*directory = candidates[i];
		if (!*directory || !**directory)
			continue;
		if (asprintf(&path, "%s/kdict.XXXXXX", *directory) < 0)
			die("out of memory");
		fd = mkostemp(path, O_CLOEXEC);
		if (fd >= 0)
			unlink(path);
		free(path);
		if (fd >= 0)
			return fd;
	}
	die("cannot make a temporary file: %m; set TMPDIR to a directory that you can write");
}

static void spool(struct input *input)
{
	const char *directory;
	int copy = open_temporary(&directory);
	char buf[65536];
	ssize_t len, written;

	input->start = 0;
	input->end = 0;
	while ((len = read(input->fd, buf, sizeof(buf)))) {
		if (len < 0)
			die("%s: cannot read: %m", input->name);
		for (ssize_t done = 0; done < len; done += written) {
			written = write(copy, buf + done, len - done);
			if (written < 0)
				die("cannot copy %s to %s: %m; set TMPDIR to a roomier directory",
				    input->name, directory);
		}
		input->end += len;
		progress("bytes read", input->end, 0);
	}
	input->fd = copy;
}

struct input input_open(const char *path)
{
	struct input input = { .name = "standard input", .fd = STDIN_FILENO };
	struct stat st;

	if (strcmp(path, "-"))
		input = (struct input){ .name = path, .fd = open(path, O_RDONLY | O_CLOEXEC) };
	if (input.fd < 0 || fstat(input.fd, &st))
		die("cannot open %s: %m", path);

	input.start = lseek(input.fd, 0, SEEK_CUR);
	input.end = st.st_size;
	/* Files in /proc and /sys have no blocks, and sizes that mean nothing. */
	if (!S_ISREG(st.st_mode) || !st.st_blocks || input.start < 0 || input.start > input.end)
		spool(&input);
	return input;
}
