// SPDX-License-Identifier: MIT
/*
 * The syntax of JSON.  Jansson would hold a whole document in memory, respell its
 * numbers, and refuse all of it for a NaN that nobody asked for.  Here a value that
 * is passed over takes no memory, and needs only its quotes and brackets right.
 */
#include <ctype.h>
#include <stdlib.h>

#include "json.h"
#include "kdict.h"
#include "likeness.h"
#include "utf8.h"

/* JSON can spend six bytes on one. */
#define SOURCE_MAX (6 * (size_t)KDICT_VALUE_MAX + TEXT_CHUNK)

static int read_ahead(struct json *json, size_t len)
{
	struct text *text = json->text;

	if (!json->keeping)
		text->start = text->next;
	if (text->next - text->start > SOURCE_MAX)
		return text_fail(text, json_line(json), "the value is too long; the limit is 16 MiB");
	return text_read_ahead(text, len);
}

static inline int peek_byte(struct json *json)
{
	struct text *text = json->text;

	if (text->next == text->len && read_ahead(json, 1))
		return JSON_ERROR;
	return text->next < text->len ? (unsigned char)text->buf[text->next] : JSON_END;
}

static bool ends_line(int c)
{
	return c == '\n' || c == '\r' || c == JSON_END;
}

/* Returns 1 if @prefix was next, and is now passed; 0 if not; or -1. */
static int take(struct json *json, const char *prefix)
{
	if (read_ahead(json, strlen(prefix)))
		return -1;
	if (!starts_with(text_ahead(json->text), prefix))
		return 0;
	json->text->next += strlen(prefix);
	return 1;
}

static int skip_comment(struct json *json)
{
	int c, ret = take(json, json->text->comment);

	while (ret > 0 && !ends_line(c = peek_byte(json))) {
		if (c == JSON_ERROR)
			return -1;
		json->text->next++;
	}
	return ret;
}

/* The next byte that is neither a space nor in a comment.  It is not passed. */
int json_peek(struct json *json)
{
	struct text *text = json->text;

	for (;;) {
		int c = peek_byte(json), ret;

		if (c == ' ' || c == '\t') {
			text->next++;
		} else if (c == '\n' || c == '\r') {
			if (json->one_line)
				return JSON_END;
			text->next++;
			text->line++;
			if (c == '\r' && take(json, "\n") < 0)
				return JSON_ERROR;
		} else if (text->comment && c == (unsigned char)*text->comment) {
			ret = skip_comment(json);
			if (ret <= 0)
				return ret ?: c;
		} else {
			return c;
		}
	}
}

/* The same outside any value, where files that were joined have a byte-order mark each. */
int json_peek_outside(struct json *json)
{
	int c, ret = 0;

	do {
		c = json_peek(json);
	} while (c == (unsigned char)*UTF8_BOM && (ret = take(json, UTF8_BOM)) > 0);
	return ret < 0 ? JSON_ERROR : c;
}

/* @c came in place of @what. */
static int fail_syntax(struct json *json, int c, const char *what)
{
	const char *problem = json->one_line ? "not one JSON object on a line" : "not valid JSON";
	struct text *text = json->text;
	struct span found = text_ahead(text);

	if (c == JSON_ERROR)
		return -1;
	if (ends_line(c))
		return text_fail(text, json_line(json), "%s: the %s ends before %s", problem,
				 found.len ? "line" : "file", what);
	found.len = strcspn(found.data, "\r\n");
	if (comment_marker(found) && !text->comment)
		return text_fail(text, json_line(json), "%s: if this is a comment, add --comment '%s'",
				 problem, comment_marker(found));
	return text_fail(text, json_line(json), "%s: expected %s at '%.*s'", problem, what,
			 shown(found), found.data);
}

/* Passes @c, which a message calls @what. */
int json_expect(struct json *json, char c, const char *what)
{
	int next = json_peek(json);

	if (next != c)
		return fail_syntax(json, next, what);
	json->text->next++;
	return 0;
}

