// SPDX-License-Identifier: MIT
/* Repeatable random numbers: a counter through a 64-bit mixer. */
#include "support.h"

static __thread uint64_t counter;

uint64_t mix(uint64_t x)
{
	x = (x ^ x >> 31) * 0x9e3779b97f4a7c15;
	x = (x ^ x >> 29) * 0xbf58476d1ce4e5b9;
	return x ^ x >> 32;
}

uint64_t seed(void)
{
	const char *text = getenv("SEED");

	return text ? strtoull(text, NULL, 0) : 1;
}

/* Stream 0 is a test's main thread, and announces the seed. */
void random_stream(uint64_t stream)
{
	if (!stream)
		note("seed %" PRIu64, seed());
	counter = mix(mix(seed()) + stream + 1);
}

uint64_t random64(void)
{
	return mix(++counter);
}

uint32_t below(uint32_t limit)
{
	return (random64() >> 32) * limit >> 32;
}

/* Bytes that depend on @id at every position. */
void pattern(void *buf, size_t len, uint64_t id)
{
	uint64_t word = mix(id + 1);

	for (; len >= 8; len -= 8, buf += 8, word += 0x9e3779b97f4a7c15)
		memcpy(buf, &word, 8);
	memcpy(buf, &word, len);
}
