// SPDX-License-Identifier: MIT
/* Opening a file, or standard input, as plain bytes that can be read more than once. */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "codec.h"
#include "input.h"
#include "report.h"

#define SPOOL_CHUNK 65536

/**
 * struct spool - a copy that is being made
 * @from: the file
 * @to: the temporary file
 * @directory: where that is
 * @taken: bytes read
 * @written: bytes written
 * @at_end: nothing more can be read
 * @rest: what is in @buf and not yet used
 * @buf: the last bytes read
 */
struct spool {
	int from, to;
	const char *directory;
	uint64_t taken, written;
	bool at_end;
	struct span rest;
	char buf[SPOOL_CHUNK];
};

static char error[1024];

static __printf(1, 2) int fail(const char *format, ...)
{
	va_list ap;

	va_start(ap, format);
	vsnprintf(error, sizeof(error), format, ap);
	va_end(ap);
	return -1;
}

static int open_temporary(struct spool *spool)
{
	/* /var/tmp before /tmp, which is often in memory. */
	const char *const candidates[] = { getenv("TMPDIR"), "/var/tmp", "/tmp" };

	for (size_t i = 0; i < ARRAY_SIZE(candidates); i++) {
		char *path;

		spool->directory = candidates[i];
		if (!spool->directory || !*spool->directory)
			continue;
		if (asprintf(&path, "%s/kdict.XXXXXX", spool->directory) < 0)
			return fail("out of memory");
		spool->to = mkostemp(path, O_CLOEXEC);
		if (spool->to >= 0)
			unlink(path);
		free(path);
		if (spool->to >= 0)
			return 0;
	}
	return fail("cannot make a temporary file: %m; set TMPDIR to a directory that you can write");
}

/* Reads until there are @least bytes, or the file ends.  @spool->rest must be empty. */
static int take(struct spool *spool, size_t least)
{
	spool->rest.data = spool->buf;
	while (spool->rest.len < least && !spool->at_end) {
		ssize_t len = read(spool->from, spool->buf + spool->rest.len,
				   sizeof(spool->buf) - spool->rest.len);

		if (len < 0)
			return fail("cannot read: %m");
		spool->at_end = !len;
		spool->rest.len += len;
		spool->taken += len;
		progress("bytes read", spool->taken, 0);
	}
	return 0;
}

static int put(struct spool *spool, struct span bytes)
{
	while (bytes.len) {
		ssize_t len = write(spool->to, bytes.data, bytes.len);

		if (len < 0)
			return fail("cannot copy it to %s: %m; set TMPDIR to a roomier directory",
				    spool->directory);
		bytes = span_from(bytes, len);
		spool->written += len;
	}
	return 0;
}

static int copy_plain(struct spool *spool)
{
	while (spool->rest.len) {
		if (put(spool, spool->rest))
			return -1;
		spool->rest.len = 0;
		if (take(spool, 1))
			return -1;
	}
	return 0;
}

/* Half of what is free, so that nobody else runs out. */
static uint64_t room_in(int fd)
{
	struct statvfs fs;

	return fstatvfs(fd, &fs) || !fs.f_blocks ? UINT64_MAX : fs.f_bavail * fs.f_frsize / 2;
}

static int check_expansion(const struct spool *spool, const struct codec *codec, uint64_t room)
{
	uint64_t used = spool->taken - spool->rest.len;

	if (spool->written > INPUT_EXPANSION_FREE + INPUT_EXPANSION_RATIO * used)
		return fail("it expands to over %d times its size; if you trust it, unpack it first with %s -d",
			    INPUT_EXPANSION_RATIO, codec->name);
	if (spool->written > room)
		return fail("it expands to over half the free space in %s; set TMPDIR to a roomier directory",
			    spool->directory);
	return 0;
}

static int decode_stream(struct spool *spool, const struct codec *codec, void *state, uint64_t room)
{
	enum codec_status status = CODEC_MORE;
	char out[SPOOL_CHUNK];

	while (status != CODEC_END) {
		struct codec_buffers buffers = { .out = out, .size = sizeof(out) };

		if (!spool->rest.len && take(spool, 1))
			return -1;
		buffers.in = spool->rest;
		status = state ? codec->decode(state, &buffers) : CODEC_NO_MEMORY;
		if (status == CODEC_NO_MEMORY)
			return fail("it needs more memory than there is, or than the %d MiB allowed; unpack it first with %s -d",
				    1 << (CODEC_WINDOW_BITS - 20), codec->name);
		if (status == CODEC_DAMAGED)
			return fail("the %s data is damaged", codec->name);
		if (status == CODEC_MORE && !spool->rest.len && !buffers.made)
			return fail("the %s data is truncated", codec->name);
		spool->rest = buffers.in;
		if (put(spool, (struct span){ out, buffers.made }) ||
		    check_expansion(spool, codec, room))
			return -1;
	}
	return 0;
}

/* Returns 1 if another stream follows, as in files that were joined; 0 if not; or -1. */
static int find_stream(struct spool *spool, const struct codec *codec)
{
	for (;; spool->rest = span_from(spool->rest, 1)) {
		if (!spool->rest.len && take(spool, 1))
			return -1;
		if (!spool->rest.len || *spool->rest.data || !codec->padded)
			return !!spool->rest.len;
	}
}

static int copy_decoded(struct spool *spool, const struct codec *codec)
{
	uint64_t room = room_in(spool->to);
	int ret;

	do {
		void *state = codec->start();

		ret = decode_stream(spool, codec, state, room) ?: find_stream(spool, codec);
		if (state)
			codec->end(state);
	} while (ret > 0);
	return ret;
}

static int copy(struct input *input)
{
	struct spool spool = { .from = input->fd };
	const struct codec *codec;

	if (take(&spool, CODEC_HEAD) || open_temporary(&spool))
		return -1;
	codec = codec_of(spool.rest, input->name);
	if (codec ? copy_decoded(&spool, codec) : copy_plain(&spool)) {
		close(spool.to);
		return -1;
	}
	*input = (struct input){ .name = input->name, .fd = spool.to, .end = spool.written };
	return 0;
}

static bool is_plain_file(struct input *input)
{
	char head[CODEC_HEAD];
	struct stat st;
	ssize_t len;

	/* Files in /proc and /sys have no blocks, and sizes that mean nothing. */
	if (fstat(input->fd, &st) || !S_ISREG(st.st_mode) || !st.st_blocks)
		return false;
	input->start = lseek(input->fd, 0, SEEK_CUR);
	input->end = st.st_size;
	if (input->start < 0 || input->start > input->end)
		return false;
	len = pread(input->fd, head, sizeof(head), input->start);
	return len >= 0 && !codec_of((struct span){ head, len }, input->name);
}

const char *input_prepare(struct input *input)
{
	return is_plain_file(input) || !copy(input) ? NULL : error;
}

struct input input_open(const char *path)
{
	struct input input = { .name = "standard input", .fd = STDIN_FILENO };

	if (strcmp(path, "-"))
		input = (struct input){ .name = path, .fd = open(path, O_RDONLY | O_CLOEXEC) };
	if (input.fd < 0)
		die("cannot open %s: %m", path);
	if (input_prepare(&input))
		die("%s: %s", input.name, error);
	return input;
}
