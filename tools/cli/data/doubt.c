// SPDX-License-Identifier: MIT
/*
 * Saying when a file may be misread, and naming the option that would correct it.
 * Nothing here changes what is loaded.
 */
#include <stdarg.h>
#include <stdio.h>

#include "likeness.h"
#include "reader.h"

static const char *const likenesses[NR_FORMATS] = {
	[FORMAT_TSV] = "tab-separated", [FORMAT_CSV] = "like CSV",
	[FORMAT_JSONL] = "like JSON Lines", [FORMAT_JSON] = "like JSON",
	[FORMAT_ENV] = "like KEY=value", [FORMAT_COLUMNS] = "like columns",
};

/* Adds a clause to the summary. */
void remark(struct reader *reader, const char *format, ...)
{
	size_t len = strlen(reader->remarks), room = sizeof(reader->remarks) - len;
	va_list ap;

	if (room <= strlen("; "))
		return;
	va_start(ap, format);
	vsnprintf(stpcpy(reader->remarks + len, "; "), room - strlen("; "), format, ap);
	va_end(ap);
}

/* Adds to @text, a summary's remarks or an error, the format that the file looks like. */
void doubt_name_likeness(const struct reader *reader, char *text, size_t size)
{
	size_t len = strlen(text);

	snprintf(text + len, size - len, "; read as %s, but it looks %s: --format %s reads that",
		 format_names[reader->options.format], likenesses[reader->looks_like],
		 format_names[reader->looks_like]);
}

static inline bool is_padded(struct span field)
{
	return field.len && (is_blank_char(*field.data) || is_blank_char(field.data[field.len - 1]));
}

static bool is_quoted(struct span field)
{
	return field.len > 1 && *field.data == '"' && field.data[field.len - 1] == '"';
}

static noinline void note_comment(struct doubts *doubts, struct span start, unsigned long long line)
{
	doubts->sure_comment |= span_has(start, ' ');
	if (!doubts->comment) {
		doubts->comment = line;
		doubts->marker = comment_marker(start);
	}
}

static void note_tsv(struct reader *reader, const struct row *row)
{
	struct doubts *doubts = &reader->doubts;

	if ((is_quoted(row->key) || is_quoted(row->value)) && !doubts->quoted)
		doubts->quoted = row->line;
	if (!row->value.len && !doubts->aligned && reader->grid.width > reader->value.index)
		doubts->aligned = row->line;
}

void doubt_row(struct reader *reader, const struct row *row)
{
	enum format format = reader->options.format;
	struct doubts *doubts = &reader->doubts;
	struct span start;

	/* The others say for themselves where a key or a value ends. */
	if (format != FORMAT_LINES && format != FORMAT_TSV && format != FORMAT_CSV)
		return;
	if ((is_padded(row->key) || is_padded(row->value)) && !doubts->padded)
		doubts->padded = row->line;
	if (format == FORMAT_TSV)
		note_tsv(reader, row);
	start = format == FORMAT_LINES ? row->key : reader->grid.field[0];
	if (comment_marker(start))
		note_comment(doubts, start, row->line);
	else
		doubts->ordinary = true;
}

/* A tab on the first line is surer than a likeness to CSV or columns. */
static bool looks_wrong(const struct reader *reader)
{
	enum format format = reader->options.format, other = reader->looks_like;

	return other != FORMAT_LINES &&
	       (format == FORMAT_LINES || (format == FORMAT_TSV && !is_delimited(other)));
}

static void doubt_format(struct reader *reader)
{
	const struct doubts *doubts = &reader->doubts;

	if (reader->basis == BY_CONTENT && looks_wrong(reader))
		doubt_name_likeness(reader, reader->remarks, sizeof(reader->remarks));
	if (doubts->aligned && reader->basis == BY_CONTENT && !reader->options.keys_only)
		remark(reader,
		       "read as tsv, so two tabs on line %llu give an empty value: --format columns takes them as one",
		       doubts->aligned);
	if (doubts->quoted && reader->basis != BY_OPTION)
		remark(reader,
		       "read as tsv, so the quotes on line %llu are kept: --format csv --delimiter tab%s removes them",
		       doubts->quoted, reader->header_line ? "" : " --no-header");
}

/* Called at the end of each reading; only the first counts. */
void doubt_finish(struct reader *reader)
{
	struct doubts *doubts = &reader->doubts;

	if (doubts->finished)
		return;
	doubts->finished = true;
	doubt_format(reader);
	if (doubts->comment && (doubts->ordinary || doubts->sure_comment) &&
	    !reader->options.comment)
		remark(reader, "line %llu was loaded: if it is a comment, add --comment '%s'",
		       doubts->comment, doubts->marker);
	if (doubts->padded)
		remark(reader, "blanks around a field are kept, as on line %llu: --trim removes them",
		       doubts->padded);
}
