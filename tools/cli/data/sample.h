/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_SAMPLE_H
#define KDICT_CLI_DATA_SAMPLE_H

#include "grid.h"

#define SAMPLE_RECORDS	100
#define SAMPLE_COLUMNS	32

/* What a cell holds.  Years and periods head columns of numbers as often as words do. */
enum kind { KIND_EMPTY, KIND_MISSING, KIND_TEXT, KIND_NUMBER, KIND_YEAR, KIND_PERIOD, NR_KINDS };

/**
 * struct shape - what is kept of a record
 * @line: where it starts
 * @count: its fields
 * @width: those, without blank ones at the end
 * @filled: those that are not blank
 * @after_gap: blank records came just before it
 * @marker: what makes it look like a comment, or NULL
 * @spaced: a space follows a delimiter, as in prose
 * @counting: it has two or more numbers after its first field, each above the last
 * @kind: of its first cells
 */
struct shape {
	unsigned long long line;
	size_t count, width, filled;
	bool after_gap, spaced, counting;
	const char *marker;
	unsigned char kind[SAMPLE_COLUMNS];
};

/**
 * struct sample - the first records, as one delimiter cuts them
 * @count: how many
 * @record: their shapes
 * @named: the first that has every named column, or -1
 * @width: the commonest width over 1, or zero
 * @score: how likely the delimiter is
 */
struct sample {
	int count;
	struct shape record[SAMPLE_RECORDS];
	int named;
	size_t width;
	int score;
};

/* What a record is, to judge by those below it. */
enum verdict { VERDICT_UNSURE, VERDICT_HEADINGS, VERDICT_ROW };

void sample_add(struct sample *sample, const struct grid *grid);
void sample_score(struct sample *sample);
enum verdict sample_judge(const struct sample *sample, int index);

#endif /* KDICT_CLI_DATA_SAMPLE_H */
