// SPDX-License-Identifier: MIT
/* Choosing a column by its name or its number. */
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <wctype.h>

#include "column.h"
#include "utf8.h"

#define NO_BREAK_SPACE 0xa0

/* @index is for a NULL @text.  "0" is a name, as columns count from 1. */
struct column column_parse(const char *option, const char *text, size_t index)
{
	struct column column = { .option = option, .index = index };

	if (text && *text > '0' && !text[strspn(text, "0123456789")])
		column.index = strtoul(text, NULL, 10) - 1;
	else
		column.name = text;
	return column;
}

static wint_t lower_case(wint_t code)
{
	static locale_t unicode;

	if (code >= 0x80 && !unicode)
		unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", 0);
	return code >= 0x80 && unicode ? towlower_l(code, unicode) : towlower(code);
}

/* Takes the next character that matters from @text, or gives WEOF. */
static wint_t next_letter(struct span *text)
{
	while (text->len) {
		size_t len = utf8_char_len(text->data, text->len) ?: 1;
		wint_t code = (unsigned char)text->data[0] & (len > 1 ? 0x7f >> len : 0xff);

		for (size_t i = 1; i < len; i++)
			code = code << 6 | (text->data[i] & 0x3f);
		text->data += len;
		text->len -= len;
		if (code > ' ' && code != '_' && code != '-' && code != NO_BREAK_SPACE)
			return lower_case(code);
	}
	return WEOF;
}

enum match column_match(const char *name, struct span heading)
{
	struct span wanted = { name, strlen(name) };
	size_t letters = 0;
	wint_t letter;

	if (wanted.len == heading.len && !memcmp(name, heading.data, heading.len))
		return MATCH_EXACT;
	while ((letter = next_letter(&wanted)) == next_letter(&heading)) {
		if (letter == WEOF)
			return letters ? MATCH_LOOSE : MATCH_NONE;
		letters++;
	}
	return MATCH_NONE;
}
