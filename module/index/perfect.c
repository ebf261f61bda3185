// SPDX-License-Identifier: GPL-2.0-only
/*
 * Building an image.  With as many buckets as keys, the squares of their sizes
 * add up to less than twice the keys on average; and a bucket of b keys in b^2
 * slots has no collision under about half of all functions.  So both levels take
 * a few tries, and the whole takes linear time.
 */
#include <linux/bitmap.h>
#include <linux/random.h>
#include <linux/sched/signal.h>

#include "image.h"

#define MAX_DRAWS	32
#define GROUP_MAX	16		/* keys; exceeded by one bucket in 10^15 */
#define IMAGE_MAX	(4ULL << 32)	/* what the buckets can point into */

struct builder {
	struct kdict_image_item *items;
	u32 count;
	u32 nr_buckets;
	u32 *heads;	/* the first item of each bucket, counted from 1 */
	struct kdict_hash hash;
};

struct group {
	struct kdict_image_item *items[GROUP_MAX];
	u32 count;
};

static int breathe(void)
{
	cond_resched();
	return fatal_signal_pending(current) ? -EINTR : 0;
}

static int distribute(struct builder *b)
{
	u32 i;

	for (i = 0; i < b->nr_buckets; i++) {
		b->heads[i] = 0;
		if (i % 1024 == 0)
			cond_resched();
	}
	kdict_hash_draw(&b->hash);
	for (i = 0; i < b->count; i++) {
		struct kdict_image_item *item = &b->items[i];
		u32 *head;

		item->mixed = kdict_image_mixed(b->hash.point, item->entry->data,
						item->entry->key_len);
		head = &b->heads[kdict_image_scale(b->hash.mul * item->mixed + b->hash.add,
						   b->nr_buckets)];
		item->next = *head;
		*head = i + 1;
		if (breathe())
			return -EINTR;
	}
	return 0;
}

/* Here and below, -EAGAIN asks for another draw. */
static int gather(struct builder *b, u32 bucket, struct group *group)
{
	u32 i;

	group->count = 0;
	for (i = b->heads[bucket]; i; i = b->items[i - 1].next) {
		if (group->count == GROUP_MAX)
			return -EAGAIN;
		group->items[group->count++] = &b->items[i - 1];
	}
	return breathe();
}

static size_t header_size(u32 nr_buckets)
{
	return sizeof(struct kdict_image) + nr_buckets * sizeof(u32);
}

static size_t slots_size(const struct group *group)
{
	return sizeof(struct kdict_image_group) + group->count * group->count * sizeof(u32);
}

static size_t record_size(const struct kdict_entry *entry)
{
	return sizeof(struct kdict_image_record) + entry->key_len + kdict_entry_value_len(entry);
}

static size_t group_size(const struct group *group)
{
	size_t size = group->count ? slots_size(group) : 0;
	u32 i;

	for (i = 0; i < group->count; i++)
		size += record_size(group->items[i]->entry);
	return ALIGN(size, 4);
}

static s64 image_size(struct builder *b)
{
	u64 size = header_size(b->nr_buckets), slots = 0;
	struct group group;
	u32 i;

	for (i = 0; i < b->nr_buckets; i++) {
		int err = gather(b, i, &group);

		if (err)
			return err;
		slots += group.count * group.count;
		size += group_size(&group);
	}
	if (slots > b->count * 9ULL / 4 + GROUP_MAX)
		return -EAGAIN;
	return size > IMAGE_MAX ? -EFBIG : size;
}

static bool separates(const struct group *group, u64 mul)
{
	DECLARE_BITMAP(taken, GROUP_MAX * GROUP_MAX) = {};
	u32 i;

	for (i = 0; i < group->count; i++)
		if (__test_and_set_bit(kdict_image_scale(mul * group->items[i]->mixed,
							 group->count * group->count), taken))
			return false;
	return true;
}

static int write_group(const struct kdict_image *image, struct kdict_image_group *out,
		       const struct group *group)
{
	size_t offset = slots_size(group);
	u32 i, function = 0;

	while (!separates(group, image->group_mul[function]))
		if (++function == KDICT_IMAGE_FUNCTIONS)
			return -EAGAIN;
	out->nr_slots = group->count * group->count;
	out->function = function;

	for (i = 0; i < group->count; i++) {
		struct kdict_image_record *record = (void *)out + offset;
		struct kdict_image_item *item = group->items[i];
		struct kdict_entry *entry = item->entry;

		out->slots[kdict_image_scale(image->group_mul[function] * item->mixed,
					     out->nr_slots)] = offset;
		record->value_len = kdict_entry_value_len(entry);
		record->key_len = entry->key_len;
		memcpy(record->data, entry->data, entry->key_len + kdict_entry_value_len(entry));
		offset += record_size(entry);
		cond_resched();
	}
	return 0;
}

static int write_image(struct builder *b, struct kdict_image *image)
{
	size_t offset = header_size(b->nr_buckets);
	struct group group;
	u32 i;

	image->magic = KDICT_IMAGE_MAGIC;
	image->format = KDICT_IMAGE_FORMAT;
	image->nr_buckets = b->nr_buckets;
	image->entries = b->count;
	image->point = b->hash.point;
	image->mul = b->hash.mul;
	image->add = b->hash.add;
	for (i = 0; i < KDICT_IMAGE_FUNCTIONS; i++)
		image->group_mul[i] = get_random_u64() | 1;

	for (i = 0; i < b->nr_buckets; i++) {
		int err = gather(b, i, &group);

		if (!err && group.count) {
			image->buckets[i] = offset / 4;
			err = write_group(image, (void *)image + offset, &group);
			offset += group_size(&group);
		}
		if (err)
			return err;
	}
	return 0;
}

static struct kdict_image *try_build(struct builder *b, struct kdict_account *account,
				     long max_bytes, long *wanted)
{
	s64 size = distribute(b) ?: image_size(b);
	struct kdict_image *image;
	int err;

	if (size < 0)
		return ERR_PTR(size);
	if (kdict_image_cost(size) > max_bytes)
		return ERR_PTR(-ENOSPC);
	image = kdict_image_alloc(account, size, wanted);
	if (IS_ERR(image))
		return image;
	image->size = size;
	err = write_image(b, image);
	if (!err)
		return image;
	kdict_image_free(image, account);
	return ERR_PTR(err);
}

/* The keys are distinct.  The caller sets the image's version.  See kdict_image_alloc() for @wanted. */
struct kdict_image *kdict_image_build(struct kdict_image_item *items, u32 count,
				      struct kdict_account *account, long max_bytes, long *wanted)
{
	struct builder b = { .items = items, .count = count, .nr_buckets = max(count, 1U) };
	struct kdict_image *image;
	int draws = 0;

	b.heads = kdict_image_alloc(account, b.nr_buckets * sizeof(u32), wanted);
	if (IS_ERR(b.heads))
		return ERR_CAST(b.heads);
	do {
		image = try_build(&b, account, max_bytes, wanted);
	} while (image == ERR_PTR(-EAGAIN) && ++draws < MAX_DRAWS);
	kdict_image_release(account, b.heads, b.nr_buckets * sizeof(u32));
	return image;
}
