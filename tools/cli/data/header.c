// SPDX-License-Identifier: MIT
/* Telling a header from titles, comments and rows, when no column is named. */
#include "header.h"

#define TITLE_RECORDS 20

/*
 * A title is one cell.  More than that is taken for the header, unless a gap
 * and a wider record follow: guessing further could cost a row in silence.
 */
static int first_below_titles(const struct sample *sample)
{
	int header = -1;

	for (int i = 0; i < sample->count && i < TITLE_RECORDS; i++) {
		const struct shape *record = &sample->record[i];
		bool lone_cell = record->filled == 1 && (record->kind[0] || sample->width > 2);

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

/* The first of the lone cells right above a record that have as many fields; else itself. */
static int first_padded_above(const struct sample *sample, int index)
{
	const struct shape *record = sample->record;

	while (index && !record[index].after_gap && record[index - 1].filled == 1 &&
	       record[index - 1].count == record[index].count)
		index--;
	return index;
}

/* A header may start with '#'.  A comment is prose, with what must be headings below it. */
static int first_below_comments(const struct sample *sample, int index)
{
	const struct shape *record = sample->record;
	int below = index;

	while (below < sample->count && record[below].marker)
		below++;
	if (below == sample->count || sample_judge(sample, below) != VERDICT_HEADINGS)
		return index;
	for (int i = index; i < below; i++)
		if (record[i].count == record[below].count &&
		    (!record[i].spaced || record[below].spaced))
			return index;
	return below;
}

int header_guess(const struct sample *sample)
{
	int header = first_below_titles(sample);

	if (sample->record[header].marker)
		return first_below_comments(sample, header);
	/* Above a row, what looked like a padded title is a header with blank headings. */
	if (sample_judge(sample, header) == VERDICT_ROW)
		return first_padded_above(sample, header);
	return header;
}

/* Names the options for the other readings of a header that was guessed. */
void header_doubt(struct reader *reader, const struct sample *sample, int header)
{
	const struct shape *shape = &sample->record[header];
	int top = first_padded_above(sample, header);

	if (shape->marker && !reader->options.comment)
		remark(reader, "if that is a comment, add --comment '%s'", shape->marker);
	else if (reader->is_dump || sample_judge(sample, header) == VERDICT_HEADINGS)
		return;
	else if (top)
		remark(reader, "if that is a row, add --no-header --skip %llu",
		       sample->record[top].line - 1);
	else
		remark(reader, "if that is a row, add --no-header");
}

/*
 * A spreadsheet pads a title with delimiters, and with no header below it that
 * reads just like a key with an empty value.  So it stays a row, but not in silence.
 */
static bool doubt_title(struct reader *reader, const struct sample *sample)
{
	int rows = 0;

	while (rows < sample->count && sample->record[rows].width == 1)
		rows++;
	if (!rows || rows == sample->count)
		return false;
	for (int i = rows; i < sample->count; i++)
		if (sample->record[i].width == 1)
			return false;
	remark(reader, "line %llu has a key alone: if it is a title, --skip %llu leaves it out",
	       sample->record[0].line, sample->record[rows].line - 1);
	return true;
}

/* The same where every record is taken for a row. */
void header_doubt_absence(struct reader *reader, const struct sample *sample)
{
	if (doubt_title(reader, sample) || reader->options.no_header || sample->count < 2)
		return;
	if (sample_judge(sample, 0) == VERDICT_HEADINGS)
		remark(reader, "line %llu was loaded: if it is a header, --skip %llu leaves it out",
		       sample->record[0].line, sample->record[0].line);
}
