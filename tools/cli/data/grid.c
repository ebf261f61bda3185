// SPDX-License-Identifier: MIT
/*
 * Cutting text into records and fields, where they lie in its buffer.  libcsv would
 * copy them a byte at a time, and cannot both take 24" and refuse "24"x.
 */
#include "grid.h"

static __cold int fail_fields(struct grid *grid)
{
	return text_fail(grid->text, grid->line, "the row has over %d fields", GRID_FIELDS_MAX);
}

static int add_field(struct grid *grid, const char *data, size_t len)
{
	if (grid->count == GRID_FIELDS_MAX)
		return fail_fields(grid);
	grid->field[grid->count++] = (struct span){ data, len };
	return 0;
}

static noinline int split_columns(struct grid *grid, struct span record)
{
	const char *comment = grid->text->comment;

	grid->count = 0;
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

/* Adds the field at *@at, which may be quoted, and moves *@at to its end. */
static int add_any(struct grid *grid, struct span *record, size_t *at)
{
	size_t first = skip_padding(grid, *record, *at);
	struct span rest = span_from(*record, *at);
	const char *end;

	if (record->data[first] == '"' && (first == *at || grid->syntax.padded)) {
		*at = first;
		return add_quoted(grid, record, at);
	}
	if (record->data[first] == '"' && !grid->syntax.lenient)
		return fail_quote(grid, true);
	end = memchr(rest.data, grid->syntax.delimiter, rest.len);
	rest.len = end ? (size_t)(end - rest.data) : rest.len;
	*at += rest.len;
	return add_field(grid, rest.data, rest.len);
}

static noinline int split_quoted(struct grid *grid, struct span record, size_t at)
{
	for (; at <= record.len; at++)
		if (add_any(grid, &record, &at))
			return -1;
	return 0;
}

/* TSV, and CSV up to the first field that starts with a blank or a quote. */
static inline int split(struct grid *grid, struct span record)
{
	const char *at = record.data, *end = at + record.len, *delimiter;
	struct span *field = grid->field;

	do {
		if ((unsigned char)*at <= '"' && grid->syntax.format == FORMAT_CSV) {
			grid->count = field - grid->field;
			return split_quoted(grid, record, at - record.data);
		}
		if (field == grid->field + GRID_FIELDS_MAX)
			return fail_fields(grid);
		delimiter = memchr(at, grid->syntax.delimiter, end - at) ?: end;
		*field++ = (struct span){ at, delimiter - at };
		at = delimiter + 1;
	} while (delimiter != end);
	grid->count = field - grid->field;
	return 0;
}

/* Returns 1 for the next record that is not blank; 0 at the end; or -1. */
int grid_next(struct grid *grid)
{
	for (grid->after_gap = false;; grid->after_gap = true) {
		struct span record;
		int ret = text_line(grid->text, &record);
		size_t width;

		if (ret <= 0)
			return ret;
		grid->line = grid->text->line;
		if (grid->syntax.format == FORMAT_COLUMNS ? split_columns(grid, record) :
							    split(grid, record))
			return -1;

		for (width = grid->count; width && is_blank(grid->field[width - 1]);)
			width--;
		grid->width = width;
		if (width || (grid->syntax.blank_keys && grid->field[0].len &&
			      grid->text->buf[grid->text->start] == '"'))
			return 1;
	}
}

/* A grid may be started any number of times. */
int grid_start(struct grid *grid, struct text *text, unsigned long long skip,
	       struct grid_syntax syntax)
{
	grid->text = text;
	grid->syntax = syntax;
	if (syntax.format == FORMAT_TSV)
		grid->syntax.delimiter = '\t';
	return text_seek(text, skip);
}
