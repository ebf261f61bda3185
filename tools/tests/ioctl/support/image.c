// SPDX-License-Identifier: MIT
/* A reader of frozen images, written from the ABI header's description alone. */
#include "support.h"

const struct kdict_image *image_map(int fd)
{
	void *image = mmap(NULL, stats(fd).image_bytes, PROT_READ, MAP_SHARED, fd, 0);

	assert_ptr_not_equal(image, MAP_FAILED);
	return image;
}

static uint64_t image_hash(const struct kdict_image *image, const uint8_t *key, size_t len)
{
	uint64_t x = 0;

	for (size_t at = 0; at < len; at += 7) {
		uint64_t size = len - at < 7 ? len - at : 7, limb = size << 56;

		for (size_t i = 0; i < size; i++)
			limb += (uint64_t)key[at + i] << 8 * i;
		x = ((__uint128_t)x * image->point + limb) % KDICT_HASH_PRIME;
	}
	x ^= x >> 32;
	x *= KDICT_HASH_MIX;
	return x ^ x >> 32;
}

static const struct kdict_image_group *group_at(const struct kdict_image *image, uint32_t bucket)
{
	return image->buckets[bucket] ? (void *)image + 4ULL * image->buckets[bucket] : NULL;
}

const struct kdict_image_record *image_find(const struct kdict_image *image,
					    const void *key, size_t len)
{
	uint64_t x = image_hash(image, key, len);
	const struct kdict_image_record *record;
	const struct kdict_image_group *group;
	uint32_t slot;

	group = group_at(image, ((image->mul * x + image->add) >> 32) * image->nr_buckets >> 32);
	if (!group)
		return NULL;
	slot = group->slots[(image->group_mul[group->function] * x >> 32) * group->nr_slots >> 32];
	if (!slot)
		return NULL;
	record = (void *)group + slot;
	return record->key_len == len && !memcmp(record->data, key, len) ? record : NULL;
}

/* Blanks a part of the image in @copy, so that what is left has no purpose. */
static void explain(const struct kdict_image *image, char *copy, const void *part, size_t len)
{
	size_t at = part - (void *)image;

	assert_true(at + len <= image->size);
	memset(copy + at, 0, len);
}

static unsigned int verify_group(const struct kdict_image *image, char *copy,
				 const struct kdict_image_group *group)
{
	unsigned int keys = 0;

	explain(image, copy, group, sizeof(*group) + 4 * group->nr_slots);
	assert_true(group->function < KDICT_IMAGE_FUNCTIONS);
	for (unsigned int i = 0; i < group->nr_slots; i++) {
		const struct kdict_image_record *record = (void *)group + group->slots[i];

		if (!group->slots[i])
			continue;
		explain(image, copy, record, sizeof(*record) + record->key_len + record->value_len);
		assert_ptr_equal(image_find(image, record->data, record->key_len), record);
		keys++;
	}
	assert_ret(group->nr_slots, keys * keys);
	return keys;
}

static void compare_record(const struct kdict_record *scanned, void *data)
{
	const struct kdict_image *image = data;
	const struct kdict_image_record *record;

	record = image_find(image, scanned->data, scanned->key_len);
	assert_non_null(record);
	assert_ret(scanned->version, image->version);
	assert_ret(record->value_len, scanned->value_len);
	assert_false(memcmp(record->data, scanned->data, record->key_len + record->value_len));
}

/* The image is well formed, holds what @fd does, and is otherwise zero to its last page's end. */
void image_verify(const struct kdict_image *image, int fd)
{
	size_t mapped = (image->size + PAGE - 1) / PAGE * PAGE;
	char *copy = malloc(mapped);
	uint64_t keys = 0;

	assert_ret(image->magic, KDICT_IMAGE_MAGIC);
	assert_ret(image->format, KDICT_IMAGE_FORMAT);
	assert_ret(image->size, stats(fd).image_bytes);
	assert_true(image->nr_buckets >= 1);
	assert_true(image->point < 1ULL << 60);

	memcpy(copy, image, mapped);
	explain(image, copy, image, sizeof(*image) + 4ULL * image->nr_buckets);
	for (uint32_t i = 0; i < image->nr_buckets; i++)
		if (group_at(image, i))
			keys += verify_group(image, copy, group_at(image, i));
	for (size_t i = 0; i < mapped; i++)
		if (copy[i])
			fail_msg("stray byte at %zu of %llu", i, image->size);
	free(copy);

	assert_ret(image->entries, keys);
	assert_ret(scan_table(fd, compare_record, (void *)image), keys);
}
