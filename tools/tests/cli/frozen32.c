// SPDX-License-Identifier: MIT
/* Exits with 0 if a 32-bit libkdict finds all keys in a mapped table, and once it is frozen. */
#include "kdict.h"

int main(void)
{
	static char key[KDICT_KEY_MAX];
	struct kdict_settings settings = { .flags = KDICT_TABLE_MAPPED };
	struct kdict_stat stat;
	struct kdict *table;
	size_t len, value;

	for (len = 0; len < sizeof(key); len++)
		key[len] = 0xff - len % 7;
	if (kdict_create(&table, NULL, 0, NULL, &settings))
		return 1;
	for (len = 1; len <= sizeof(key); len++)
		if (kdict_put(table, key, len, &len, sizeof(len), 0) ||
		    kdict_get(table, key, len, &value, sizeof(value)) != sizeof(value) || value != len)
			return 2;
	if (kdict_freeze(table))
		return 3;
	for (len = 1; len <= sizeof(key); len++)
		if (kdict_get(table, key, len, &value, sizeof(value)) != sizeof(value) ||
		    value != len)
			return 4;
	/* The kernel answered until the freeze, and once after it. */
	return kdict_stat(table, &stat) || stat.hits != sizeof(key) + 1 ? 5 : 0;
}
