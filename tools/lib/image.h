/* SPDX-License-Identifier: MIT */
/* Looking a key up in a frozen image, as struct kdict_image describes it. */
#ifndef LIBKDICT_IMAGE_H
#define LIBKDICT_IMAGE_H

#include "bytes.h"

/*
 * Returns as kdict_get().  It reads nothing past @limit bytes from @image, even
 * if those change to zeroes or to another image meanwhile.  @key_len is valid.
 */
static inline ssize_t image_get(const struct kdict_image *image, size_t limit, const uint8_t *key,
				size_t key_len, void *buf, size_t size)
{
	const uint64_t x = mixed_hash(key, key_len, image->point);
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
