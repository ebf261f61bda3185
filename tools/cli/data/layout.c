// SPDX-License-Identifier: MIT
/*
 * Finding a CSV file's delimiter, its header and the chosen columns, from its first
 * records.  TSV and columns have a header only if a column is named.
 */
#include <stdio.h>

#include "header.h"

static int start(struct reader *reader, unsigned long long skip, char delimiter)
{
	return grid_start(&reader->grid, &reader->text, skip, (struct grid_syntax){
		.format = reader->options.format,
		.delimiter = delimiter,
		.lenient = true,
		.padded = reader->options.trim,
	});
}

/* Returns how many headings match best, with the first of them in *index. */
static size_t find_heading(const struct grid *grid, const char *name, size_t *index)
{
	enum match best = MATCH_NONE;
	size_t count = 0;

	for (size_t i = 0; i < grid->count; i++) {
		enum match match = column_match(name, grid->field[i]);

		if (match > best) {
			best = match;
			count = 0;
			*index = i;
		}
		count += match == best && match != MATCH_NONE;
	}
	return count;
}

static bool has_names(const struct reader *reader)
{
	const char *key = reader->key.name, *value = reader->value.name;
	size_t index;

	return (key || value) && (!key || find_heading(&reader->grid, key, &index)) &&
	       (!value || find_heading(&reader->grid, value, &index));
}

/* An error ends the sample; if it is the file's, it comes again when the rows are read. */
static int take_sample(struct reader *reader, char delimiter, struct sample *sample)
{
	struct grid *grid = &reader->grid;
	int ret = 0;

	*sample = (struct sample){ .named = -1 };
	if (start(reader, reader->options.skip, delimiter))
		return -1;
	while (sample->count < SAMPLE_RECORDS && (ret = grid_next(grid)) > 0) {
		if (sample->named < 0 && has_names(reader))
			sample->named = sample->count;
		sample_add(sample, grid);
	}
	sample_score(sample);
	return ret < 0 ? -1 : 0;
}

/* A spreadsheet's "sep=;" on the first line. */
static int read_sep_line(struct reader *reader)
{
	struct reader_options *options = &reader->options;
	struct span line;
	int ret;

	if (text_seek(&reader->text, options->skip))
		return -1;
	ret = text_line(&reader->text, &line);
	if (ret > 0 && line.len == strlen("sep=;") && starts_with(line, "sep=") &&
	    line.data[4] != '"') {
		options->delimiter = options->delimiter ?: line.data[4];
		options->skip = reader->text.line;
	}
	return ret < 0 ? -1 : 0;
}

static const char *delimiter_name(char delimiter)
{
	return delimiter == ',' ? "','" : delimiter == ';' ? "';'" :
	       delimiter == '|' ? "'|'" : "tab";
}

static int choose_delimiter(struct reader *reader)
{
	char best = ',', rival = 0;
	bool whole = true;
	struct sample sample;
	int best_score = 0;

	for (const char *candidate = ",;\t|"; *candidate; candidate++) {
		bool ok = !take_sample(reader, *candidate, &sample);

		if (sample.score > best_score) {
			best_score = sample.score;
			best = *candidate;
			whole = ok;
			rival = 0;
		} else if (sample.score && sample.score == best_score) {
			rival = *candidate;
		}
	}
	if (rival && whole)
		return text_fail(&reader->text, 0,
				 "fields could be separated by %s or by %s; choose with --delimiter",
				 delimiter_name(best), delimiter_name(rival));
	reader->options.delimiter = best;
	return 0;
}

static int fail_no_column(struct reader *reader, const struct column *column)
{
	const struct grid *grid = &reader->grid;
	char headings[512];
	size_t len = 0;

	if (grid->count == 1 && !column->name)
		return text_fail(&reader->text, grid->line,
				 "there is only one column; name the delimiter with --delimiter, split at blanks with --format columns, or load keys alone with just --key '%.*s'",
				 shown(grid->field[0]), grid->field[0].data);
	for (size_t i = 0; i < grid->count && len < sizeof(headings); i++)
		len += snprintf(headings + len, sizeof(headings) - len, "%s'%.*s'", i ? ", " : "",
				shown(grid->field[i]), grid->field[i].data);
	if (column->name)
		return text_fail(&reader->text, grid->line,
				 "%s: there is no column '%s'; the header has %s", column->option,
				 column->name, headings);
	return text_fail(&reader->text, grid->line, "%s: there is no column %zu; the header has %s",
			 column->option, column->index + 1, headings);
}

/* The grid is at the header. */
static int find_column(struct reader *reader, struct column *column, const char *given)
{
	size_t found;

	if (!column->name && column->index < reader->grid.count)
		return 0;
	/* A number past the last column can still be a heading, such as a year. */
	found = given ? find_heading(&reader->grid, given, &column->index) : 0;
	if (found > 1)
		return text_fail(&reader->text, reader->grid.line,
				 "%s: %zu columns are called '%s'; give the number of one",
				 column->option, found, given);
	return found ? 0 : fail_no_column(reader, column);
}

static int read_header(struct reader *reader, const struct sample *sample)
{
	struct reader_options *options = &reader->options;
	struct grid *grid = &reader->grid;
	struct span key, value;

	if (start(reader, reader->header_line - 1, options->delimiter) || grid_next(grid) < 0 ||
	    find_column(reader, &reader->key, options->key))
		return -1;
	/* A list with a heading, such as a blocklist. */
	if (reader->key.name && !options->value && grid->count == 1 && !sample->width)
		options->keys_only = true;
	if (options->keys_only)
		reader->value = reader->key;
	else if (find_column(reader, &reader->value, options->value))
		return -1;

	reader->width = grid->count;
	reader->is_dump = options->format == FORMAT_CSV && grid->count == 2 &&
			  span_is(grid->field[0], "key") && span_is(grid->field[1], "value");
	key = grid->field[reader->key.index];
	value = grid->field[reader->value.index];
	if (options->keys_only)
		remark(reader, "key '%.*s' and no values, by the header on line %llu", shown(key),
		       key.data, reader->header_line);
	else
		remark(reader, "key '%.*s' and value '%.*s', by the header on line %llu",
		       shown(key), key.data, shown(value), value.data, reader->header_line);
	return 0;
}

static int find_header(struct reader *reader)
{
	bool named = reader->key.name || reader->value.name;
	const struct reader_options *options = &reader->options;
	struct sample sample;
	int header, err = take_sample(reader, options->delimiter, &sample);

	if (options->no_header || (options->format != FORMAT_CSV && !named)) {
		if (!err)
			header_doubt_absence(reader, &sample);
		return 0;
	}
	if (!sample.count || (err && (named ? sample.named < 0 : !sample.width)))
		return err;
	header = sample.named >= 0 ? sample.named : header_guess(&sample);
	reader->header_line = sample.record[header].line;
	if (read_header(reader, &sample))
		return -1;
	if (!named)
		header_doubt(reader, &sample, header);
	return 0;
}

int layout_detect(struct reader *reader)
{
	const struct reader_options *options = &reader->options;

	if (options->format == FORMAT_CSV &&
	    (read_sep_line(reader) || (!options->delimiter && choose_delimiter(reader))))
		return -1;
	if (find_header(reader))
		return -1;
	if (reader->key.index == reader->value.index && !options->keys_only &&
	    !(options->key && options->value))
		remark(reader, "the key and the value are both column %zu: %s chooses another",
		       reader->key.index + 1, options->key ? "--value" : "--key");
	return 0;
}
