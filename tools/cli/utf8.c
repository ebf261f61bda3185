// SPDX-License-Identifier: MIT
/* Telling text from other bytes, whatever the locale. */
#include "utf8.h"

#define BLOCK 64

/* The length of the character that starts @text, or zero if that is not UTF-8. */
size_t utf8_char_len(const char *text, size_t len)
{
	static const uint32_t smallest[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	const unsigned char *bytes = (const unsigned char *)text;
	size_t need = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
	uint32_t code;

	if (bytes[0] < 0x80)
		return 1;
	if (bytes[0] < 0xc0 || bytes[0] > 0xf4 || need > len)
		return 0;
	code = bytes[0] & (0x7f >> need);
	for (size_t i = 1; i < need; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	if (code < smallest[need] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return need;
}

/* Are all BLOCK bytes from 1 to 127? */
static bool is_ascii_block(const char *bytes)
{
	typedef signed char vector __attribute__((vector_size(BLOCK / 4), aligned(1), may_alias));
	const vector *part = (const vector *)bytes;
	vector good = (part[0] > 0) & (part[1] > 0) & (part[2] > 0) & (part[3] > 0);
	uint64_t halves[2];

	memcpy(halves, &good, sizeof(halves));
	return (halves[0] & halves[1]) == UINT64_MAX;
}

/* How much of @text comes before the first NUL or byte that is not UTF-8. */
size_t utf8_text_len(struct span text)
{
	size_t at = 0, len;

	while (at < text.len) {
		while (text.len - at >= BLOCK && is_ascii_block(text.data + at))
			at += BLOCK;
		for (size_t end = MIN(at + BLOCK, text.len); at < end; at += len) {
			len = text.data[at] & 0x80 ? utf8_char_len(text.data + at, text.len - at) :
						     !!text.data[at];
			if (!len)
				return at;
		}
	}
	return at;
}

/* Writes a character, and returns its length. */
size_t utf8_encode(char *to, uint32_t code)
{
	size_t len = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;

	for (size_t i = len - 1; i; i--, code >>= 6)
		to[i] = 0x80 | (code & 0x3f);
	to[0] = len > 1 ? 0xff00 >> len | code : code;
	return len;
}

/* Is this valid character C0, DEL or C1? */
bool utf8_is_control(const char *character)
{
	const unsigned char *bytes = (const unsigned char *)character;

	return bytes[0] < 0x20 || bytes[0] == 0x7f || (bytes[0] == 0xc2 && bytes[1] < 0xa0);
}
