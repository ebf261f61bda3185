/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_JSON_H
#define KDICT_CLI_DATA_JSON_H

#include "text.h"

#define JSON_DEPTH_MAX	2048

/* What json_peek() gives in place of a byte. */
enum { JSON_ERROR = -1, JSON_END = -2 };

/**
 * struct json - text, read as JSON a piece at a time
 * @text: the text
 * @one_line: a line end is JSON_END, not a space
 * @keeping: a value is being read whose source is wanted
 * @flaw: what is wrong with that value, short of hiding where it ends; or NULL
 */
struct json {
	struct text *text;
	bool one_line, keeping;
	const char *flaw;
};

/**
 * struct json_source - a name or a value, as it was typed
 * @text: its bytes, which may be changed
 * @line: where it starts
 * @flaw: why it cannot be used, or NULL
 */
struct json_source {
	struct span text;
	unsigned long long line;
	const char *flaw;
};

static inline unsigned long long json_line(const struct json *json)
{
	return json->text->line + 1;
}

/* All of these give -1, which is JSON_ERROR, with the error in the text. */
int json_peek(struct json *json);
int json_peek_outside(struct json *json);
int json_expect(struct json *json, char c, const char *what);
int json_more(struct json *json, char closer, size_t index);
int json_name(struct json *json, struct json_source *name);
int json_value(struct json *json, struct json_source *value);
int json_skip_rest(struct json *json, char closer, size_t index);
int json_decode(struct text *text, struct json_source *source, const struct span *name);

void json_unquote(struct json_source *source);

#endif /* KDICT_CLI_DATA_JSON_H */
