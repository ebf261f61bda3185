// SPDX-License-Identifier: MIT
/* A row as a line of JSON, a Redis command or a record of CSV. */
#include <ctype.h>
#include <inttypes.h>

#include "base64.h"
#include "emit.h"
#include "utf8.h"

/* Every control character is escaped, so the result is safe on a terminal. */
static void write_json_text(FILE *stream, struct span text)
{
	for (size_t at = 0; at < text.len; at++) {
		const char *c = text.data + at;

		if (*c == '"' || *c == '\\') {
			fprintf(stream, "\\%c", *c);
		} else if (*c == '\n' || *c == '\t' || *c == '\r') {
			fprintf(stream, "\\%c", *c == '\n' ? 'n' : *c == '\t' ? 't' : 'r');
		} else if (utf8_is_control(c)) {
			/* A C1 control is two bytes, of which the second is its code. */
			at += !!(*c & 0x80);
			fprintf(stream, "\\u%04x", (unsigned char)text.data[at]);
		} else {
			putc_unlocked(*c, stream);
		}
	}
}

static void write_member(FILE *stream, const char *start, struct span bytes)
{
	bool is_text = utf8_is_text(bytes);

	fputs_unlocked(start, stream);
	fputs_unlocked(is_text ? "\":\"" : "_base64\":\"", stream);
	if (is_text)
		write_json_text(stream, bytes);
	else
		base64_write(stream, bytes);
	putc_unlocked('"', stream);
}

void emit_jsonl(FILE *stream, const struct row *row)
{
	write_member(stream, "{\"key", row->key);
	write_member(stream, ",\"value", row->value);
	if (row->expires_ms)
		fprintf(stream, ",\"expires_unix_ms\":%" PRIu64, row->expires_ms);
	fputs_unlocked("}\n", stream);
}

static void write_bulk(FILE *stream, struct span bytes)
{
	fprintf(stream, "$%zu\r\n", bytes.len);
	fwrite_unlocked(bytes.data, 1, bytes.len, stream);
	fputs_unlocked("\r\n", stream);
}

void emit_resp(FILE *stream, const struct row *row)
{
	char date[24];

	fprintf(stream, "*%d\r\n$3\r\nSET\r\n", row->expires_ms ? 5 : 3);
	write_bulk(stream, row->key);
	write_bulk(stream, row->value);
	if (row->expires_ms) {
		int len = snprintf(date, sizeof(date), "%" PRIu64, row->expires_ms);

		write_bulk(stream, (struct span){ "PXAT", 4 });
		write_bulk(stream, (struct span){ date, len });
	}
}

/* What follows a minus sign and leaves it a mere number. */
static bool is_magnitude(struct span text)
{
	for (size_t i = 0; i < text.len; i++) {
		char c = text.data[i], last = i ? text.data[i - 1] : '\0';

		if (!isdigit((unsigned char)c) && c != '.' &&
		    !(is_one_of(c, "eE") && isdigit((unsigned char)last) && i + 1 < text.len) &&
		    !(is_one_of(c, "+-") && is_one_of(last, "eE")))
			return false;
	}
	return true;
}

/* Would a spreadsheet run it?  Some drop spaces first, and any control character. */
bool is_formula(struct span field)
{
	if (field.len && is_one_of(*field.data, "\t\r"))
		return true;
	while (field.len && (unsigned char)*field.data <= ' ')
		field = span_from(field, 1);
	if (!field.len || !is_one_of(*field.data, "=+-@"))
		return false;
	return *field.data != '-' || !is_magnitude(span_from(field, 1));
}

/* Other delimiters are quoted too, or a reader that splits at them could find a formula. */
static bool needs_quotes(struct span field)
{
	for (size_t i = 0; i < field.len; i++)
		if (is_one_of(field.data[i], ",;|\t\"\r\n"))
			return true;
	return trim(field).len != field.len || starts_with(field, UTF8_BOM);
}

static void write_field(FILE *stream, struct span field, bool guard, char end)
{
	bool quotes = needs_quotes(field);

	if (quotes)
		putc_unlocked('"', stream);
	if (guard && is_formula(field))
		putc_unlocked('\'', stream);
	for (size_t i = 0; i < field.len; i++) {
		if (field.data[i] == '"')
			putc_unlocked('"', stream);
		putc_unlocked(field.data[i], stream);
	}
	if (quotes)
		putc_unlocked('"', stream);
	putc_unlocked(end, stream);
}

/* The row must be text. */
void emit_csv(FILE *stream, const struct row *row)
{
	write_field(stream, row->key, false, ',');
	write_field(stream, row->value, false, '\n');
}

/* The same, with an apostrophe before each formula. */
void emit_csv_guarded(FILE *stream, const struct row *row)
{
	write_field(stream, row->key, true, ',');
	write_field(stream, row->value, true, '\n');
}
