// SPDX-License-Identifier: MIT
/* Telling text from other bytes, whatever the locale. */
#include "utf8.h"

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

/* How much of @text comes before the first NUL or byte that is not UTF-8. */
size_t utf8_text_len(struct span text)
{
	size_t at = 0, len;

	while (at < text.len && text.data[at]) {
		len = text.data[at] & 0x80 ? utf8_char_len(text.data + at, text.len - at) : 1;
		if (!len)
			break;
		at += len;
	}
	return at;
}

/* Is this valid character C0, DEL or C1? */
bool utf8_is_control(const char *character)
{
	const unsigned char *bytes = (const unsigned char *)character;

	return bytes[0] < 0x20 || bytes[0] == 0x7f || (bytes[0] == 0xc2 && bytes[1] < 0xa0);
}
