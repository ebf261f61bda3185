// SPDX-License-Identifier: MIT
/* A row as a line of JSON, or as a Redis command. */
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
	bool is_text = utf8_text_len(bytes) == bytes.len;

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
