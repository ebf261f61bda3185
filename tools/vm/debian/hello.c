// SPDX-License-Identifier: MIT
/* Prints the value of "hello" in the table "team": built against an installed libkdict. */
#include <stdio.h>

#include <kdict.h>

int main(void)
{
	struct kdict *table;
	char value[64];
	ssize_t ret;

	ret = kdict_open(&table, "team", 0);
	if (!ret) {
		ret = kdict_get(table, "hello", 5, value, sizeof(value));
		kdict_close(table);
	}
	if (ret < 0) {
		fprintf(stderr, "hello: %s\n", kdict_strerror(ret));
		return 1;
	}
	printf("%.*s\n", (int)ret, value);
	return 0;
}
