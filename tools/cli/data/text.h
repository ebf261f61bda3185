/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_TEXT_H
#define KDICT_CLI_DATA_TEXT_H

#include <iconv.h>

#include "input.h"
#include "util.h"

#define TEXT_CHUNK 65536

/**
 * struct text - a file, read as lines of UTF-8
 * @input: the file
 * @offset: the next byte of it to read
 * @encoding: what it is in, or NULL for UTF-8
 * @bytes: neither convert nor check it
 * @converter: from @encoding
 * @buf: converted text
 * @size: the size of @buf
 * @next: where the next line starts in @buf
 * @len: where the text ends in @buf
 * @at_end: nothing follows what is in @buf
 * @undecodable: ... because of bytes that are not in @encoding
 * @line_max: the longest line allowed
 * @line: the number of the line last returned
 * @ending: the bytes that ended that line
 * @error: why a function here, or in a format, returned -1
 */
struct text {
	struct input input;
	off_t offset;
	const char *encoding;
	bool bytes;
	iconv_t converter;
	char *buf;
	size_t size, next, len;
	bool at_end, undecodable;
	size_t line_max;
	unsigned long long line;
	struct span ending;
	char error[1024];
};

int text_open(struct text *text, const struct input *input, const char *encoding);
int text_seek(struct text *text, unsigned long long lines);
int text_line(struct text *text, struct span *line);
int text_filled_line(struct text *text, struct span *line);
void text_close(struct text *text);
int text_fail(struct text *text, unsigned long long line, const char *format, ...) __printf(3, 4);

bool is_blank(struct span text);
bool starts_with(struct span text, const char *prefix);

#endif /* KDICT_CLI_DATA_TEXT_H */
