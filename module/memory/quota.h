/* SPDX-License-Identifier: GPL-2.0-only */
/* One table's memory, counted against its own limit, its owner's and the module's. */
#ifndef _KDICT_QUOTA_H
#define _KDICT_QUOTA_H

#include <linux/list.h>
#include <linux/refcount.h>

#include "account.h"

/* What a table is asked to give up for its owner or the module, in this order. */
enum kdict_relief {
	KDICT_RELIEF_IDLE,	/* memory that holds no entry, and what is cheap to expire */
	KDICT_RELIEF_EVICT,	/* entries of a reclaimable cache */
	KDICT_RELIEF_EXPIRED,	/* every entry that has expired */
};

struct kdict_quota {
	struct kdict_account *account;
	/* These four can be altered while the table is in use. */
	long max;		/* LONG_MAX for no limit */
	long headroom;		/* the end of @max, which only kdict_quota_force() reaches */
	bool evicts;		/* @reclaim can take more than what has expired */
	bool reclaimable;
	/* Free memory until @bytes fit under all three limits.  May sleep; may be NULL. */
	int (*reclaim)(struct kdict_quota *quota, long bytes);
	/* Try to free about @bytes, and return how many went.  May sleep. */
	long (*relieve)(struct kdict_quota *quota, enum kdict_relief how, long bytes);

	atomic_long_t used;
	atomic_long_t pinned;	/* what eviction cannot free */
	long withheld;		/* room being made for @claimant, denied to others */
	struct task_struct *claimant;

	struct list_head node;
	refcount_t visitors;	/* non-zero from kdict_quota_enlist() to kdict_quota_delist() */
};

void kdict_quota_init(struct kdict_quota *quota, struct kdict_account *account, u64 max);
void kdict_quota_destroy(struct kdict_quota *quota);
void kdict_quota_withhold(struct kdict_quota *quota, long bytes);
long kdict_quota_adoptable(struct kdict_quota *quota);
long kdict_quota_room(struct kdict_quota *quota, int *err);

/* These never sleep.  Errors are -ENOSPC, -EDQUOT and -ENOBUFS. */
int kdict_quota_charge(struct kdict_quota *quota, long bytes);
void kdict_quota_uncharge(struct kdict_quota *quota, long bytes);
int kdict_quota_adopt(struct kdict_quota *quota, long bytes);

/* For memory beside the entries.  With @reclaim it may sleep, and evict. */
int kdict_quota_pin(struct kdict_quota *quota, long bytes, bool reclaim);
void kdict_quota_unpin(struct kdict_quota *quota, long bytes);

/* relief.c */
void kdict_quota_enlist(struct kdict_quota *quota);
void kdict_quota_delist(struct kdict_quota *quota);
void kdict_quota_leave(struct kdict_quota *quota);
bool kdict_account_relieve(struct kdict_account *account, int err, long bytes);
int kdict_account_charge_bytes(struct kdict_account *account, long bytes);

/* Keep the table from being destroyed until kdict_quota_leave(). */
static inline bool kdict_quota_visit(struct kdict_quota *quota)
{
	return refcount_inc_not_zero(&quota->visitors);
}

static inline long kdict_quota_bytes(struct kdict_quota *quota)
{
	return atomic_long_read(&quota->used);
}

static inline long kdict_quota_max(struct kdict_quota *quota)
{
	return READ_ONCE(quota->max);
}

/* The @max for a table's max_bytes. */
static inline long kdict_quota_bound(u64 max_bytes)
{
	return max_bytes && max_bytes < LONG_MAX ? max_bytes : LONG_MAX;
}

static inline long kdict_quota_usable(struct kdict_quota *quota)
{
	/* Pairs with set_limit(): a larger headroom comes with its larger limit. */
	long headroom = smp_load_acquire(&quota->headroom);

	return kdict_quota_max(quota) - headroom;
}

static inline bool kdict_quota_is_exceeded(struct kdict_quota *quota)
{
	return kdict_quota_bytes(quota) > kdict_quota_max(quota);
}

/* A charge that no limit can refuse. */
static inline void kdict_quota_force(struct kdict_quota *quota, long bytes)
{
	kdict_quota_uncharge(quota, -bytes);
}

/* Zero if @bytes would be granted now. */
static inline int kdict_quota_test(struct kdict_quota *quota, long bytes)
{
	int err;

	return kdict_quota_room(quota, &err) < bytes ? err : 0;
}

/* What is left under the table's own limit. */
static inline long kdict_quota_own_room(struct kdict_quota *quota)
{
	return kdict_quota_usable(quota) - kdict_quota_bytes(quota);
}

/* Whether @bytes would fit if every entry that can be evicted were. */
static inline bool kdict_quota_could_fit(struct kdict_quota *quota, long bytes)
{
	return bytes <= kdict_quota_usable(quota) - atomic_long_read(&quota->pinned);
}

static inline void kdict_quota_note_pinned(struct kdict_quota *quota, long bytes)
{
	atomic_long_add(bytes, &quota->pinned);
}

static inline void kdict_quota_force_pin(struct kdict_quota *quota, long bytes)
{
	kdict_quota_unpin(quota, -bytes);
}

/* An error that says "a limit refuses". */
static inline bool kdict_is_refusal(int err)
{
	return err == -ENOSPC || err == -EDQUOT || err == -ENOBUFS;
}

#endif /* _KDICT_QUOTA_H */
