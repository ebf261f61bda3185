// SPDX-License-Identifier: MIT
/*
 * Usage: random-entries SEED TABLE [check|script|values]
 *
 * Puts entries of arbitrary bytes, which depend on SEED alone, in TABLE; or checks
 * that they are there; or prints redis-cli commands to get them, or their values.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kdict.h"

#define ENTRIES 300
#define LARGEST 200000

/* Any bytes, or ASCII with its controls, or text that JSON must escape. */
static void randomize(char *bytes, size_t len)
{
	static const char awkward[] = "\"\\\r\n\t \x7f\xc2\x85\xe2\x80\xa8\xef\xbb\xbf";
	int kind = rand() % 3;

	for (size_t i = 0; i < len; i++)
		bytes[i] = kind == 0 ? rand() : kind == 1 ? rand() % 128 :
						awkward[i % (sizeof(awkward) - 1)];
}

static void check(struct kdict *table, const char *key, size_t key_len, const char *value,
		  size_t len)
{
	static char found[LARGEST];

	if (kdict_get(table, key, key_len, found, sizeof(found)) != (ssize_t)len ||
	    memcmp(found, value, len))
		errx(1, "a key of %zu bytes is missing or has another value", key_len);
}

static void print_get(const char *key, size_t len)
{
	fputs("GET \"", stdout);
	for (size_t i = 0; i < len; i++)
		printf("\\x%02x", (unsigned char)key[i]);
	puts("\"");
}

int main(int argc, char **argv)
{
	static char key[KDICT_KEY_MAX], value[LARGEST];
	const char *action = argc > 3 ? argv[3] : "put";
	struct kdict *table;

	if (argc < 3 || kdict_open(&table, argv[2], KDICT_OPEN_WRITE))
		errx(2, "cannot open the table");
	srand(atoi(argv[1]));
	for (size_t i = 0; i < ENTRIES; i++) {
		/* No two keys have one length, so none is another's duplicate. */
		size_t key_len = i ?: KDICT_KEY_MAX, len = i % 100 == 50 ? LARGEST : i;

		randomize(key, key_len);
		randomize(value, len);
		if (!strcmp(action, "check")) {
			check(table, key, key_len, value, len);
		} else if (!strcmp(action, "script")) {
			print_get(key, key_len);
		} else if (!strcmp(action, "values")) {
			fwrite(value, 1, len, stdout);
			putchar('\n');
		} else if (kdict_put(table, key, key_len, value, len, 0)) {
			errx(1, "cannot put");
		}
	}
	return 0;
}
