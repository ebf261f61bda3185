// SPDX-License-Identifier: MIT
/* Settling a file's format, and what holds for the rows of every format. */
#include <string.h>

#include "kdict.h"
#include "reader.h"

/* JSON can spend six bytes on one. */
#define LINE_MAX_JSON	(7 * (size_t)KDICT_VALUE_MAX)
#define LINE_MAX_OTHER	(3 * (size_t)KDICT_VALUE_MAX)

static enum format format_by_extension(const char *name)
{
	static const struct {
		const char *extension;
		enum format format;
	} known[] = {
		{ ".tsv", FORMAT_TSV }, { ".csv", FORMAT_CSV }, { ".jsonl", FORMAT_JSONL },
		{ ".ndjson", FORMAT_JSONL }, { ".json", FORMAT_JSONL },
	};
	const char *extension = strrchr(name, '.');

	for (size_t i = 0; extension && i < ARRAY_SIZE(known); i++)
		if (!strcasecmp(extension, known[i].extension))
			return known[i].format;
	return FORMAT_UNKNOWN;
}

static int settle_format(struct reader *reader)
{
	enum format *format = &reader->options.format;
	struct span line = { "", 0 };

	if (*format == FORMAT_UNKNOWN)
		*format = format_by_extension(reader->text.input.name);
	if (*format != FORMAT_UNKNOWN)
		return 0;

	if (text_seek(&reader->text, reader->options.skip))
		return -1;
	switch (text_filled_line(&reader->text, &line)) {
	case -1:
		return -1;
	case 0:
		*format = FORMAT_TSV;	/* no rows, and most options allowed */
		return 0;
	}
	if (memchr(line.data, '\t', line.len))
		*format = FORMAT_TSV;
	else if (starts_with(line, "{\"key\":") || starts_with(line, "{\"key_base64\":"))
		*format = FORMAT_JSONL;	/* a dump */
	else
		*format = FORMAT_LINES;
	return 0;
}

static int check_options(struct reader *reader)
{
	const struct reader_options *options = &reader->options;

	if (options->format == FORMAT_LINES && (options->key || options->value))
		return text_fail(&reader->text, 0,
				 "the format 'lines' has no columns; add --format csv, tsv or jsonl");
	if (options->format != FORMAT_CSV && options->delimiter)
		return text_fail(&reader->text, 0, "--delimiter is for CSV; add --format csv");
	if (options->format == FORMAT_LINES && options->no_header)
		return text_fail(&reader->text, 0, "--no-header is for CSV; add --format csv");
	if (options->no_header && (reader->key.name || reader->value.name))
		return text_fail(&reader->text, 0,
				 "with --no-header, --key and --value take numbers, from 1");
	return 0;
}

static bool is_delimited(const struct reader *reader)
{
	return reader->options.format == FORMAT_CSV || reader->options.format == FORMAT_TSV;
}

int reader_open(struct reader *reader, const struct input *input,
		const struct reader_options *options)
{
	reader->options = *options;
	reader->key = column_parse("--key", options->key, 0);
	reader->value = column_parse("--value", options->value, 1);
	if (options->keys_only)
		reader->value = reader->key;

	if (text_open(&reader->text, input, options->encoding))
		return -1;
	reader->text.line_max = LINE_MAX_JSON;
	if (settle_format(reader) || check_options(reader))
		return -1;
	if (reader->options.format != FORMAT_JSONL)
		reader->text.line_max = LINE_MAX_OTHER;
	if (is_delimited(reader) && layout_detect(reader))
		return -1;
	return reader_rewind(reader);
}

int reader_rewind(struct reader *reader)
{
	if (is_delimited(reader))
		return delimited_rewind(reader);
	return text_seek(&reader->text, reader->options.skip);
}

static int lines_next(struct reader *reader, struct row *row)
{
	char *end = reader->number + sizeof(reader->number), *digits = end;
	int ret = text_filled_line(&reader->text, &row->key);

	row->line = reader->text.line;
	for (unsigned long long number = row->line; number; number /= 10)
		*--digits = '0' + number % 10;
	row->value = (struct span){ digits, end - digits };
	return ret;
}

int reader_next(struct reader *reader, struct row *row)
{
	int ret;

	row->expires_ms = 0;
	if (is_delimited(reader))
		ret = delimited_next(reader, row);
	else if (reader->options.format == FORMAT_JSONL)
		ret = jsonl_next(reader, row);
	else
		ret = lines_next(reader, row);
	if (ret <= 0)
		return ret;

	if (reader->options.keys_only)
		row->value = (struct span){ "", 0 };
	if (!row->key.len)
		return text_fail(&reader->text, row->line, "the key is empty");
	if (row->key.len > KDICT_KEY_MAX)
		return text_fail(&reader->text, row->line,
				 "the key is too long, at %zu bytes; the limit is %d", row->key.len,
				 KDICT_KEY_MAX);
	if (row->value.len > KDICT_VALUE_MAX)
		return text_fail(&reader->text, row->line,
				 "the value is too long, at %zu bytes; the limit is 16 MiB",
				 row->value.len);
	return 1;
}

void reader_close(struct reader *reader)
{
	for (size_t i = 0; i < ARRAY_SIZE(reader->owned); i++)
		free(reader->owned[i]);
	grid_free(&reader->grid);
	text_close(&reader->text);
}
