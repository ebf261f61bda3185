// SPDX-License-Identifier: MIT
/* The one place that knows about encodings, byte-order marks and line ends. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "codec.h"
#include "savefile.h"
#include "text.h"

#define TAR_MAGIC_AT 257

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
	{ SPAN("\x1f\x9d"), "made by compress; unpack it first with gzip -d" },
	{ SPAN("\4\"M\x18"), "compressed with lz4; unpack it first" },
	{ SPAN("LZIP\1"), "compressed with lzip; unpack it first" },
	{ SPAN("]\0\0\x80\0"), "compressed with lzma; unpack it first" },
	{ SPAN("7z\xbc\xaf"), "a 7-Zip archive; unpack it first" },
	{ SPAN("SQLite format 3\0"), "a database; export a table of it as CSV" },
	{ SPAN("PK\3\4"), "a zip archive or a workbook; unpack it, or save the sheet as CSV" },
	{ SPAN("\xd0\xcf\x11\xe0"), "a workbook; save the sheet as CSV" },
	{}
};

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

/* What the file is, if it is known not to be text. */
static const char *other_kind(struct span head)
{
	if (codec_of(head, ""))
		return "compressed twice; unpack it once first";
	if (head.len > TAR_MAGIC_AT && starts_with(span_from(head, TAR_MAGIC_AT), "ustar") &&
	    !head.data[TAR_MAGIC_AT - 1])
		return "a tar archive; unpack it first";
	return recognize(not_text, head);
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
	if (other_kind(head))
		return text_fail(text, 0, "this file is %s", other_kind(head));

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
	*text = (struct text){ .input = *input, .offset = input->start, .size = 2 * TEXT_CHUNK };
	text->buf = malloc(text->size + 1);
	if (!text->buf)
		return text_fail(text, 0, "out of memory");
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

/* Forgets what comes before @text->start. */
static void shift(struct text *text)
{
	size_t *const places[] = {
		&text->next, &text->len, &text->lf, &text->cr, &text->valid, &text->plain
	};

	for (size_t i = 0; i < ARRAY_SIZE(places); i++)
		*places[i] -= MIN(*places[i], text->start);
	memmove(text->buf, text->buf + text->start, text->len);
	text->start = 0;
}

static int read_more(struct text *text)
{
	ssize_t used;

	if (text->start)
		shift(text);
	if (text->size - text->len < TEXT_CHUNK) {
		char *larger = realloc(text->buf, 2 * text->size + 1);

		if (!larger)
			return text_fail(text, text->line + 1, "out of memory");
		text->buf = larger;
		text->size *= 2;
	}

	used = text->encoding ? convert_more(text) :
				read_at_offset(text, text->buf + text->len, TEXT_CHUNK);
	if (used < 0)
		return -1;
	if (!text->encoding)
		text->len += used;
	text->buf[text->len] = '\0';
	text->offset += used;
	text->at_end = !used;
	return 0;
}

static int fail_undecodable(struct text *text)
{
	return text_fail(text, text->line + 1,
			 "this is not valid %s; name the right encoding with --encoding",
			 text->encoding);
}

/* Makes text_ahead() at least @len bytes long, unless the file ends first. */
int text_read_ahead(struct text *text, size_t len)
{
	while (text->len - text->next < len && !text->at_end)
		if (read_more(text))
			return -1;
	return text->next == text->len && text->undecodable ? fail_undecodable(text) : 0;
}

static int fail_not_utf8(struct text *text, unsigned long long line, unsigned char byte)
{
	return text_fail(text, line,
			 "byte 0x%02x is not UTF-8 text; name the encoding, as in --encoding %s, or keep the bytes with --encoding bytes",
			 byte, byte ? "windows-1252" : "UTF-16LE");
}

/* For @bytes from text_ahead(), which nothing has checked. */
int text_check(struct text *text, unsigned long long line, struct span bytes)
{
	size_t good = text->bytes ? bytes.len : utf8_text_len(bytes);

	return good == bytes.len ? 0 : fail_not_utf8(text, line, bytes.data[good]);
}

static void find_plain(struct text *text)
{
	const char *at = text->buf + MIN(text->next, text->valid), *end = text->buf + text->valid;

	while ((at = memchr(at, '\r', end - at)) && at[1] == '\n')
		at++;
	text->plain = (at ?: end) - text->buf;
}

/* Checks @buf from @from to @to, and for the next lines' sake as much further as is good. */
static int check_line(struct text *text, size_t from, size_t to)
{
	struct span rest = span_from((struct span){ text->buf, text->len }, MAX(from, text->valid));

	if (to <= text->valid)
		return 1;
	text->valid = text->len - (text->bytes ? 0 : rest.len - utf8_text_len(rest));
	find_plain(text);
	return to <= text->valid ? 1 : fail_not_utf8(text, text->line, text->buf[text->valid]);
}

/* Where the next @c is, or else the end.  There is none before *@known. */
static size_t find(struct text *text, size_t *known, char c)
{
	size_t at = MAX(*known, text->next);

	if (at < text->len && text->buf[at] != c) {
		const char *found = memchr(text->buf + at, c, text->len - at);

		at = found ? (size_t)(found - text->buf) : text->len;
	}
	*known = at;
	return at;
}

static int fail_too_long(struct text *text)
{
	if (text->start == text->next)
		return text_fail(text, text->line + 1,
				 "the line is too long; the limit is %d MiB, and 16 MiB for a value",
				 TEXT_RECORD_MAX >> 20);
	return text_fail(text, text->first_line,
			 "a quote is never closed, or the row is over the limit of %d MiB",
			 TEXT_RECORD_MAX >> 20);
}

/* Passes the next line, and sets *@end to where it ends in @buf.  Returns 1, 0 or -1. */
static int pass_line(struct text *text, size_t *end)
{
	size_t at;

	for (;;) {
		size_t lf = find(text, &text->lf, '\n'), cr = find(text, &text->cr, '\r');

		at = MIN(lf, cr);
		if (at - text->start > TEXT_RECORD_MAX)
			return fail_too_long(text);
		/* One byte more, which may be the LF of a CRLF. */
		if (at + 1 < text->len)
			break;
		if (text->at_end) {
			if (at == text->len && text->undecodable)
				return fail_undecodable(text);
			if (text->next == text->len)
				return 0;
			break;
		}
		if (read_more(text))
			return -1;
	}
	*end = at;
	text->next = at + (at < text->len) + (text->buf[at] == '\r' && text->buf[at + 1] == '\n');
	text->line++;
	return 1;
}

/* What text_line() does, for any line. */
int text_any_line(struct text *text, struct span *line)
{
	size_t end = 0;

	do {
		int ret;

		text->start = text->next;
		ret = pass_line(text, &end);
		if (ret <= 0)
			return ret;
		*line = (struct span){ text->buf + text->start, end - text->start };
		/* On any line, as files that were joined have one each. */
		if (*line->data == *UTF8_BOM && !text->bytes && starts_with(*line, UTF8_BOM)) {
			*line = span_from(*line, strlen(UTF8_BOM));
			text->start += strlen(UTF8_BOM);
		}
	} while (text->comment && starts_with(trim_start(*line), text->comment));
	text->first_line = text->line;
	return check_line(text, text->start, end);
}

/* text_line(), passing over blank lines. */
int text_filled_line(struct text *text, struct span *line)
{
	int ret;

	do {
		ret = text_line(text, line);
	} while (ret > 0 && is_blank(*line));
	return ret;
}

/* For an open quote: adds the line end and the next line, as they are.  @line may move. */
int text_extend(struct text *text, struct span *line)
{
	size_t end = 0, had = line->len;
	int ret = pass_line(text, &end);

	line->data = text->buf + text->start;
	if (ret <= 0)
		return ret;
	line->len = end - text->start;
	return check_line(text, text->start + had, end);
}

/* Goes to just after the first @lines lines. */
int text_seek(struct text *text, unsigned long long lines)
{
	int ret = 1;
	size_t end;

	if (text->encoding)
		iconv(text->converter, NULL, NULL, NULL, NULL);
	text->offset = text->input.start;
	text->start = text->len;
	shift(text);
	text->buf[0] = '\0';
	text->line = 0;
	text->at_end = false;
	text->undecodable = false;
	while (text->line < lines && ret > 0) {
		ret = pass_line(text, &end);
		text->start = text->next;
	}
	return ret < 0 ? -1 : 0;
}
