// SPDX-License-Identifier: MIT
/* Values of chosen sizes, which can be told apart when they are read back. */
#include <math.h>

#include "support.h"

static __thread char *value, *found;

/*
 * Turns 64 random @bits into a number from @low, which is not zero, to @high.
 * Every doubling within that range is equally likely.
 */
uint32_t log_uniform(uint64_t bits, uint32_t low, uint32_t high)
{
	return low * pow((double)high / low, bits * 0x1p-64);
}

/* Puts @len bytes whose contents do not matter under a key of 8 bytes. */
int put_any(int fd, uint64_t key, uint32_t len, uint64_t ttl_ms)
{
	static char any[KDICT_VALUE_MAX];

	return DO(fd, PUT, NUMBER(key), .value = ADDR(any), .value_len = len, .ttl_ms = ttl_ms);
}

static void make_value(uint32_t len, uint64_t id)
{
	if (!value) {
		value = malloc(KDICT_VALUE_MAX);
		found = malloc(KDICT_VALUE_MAX);
	}
	pattern(value, len, id);
}

/* Puts @len bytes of pattern(@id) under a key of 8 bytes. */
int put_pattern(int fd, uint64_t key, uint32_t len, uint64_t id)
{
	make_value(len, id);
	return DO(fd, PUT, NUMBER(key), .value = ADDR(value), .value_len = len);
}

void assert_pattern(int fd, uint64_t key, uint32_t len, uint64_t id)
{
	make_value(len, id);
	assert_ret(DO(fd, GET, NUMBER(key), .buf = ADDR(found), .buf_size = KDICT_VALUE_MAX), 0);
	assert_ret(last.len, len);
	assert_false(memcmp(found, value, len));
}

/* Puts keys 0, 1, ..., each with its own number's pattern, until one is refused as @error. */
unsigned int fill_with_patterns(int fd, int error, uint32_t len)
{
	unsigned int nr = 0;
	int ret;

	while (!(ret = put_pattern(fd, nr, len, nr)))
		nr++;
	assert_ret(ret, error);
	return nr;
}
