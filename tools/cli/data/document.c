// SPDX-License-Identifier: MIT
/* Rows from JSON and JSON Lines, once it is known where they are. */
#include "reader.h"

static void want(struct member *member, const char *option, const struct column *column,
		 const char *name, const char *base64_name)
{
	member->name = option ?: name;
	member->column = option ? column : NULL;
	member->base64_name = option ? NULL : base64_name;
}

int document_open(struct reader *reader)
{
	const struct reader_options *options = &reader->options;
	struct document *document = &reader->document;
	struct member *member = document->members.member;

	document->json.text = &reader->text;
	want(&member[MEMBER_KEY], options->key, &reader->key, "key", "key_base64");
	if (!options->keys_only)
		want(&member[MEMBER_VALUE], options->value, &reader->value, "value", "value_base64");
	if (!options->no_expiry)
		member[MEMBER_EXPIRY].name = "expires_unix_ms";
	if (!options->keys_only && !(options->key && options->value) &&
	    column_match(member[MEMBER_KEY].name, span_of(member[MEMBER_VALUE].name)))
		remark(reader, "the key and the value are the same member: %s chooses another",
		       options->key ? "--value" : "--key");

	document->outline = OUTLINE_LINES;
	return options->format == FORMAT_JSON ? outline_detect(reader) : 0;
}

/* Goes to the value of the wrapper's member that has the rows. */
static int unwrap(struct document *document)
{
	struct json *json = &document->json;
	struct json_source name;

	for (size_t i = 0; i <= document->wrapped; i++)
		if ((i && json_value(json, NULL)) || json_more(json, '}', i) < 0 ||
		    json_name(json, &name))
			return -1;
	return 0;
}

int document_rewind(struct reader *reader)
{
	struct document *document = &reader->document;
	enum outline outline = document->outline;
	struct json *json = &document->json;

	document->index = 0;
	json->one_line = false;
	if (text_seek(&reader->text, reader->options.skip) || json_peek_outside(json) == JSON_ERROR)
		return -1;
	if ((outline == OUTLINE_PAIRS || outline == OUTLINE_WRAPPED) &&
	    json_expect(json, '{', "an object"))
		return -1;
	if (outline == OUTLINE_WRAPPED && unwrap(document))
		return -1;
	if (outline == OUTLINE_ARRAY || outline == OUTLINE_WRAPPED)
		return json_expect(json, '[', "an array");
	return 0;
}

static int next_line(struct document *document, struct row *row)
{
	struct json *json = &document->json;
	struct text *text = json->text;
	int c;

	json->one_line = false;
	c = json_peek_outside(json);
	if (c < 0)
		return c == JSON_END ? 0 : -1;
	json->one_line = true;
	if (members_read_row(&document->members, json, row))
		return -1;
	c = json_peek(json);
	if (c >= 0)
		return text_fail(text, row->line,
				 "not one JSON object on a line: something follows the '}'%s",
				 c == '{' ? "; --format json reads objects in any layout" : "");
	return c == JSON_END ? 1 : -1;
}

static int next_in_sequence(struct document *document, struct row *row)
{
	int c = json_peek_outside(&document->json);

	if (c < 0)
		return c == JSON_END ? 0 : -1;
	return members_read_row(&document->members, &document->json, row) ?: 1;
}

static int read_pair(struct document *document, struct row *row)
{
	struct member *key = &document->members.member[MEMBER_KEY];
	struct json *json = &document->json;
	struct json_source source;

	if (json_name(json, &source) || member_keep(key, json->text, &source) ||
	    json_decode(json->text, &key->source, NULL))
		return -1;
	row->key = key->source.text;
	row->line = source.line;
	if (!document->members.member[MEMBER_VALUE].name)
		return json_value(json, NULL);
	if (json_value(json, &source) || json_decode(json->text, &source, &row->key))
		return -1;
	row->value = source.text;
	return 0;
}

static int read_element(struct document *document, struct row *row)
{
	struct json *json = &document->json;
	int c = json_peek(json);

	if (is_one_of(c, "[\"-0123456789tfn"))
		return text_fail(json->text, json_line(json),
				 "element %zu of the array is not an object, as each row must be",
				 document->index);
	return c == JSON_ERROR ? -1 : members_read_row(&document->members, json, row);
}

static int finish(struct document *document)
{
	struct json *json = &document->json;
	int c;

	if (document->outline == OUTLINE_WRAPPED && json_skip_rest(json, '}', 1))
		return -1;
	c = json_peek_outside(json);
	if (c >= 0)
		return text_fail(json->text, json_line(json),
				 "not valid JSON: something follows the end of the document");
	return c == JSON_END ? 0 : -1;
}

int document_next(struct reader *reader, struct row *row)
{
	struct document *document = &reader->document;
	bool pairs = document->outline == OUTLINE_PAIRS;
	int ret;

	if (document->outline == OUTLINE_LINES)
		return next_line(document, row);
	if (document->outline == OUTLINE_SEQUENCE)
		return next_in_sequence(document, row);
	ret = json_more(&document->json, pairs ? '}' : ']', document->index++);
	if (ret <= 0)
		return ret ?: finish(document);
	return (pairs ? read_pair(document, row) : read_element(document, row)) ?: 1;
}

void document_close(struct document *document)
{
	members_free(&document->members);
}
