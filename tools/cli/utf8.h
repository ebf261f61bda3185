/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_UTF8_H
#define KDICT_CLI_UTF8_H

#include "util.h"

size_t utf8_char_len(const char *text, size_t len);
size_t utf8_text_len(struct span text);
bool utf8_is_control(const char *character);

#endif /* KDICT_CLI_UTF8_H */
