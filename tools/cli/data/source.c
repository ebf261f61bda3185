// SPDX-License-Identifier: MIT
/* Opening the file of 'kdict load' or 'kdict analyze' as the options say. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "names.h"
#include "parse.h"
#include "report.h"
#include "source.h"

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

/* The file is read more than once, so a pipe is copied first. */
static void spool(struct input *input)
{
	const char *directory;
	int copy = open_temporary(&directory);
	char buf[TEXT_CHUNK];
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

static struct input open_input(const char *path)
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

static char parse_delimiter(const char *text)
{
	if (!strcmp(text, "tab") || !strcmp(text, "\\t"))
		return '\t';
	if (strlen(text) != 1 || strchr("\"\r\n", *text))
		die("--delimiter: '%s' is not 'tab' or one character other than a quote", text);
	return *text;
}

struct reader *source_open(const struct args *args, bool keys_only)
{
	static const char *const formats[] = {
		[FORMAT_LINES] = "lines", [FORMAT_TSV] = "tsv",
		[FORMAT_CSV] = "csv", [FORMAT_JSONL] = "jsonl",
	};
	static const struct names format_names = { formats, ARRAY_SIZE(formats) };
	struct reader *reader = must(calloc(1, sizeof(*reader)));
	const char *const *option = args->option;
	struct reader_options options = {
		.format = FORMAT_UNKNOWN,
		.key = option[OPT_KEY],
		.value = option[OPT_VALUE],
		.encoding = option[OPT_ENCODING],
		.no_header = option[OPT_NO_HEADER],
		.keys_only = keys_only,
	};
	struct input input;

	if (option[OPT_FORMAT])
		options.format = names_parse("--format", &format_names, option[OPT_FORMAT]);
	if (option[OPT_DELIMITER])
		options.delimiter = parse_delimiter(option[OPT_DELIMITER]);
	if (option[OPT_SKIP])
		options.skip = parse_unsigned("--skip", option[OPT_SKIP]);

	input = open_input(args->operand[0]);
	if (reader_open(reader, &input, &options))
		die("%s: %s", input.name, reader->text.error);
	return reader;
}

/* Cheap enough to call for every row. */
void source_progress(const struct reader *reader, const char *doing)
{
	const struct text *text = &reader->text;
	static off_t last;

	if (text->offset != last)
		progress(doing, text->offset - text->input.start,
			 text->input.end - text->input.start);
	last = text->offset;
}
