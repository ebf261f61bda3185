/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_TEXT_H
#define KDICT_CLI_DATA_TEXT_H

#include <iconv.h>

#include "input.h"
#include "utf8.h"

#define TEXT_CHUNK	65536
#define TEXT_RECORD_MAX	(64 << 20)	/* a line, with those that extend it */

/**
 * struct text - a file, read as UTF-8
 * @input: the file
 * @offset: the next byte of it to read
 * @encoding: what it is in, or NULL for UTF-8
 * @bytes: neither convert nor check it
 * @converter: from @encoding
 * @comment: what starts a line that is passed over, or NULL
 * @buf: converted text, and a NUL
 * @size: how much text it can hold
 * @start: where the part that is still needed starts in @buf
 * @next: where the part that is not yet read starts
 * @len: where the text ends
 * @lf: from @next to here there is no LF
 * @cr: likewise for CR
 * @valid: likewise for bytes that are not UTF-8
 * @plain: likewise for those and for a CR with no LF after it
 * @at_end: nothing follows what is in @buf
 * @undecodable: ... because of bytes that are not in @encoding
 * @line: how many lines have been passed
 * @first_line: the number of the one that text_line() last gave
 * @error: why a function here, or in a format, returned -1
 */
struct text {
	struct input input;
	off_t offset;
	const char *encoding;
	bool bytes;
	iconv_t converter;
	const char *comment;
	char *buf;
	size_t size, start, next, len;
	size_t lf, cr, valid, plain;
	bool at_end, undecodable;
	unsigned long long line, first_line;
	char error[1024];
};

int text_open(struct text *text, const struct input *input, const char *encoding);
int text_seek(struct text *text, unsigned long long lines);
void text_close(struct text *text);
int text_fail(struct text *text, unsigned long long line, const char *format, ...) __printf(3, 4);

/* By lines, */
int text_any_line(struct text *text, struct span *line);
int text_filled_line(struct text *text, struct span *line);
int text_extend(struct text *text, struct span *line);

/* or by bytes, where the caller moves @start, @next and @line itself. */
int text_read_ahead(struct text *text, size_t len);
int text_check(struct text *text, unsigned long long line, struct span bytes);

/*
 * Returns 1 for the next line that is no comment; 0 at the end; or -1.  The line
 * lasts until the next call and may be changed.  A line end or a NUL follows it.
 * Most lines are in the buffer and checked already, and take just one search.
 */
static inline int text_line(struct text *text, struct span *line)
{
	const char *start = text->buf + text->next, *lf;

	if (text->next >= text->plain || *start == *UTF8_BOM ||
	    (text->comment && (*start == *text->comment || is_blank_char(*start))))
		return text_any_line(text, line);
	lf = memchr(start, '\n', text->plain - text->next);
	if (!lf)
		return text_any_line(text, line);
	text->start = text->next;
	text->next += lf + 1 - start;
	text->first_line = ++text->line;
	*line = (struct span){ start, lf - start - (lf > start && lf[-1] == '\r') };
	return 1;
}

static inline struct span text_ahead(const struct text *text)
{
	return (struct span){ text->buf + text->next, text->len - text->next };
}

/* How many bytes of a name or a heading to put in a message. */
static inline int shown(struct span name)
{
	return MIN(name.len, 40);
}

#endif /* KDICT_CLI_DATA_TEXT_H */
