// SPDX-License-Identifier: MIT
/* Rows from KEY=value, as in .env files and /etc/os-release.  Nothing is expanded or run. */
#include "reader.h"

/**
 * struct assignment - one being read; the value is unquoted where it lies
 * @text: the file
 * @record: its lines so far
 * @from: the next byte of @record to read
 * @to: and to write
 */
struct assignment {
	struct text *text;
	struct span record;
	size_t from, to;
};

static void put(struct assignment *a, char c)
{
	((char *)a->record.data)[a->to++] = c;
}

/* Gives the next byte in quotes, and any line end as LF; or -1. */
static int take_quoted(struct assignment *a)
{
	const char *next;
	int ret;

	if (a->from < a->record.len)
		return (unsigned char)a->record.data[a->from++];
	ret = text_extend(a->text, &a->record);
	if (ret <= 0)
		return ret ?: text_fail(a->text, a->text->first_line, "a quote is never closed");
	next = a->record.data + a->from;
	a->from += next[0] == '\r' && next[1] == '\n' ? 2 : 1;
	return '\n';
}

/* The shell's escapes, and the three that .env files add.  Any other backslash stays. */
static void put_escaped(struct assignment *a, char c)
{
	if (c == '\n')
		return;
	if (!is_one_of(c, "\"\\$`nrt"))
		put(a, '\\');
	put(a, c == 'n' ? '\n' : c == 'r' ? '\r' : c == 't' ? '\t' : c);
}

static int unquote(struct assignment *a)
{
	int c, quote = a->record.data[a->from++];

	while ((c = take_quoted(a)) != quote) {
		bool escape = c == '\\' && quote == '"';

		if (escape)
			c = take_quoted(a);
		if (c < 0)
			return -1;
		if (escape)
			put_escaped(a, c);
		else
			put(a, c);
	}
	return 0;
}

/* Parts may be joined, as a shell writes an apostrophe: 'it'\''s'. */
static int read_quoted(struct assignment *a)
{
	struct span rest;

	for (;;) {
		rest = span_from(a->record, a->from);
		if (rest.len > 1 && *rest.data == '\\') {
			put(a, rest.data[1]);
			a->from += 2;
		} else if (!rest.len || !is_one_of(*rest.data, "\"'")) {
			break;
		} else if (unquote(a)) {
			return -1;
		}
	}
	rest = trim_start(rest);
	if (!rest.len || *rest.data == '#')
		return 0;
	if (a->text->line != a->text->first_line)
		return text_fail(a->text, a->text->first_line,
				 "a quoted value starts here and is not closed properly (line %llu)",
				 a->text->line);
	return text_fail(a->text, a->text->line,
			 "something follows the closing quote; put the whole value in quotes");
}

/* Up to a '#' that follows a blank. */
static struct span unquoted_value(struct span rest)
{
	for (size_t i = 1; i < rest.len; i++)
		if (rest.data[i] == '#' && is_blank_char(rest.data[i - 1]))
			rest.len = i;
	return trim(rest);
}

/* Returns 1 with @rest at the key; 0 if @rest holds no assignment and needs none. */
static int skip_to_key(struct span *rest)
{
	struct span after = *rest = trim_start(*rest);

	if (*rest->data == '#')
		return 0;
	if (!span_is(take_word(&after), "export") || !after.len || *after.data == '=')
		return 1;
	*rest = after;
	/* "export KEY" only marks a key that is set elsewhere. */
	return span_has(unquoted_value(after), '=');
}

int env_next(struct text *text, struct row *row)
{
	struct assignment a = { .text = text };
	size_t key_at, value_at;
	const char *equals;
	struct span rest;

	do {
		int ret = text_filled_line(text, &a.record);

		if (ret <= 0)
			return ret;
		rest = a.record;
	} while (!skip_to_key(&rest));

	row->line = text->line;
	equals = memchr(rest.data, '=', rest.len);
	if (!equals)
		return text_fail(text, row->line, "there is no '='; a line is KEY=value, or a comment");
	row->key = trim((struct span){ rest.data, equals - rest.data });
	if (strcspn(row->key.data, " \t\"'") < row->key.len)
		return text_fail(text, row->line, "the key '%.*s' has a blank or a quote in it",
				 shown(row->key), row->key.data);
	rest = span_from(rest, equals + 1 - rest.data);
	if (!is_one_of(*trim_start(rest).data, "\"'")) {
		row->value = unquoted_value(rest);
		return 1;
	}

	key_at = row->key.data - a.record.data;
	value_at = trim_start(rest).data - a.record.data;
	a.from = value_at;
	a.to = value_at;
	if (read_quoted(&a))
		return -1;
	row->key.data = a.record.data + key_at;
	row->value = (struct span){ a.record.data + value_at, a.to - value_at };
	return 1;
}
