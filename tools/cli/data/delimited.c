// SPDX-License-Identifier: MIT
/* Rows from CSV, TSV and columns, once layout.c has found how they are laid out. */
#include "likeness.h"
#include "reader.h"

int delimited_rewind(struct reader *reader)
{
	const struct reader_options *options = &reader->options;
	unsigned long long skip = reader->header_line ? reader->header_line - 1 : options->skip;
	struct grid *grid = &reader->grid;
	struct grid_syntax syntax = {
		.format = options->format,
		.delimiter = options->delimiter,
		.padded = options->trim,
		.blank_keys = reader->is_dump && !options->trim,
	};

	if (grid_start(grid, &reader->text, skip, syntax))
		return -1;
	return reader->header_line && grid_next(grid) < 0 ? -1 : 0;
}

static int fail_short(struct reader *reader)
{
	const struct grid *grid = &reader->grid;
	const struct column *missing = reader->key.index >= grid->count ? &reader->key :
									  &reader->value;

	if (grid->syntax.format == FORMAT_TSV && grid->count == 1)
		return text_fail(&reader->text, grid->line,
				 "there is no tab; --skip passes over a title, --format columns splits at spaces too, --format csv at other delimiters, and --format lines reads keys alone");
	return text_fail(&reader->text, grid->line,
			 "the row has %zu field%s, and %s is column %zu%s", grid->count,
			 plural(grid->count), missing->option, missing->index + 1,
			 reader->header_line ? "" : "; --skip passes over a title");
}

static int fail_wide(struct reader *reader)
{
	return text_fail(&reader->text, reader->grid.line,
			 "the row has %zu fields, but the %s has %zu; quote a field that holds the delimiter, or --skip a title",
			 reader->grid.width, reader->header_line ? "header" : "first row",
			 reader->width);
}

/* For a record with too few fields or too many. */
static __cold int fail_misfit(struct reader *reader, bool too_few)
{
	const char *marker = comment_marker(trim_start(reader->grid.field[0]));

	if (marker && !reader->options.comment)
		return text_fail(&reader->text, reader->grid.line,
				 "this is no row; if it is a comment, add --comment '%s'", marker);
	return too_few ? fail_short(reader) : fail_wide(reader);
}

int delimited_next(struct reader *reader, struct row *row)
{
	struct grid *grid = &reader->grid;
	int ret = grid_next(grid);

	if (ret <= 0)
		return ret;
	if (reader->key.index >= grid->count || reader->value.index >= grid->count)
		return fail_misfit(reader, true);

	/* One field too many means that some field is cut in two, perhaps ours. */
	if (grid->syntax.format == FORMAT_CSV) {
		if (!reader->width)
			reader->width = grid->count;
		if (grid->width > reader->width)
			return fail_misfit(reader, false);
	}

	row->key = grid->field[reader->key.index];
	row->value = grid->field[reader->value.index];
	row->line = grid->line;
	return 1;
}
