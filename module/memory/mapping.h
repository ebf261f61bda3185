/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a mapped table has on top: its header page, and the means to take pages
 * away from its readers.  Their page tables hold no references.  So a page is
 * first made unfindable, then revoked, and only then freed; and a new page is
 * first made findable, then the zeroes in its place are revoked, and then it is used.
 */
#ifndef _KDICT_MAPPING_H
#define _KDICT_MAPPING_H

#include <linux/fs.h>
#include <linux/rwsem.h>

#include "quota.h"

/* The format is that of a little-endian machine, where an entry's flags are its low bits. */
#define KDICT_CAN_MAP	(!IS_ENABLED(CONFIG_CPU_BIG_ENDIAN))

/**
 * struct kdict_mapping - the readers' side of one table
 * @header: a page of its own, which lasts as long as the table
 * @faults: read-held from finding a page until it is mapped; nothing allocates under it
 * @arrays: what the index shows, in its two places
 * @space: the readers' mappings
 */
struct kdict_mapping {
	struct kdict_live *header;
	struct rw_semaphore faults;
	struct kdict_array *arrays[2];
	struct address_space space;
};

#define KDICT_MAPPING_COST	(roundup_pow_of_two(sizeof(struct kdict_mapping)) + PAGE_SIZE)

struct kdict_mapping *kdict_mapping_create(struct kdict_quota *quota);
void kdict_mapping_destroy(struct kdict_mapping *mapping);
void kdict_mapping_revoke(struct kdict_mapping *mapping, u64 offset, u64 size);

static inline atomic64_t *kdict_mapping_generation(struct kdict_mapping *mapping)
{
	return (atomic64_t *)&mapping->header->generation;
}

/* Flip KDICT_LIVE_BUSY, by counting. */
static inline void kdict_mapping_toggle(struct kdict_mapping *mapping)
{
	/* Fully ordered: pairs with a reader's first load of it, and the fence before its last. */
	atomic64_fetch_add(KDICT_LIVE_BUSY, kdict_mapping_generation(mapping));
}

/* Send every lookup that is under way back to its start.  From any context. */
static inline void kdict_mapping_disturb(struct kdict_mapping *mapping)
{
	/* Fully ordered, for the same reader as kdict_mapping_toggle(). */
	atomic64_fetch_add(2 * KDICT_LIVE_BUSY, kdict_mapping_generation(mapping));
}

/* Send all lookups to the ioctl, for good. */
static inline void kdict_mapping_close(struct kdict_mapping *mapping)
{
	/* Fully ordered, for the same reader as kdict_mapping_toggle(). */
	atomic64_fetch_or(KDICT_LIVE_CLOSED, kdict_mapping_generation(mapping));
}

static inline bool kdict_mapping_is_closed(struct kdict_mapping *mapping)
{
	return atomic64_read(kdict_mapping_generation(mapping)) & KDICT_LIVE_CLOSED;
}

#endif /* _KDICT_MAPPING_H */
