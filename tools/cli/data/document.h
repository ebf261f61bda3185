/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_DOCUMENT_H
#define KDICT_CLI_DATA_DOCUMENT_H

#include "members.h"

struct reader;

/* Where a JSON file has its rows. */
enum outline {
	OUTLINE_LINES,		/* an object on each line */
	OUTLINE_SEQUENCE,	/* objects one after another, in any layout */
	OUTLINE_ARRAY,		/* an array of objects */
	OUTLINE_WRAPPED,	/* such an array, as a member of an object */
	OUTLINE_PAIRS,		/* one object, with a row for each member */
};

/**
 * struct document - JSON or JSON Lines, read as rows
 * @json: the text
 * @outline: where the rows are
 * @wrapped: the index of the member that has them, if one does
 * @index: of the next item in the array or object that has them
 * @members: for rows that are objects
 */
struct document {
	struct json json;
	enum outline outline;
	size_t wrapped, index;
	struct members members;
};

int document_open(struct reader *reader);
int document_rewind(struct reader *reader);
int document_next(struct reader *reader, struct row *row);
void document_close(struct document *document);

int outline_detect(struct reader *reader);

#endif /* KDICT_CLI_DATA_DOCUMENT_H */
