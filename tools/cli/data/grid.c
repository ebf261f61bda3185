// SPDX-License-Identifier: MIT
/*
 * Cutting text into records and fields, where they lie in its buffer.  libcsv would
 * copy them a byte at a time, and cannot both take 24" and refuse "24"x.
 */
#include "grid.h"

static inline int add_field(struct grid *grid, const char *data, size_t len)
{
	if (grid->count == GRID_FIELDS_MAX)
		return text_fail(grid->text, grid->line, "the row has over %d fields",
				 GRID_FIELDS_MAX);
	grid->field[grid->count++] = (struct span){ data, len };
	return 0;
}

/* Adds the field that ends at the next @delimiter, and moves *@at to its end. */
static inline int add_plain(struct grid *grid, struct span record, size_t *at, char delimiter)
{
	struct span rest = span_from(record, *at);
	const char *end = memchr(rest.data, delimiter, rest.len);
	size_t len = end ? (size_t)(end - rest.data) : rest.len;

	*at += len;
	return add_field(grid, rest.data, len);
}

static int split_tsv(struct grid *grid, struct span record)
{
	for (size_t at = 0; at <= record.len; at++)
		if (add_plain(grid, record, &at, '\t'))
			return -1;
	return 0;
}

static int split_columns(struct grid *grid, struct span record)
{
	const char *comment = grid->text->comment;

	record = trim_start(record);
	while (record.len && !(comment && starts_with(record, comment))) {
		struct span word = take_word(&record);

		if (add_field(grid, word.data, word.len))
			return -1;
	}
	return 0;
}

/* The line end, or the NUL, that follows @record stops this. */
static size_t skip_padding(const struct grid *grid, struct span record, size_t at)
{
	while (is_blank_char(record.data[at]) && record.data[at] != grid->syntax.delimiter)
		at++;
	return at;
}

/* Adds a line to the record; the fields that it has so far move with it. */
static int extend(struct grid *grid, struct span *record)
{
	uintptr_t old = (uintptr_t)record->data;
	int ret = text_extend(grid->text, record);

	for (size_t i = 0; old != (uintptr_t)record->data && i < grid->count; i++)
		grid->field[i].data = record->data + ((uintptr_t)grid->field[i].data - old);
	if (!ret && !grid->syntax.lenient)
		return text_fail(grid->text, grid->line, "a quote is never closed");
	return ret;
}

static int fail_quote(struct grid *grid, bool padding)
{
	struct text *text = grid->text;

	if (padding)
		return text_fail(text, text->line,
				 "there are blanks beside a quoted field; --trim removes them");
	if (text->line != grid->line)
		return text_fail(text, grid->line,
				 "a quoted field starts here and is not closed properly (line %llu)",
				 text->line);
	return text_fail(text, text->line,
			 "a quote is out of place; quote the whole field, and double those in it");
}

/* Adds the field whose opening quote is at *@at, undoubling its quotes in place. */
static int add_quoted(struct grid *grid, struct span *record, size_t *at)
{
	size_t first = *at + 1, from = first, to = first;

	for (;;) {
		char *data = (char *)record->data;
		const char *quote = memchr(data + from, '"', record->len - from);
		size_t end = quote ? (size_t)(quote - data) : record->len;
		bool closes;

		if (to != from)
			memmove(data + to, data + from, end - from);
		to += end - from;
		from = end + !!quote;
		if (!quote) {
			int ret = extend(grid, record);

			if (ret < 0)
				return -1;
			if (ret)
				continue;
			*at = from;
			break;
		}

		*at = skip_padding(grid, *record, from);
		closes = *at == record->len || data[*at] == grid->syntax.delimiter;
		if (closes && (*at == from || grid->syntax.padded))
			break;
		if (data[from] == '"')
			from++;
		else if (!grid->syntax.lenient)
			return fail_quote(grid, closes);
		data[to++] = '"';
	}
	return add_field(grid, record->data + first, to - first);
}

static int split_csv(struct grid *grid, struct span record)
{
	const struct grid_syntax *syntax = &grid->syntax;

	for (size_t at = 0; at <= record.len; at++) {
		size_t first = skip_padding(grid, record, at);
		bool quote = record.data[first] == '"';
		int err;

		if (quote && (first == at || syntax->padded)) {
			at = first;
			err = add_quoted(grid, &record, &at);
		} else if (quote && !syntax->lenient) {
			err = fail_quote(grid, true);
		} else {
			err = add_plain(grid, record, &at, syntax->delimiter);
		}
		if (err)
			return -1;
	}
	return 0;
}

/* Returns 1 for the next record that is not blank; 0 at the end; or -1. */
int grid_next(struct grid *grid)
{
	enum format format = grid->syntax.format;

	for (grid->after_gap = false;; grid->after_gap = true) {
		struct span record;
		int ret = text_line(grid->text, &record);
		bool quoted;

		if (ret <= 0)
			return ret;
		quoted = *record.data == '"';
		grid->line = grid->text->line;
		grid->count = 0;
		if (format == FORMAT_TSV ? split_tsv(grid, record) :
		    format == FORMAT_CSV ? split_csv(grid, record) : split_columns(grid, record))
			return -1;

		grid->width = grid->count;
		while (grid->width && is_blank(grid->field[grid->width - 1]))
			grid->width--;
		if (grid->width || (grid->syntax.blank_keys && quoted && grid->field[0].len))
			return 1;
	}
}

/* A grid may be started any number of times. */
int grid_start(struct grid *grid, struct text *text, unsigned long long skip,
	       struct grid_syntax syntax)
{
	grid->text = text;
	grid->syntax = syntax;
	return text_seek(text, skip);
}
