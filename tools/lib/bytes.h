/* SPDX-License-Identifier: MIT */
/* Hashing, comparing and copying, for lookups in a mapping. */
#ifndef LIBKDICT_BYTES_H
#define LIBKDICT_BYTES_H

#include <endian.h>
#include <string.h>

#include "handle.h"

#define LIMB_BYTES	7
#define LIMB_MASK	((1ULL << 56) - 1)

/* A mapping can change under a reader: what is checked is read only once. */
#define READ_ONCE(x)	(*(const volatile __typeof__(x) *)&(x))

static inline uint64_t load64(const uint8_t *p)
{
	uint64_t word;

	memcpy(&word, p, sizeof(word));
	return le64toh(word);
}

static inline uint64_t load32(const uint8_t *p)
{
	uint32_t word;

	memcpy(&word, p, sizeof(word));
	return le32toh(word);
}

/* 1 to 7 bytes as a little-endian number. */
static inline uint64_t load_short(const uint8_t *p, size_t len)
{
	if (len >= 4)
		return load32(p) | load32(p + len - 4) << 8 * (len - 4);
	return p[0] | p[len / 2] << 8 * (len / 2) | p[len - 1] << 8 * (len - 1);
}

/* Congruent to x * point, and below 3 * 2^61 if x < 2^63 and point < 2^60. */
static inline uint64_t mul_fold(uint64_t x, uint64_t point)
{
	uint64_t low, high;

	/* Times 8, the two halves of the product part at its bit 61. */
	point <<= 3;
#ifdef __x86_64__
	/* GCC 12 passes an __int128 through the stack. */
	__asm__("mulq %3" : "=a" (low), "=d" (high) : "%0" (x), "r" (point) : "cc");
#elif defined(__SIZEOF_INT128__)
	low = x * point;
	high = (__uint128_t)x * point >> 64;
#else
	uint64_t x0 = (uint32_t)x, x1 = x >> 32, p0 = (uint32_t)point, p1 = point >> 32;
	uint64_t first = x1 * p0 + (x0 * p0 >> 32), second = x0 * p1 + (uint32_t)first;

	low = x * point;
	high = x1 * p1 + (first >> 32) + (second >> 32);
#endif
	return (low >> 3) + high;
}

static inline uint64_t full_limb(const uint8_t *p)
{
	return (load64(p) & LIMB_MASK) | (uint64_t)LIMB_BYTES << 56;
}

static inline uint64_t mixed_hash(const uint8_t *key, size_t len, uint64_t point)
{
	uint64_t x;

	if (unlikely(len <= LIMB_BYTES)) {
		x = load_short(key, len) | (uint64_t)len << 56;
	} else {
		const uint64_t last = load64(key + len - 8);

		x = mul_fold(full_limb(key), point);
		for (len -= LIMB_BYTES; len > LIMB_BYTES; len -= LIMB_BYTES) {
			key += LIMB_BYTES;
			x = mul_fold(x + full_limb(key), point);
		}
		x += last >> 8 * (8 - len) | (uint64_t)len << 56;
		x = (x & KDICT_HASH_PRIME) + (x >> 61);
		if (unlikely(x >= KDICT_HASH_PRIME)) {
			/* All but never: keep it a branch, which no lookup has to wait for. */
			__asm__("" : "+r" (x));
			x -= KDICT_HASH_PRIME;
		}
	}
	x ^= x >> 32;
	x *= KDICT_HASH_MIX;
	return x ^ x >> 32;
}

static inline bool same_bytes(const uint8_t *a, const uint8_t *b, size_t len)
{
	if (unlikely(len < 8))
		return load_short(a, len) == load_short(b, len);
	if (unlikely((load64(a) ^ load64(b)) | (load64(a + len - 8) ^ load64(b + len - 8))))
		return false;
	for (size_t i = 8; unlikely(i < len - 8); i += 8)
		if (load64(a + i) != load64(b + i))
			return false;
	return true;
}

/* memcpy(), without the call for short values. */
static inline void copy_bytes(uint8_t *to, const uint8_t *from, size_t len)
{
	if (len > 32) {
		memcpy(to, from, len);
	} else if (len >= 16) {
		memcpy(to, from, 16);
		memcpy(to + len - 16, from + len - 16, 16);
	} else if (len >= 8) {
		memcpy(to, from, 8);
		memcpy(to + len - 8, from + len - 8, 8);
	} else if (len >= 4) {
		memcpy(to, from, 4);
		memcpy(to + len - 4, from + len - 4, 4);
	} else if (len) {
		to[0] = from[0];
		to[len / 2] = from[len / 2];
		to[len - 1] = from[len - 1];
	}
}

#endif /* LIBKDICT_BYTES_H */
