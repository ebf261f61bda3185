/* SPDX-License-Identifier: MIT */
/* Looking a key up in a frozen image, as struct kdict_image describes it. */
#ifndef LIBKDICT_IMAGE_H
#define LIBKDICT_IMAGE_H

#include <endian.h>
#include <string.h>

#include "handle.h"

#define LIMB_BYTES	7
#define LIMB_MASK	((1ULL << 56) - 1)

/* The image can be swapped under a reader: what is checked is read only once. */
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
#ifdef __SIZEOF_INT128__
	__uint128_t product = (__uint128_t)x * point;
	uint64_t low = product, high = product >> 64;
#else
	uint64_t x0 = (uint32_t)x, x1 = x >> 32, p0 = (uint32_t)point, p1 = point >> 32;
	uint64_t middle = x1 * p0 + x0 * p1 + (x0 * p0 >> 32);
	uint64_t low = x * point, high = x1 * p1 + (middle >> 32);
#endif

	return (low & KDICT_HASH_PRIME) + (high << 3 | low >> 61);
}

static inline uint64_t image_hash(const uint8_t *key, size_t len, uint64_t point)
{
	uint64_t x;

	if (len <= LIMB_BYTES) {
		x = load_short(key, len) | (uint64_t)len << 56;
	} else {
		const uint64_t last = load64(key + len - 8);

		x = 0;
		do {
			x = mul_fold(x + ((load64(key) & LIMB_MASK) | 7ULL << 56), point);
			key += LIMB_BYTES;
			len -= LIMB_BYTES;
		} while (len > LIMB_BYTES);
		x += last >> 8 * (8 - len) | (uint64_t)len << 56;
		x = (x & KDICT_HASH_PRIME) + (x >> 61);
		if (unlikely(x >= KDICT_HASH_PRIME))
			x -= KDICT_HASH_PRIME;
	}
	x ^= x >> 32;
	x *= KDICT_HASH_MIX;
	return x ^ x >> 32;
}

static inline bool same_bytes(const uint8_t *a, const uint8_t *b, size_t len)
{
	if (len < 8)
		return load_short(a, len) == load_short(b, len);
	for (size_t i = 0; i < len - 8; i += 8)
		if (load64(a + i) != load64(b + i))
			return false;
	return load64(a + len - 8) == load64(b + len - 8);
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

/*
 * Returns as kdict_get().  It reads nothing past @limit bytes from @image, even
 * if those change to zeroes or to another image meanwhile.  @key_len is valid.
 */
static inline ssize_t image_get(const struct kdict_image *image, size_t limit, const uint8_t *key,
				size_t key_len, void *buf, size_t size)
{
	const uint64_t x = image_hash(key, key_len, image->point);
	const uint8_t *base = (const uint8_t *)image;
	const struct kdict_image_record *record;
	const struct kdict_image_group *group;
	uint64_t i, at, mul, value_len;
	uint32_t offset;

	i = ((image->mul * x + image->add) >> 32) * READ_ONCE(image->nr_buckets) >> 32;
	if (unlikely(sizeof(*image) + 4 * (i + 1) > limit))
		return -ENOENT;
	at = 4 * (uint64_t)READ_ONCE(image->buckets[i]);
	if (!at || unlikely(at >= limit))
		return -ENOENT;

	group = (const void *)(base + at);
	/* The record follows its group, often into the next cache line. */
	__builtin_prefetch(base + at + 64);
	mul = image->group_mul[READ_ONCE(group->function) % KDICT_IMAGE_FUNCTIONS];
	i = (mul * x >> 32) * READ_ONCE(group->nr_slots) >> 32;
	if (unlikely(at + sizeof(*group) + 4 * (i + 1) > limit))
		return -ENOENT;
	offset = READ_ONCE(group->slots[i]);
	at += offset + (uint64_t)sizeof(*record) + key_len;
	if (!offset || unlikely(at > limit))
		return -ENOENT;

	record = (const void *)((const uint8_t *)group + offset);
	if (record->key_len != key_len || !same_bytes(record->data, key, key_len))
		return -ENOENT;
	value_len = ((const volatile struct kdict_image_record *)record)->value_len;
	if (unlikely(value_len > size || at + value_len > limit))
		return -ERANGE;
	copy_bytes(buf, base + at, value_len);
	return value_len;
}

#endif /* LIBKDICT_IMAGE_H */
