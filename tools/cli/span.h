/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_SPAN_H
#define KDICT_CLI_SPAN_H

#include <stdbool.h>
#include <string.h>

/* Bytes that belong to someone else. */
struct span {
	const char *data;
	size_t len;
};

#define SPAN(literal) { literal, sizeof(literal) - 1 }

static inline struct span span_of(const char *string)
{
	return (struct span){ string, strlen(string) };
}

/* All but the first @at bytes. */
static inline struct span span_from(struct span text, size_t at)
{
	return (struct span){ text.data + at, text.len - at };
}

static inline bool starts_with(struct span text, const char *prefix)
{
	return text.len >= strlen(prefix) && !memcmp(text.data, prefix, strlen(prefix));
}

static inline bool span_is(struct span text, const char *string)
{
	return text.len == strlen(string) && starts_with(text, string);
}

static inline bool span_has(struct span text, char c)
{
	return memchr(text.data, c, text.len);
}

/* Is @c in @set, not counting its NUL? */
static inline bool is_one_of(int c, const char *set)
{
	return c > 0 && strchr(set, c);
}

static inline bool is_blank_char(char c)
{
	return (unsigned char)c <= ' ' && (c == ' ' || c == '\t');
}

static inline struct span trim_start(struct span text)
{
	while (text.len && is_blank_char(*text.data))
		text = span_from(text, 1);
	return text;
}

static inline struct span trim(struct span text)
{
	while (text.len && is_blank_char(text.data[text.len - 1]))
		text.len--;
	return trim_start(text);
}

static inline bool is_blank(struct span text)
{
	return !trim_start(text).len;
}

/* Takes what comes before the next blank from @text, and the blanks after that. */
static inline struct span take_word(struct span *text)
{
	struct span word = { text->data, 0 };

	while (word.len < text->len && !is_blank_char(text->data[word.len]))
		word.len++;
	*text = trim_start(span_from(*text, word.len));
	return word;
}

#endif /* KDICT_CLI_SPAN_H */
