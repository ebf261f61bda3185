// SPDX-License-Identifier: MIT
/* The one place that knows about encodings, byte-order marks and line ends. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "savefile.h"
#include "text.h"
#include "utf8.h"

#define UTF8_BOM	"\xef\xbb\xbf"
#define SPAN(literal)	{ literal, sizeof(literal) - 1 }

struct signature {
	struct span start;
	const char *meaning;
};

static const struct signature marks[] = {
	{ SPAN("\xff\xfe\0\0"), "UTF-32LE" },
	{ SPAN("\0\0\xfe\xff"), "UTF-32BE" },
	{ SPAN("\xff\xfe"), "UTF-16LE" },
	{ SPAN("\xfe\xff"), "UTF-16BE" },
	{ SPAN(UTF8_BOM), "UTF-8" },
	{}
};

static const struct signature not_text[] = {
	{ SPAN(SAVE_MAGIC), "a saved table; use 'kdict restore'" },
	{ SPAN("\x1f\x8b"), "compressed; pipe it through zcat" },
	{ SPAN("PK\3\4"), "a zip archive or a workbook; unpack it, or save the sheet as CSV" },
	{ SPAN("\xd0\xcf\x11\xe0"), "a workbook; save the sheet as CSV" },
	{}
};

bool is_blank(struct span text)
{
	for (size_t i = 0; i < text.len; i++)
		if (text.data[i] != ' ' && text.data[i] != '\t')
			return false;
	return true;
}

bool starts_with(struct span text, const char *prefix)
{
	return text.len >= strlen(prefix) && !memcmp(text.data, prefix, strlen(prefix));
}

/* Records an error, at @line unless that is zero, and returns -1. */
int text_fail(struct text *text, unsigned long long line, const char *format, ...)
{
	int len = line ? snprintf(text->error, sizeof(text->error), "line %llu: ", line) : 0;
	va_list ap;

	va_start(ap, format);
	vsnprintf(text->error + len, sizeof(text->error) - len, format, ap);
	va_end(ap);
	return -1;
}

static const char *recognize(const struct signature *known, struct span head)
{
	for (; known->meaning; known++)
		if (head.len >= known->start.len &&
		    !memcmp(head.data, known->start.data, known->start.len))
			break;
	return known->meaning;
}

/* With no mark, UTF-16 still shows: the upper byte of each ASCII character is zero. */
static const char *unmarked_utf16(struct span head)
{
	size_t zeroes[2] = {}, units = head.len / 2;

	for (size_t i = 0; i < 2 * units; i++)
		zeroes[i % 2] += !head.data[i];
	for (int upper = 0; upper < 2; upper++)
		if (zeroes[upper] > 1 + units / 2 && zeroes[!upper] <= zeroes[upper] / 4)
			return upper ? "UTF-16LE" : "UTF-16BE";
	return NULL;
}

static ssize_t read_at_offset(struct text *text, char *to, size_t size)
{
	off_t left = text->input.end - text->offset;
	ssize_t len = pread(text->input.fd, to, (off_t)size < left ? size : (size_t)left,
			    text->offset);

	if (len < 0)
		return text_fail(text, 0, "cannot read: %m");
	if (!len && left)
		return text_fail(text, 0, "the file shrank while it was read");
	return len;
}

static int choose_encoding(struct text *text, const char *given)
{
	char bytes[1024];
	ssize_t len = read_at_offset(text, bytes, sizeof(bytes));
	struct span head = { bytes, len };
	const char *encoding;

	if (len < 0)
		return -1;
	if (recognize(not_text, head))
		return text_fail(text, 0, "this file is %s", recognize(not_text, head));

	/* What the file says of itself is surer than what is said of it. */
	encoding = recognize(marks, head) ?: given ?: unmarked_utf16(head);
	if (!encoding || !strcasecmp(encoding, "UTF-8") || !strcasecmp(encoding, "UTF8"))
		return 0;
	text->converter = iconv_open("UTF-8", encoding);
	if (text->converter == (iconv_t)-1)
		return text_fail(text, 0, "--encoding: '%s' is not 'bytes' or one from 'iconv -l'",
				 encoding);
	text->encoding = encoding;
	return 0;
}

