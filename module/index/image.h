/* SPDX-License-Identifier: GPL-2.0-only */
/* Frozen images: two-level perfect hashing, in the format of struct kdict_image. */
#ifndef _KDICT_IMAGE_H
#define _KDICT_IMAGE_H

#include "index.h"

/* An entry on its way into an image.  The caller sets @entry. */
struct kdict_image_item {
	struct kdict_entry *entry;
	u64 mixed;
	u32 next;	/* in the same bucket, counted from 1 */
};

static inline u64 kdict_image_mixed(u64 point, const void *key, u32 len)
{
	return kdict_hash_mix(kdict_hash_poly(point, key, len));
}

/* Scale the top half of @hash to below @range. */
static inline u32 kdict_image_scale(u64 hash, u32 range)
{
	return reciprocal_scale(hash >> 32, range);
}

static inline long kdict_image_cost(u64 size)
{
	return PAGE_ALIGN(size);
}

/* The group of bucket @i, or NULL if it has no keys. */
static inline const struct kdict_image_group *kdict_image_group(const struct kdict_image *image,
								u32 i)
{
	return image->buckets[i] ? (const void *)image + image->buckets[i] * 4UL : NULL;
}

static inline const struct kdict_image_record *
kdict_image_record(const struct kdict_image_group *group, u32 slot)
{
	return group->slots[slot] ? (const void *)group + group->slots[slot] : NULL;
}

const struct kdict_image_record *kdict_image_find(const struct kdict_image *image,
						  const void *key, u32 len);
int kdict_image_shape(const struct kdict_image *image, struct kdict_shape *shape);
void *kdict_image_alloc(struct kdict_account *account, u64 size, long *wanted);
void kdict_image_release(struct kdict_account *account, void *memory, u64 size);

static inline void kdict_image_free(struct kdict_image *image, struct kdict_account *account)
{
	kdict_image_release(account, image, image->size);
}

/* perfect.c */
struct kdict_image *kdict_image_build(struct kdict_image_item *items, u32 count,
				      struct kdict_account *account, long max_bytes, long *wanted);

#endif /* _KDICT_IMAGE_H */
