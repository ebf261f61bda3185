// SPDX-License-Identifier: MIT
/* Base64 as in RFC 4648, with padding. */
#include <string.h>

#include "base64.h"

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void base64_write(FILE *stream, struct span bytes)
{
	for (size_t at = 0; at < bytes.len; at += 3) {
		size_t have = bytes.len - at < 3 ? bytes.len - at : 3;
		uint32_t bits = 0;

		for (size_t i = 0; i < have; i++)
			bits |= (unsigned char)bytes.data[at + i] << (16 - 8 * i);
		for (size_t i = 0; i < 4; i++)
			putc_unlocked(i <= have ? alphabet[bits >> (18 - 6 * i) & 63] : '=', stream);
	}
}

static int digit_value(char c)
{
	if (c >= 'A' && c <= 'Z')
		return c - 'A';
	if (c >= 'a' && c <= 'z')
		return c - 'a' + 26;
	if (c >= '0' && c <= '9')
		return c - '0' + 52;
	return c == '+' ? 62 : c == '/' ? 63 : -1;
}

/* Decodes in place.  Returns the new length, or -1 if @text is not base64. */
ssize_t base64_decode(char *text, size_t len)
{
	unsigned int bits = 0, held = 0;
	size_t out = 0;

	if (len % 4)
		return -1;
	for (int padding = 0; padding < 2 && len && text[len - 1] == '='; padding++)
		len--;
	for (size_t i = 0; i < len; i++) {
		int digit = digit_value(text[i]);

		if (digit < 0)
			return -1;
		bits = bits << 6 | digit;
		held += 6;
		if (held >= 8) {
			held -= 8;
			text[out++] = bits >> held;
		}
	}
	return out;
}