/* Call text_close() whether or not this succeeds. */
int text_open(struct text *text, const struct input *input, const char *encoding)
{
	*text = (struct text){ .input = *input, .offset = input->start };
	text->bytes = encoding && !strcasecmp(encoding, "bytes");
	return text->bytes ? 0 : choose_encoding(text, encoding);
}

void text_close(struct text *text)
{
	if (text->encoding)
		iconv_close(text->converter);
	free(text->buf);
}

/* Returns how many bytes of the file it used; the rest are read again. */
static ssize_t convert_more(struct text *text)
{
	char raw[TEXT_CHUNK / 4], *from = raw, *to = text->buf + text->len;
	ssize_t len = read_at_offset(text, raw, sizeof(raw));
	size_t left = len, room = text->size - text->len;

	if (len < 0)
		return -1;
	iconv(text->converter, &from, &left, &to, &room);
	text->undecodable = len && from == raw;
	/* Some converters hold a character back, in case an accent follows. */
	if (!len)
		iconv(text->converter, NULL, NULL, &to, &room);
	text->len = to - text->buf;
	return from - raw;
}

static int read_more(struct text *text)
{
	ssize_t used;

	if (text->next) {
		text->len -= text->next;
		memmove(text->buf, text->buf + text->next, text->len);
		text->next = 0;
	}
	if (text->size - text->len < TEXT_CHUNK) {
		size_t size = 2 * (text->size ?: TEXT_CHUNK);
		char *larger = realloc(text->buf, size);

		if (!larger)
			return text_fail(text, text->line + 1, "out of memory");
		text->buf = larger;
		text->size = size;
	}

	used = text->encoding ? convert_more(text) :
				read_at_offset(text, text->buf + text->len, TEXT_CHUNK);
	if (used < 0)
		return -1;
	if (!text->encoding)
		text->len += used;
	text->offset += used;
	text->at_end = !used;
	return 0;
}

static int check_line(struct text *text, struct span *line)
{
	size_t good;

	/* On any line, as files that were joined have one each. */
	if (line->len && *line->data == *UTF8_BOM && starts_with(*line, UTF8_BOM)) {
		line->data += strlen(UTF8_BOM);
		line->len -= strlen(UTF8_BOM);
	}
	good = utf8_text_len(*line);
	if (good == line->len)
		return 1;
	return text_fail(text, text->line,
			 "byte 0x%02x is not UTF-8 text; name the encoding, as in --encoding %s, or keep the bytes with --encoding bytes",
			 (unsigned char)line->data[good],
			 line->data[good] ? "windows-1252" : "UTF-16LE");
}

/* Returns 1 for a line, which lasts until the next call; 0 at the end; or -1. */
int text_line(struct text *text, struct span *line)
{
	size_t len = 0, have;
	const char *start;

	for (;;) {
		have = text->len - text->next;
		start = have ? text->buf + text->next : "";
		while (len < have && start[len] != '\n' && start[len] != '\r')
			len++;
		if (len > text->line_max)
			return text_fail(text, text->line + 1,
					 "the line is too long; a value is 16 MiB at most");
		/* One byte more, which may be the LF of a CRLF. */
		if (len + 1 < have || text->at_end)
			break;
		if (read_more(text))
			return -1;
	}
	if (len == have && text->undecodable)
		return text_fail(text, text->line + 1,
				 "this is not valid %s; name the right encoding with --encoding",
				 text->encoding);
	if (!have)
		return 0;

	*line = (struct span){ start, len };
	text->ending = (struct span){ start + len, len < have };
	if (len + 1 < have && start[len] == '\r' && start[len + 1] == '\n')
		text->ending.len++;
	text->next += len + text->ending.len;
	text->line++;
	return text->bytes ? 1 : check_line(text, line);
}

/* The same, passing over blank lines. */
int text_filled_line(struct text *text, struct span *line)
{
	int ret;

	do {
		ret = text_line(text, line);
	} while (ret > 0 && is_blank(*line));
	return ret;
}

/* Goes to just after the first @lines lines. */
int text_seek(struct text *text, unsigned long long lines)
{
	struct span line;
	int ret = 1;

	if (text->encoding)
		iconv(text->converter, NULL, NULL, NULL, NULL);
	text->offset = text->input.start;
	text->next = 0;
	text->len = 0;
	text->line = 0;
	text->at_end = false;
	text->undecodable = false;
	while (text->line < lines && ret > 0)
		ret = text_line(text, &line);
	return ret < 0 ? -1 : 0;
}
