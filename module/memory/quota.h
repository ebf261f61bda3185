/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One table's memory, counted against three limits: its own, its owner's and the
 * module's.  A limit is named by the error with which it refuses: -ENOSPC, -EDQUOT
 * and -ENOBUFS.  Nothing here sleeps, or frees memory to make a charge fit.
 */
#ifndef _KDICT_QUOTA_H
#define _KDICT_QUOTA_H

#include <linux/spinlock.h>

#include "account.h"

/**
 * struct kdict_quota - what one table holds, and may hold
 * @account: the owner's
 * @lock: guards changes of @max and @used; nothing nests inside it
 * @evicts: the table is a cache, and evicts at its own limit
 * @reclaimable: it also evicts for its owner, the module, a cgroup or the host
 * @max: its own limit, or LONG_MAX
 * @used: the bytes that count against @max
 * @reserve: a hint: the room that growth must leave for overwrites; see alloc.c
 * @pinned: the part of @used that eviction cannot free, such as the index and leases
 */
struct kdict_quota {
	struct kdict_account *account;
	raw_spinlock_t lock;
	bool evicts;
	bool reclaimable;
	long max;
	long used;
	long reserve;
	atomic_long_t pinned;
};

/**
 * struct kdict_shortage - why memory was refused, and what would help
 * @limit: the error: one of the three limits, or -ENOMEM if the kernel refused
 * @hole: if not zero, a hole of this size in a block would do as well as @bytes
 * @bytes: the room that is needed under that limit
 */
struct kdict_shortage {
	int limit;
	int hole;
	long bytes;
};

void kdict_quota_init(struct kdict_quota *quota, struct kdict_account *account, u64 max);
void kdict_quota_destroy(struct kdict_quota *quota);
int kdict_quota_set_max(struct kdict_quota *quota, long max);
long kdict_quota_room(struct kdict_quota *quota, int *limit);
long kdict_quota_firm_room(struct kdict_quota *quota, int *limit);
int kdict_quota_adopt(struct kdict_quota *quota, long bytes);
void kdict_quota_disown(struct kdict_quota *quota, long bytes);
int kdict_quota_pin(struct kdict_quota *quota, long bytes);
int kdict_quota_pin_growth(struct kdict_quota *quota, long bytes, long *wanted);
void kdict_quota_unpin(struct kdict_quota *quota, long bytes);

static inline long kdict_quota_bytes(struct kdict_quota *quota)
{
	return READ_ONCE(quota->used);
}

static inline long kdict_quota_max(struct kdict_quota *quota)
{
	return READ_ONCE(quota->max);
}

/* The limit that a table's max_bytes setting stands for. */
static inline long kdict_quota_bound(u64 max_bytes)
{
	return max_bytes && max_bytes < LONG_MAX ? max_bytes : LONG_MAX;
}

/* The bytes that are left under the table's own limit. */
static inline long kdict_quota_own_room(struct kdict_quota *quota)
{
	return kdict_quota_max(quota) - kdict_quota_bytes(quota);
}

static inline long kdict_quota_pinned(struct kdict_quota *quota)
{
	return atomic_long_read(&quota->pinned);
}

/* The bytes that evicting every entry but the leases would free. */
static inline long kdict_quota_evictable(struct kdict_quota *quota)
{
	return kdict_quota_bytes(quota) - kdict_quota_pinned(quota);
}

/* Whether the table gives up entries when @limit, which may be -ENOMEM, runs short. */
static inline bool kdict_quota_evicts_for(struct kdict_quota *quota, int limit)
{
	return limit == -ENOSPC ? READ_ONCE(quota->evicts) : READ_ONCE(quota->reclaimable);
}

/* Mark @bytes that are charged already as pinned or, if negative, as no longer pinned. */
static inline void kdict_quota_note_pinned(struct kdict_quota *quota, long bytes)
{
	atomic_long_add(bytes, &quota->pinned);
}

/* Pin @bytes whatever the limits say. */
static inline void kdict_quota_force_pin(struct kdict_quota *quota, long bytes)
{
	kdict_quota_unpin(quota, -bytes);
}

/* Whether @err is that of one of the three limits. */
static inline bool kdict_is_refusal(int err)
{
	return err == -ENOSPC || err == -EDQUOT || err == -ENOBUFS;
}

/* Whether freeing memory might cure @err. */
static inline bool kdict_is_shortage(int err)
{
	return kdict_is_refusal(err) || err == -ENOMEM;
}

#endif /* _KDICT_QUOTA_H */
