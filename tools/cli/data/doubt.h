/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_DOUBT_H
#define KDICT_CLI_DATA_DOUBT_H

#include "row.h"

struct reader;

/**
 * struct doubts - signs that the rows are not read as they were meant
 * @finished: every row has been seen once
 * @ordinary: some row does not look like a comment
 * @sure_comment: some row could hardly be anything else
 * @marker: what the first of those that look like one starts with
 * @comment: its line; each of these is zero if there is none
 * @padded: the first line with blanks around its key or value
 * @quoted: the first of TSV with quotes around one
 * @aligned: the first of TSV with an empty value and more after it
 */
struct doubts {
	bool finished, ordinary, sure_comment;
	const char *marker;
	unsigned long long comment, padded, quoted, aligned;
};

void remark(struct reader *reader, const char *format, ...) __printf(2, 3);
void doubt_row(struct reader *reader, const struct row *row);
void doubt_finish(struct reader *reader);
void doubt_name_likeness(const struct reader *reader, char *text, size_t size);

#endif /* KDICT_CLI_DATA_DOUBT_H */
