/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_READER_H
#define KDICT_CLI_DATA_READER_H

#include "column.h"
#include "document.h"
#include "doubt.h"
#include "grid.h"
#include "row.h"

/* The options of the same names; zero or NULL is "not given". */
struct reader_options {
	enum format format;
	const char *key, *value, *encoding, *comment;
	char delimiter;
	bool no_header, trim;
	bool keys_only;		/* values are empty, and need no column */
	bool no_expiry;		/* the file's expiry is not wanted */
	unsigned long long skip;
};

/* What settled the format. */
enum basis { BY_OPTION, BY_NAME, BY_CONTENT };

/**
 * struct reader - a file of any format, read as rows
 * @given: the options
 * @options: the same, with the format, the delimiter and the lines to skip settled
 * @basis: of the format
 * @looks_like: the format that the first lines suggest
 * @text: the file; has the error when a function returns -1
 * @key: the column of the keys
 * @value: and of the values
 * @header_line: where the header of CSV, TSV or columns is, or zero
 * @is_dump: it is the one that 'kdict dump' writes
 * @width: how many fields a CSV record may have, or zero for any number
 * @number: for lines, the row's value
 * @document: for JSON and JSON Lines
 * @doubts: what the rows so far suggest
 * @remarks: for the summary, each after a "; ".  Complete once every row has been read.
 * @grid: for CSV, TSV and columns
 */
struct reader {
	struct reader_options given, options;
	enum basis basis;
	enum format looks_like;
	struct text text;
	struct column key, value;
	unsigned long long header_line;
	bool is_dump;
	size_t width;
	char number[20];
	struct document document;
	struct doubts doubts;
	char remarks[1024];
	struct grid grid;
};

/* @reader starts zeroed.  Call reader_close() whether or not this succeeds. */
int reader_open(struct reader *reader, const struct input *input,
		const struct reader_options *options);
int reader_rewind(struct reader *reader);
/* Returns 1 for a row, which lasts until the next call; 0 at the end; or -1. */
int reader_next(struct reader *reader, struct row *row);
void reader_close(struct reader *reader);

/* The parts of those. */
int guess_format(struct reader *reader);
int layout_detect(struct reader *reader);
int delimited_rewind(struct reader *reader);
int delimited_next(struct reader *reader, struct row *row);
int env_next(struct text *text, struct row *row);

static inline bool is_delimited(enum format format)
{
	return format == FORMAT_CSV || format == FORMAT_TSV || format == FORMAT_COLUMNS;
}

static inline bool is_json(enum format format)
{
	return format == FORMAT_JSON || format == FORMAT_JSONL;
}

#endif /* KDICT_CLI_DATA_READER_H */
