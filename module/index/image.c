// SPDX-License-Identifier: GPL-2.0-only
/* An image's memory, and reading it. */
#include <linux/sched/signal.h>
#include <linux/vmalloc.h>

#include "image.h"

/*
 * Allocate zeroed whole pages on @account, for an image or for the work of building one.
 * Their cost is added to *@wanted, also if a limit refuses it.
 */
void *kdict_image_alloc(struct kdict_account *account, u64 size, long *wanted)
{
	int err = kdict_account_charge(account, KDICT_BYTES, kdict_image_cost(size));
	void *memory;

	*wanted += kdict_image_cost(size);
	if (err)
		return ERR_PTR(err);
	memory = kdict_vmalloc(kdict_image_cost(size), KDICT_GFP | __GFP_ZERO);
	if (memory)
		return memory;
	kdict_account_uncharge(account, KDICT_BYTES, kdict_image_cost(size));
	return ERR_PTR(-ENOMEM);
}

void kdict_image_release(struct kdict_account *account, void *memory, u64 size)
{
	vfree(memory);
	kdict_account_uncharge(account, KDICT_BYTES, kdict_image_cost(size));
}

const struct kdict_image_record *kdict_image_find(const struct kdict_image *image,
						  const void *key, u32 len)
{
	u64 mixed = kdict_image_mixed(image->point, key, len);
	const struct kdict_image_record *record;
	const struct kdict_image_group *group;

	group = kdict_image_group(image, kdict_image_scale(image->mul * mixed + image->add,
							   image->nr_buckets));
	if (!group)
		return NULL;
	record = kdict_image_record(group,
				    kdict_image_scale(image->group_mul[group->function] * mixed,
						      group->nr_slots));
	if (record && kdict_key_equals(&KDICT_KEY(key, len), record->data, record->key_len))
		return record;
	return NULL;
}

/* A lookup probes its bucket, and then one slot unless the bucket is empty. */
int kdict_image_shape(const struct kdict_image *image, struct kdict_shape *shape)
{
	u32 i;

	for (i = 0; i < image->nr_buckets; i++) {
		const struct kdict_image_group *group = kdict_image_group(image, i);
		u64 keys = group ? int_sqrt(group->nr_slots) : 0, probes = group ? 2 : 1;

		kdict_shape_add_bucket(shape, keys);
		shape->hit_probes += keys * probes;
		shape->hit_worst = max(shape->hit_worst, keys ? probes : 0);
		shape->miss_probes += probes;
		shape->miss_worst = max(shape->miss_worst, probes);
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	shape->miss_samples = image->nr_buckets;
	return 0;
}
