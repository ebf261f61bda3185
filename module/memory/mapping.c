// SPDX-License-Identifier: GPL-2.0-only
/* Making and destroying the readers' side of a mapped table, and taking pages from them. */
#include <linux/mm.h>
#include <linux/slab.h>

#include "mapping.h"

/* The memory that this pins is given back when the quota is destroyed, after a failure too. */
struct kdict_mapping *kdict_mapping_create(struct kdict_quota *quota)
{
	struct kdict_mapping *mapping;
	int err = kdict_quota_pin(quota, KDICT_MAPPING_COST);

	if (err)
		return ERR_PTR(err);
	mapping = kzalloc(sizeof(*mapping), KDICT_GFP);
	if (!mapping)
		return ERR_PTR(-ENOMEM);
	mapping->header = (void *)get_zeroed_page(KDICT_GFP);
	if (!mapping->header) {
		kfree(mapping);
		return ERR_PTR(-ENOMEM);
	}
	init_rwsem(&mapping->faults);
	address_space_init_once(&mapping->space);
	mapping->space.a_ops = &empty_aops;
	return mapping;
}

/* A reader's mapping holds the table, so none is left.  @mapping may be NULL. */
void kdict_mapping_destroy(struct kdict_mapping *mapping)
{
	if (!mapping)
		return;
	free_page((unsigned long)mapping->header);
	kfree(mapping);
}

/* Make readers look those pages up again.  May sleep, but allocates nothing. */
void kdict_mapping_revoke(struct kdict_mapping *mapping, u64 offset, u64 size)
{
	/* A fault that found the old page has mapped it by the time this lock is had. */
	down_write(&mapping->faults);
	up_write(&mapping->faults);
	unmap_mapping_range(&mapping->space, offset, size, true);
}