/* Returns 1 if an array or object has an item at @index; 0 if it ends with @closer; or -1. */
int json_more(struct json *json, char closer, size_t index)
{
	int c = json_peek(json);

	if (c == JSON_ERROR)
		return -1;
	if (c == closer) {
		json->text->next++;
		return 0;
	}
	return index && json_expect(json, ',', closer == '}' ? "',' or '}'" : "',' or ']'") ? -1 : 1;
}

/* Passes a backslash and the byte after it, if that is on the same line. */
static int skip_escape(struct json *json)
{
	struct text *text = json->text;
	const char *escape;

	if (read_ahead(json, strlen("\\u0000")))
		return -1;
	escape = text->buf + ++text->next;
	if (*escape == 'u' ? !isxdigit((unsigned char)escape[1]) ||
			     !isxdigit((unsigned char)escape[2]) ||
			     !isxdigit((unsigned char)escape[3]) ||
			     !isxdigit((unsigned char)escape[4]) :
			     !is_one_of(*escape, "\"\\/bfnrt"))
		json->flaw = "has a backslash that starts no escape";
	text->next += *escape == '"' || *escape == '\\';
	return 0;
}

static int skip_string(struct json *json)
{
	struct text *text = json->text;

	if (json_expect(json, '"', "a name in double quotes"))
		return -1;
	for (;;) {
		const unsigned char *byte = (unsigned char *)text->buf + text->next;
		int c;

		/* The NUL after the text stops this too. */
		while (*byte >= ' ' && *byte != '"' && *byte != '\\')
			byte++;
		text->next = (char *)byte - text->buf;
		c = peek_byte(json);
		if (c == JSON_ERROR || ends_line(c))
			return fail_syntax(json, c, "a closing quote");
		if (c == '\\') {
			if (skip_escape(json))
				return -1;
			continue;
		}
		text->next++;
		if (c == '"')
			return 0;
		if (c < ' ')
			json->flaw = "has a control character that is not escaped";
	}
}

static bool take_one_of(struct span *word, const char *set)
{
	if (!word->len || !is_one_of(*word->data, set))
		return false;
	*word = span_from(*word, 1);
	return true;
}

static bool take_digits(struct span *word)
{
	size_t len = word->len;

	while (word->len && isdigit((unsigned char)*word->data))
		*word = span_from(*word, 1);
	return word->len < len;
}

/* NaN and Infinity are not JSON, but Python and others write them. */
static bool is_literal(struct span word)
{
	if (span_is(word, "true") || span_is(word, "false") || span_is(word, "null") ||
	    span_is(word, "NaN"))
		return true;
	take_one_of(&word, "-");
	if (span_is(word, "Infinity"))
		return true;
	if (!take_one_of(&word, "0") && !take_digits(&word))
		return false;
	if (take_one_of(&word, ".") && !take_digits(&word))
		return false;
	if (take_one_of(&word, "eE")) {
		take_one_of(&word, "+-");
		if (!take_digits(&word))
			return false;
	}
	return !word.len;
}

static int skip_word(struct json *json)
{
	struct text *text = json->text;
	size_t len = 0;
	int c;

	while ((c = peek_byte(json)) > 0 && (isalnum(c) || c == '.' || c == '-' || c == '+')) {
		text->next++;
		len++;
	}
	if (!len || c == JSON_ERROR)
		return fail_syntax(json, c, "a value");
	if (json->keeping && !is_literal((struct span){ text->buf + text->next - len, len }))
		json->flaw = "has a word that is not a number, true, false or null";
	return 0;
}

static int skip_value(struct json *json, int depth);

static int skip_items(struct json *json, char closer, size_t index, int depth)
{
	int ret;

	if (depth > JSON_DEPTH_MAX)
		return text_fail(json->text, json_line(json),
				 "arrays and objects are nested over %d deep", JSON_DEPTH_MAX);
	while ((ret = json_more(json, closer, index++)) > 0) {
		if (closer == '}' && (skip_string(json) || json_expect(json, ':', "':'")))
			return -1;
		if (skip_value(json, depth))
			return -1;
	}
	return ret;
}

