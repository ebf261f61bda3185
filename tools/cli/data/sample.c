// SPDX-License-Identifier: MIT
/* The shapes of a file's first records, and what they show. */
#include <ctype.h>
#include <strings.h>

#include "likeness.h"
#include "sample.h"

/* What people put for a number that they do not have. */
static bool is_placeholder(struct span cell)
{
	static const char *const known[] = {
		"-", "?", "n/a", "#n/a", "na", "nan", "none", "null", "tbd", "unknown",
	};

	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		if (cell.len == strlen(known[i]) && !strncasecmp(cell.data, known[i], cell.len))
			return true;
	return false;
}

/* An amount or an IPv4 address is a number too: digits, and no letter. */
static enum kind kind_of(struct span cell)
{
	size_t digits = 0;
	bool joined = false;

	if (is_placeholder(cell))
		return KIND_MISSING;
	for (size_t i = 0; i < cell.len; i++) {
		unsigned char c = cell.data[i];

		if (isalpha(c) || c >= 0x80)
			return KIND_TEXT;
		joined |= digits && is_one_of(c, "-/:");
		digits += !!isdigit(c);
	}
	if (!digits)
		return cell.len ? KIND_TEXT : KIND_EMPTY;
	if (digits == 4 && cell.len == 4 && (starts_with(cell, "19") || starts_with(cell, "20")))
		return KIND_YEAR;
	return joined ? KIND_PERIOD : KIND_NUMBER;
}

static bool is_counting(const struct grid *grid)
{
	for (size_t i = 1; i < grid->width; i++) {
		struct span cell = grid->field[i], last = grid->field[i - 1];

		if (kind_of(cell) != KIND_NUMBER)
			return false;
		if (i > 1 && (cell.len != last.len ? cell.len < last.len :
						     memcmp(cell.data, last.data, cell.len) <= 0))
			return false;
	}
	return grid->width > 2;
}

/* Adds the record that @grid is at. */
void sample_add(struct sample *sample, const struct grid *grid)
{
	struct shape *shape = &sample->record[sample->count++];

	*shape = (struct shape){
		.line = grid->line,
		.count = grid->count,
		.width = grid->width,
		.after_gap = grid->after_gap,
		.counting = is_counting(grid),
		.marker = comment_marker(grid->field[0]),
	};
	for (size_t i = 0; i < grid->count; i++) {
		shape->filled += !is_blank(grid->field[i]);
		shape->spaced |= i && starts_with(grid->field[i], " ");
		if (i < SAMPLE_COLUMNS)
			shape->kind[i] = kind_of(trim(grid->field[i]));
	}
}

void sample_score(struct sample *sample)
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

/* A word above numbers is a heading, and a number above numbers is part of a row. */
enum verdict sample_judge(const struct sample *sample, int index)
{
	const struct shape *shape = &sample->record[index];
	bool headings = false, row = false, odd = shape->counting;

	for (size_t column = 0; column < MIN(shape->width, SAMPLE_COLUMNS); column++) {
		int below[NR_KINDS] = {}, filled = 0;
		enum kind kind = shape->kind[column];

		for (int i = index + 1; i < sample->count; i++) {
			if (sample->record[i].marker && !shape->marker)
				continue;
			below[sample->record[i].kind[column]]++;
			filled += sample->record[i].kind[column] > KIND_MISSING;
		}
		if (kind == KIND_TEXT)
			headings |= filled && !below[KIND_TEXT];
		else if (kind == KIND_NUMBER)
			row |= 2 * below[KIND_TEXT] <= filled;
		else if (kind > KIND_MISSING && filled && below[kind] == filled)
			row = true;
		else if (kind > KIND_MISSING)
			odd = true;
	}
	if (headings)
		return row || odd ? VERDICT_UNSURE : VERDICT_HEADINGS;
	return row && !odd ? VERDICT_ROW : VERDICT_UNSURE;
}
