// SPDX-License-Identifier: MIT
/* Exits with 0 if a 32-bit libkdict finds keys of every length in a frozen table. */
#include "kdict.h"

int main(void)
{
	static char key[KDICT_KEY_MAX];
	struct kdict_stat stat;
	struct kdict *table;
	size_t len, value;

	for (len = 0; len < sizeof(key); len++)
		key[len] = 0xff - len % 7;
	if (kdict_create(&table, NULL, 0, NULL, NULL))
		return 1;
	for (len = 1; len <= sizeof(key); len++)
		if (kdict_put(table, key, len, &len, sizeof(len), 0))
			return 2;
	if (kdict_freeze(table))
		return 3;
	for (len = 1; len <= sizeof(key); len++)
		if (kdict_get(table, key, len, &value, sizeof(value)) != sizeof(value) ||
		    value != len)
			return 4;
	/* Only the first get went to the kernel. */
	return kdict_stat(table, &stat) || stat.hits > 1 ? 5 : 0;
}
