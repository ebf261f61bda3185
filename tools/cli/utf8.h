/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_UTF8_H
#define KDICT_CLI_UTF8_H

#include "util.h"

#define UTF8_BOM "\xef\xbb\xbf"

size_t utf8_char_len(const char *text, size_t len);
size_t utf8_text_len(struct span text);
size_t utf8_encode(char *to, uint32_t code);
bool utf8_is_control(const char *character);

static inline bool utf8_is_text(struct span bytes)
{
	return utf8_text_len(bytes) == bytes.len;
}

#endif /* KDICT_CLI_UTF8_H */
