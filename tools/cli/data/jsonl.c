// SPDX-License-Identifier: MIT
/*
 * Rows from JSON Lines.  Jansson reads each name and value, but the object is
 * walked here: a parsed number has lost its spelling, and 1.50 must stay 1.50.
 */
#include <jansson.h>
#include <string.h>

#include "base64.h"
#include "kdict.h"
#include "reader.h"

#define DECODE (JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL)

enum { KEY, VALUE, EXPIRY, NR_WANTED };

/* A member that the row needs, and the best found for it so far. */
struct wanted {
	const struct column *column;	/* NULL: go by @name and @base64_name */
	const char *name, *base64_name;
	enum match match;
	bool base64;
	json_t *json;
	struct span source;
};

struct walk {
	struct text *text;
	struct span rest;
	struct wanted wanted[NR_WANTED];
};

static void skip_space(struct span *rest)
{
	while (rest->len && (*rest->data == ' ' || *rest->data == '\t')) {
		rest->data++;
		rest->len--;
	}
}

static bool take(struct span *rest, char c)
{
	skip_space(rest);
	if (!rest->len || *rest->data != c)
		return false;
	rest->data++;
	rest->len--;
	return true;
}

static int fail_syntax(struct walk *walk, const char *problem)
{
	return text_fail(walk->text, walk->text->line, "not one JSON object on a line: %s",
			 problem);
}

static json_t *take_json(struct walk *walk, struct span *source)
{
	json_error_t error;
	json_t *json;

	skip_space(&walk->rest);
	json = json_loadb(walk->rest.data, walk->rest.len, DECODE, &error);
	if (!json) {
		fail_syntax(walk, error.text);
		return NULL;
	}
	*source = (struct span){ walk->rest.data, error.position };
	walk->rest.data += source->len;
	walk->rest.len -= source->len;
	return json;
}

static void offer(struct wanted *wanted, size_t index, struct span name, json_t *json,
		  struct span source)
{
	const struct column *column = wanted->column;
	bool base64 = !column && wanted->base64_name &&
		      column_match(wanted->base64_name, name) == MATCH_EXACT;
	enum match match;

	if (column && !column->name)
		match = column->index == index ? MATCH_EXACT : MATCH_NONE;
	else
		match = base64 ? MATCH_EXACT : column_match(wanted->name, name);
	if (match == MATCH_NONE || match < wanted->match)
		return;
	json_decref(wanted->json);
	wanted->json = json_incref(json);
	wanted->source = source;
	wanted->match = match;
	wanted->base64 = base64;
}

static struct span string_of(const json_t *json)
{
	return (struct span){ json_string_value(json), json_string_length(json) };
}

static int take_member(struct walk *walk, size_t index)
{
	json_t *name, *value = NULL;
	struct span source;

	name = take_json(walk, &source);
	if (!name)
		return -1;
	if (json_is_string(name) && take(&walk->rest, ':'))
		value = take_json(walk, &source);
	else
		fail_syntax(walk, "expected a name and ':'");
	for (int i = 0; value && i < NR_WANTED; i++)
		offer(&walk->wanted[i], index, string_of(name), value, source);
	json_decref(name);
	if (!value)
		return -1;
	json_decref(value);
	return 0;
}

static int take_object(struct walk *walk)
{
	size_t index = 0;

	if (take(&walk->rest, '['))
		return fail_syntax(walk, "this is an array; convert it with jq -c '.[]'");
	if (!take(&walk->rest, '{'))
		return fail_syntax(walk, "expected '{'");
	if (is_blank(walk->rest))
		return fail_syntax(walk, "it goes on below; convert it with jq -c .");
	if (!take(&walk->rest, '}')) {
		do {
			if (take_member(walk, index++))
				return -1;
		} while (take(&walk->rest, ','));
		if (!take(&walk->rest, '}'))
			return fail_syntax(walk, "expected ',' or '}'");
	}
	return is_blank(walk->rest) ? 0 : fail_syntax(walk, "something follows the '}'");
}

/* A string gives its contents, and anything else the text that it was written as. */
static int get_bytes(struct reader *reader, const struct walk *walk, int which, struct span *bytes)
{
	const char *option = which == KEY ? "--key" : "--value";
	const struct wanted *wanted = &walk->wanted[which];
	struct text *text = walk->text;
	char *copy;
	ssize_t len;

	if (!wanted->json || (which == KEY && json_is_null(wanted->json)))
		return text_fail(text, text->line, "member '%s' is %s; %s chooses another",
				 wanted->name, wanted->json ? "null" : "missing", option);
	if (!json_is_string(wanted->json) && !wanted->base64) {
		*bytes = wanted->source;
		return 0;
	}

	len = json_string_length(wanted->json);
	copy = realloc(reader->owned[which], len + 1);
	if (!copy)
		return text_fail(text, text->line, "out of memory");
	reader->owned[which] = copy;
	if (len)
		memcpy(copy, json_string_value(wanted->json), len);
	if (wanted->base64)
		len = json_is_string(wanted->json) ? base64_decode(copy, len) : -1;
	if (len < 0)
		return text_fail(text, text->line, "'%s' is not base64", wanted->base64_name);
	*bytes = (struct span){ copy, len };
	return 0;
}

static int get_expiry(const struct walk *walk, uint64_t *expires_ms)
{
	const struct wanted *wanted = &walk->wanted[EXPIRY];
	double date = json_number_value(wanted->json);

	if (!wanted->json || json_is_null(wanted->json))
		return 0;
	if (date < 1 || date > 0x1p53)
		return text_fail(walk->text, walk->text->line,
				 "'%s' is not a time in milliseconds since 1970", wanted->name);
	*expires_ms = date;
	return 0;
}

int jsonl_next(struct reader *reader, struct row *row)
{
	const struct reader_options *options = &reader->options;
	struct walk walk = {
		.text = &reader->text,
		.wanted = {
			[KEY] = {
				.column = options->key ? &reader->key : NULL,
				.name = options->key ?: "key",
				.base64_name = "key_base64",
			},
			[VALUE] = {
				.column = options->value ? &reader->value : NULL,
				.name = options->value ?: "value",
				.base64_name = "value_base64",
			},
			[EXPIRY] = { .name = "expires_unix_ms" },
		},
	};
	int ret = text_filled_line(&reader->text, &walk.rest);

	if (ret <= 0)
		return ret;
	row->line = reader->text.line;
	if (take_object(&walk) || get_bytes(reader, &walk, KEY, &row->key) ||
	    (!options->keys_only && get_bytes(reader, &walk, VALUE, &row->value)) ||
	    get_expiry(&walk, &row->expires_ms))
		ret = -1;
	for (int i = 0; i < NR_WANTED; i++)
		json_decref(walk.wanted[i].json);
	return ret;
}
