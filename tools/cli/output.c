// SPDX-License-Identifier: MIT
/* Standard output: exact bytes for programs, escapes for a terminal. */
#include <unistd.h>

#include "output.h"
#include "report.h"
#include "utf8.h"

/* With @keep_layout, newlines and tabs pass. */
void write_escaped(FILE *stream, struct span bytes, bool keep_layout)
{
	for (size_t at = 0, len; at < bytes.len; at += len) {
		const char *c = bytes.data + at;

		len = utf8_char_len(c, bytes.len - at);
		if (len && (!utf8_is_control(c) || (keep_layout && (*c == '\n' || *c == '\t')))) {
			fwrite_unlocked(c, 1, len, stream);
			continue;
		}
		len = 1;
		if (*c == '\n' || *c == '\t' || *c == '\r')
			fprintf(stream, "\\%c", *c == '\n' ? 'n' : *c == '\t' ? 't' : 'r');
		else
			fprintf(stream, "\\x%02x", (unsigned char)*c);
	}
}

const char *format_size(char text[SIZE_TEXT_MAX], uint64_t bytes)
{
	const char *unit = "KMGTPE";
	double size = bytes / 1024.0;

	if (bytes < 1024) {
		snprintf(text, SIZE_TEXT_MAX, "%u B", (unsigned int)bytes);
		return text;
	}
	for (; size >= 1024; size /= 1024)
		unit++;
	snprintf(text, SIZE_TEXT_MAX, "%.1f %ciB", size, *unit);
	return text;
}

bool output_is_terminal(void)
{
	static int terminal = -1;

	if (terminal < 0)
		terminal = isatty(STDOUT_FILENO);
	return terminal;
}

/* Part of a line. */
void output_field(struct span bytes)
{
	if (output_is_terminal())
		write_escaped(stdout, bytes, false);
	else
		fwrite_unlocked(bytes.data, 1, bytes.len, stdout);
	output_check();
}

/* A value that is the whole of the output. */
void output_value(struct span bytes)
{
	if (!output_is_terminal()) {
		output_field(bytes);
		return;
	}
	write_escaped(stdout, bytes, true);
	putchar('\n');
}

/* Consumes @json, which is NULL if making it ran out of memory. */
void output_json(json_t *json)
{
	json_dumpf(must(json), stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
	putchar('\n');
	output_check();
	json_decref(json);
}

void output_check(void)
{
	if (ferror_unlocked(stdout))
		die("cannot write to standard output: %m");
}

void output_finish(void)
{
	fflush(stdout);
	output_check();
}
