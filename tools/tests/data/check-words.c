// SPDX-License-Identifier: MIT
/* Usage: check-words FILE.  Fails unless the default table maps each line to its number. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "kdict.h"

int main(int argc, char **argv)
{
	FILE *file = argc == 2 ? fopen(argv[1], "r") : NULL;
	char *line = NULL, value[32];
	struct kdict *table;
	long number = 0;
	ssize_t len;
	size_t size;

	if (!file || kdict_open(&table, KDICT_DEFAULT_NAME, 0))
		errx(2, "cannot open the file or the table");
	while ((len = getline(&line, &size, file)) > 0) {
		len = kdict_get(table, line, len - 1, value, sizeof(value) - 1);
		value[len < 0 ? 0 : len] = '\0';
		if (atol(value) != ++number)
			errx(1, "line %ld has the value '%s'", number, value);
	}
	return !number;
}
