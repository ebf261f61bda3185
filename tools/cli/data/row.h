/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_ROW_H
#define KDICT_CLI_DATA_ROW_H

#include "util.h"

/**
 * struct row - one entry on its way from a file to a table
 * @key: the key
 * @value: the value
 * @expires_ms: when it expires, in milliseconds since 1970, or zero for never
 * @line: where it starts in the file, or zero
 */
struct row {
	struct span key, value;
	uint64_t expires_ms;
	unsigned long long line;
};

/* The date at which an entry with this time to live expires, or zero. */
static inline uint64_t expiry_date(uint64_t ttl_ms)
{
	return ttl_ms ? clock_ms(CLOCK_REALTIME) + ttl_ms : 0;
}

#endif /* KDICT_CLI_DATA_ROW_H */
