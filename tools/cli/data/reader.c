// SPDX-License-Identifier: MIT
/* What holds for the rows of every format. */
#include <stdlib.h>

#include "kdict.h"
#include "reader.h"

#define TRIAL_LINES 100

static int check_options(struct reader *reader)
{
	const struct reader_options *options = &reader->options;
	const char *name = format_names[options->format];
	bool has_columns = is_delimited(options->format) || is_json(options->format);

	if (!has_columns && (options->key || options->value))
		return text_fail(&reader->text, 0,
				 "the format '%s' has no columns; leave out --key and --value, or use --format csv, tsv, columns or json",
				 name);
	if (options->format != FORMAT_CSV && options->delimiter)
		return text_fail(&reader->text, 0,
				 "--delimiter is for CSV; leave it out, or use --format csv");
	if (!has_columns && options->no_header)
		return text_fail(&reader->text, 0,
				 "--no-header is for CSV; leave it out, or use --format csv");
	if (options->no_header && (reader->key.name || reader->value.name))
		return text_fail(&reader->text, 0,
				 "with --no-header, --key and --value take numbers, from 1");
	return 0;
}

static void choose_comment(struct reader *reader)
{
	const char *comment = reader->options.comment;

	if (!comment && reader->options.format == FORMAT_COLUMNS)
		comment = "#";
	reader->text.comment = comment && *comment ? comment : NULL;
}

static int start(struct reader *reader, const struct input *input,
		 const struct reader_options *options)
{
	enum format format;

	reader->given = *options;
	reader->options = *options;
	reader->key = column_parse("--key", options->key, 0);
	reader->value = column_parse("--value", options->value, 1);
	if (options->keys_only)
		reader->value = reader->key;

	if (text_open(&reader->text, input, options->encoding))
		return -1;
	choose_comment(reader);
	if (guess_format(reader) || check_options(reader))
		return -1;
	format = reader->options.format;
	if ((is_delimited(format) && layout_detect(reader)) ||
	    (is_json(format) && document_open(reader)))
		return -1;
	return reader_rewind(reader);
}

int reader_rewind(struct reader *reader)
{
	if (is_delimited(reader->options.format))
		return delimited_rewind(reader);
	if (is_json(reader->options.format))
		return document_rewind(reader);
	return text_seek(&reader->text, reader->options.skip);
}

static noinline int lines_next(struct reader *reader, struct row *row)
{
	char *end = reader->number + sizeof(reader->number), *digits = end;
	int ret = text_filled_line(&reader->text, &row->key);

	row->line = reader->text.line;
	for (unsigned long long number = row->line; number; number /= 10)
		*--digits = '0' + number % 10;
	row->value = (struct span){ digits, end - digits };
	return ret;
}

static __always_inline int check_row(struct text *text, const struct row *row)
{
	if (!row->key.len)
		return text_fail(text, row->line, "the key is empty");
	if (row->key.len > KDICT_KEY_MAX)
		return text_fail(text, row->line,
				 "the key is too long, at %zu bytes; the limit is %d", row->key.len,
				 KDICT_KEY_MAX);
	if (row->value.len > KDICT_VALUE_MAX)
		return text_fail(text, row->line,
				 "the value is too long, at %zu bytes; the limit is 16 MiB",
				 row->value.len);
	return 0;
}

static __always_inline int next_row(struct reader *reader, struct row *row)
{
	const struct reader_options *options = &reader->options;
	int ret;

	row->expires_ms = 0;
	if (is_delimited(options->format))
		ret = delimited_next(reader, row);
	else if (is_json(options->format))
		ret = document_next(reader, row);
	else if (options->format == FORMAT_ENV)
		ret = env_next(&reader->text, row);
	else
		ret = lines_next(reader, row);
	if (ret <= 0)
		return ret;

	if (options->keys_only)
		row->value = (struct span){ "", 0 };
	if (options->trim) {
		row->key = trim(row->key);
		row->value = trim(row->value);
	}
	return check_row(&reader->text, row) ?: 1;
}

/* Does the format that the file looks like get well past where @reader failed? */
static bool likeness_reads(const struct reader *reader)
{
	struct reader *trial = calloc(1, sizeof(*trial));
	struct reader_options options = reader->given;
	struct row row;
	bool reads;
	int ret;

	if (!trial)
		return false;
	options.format = reader->looks_like;
	ret = start(trial, &reader->text.input, &options) ?: 1;
	while (ret > 0 && trial->text.line <= reader->text.line + TRIAL_LINES)
		ret = next_row(trial, &row);
	/* JSON that only needs its members named is a step forward too. */
	reads = ret >= 0 || (trial->document.members.lacking && !reader->document.members.lacking);
	reader_close(trial);
	free(trial);
	return reads;
}

/* Adds another format to the error, if that is seen to help.  Returns -1. */
static __cold int advise(struct reader *reader)
{
	enum format format = reader->options.format, other = reader->looks_like;

	if (format && other > FORMAT_LINES && other != format && likeness_reads(reader))
		doubt_name_likeness(reader, reader->text.error, sizeof(reader->text.error));
	return -1;
}

int reader_open(struct reader *reader, const struct input *input,
		const struct reader_options *options)
{
	return start(reader, input, options) ? advise(reader) : 0;
}

int reader_next(struct reader *reader, struct row *row)
{
	int ret = next_row(reader, row);

	if (ret < 0)
		return advise(reader);
	if (!ret)
		doubt_finish(reader);
	else if (!reader->doubts.finished)
		doubt_row(reader, row);
	return ret;
}

void reader_close(struct reader *reader)
{
	document_close(&reader->document);
	text_close(&reader->text);
}