static int skip_value(struct json *json, int depth)
{
	int c = json_peek(json);

	if (c == JSON_ERROR)
		return -1;
	if (c != '[' && c != '{')
		return c == '"' ? skip_string(json) : skip_word(json);
	json->text->next++;
	return skip_items(json, c == '[' ? ']' : '}', 0, depth + 1);
}

/* Passes what is left of an array or object, from the item at @index. */
int json_skip_rest(struct json *json, char closer, size_t index)
{
	return skip_items(json, closer, index, 1);
}

/* Reads a value or, with the ':' after it, a name. */
static int keep(struct json *json, struct json_source *source, bool is_name)
{
	struct text *text = json->text;
	int err;

	if (json_peek(json) == JSON_ERROR)
		return -1;
	text->start = text->next;
	source->line = json_line(json);
	json->keeping = true;
	json->flaw = NULL;
	err = is_name ? skip_string(json) : skip_value(json, 0);
	source->text.len = text->next - text->start;
	if (!err && is_name)
		err = json_expect(json, ':', "':'");
	json->keeping = false;
	source->text.data = text->buf + text->start;
	source->flaw = json->flaw;
	return err;
}

/* Passes a member's name and the ':'.  @name lasts until the next call. */
int json_name(struct json *json, struct json_source *name)
{
	return keep(json, name, true);
}

/* Passes a value.  @value, which may be NULL, lasts until the next call. */
int json_value(struct json *json, struct json_source *value)
{
	return value ? keep(json, value, false) : skip_value(json, 0);
}

/* Takes "\uXXXX", or gives zero if that is not next. */
static uint32_t take_unit(struct span *rest)
{
	char digits[5] = "";

	if (!starts_with(*rest, "\\u"))
		return 0;
	memcpy(digits, rest->data + 2, 4);
	*rest = span_from(*rest, strlen("\\u0000"));
	return strtoul(digits, NULL, 16);
}

/* Takes an escape that skip_escape() found right.  Gives -1 for half a surrogate pair. */
static int32_t take_escape(struct span *rest)
{
	static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
	uint32_t high, low;

	if (rest->data[1] != 'u') {
		high = meanings[strchr(letters, rest->data[1]) - letters];
		*rest = span_from(*rest, 2);
		return high;
	}
	high = take_unit(rest);
	if (high < 0xd800 || high > 0xdfff)
		return high;
	low = take_unit(rest);
	if (high > 0xdbff || low < 0xdc00 || low > 0xdfff)
		return -1;
	return 0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00);
}

/* Turns a string into its contents, in place, unless it has a flaw or is found to. */
void json_unquote(struct json_source *source)
{
	struct span rest = { source->text.data + 1, source->text.len - 2 };
	char *to = (char *)rest.data;

	source->text = rest;
	if (source->flaw)
		return;
	while (rest.len && !source->flaw) {
		const char *escape = memchr(rest.data, '\\', rest.len);
		size_t len = escape ? (size_t)(escape - rest.data) : rest.len;
		int32_t code;

		if (to != rest.data)
			memmove(to, rest.data, len);
		to += len;
		rest = span_from(rest, len);
		if (!escape)
			break;
		code = take_escape(&rest);
		if (code < 0)
			source->flaw = "has half of a surrogate pair, which is no character";
		else
			to += utf8_encode(to, code);
	}
	source->text.len = to - source->text.data;
}

/*
 * Makes a key or a value of @source, in place: a string gives its contents, and anything
 * else stays as typed.  A message calls it the member @name, or with none a name.
 */
int json_decode(struct text *text, struct json_source *source, const struct span *name)
{
	if (text_check(text, source->line, source->text))
		return -1;
	if (*source->text.data == '"')
		json_unquote(source);
	if (!source->flaw)
		return 0;
	if (!name)
		return text_fail(text, source->line, "a name %s", source->flaw);
	return text_fail(text, source->line, "member '%.*s' %s", shown(*name), name->data,
			 source->flaw);
}
