/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_GRID_H
#define KDICT_CLI_DATA_GRID_H

#include <csv.h>

#include "text.h"

#define GRID_FIELDS_MAX 16384	/* as many as a spreadsheet has */

/**
 * struct grid - text, read as records of fields
 * @text: the text
 * @quotes: it is CSV; else fields end at each tab, and records with the line
 * @parser: for CSV
 * @store: CSV fields, end to end
 * @stored: how much of @store they use
 * @store_size: its size
 * @complete: @parser has come to the end of a record
 * @overflow: the record is more than can be kept
 * @field: the fields of the record last read
 * @count: how many
 * @width: how many, without blank ones at the end
 * @filled: how many are not blank
 * @line: where the record starts
 * @after_gap: blank records came just before it
 */
struct grid {
	struct text *text;
	bool quotes;
	struct csv_parser parser;
	char *store;
	size_t stored, store_size;
	bool complete, overflow;
	struct span field[GRID_FIELDS_MAX];
	size_t count, width, filled;
	unsigned long long line;
	bool after_gap;
};

int grid_start_tsv(struct grid *grid, struct text *text, unsigned long long skip);
int grid_start_csv(struct grid *grid, struct text *text, unsigned long long skip, char delimiter,
		   bool strict);
int grid_next(struct grid *grid);
void grid_free(struct grid *grid);

#endif /* KDICT_CLI_DATA_GRID_H */
