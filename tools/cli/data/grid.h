/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_GRID_H
#define KDICT_CLI_DATA_GRID_H

#include "format.h"
#include "text.h"

#define GRID_FIELDS_MAX 16384	/* as many as a spreadsheet has */

/**
 * struct grid_syntax - how text is cut up
 * @format: CSV, TSV or columns
 * @delimiter: for CSV
 * @lenient: in CSV, a quote that is out of place is an ordinary character
 * @padded: in CSV, blanks may stand around a quoted field
 * @blank_keys: in CSV, quoted blanks in the first field make a record count
 */
struct grid_syntax {
	enum format format;
	char delimiter;
	bool lenient, padded, blank_keys;
};

/**
 * struct grid - text, read as records of fields
 * @text: the text
 * @syntax: how it is cut
 * @count: how many fields the record last read has
 * @width: how many, without blank ones at the end
 * @line: where the record starts
 * @after_gap: blank records came just before it
 * @field: its fields, which are in the text's buffer
 */
struct grid {
	struct text *text;
	struct grid_syntax syntax;
	size_t count, width;
	unsigned long long line;
	bool after_gap;
	struct span field[GRID_FIELDS_MAX];
};

int grid_start(struct grid *grid, struct text *text, unsigned long long skip,
	       struct grid_syntax syntax);
int grid_next(struct grid *grid);

#endif /* KDICT_CLI_DATA_GRID_H */
