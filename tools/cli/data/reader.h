/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_READER_H
#define KDICT_CLI_DATA_READER_H

#include "column.h"
#include "grid.h"
#include "row.h"

enum format {
	FORMAT_LINES,
	FORMAT_TSV,
	FORMAT_CSV,
	FORMAT_JSONL,
	FORMAT_UNKNOWN,
};

/* The options of the same names; zero or NULL is "not given". */
struct reader_options {
	enum format format;	/* or FORMAT_UNKNOWN */
	const char *key, *value, *encoding;
	char delimiter;
	bool no_header;
	bool keys_only;		/* values are empty, and need no column */
	unsigned long long skip;
};

/**
 * struct reader - a file of any format, read as rows
 * @options: as given, with the format, the delimiter and the lines to skip settled
 * @text: the file; has the error when a function returns -1
 * @key: the column of the keys
 * @value: and of the values
 * @grid: for CSV and TSV
 * @header_line: where their header is, or zero
 * @width: how many fields a CSV record may have, or zero for any number
 * @remark: for the summary: the headings taken for @key and @value, or a doubt
 * @number: for lines, the row's value
 * @owned: for JSON Lines, the row's key and value, where they needed decoding
 */
struct reader {
	struct reader_options options;
	struct text text;
	struct column key, value;
	struct grid grid;
	unsigned long long header_line;
	size_t width;
	char remark[192];
	char number[20];
	char *owned[2];
};

/* @reader starts zeroed.  Call reader_close() whether or not this succeeds. */
int reader_open(struct reader *reader, const struct input *input,
		const struct reader_options *options);
int reader_rewind(struct reader *reader);
/* Returns 1 for a row, which lasts until the next call; 0 at the end; or -1. */
int reader_next(struct reader *reader, struct row *row);
void reader_close(struct reader *reader);

/* The formats' parts of those. */
int layout_detect(struct reader *reader);
int delimited_rewind(struct reader *reader);
int delimited_next(struct reader *reader, struct row *row);
int jsonl_next(struct reader *reader, struct row *row);

#endif /* KDICT_CLI_DATA_READER_H */
