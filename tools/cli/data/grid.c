// SPDX-License-Identifier: MIT
/* Cutting text into records and fields. */
#include <string.h>

#include "grid.h"
#include "kdict.h"

#define RECORD_MAX	(4 * (size_t)KDICT_VALUE_MAX)

static void add_field(struct grid *grid, const char *data, size_t len)
{
	if (grid->count < GRID_FIELDS_MAX)
		grid->field[grid->count++] = (struct span){ data, len };
	else
		grid->overflow = true;
}

static int read_tsv(struct grid *grid)
{
	struct span line;
	const char *tab;
	int ret;

	ret = text_line(grid->text, &line);
	if (ret <= 0)
		return ret;
	grid->line = grid->text->line;
	while ((tab = memchr(line.data, '\t', line.len))) {
		add_field(grid, line.data, tab - line.data);
		line.len -= tab + 1 - line.data;
		line.data = tab + 1;
	}
	add_field(grid, line.data, line.len);
	return 1;
}

static void on_field(void *data, size_t len, void *context)
{
	struct grid *grid = context;
	size_t need = grid->stored + len;

	if (need >= grid->store_size) {
		char *larger = need < RECORD_MAX ? realloc(grid->store, 2 * need + 1) : NULL;

		if (!larger) {
			grid->overflow = true;
			return;
		}
		grid->store = larger;
		grid->store_size = 2 * need + 1;
	}
	if (len)
		memcpy(grid->store + grid->stored, data, len);
	grid->stored = need;
	/* The store may move yet: read_csv() fills the address in. */
	add_field(grid, NULL, len);
}

static void on_record(int ending, void *context)
{
	((struct grid *)context)->complete = true;
}

static bool feed(struct grid *grid, struct span bytes)
{
	return csv_parse(&grid->parser, bytes.data, bytes.len, on_field, on_record, grid) ==
	       bytes.len;
}

static int fail_csv(struct grid *grid)
{
	struct text *text = grid->text;

	if (csv_error(&grid->parser) != CSV_EPARSE)
		return text_fail(text, text->line, "out of memory");
	if (text->line != grid->line)
		return text_fail(text, grid->line,
				 "a quoted field starts here and is not closed properly (line %llu)",
				 text->line);
	return text_fail(text, text->line,
			 "a quote is out of place; quote the whole field, and double those in it");
}

static int read_csv(struct grid *grid)
{
	struct text *text = grid->text;
	const char *data;
	struct span line;
	int ret;

	grid->line = text->line + 1;
	grid->stored = 0;
	grid->complete = false;
	while (!grid->complete && !grid->overflow) {
		ret = text_line(text, &line);
		if (ret < 0 || (!ret && text->line < grid->line))
			return ret;
		if (!ret) {
			if (csv_fini(&grid->parser, on_field, on_record, grid))
				return text_fail(text, grid->line, "a quote is never closed");
			break;
		}
		if (!line.len && text->line == grid->line)
			return 1;
		if (!feed(grid, line) || !feed(grid, text->ending))
			return fail_csv(grid);
		if (!grid->complete && csv_get_buffer_size(&grid->parser) > RECORD_MAX / 2)
			return text_fail(text, grid->line,
					 "a quote is never closed, or its field is too long");
	}

	data = grid->store;
	for (size_t i = 0; i < grid->count; data += grid->field[i++].len)
		grid->field[i].data = data;
	return 1;
}

/* Returns 1 for the next record that is not blank; 0 at the end; or -1. */
int grid_next(struct grid *grid)
{
	for (grid->after_gap = false;; grid->after_gap = true) {
		int ret;

		grid->count = 0;
		grid->width = 0;
		grid->filled = 0;
		grid->overflow = false;
		ret = grid->quotes ? read_csv(grid) : read_tsv(grid);
		if (ret <= 0)
			return ret;
		if (grid->overflow)
			return text_fail(grid->text, grid->line,
					 "the row has over %d fields or is over 64 MiB",
					 GRID_FIELDS_MAX);

		for (size_t i = 0; i < grid->count; i++) {
			if (!is_blank(grid->field[i])) {
				grid->filled++;
				grid->width = i + 1;
			}
		}
		if (grid->filled)
			return 1;
	}
}

/* A grid starts zeroed, and may be started any number of times. */
int grid_start_tsv(struct grid *grid, struct text *text, unsigned long long skip)
{
	grid->text = text;
	grid->quotes = false;
	return text_seek(text, skip);
}

static int no_spaces(unsigned char c)
{
	return 0;
}

/* Unless @strict, a misplaced quote is an ordinary character. */
int grid_start_csv(struct grid *grid, struct text *text, unsigned long long skip, char delimiter,
		   bool strict)
{
	grid->text = text;
	grid->quotes = true;
	csv_free(&grid->parser);
	csv_init(&grid->parser, strict ? CSV_STRICT | CSV_STRICT_FINI : 0);
	csv_set_delim(&grid->parser, delimiter);
	csv_set_blk_size(&grid->parser, TEXT_CHUNK);
	/* Or libcsv would trim the fields. */
	csv_set_space_func(&grid->parser, no_spaces);
	return text_seek(text, skip);
}

void grid_free(struct grid *grid)
{
	csv_free(&grid->parser);
	free(grid->store);
}
