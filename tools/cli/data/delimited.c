// SPDX-License-Identifier: MIT
/* Rows from CSV and TSV, once layout.c has found the delimiter, header and columns. */
#include "reader.h"

int delimited_rewind(struct reader *reader)
{
	const struct reader_options *options = &reader->options;
	unsigned long long skip = reader->header_line ? reader->header_line - 1 : options->skip;
	struct grid *grid = &reader->grid;

	if (options->format == FORMAT_CSV ?
	    grid_start_csv(grid, &reader->text, skip, options->delimiter, true) :
	    grid_start_tsv(grid, &reader->text, skip))
		return -1;
	return reader->header_line && grid_next(grid) < 0 ? -1 : 0;
}

static int fail_short(struct reader *reader)
{
	const struct grid *grid = &reader->grid;
	const struct column *missing = reader->key.index >= grid->count ? &reader->key :
									  &reader->value;

	if (!grid->quotes && grid->count == 1)
		return text_fail(&reader->text, grid->line,
				 "there is no tab; --skip passes over a title, --format lines reads keys alone, --format csv other delimiters");
	return text_fail(&reader->text, grid->line,
			 "the row has %zu field%s, and %s is column %zu%s", grid->count,
			 plural(grid->count), missing->option, missing->index + 1,
			 reader->header_line ? "" : "; --skip passes over a title");
}

int delimited_next(struct reader *reader, struct row *row)
{
	struct grid *grid = &reader->grid;
	int ret = grid_next(grid);

	if (ret <= 0)
		return ret;
	if (reader->key.index >= grid->count || reader->value.index >= grid->count)
		return fail_short(reader);

	/* One field too many means that some field is cut in two, perhaps ours. */
	if (grid->quotes && !reader->width)
		reader->width = grid->count;
	if (grid->quotes && grid->width > reader->width)
		return text_fail(&reader->text, grid->line,
				 "the row has %zu fields, but the %s has %zu; quote a field that holds the delimiter, or --skip a title",
				 grid->width, reader->header_line ? "header" : "first row",
				 reader->width);

	row->key = grid->field[reader->key.index];
	row->value = grid->field[reader->value.index];
	row->line = grid->line;
	return 1;
}
