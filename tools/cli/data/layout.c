// SPDX-License-Identifier: MIT
/*
 * Finding a CSV file's delimiter, its header below any title, and the chosen
 * columns, from its first records.  TSV has a header only if a column is named.
 */
#include <string.h>

#include "reader.h"

#define SAMPLE_RECORDS	100
#define TITLE_RECORDS	20
#define HEADING_SHOWN	40	/* bytes of one, in a message */

/**
 * struct sample - the first records, as one delimiter cuts them
 * @count: how many
 * @record: where each starts, and its shape as struct grid gives it
 * @named: the first that has every named column, or -1
 * @width: the commonest width over 1, or zero
 * @score: how likely the delimiter is
 */
struct sample {
	int count;
	struct {
		unsigned long long line;
		size_t count, width, filled;
		bool after_gap, first_filled;
	} record[SAMPLE_RECORDS];
	int named;
	size_t width;
	int score;
};

static int start(struct reader *reader, unsigned long long skip, char delimiter)
{
	if (reader->options.format == FORMAT_TSV)
		return grid_start_tsv(&reader->grid, &reader->text, skip);
	return grid_start_csv(&reader->grid, &reader->text, skip, delimiter, false);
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

static void score(struct sample *sample)
{
	int most = 0, most_split = 0;

	for (int i = 0; i < sample->count; i++) {
		int same_width = 0, same_count = 0;

		for (int j = i; j < sample->count; j++) {
			same_width += sample->record[j].width == sample->record[i].width;
			same_count += sample->record[j].count == sample->record[i].count;
		}
		if (sample->record[i].width > 1 && same_width > most) {
			most = same_width;
			sample->width = sample->record[i].width;
		}
		if (sample->record[i].count > 1 && same_count > most_split)
			most_split = same_count;
	}

	/* The names settle it; else the most records alike, and then a split first line. */
	sample->score = 2 * most_split + (sample->count && sample->record[0].count > 1);
	if (sample->named >= 0 && sample->record[sample->named].count > 1)
		sample->score += 4 * SAMPLE_RECORDS;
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
		sample->record[sample->count++] = (typeof(sample->record[0])){
			.line = grid->line,
			.count = grid->count,
			.width = grid->width,
			.filled = grid->filled,
			.after_gap = grid->after_gap,
			.first_filled = !is_blank(grid->field[0]),
		};
	}
	score(sample);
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
		options->skip++;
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

/*
 * A title is one cell.  More than that is taken for the header, unless a gap
 * and a wider record follow: guessing further could cost a row in silence.
 */
static int guess_header(const struct sample *sample)
{
	int header = -1;

	for (int i = 0; i < sample->count && i < TITLE_RECORDS; i++) {
		const typeof(sample->record[0]) *record = &sample->record[i];
		bool lone_cell = record->filled == 1 && (record->first_filled || sample->width > 2);

		if (header >= 0 && record->width > sample->record[header].width &&
		    record->after_gap && record->width == sample->width)
			return i;
		if (header < 0 && !lone_cell)
			header = i;
		if (header >= 0 && record->width >= sample->width)
			break;
	}
	return header < 0 ? 0 : header;
}

static int shown(struct span heading)
{
	return heading.len < HEADING_SHOWN ? heading.len : HEADING_SHOWN;
}

static int fail_no_column(struct reader *reader, const struct column *column)
{
	const struct grid *grid = &reader->grid;
	char headings[512];
	size_t len = 0;

	if (grid->count == 1 && !column->name)
		return text_fail(&reader->text, grid->line,
				 "there is only one column; name the delimiter with --delimiter, or read keys alone with --format lines");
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

static int read_header(struct reader *reader)
{
	const struct reader_options *options = &reader->options;
	struct grid *grid = &reader->grid;
	struct span key, value;

	if (start(reader, reader->header_line - 1, options->delimiter) || grid_next(grid) < 0 ||
	    find_column(reader, &reader->key, options->key) ||
	    find_column(reader, &reader->value, options->keys_only ? options->key : options->value))
		return -1;

	reader->width = grid->count;
	key = grid->field[reader->key.index];
	value = grid->field[reader->value.index];
	snprintf(reader->remark, sizeof(reader->remark),
		 "; key '%.*s' and value '%.*s', by the header on line %llu", shown(key), key.data,
		 shown(value), value.data, reader->header_line);
	return 0;
}

/*
 * A spreadsheet pads a title with delimiters, and with no header below it that
 * reads just like a key with an empty value.  So it stays a row, but not in silence.
 */
static void remark_on_title(struct reader *reader)
{
	struct sample sample;
	int rows = 0;

	if (take_sample(reader, reader->options.delimiter, &sample))
		return;
	while (rows < sample.count && sample.record[rows].width == 1)
		rows++;
	if (!rows || rows == sample.count)
		return;
	for (int i = rows; i < sample.count; i++)
		if (sample.record[i].width == 1)
			return;
	snprintf(reader->remark, sizeof(reader->remark),
		 "; line %llu has a key alone: if it is a title, --skip %llu leaves it out",
		 sample.record[0].line, sample.record[rows].line - 1);
}

int layout_detect(struct reader *reader)
{
	bool named = reader->key.name || reader->value.name;
	struct reader_options *options = &reader->options;
	struct sample sample;
	int err, header;

	if (options->format == FORMAT_CSV &&
	    (read_sep_line(reader) || (!options->delimiter && choose_delimiter(reader))))
		return -1;
	if (options->no_header || (options->format == FORMAT_TSV && !named)) {
		remark_on_title(reader);
		return 0;
	}

	err = take_sample(reader, options->delimiter, &sample);
	if (!sample.count || (err && (named ? sample.named < 0 : !sample.width)))
		return err;
	header = sample.named >= 0 ? sample.named : guess_header(&sample);
	reader->header_line = sample.record[header].line;
	return read_header(reader);
}
