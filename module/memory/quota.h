/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One table's memory, counted against its own limit, its owner's and the
 * module's.  Each CPU keeps a stock of bytes that all three have granted, so
 * that most writes touch no shared counter.
 */
#ifndef _KDICT_QUOTA_H
#define _KDICT_QUOTA_H

#include "account.h"

struct kdict_quota {
	struct kdict_account *account;
	atomic_long_t __percpu *stock;
	long max;		/* LONG_MAX for no limit */
	bool evicts;		/* @reclaim can take more than what has expired */
	/* Remove entries until @bytes fit under @max.  May sleep; may be NULL. */
	int (*reclaim)(struct kdict_quota *quota, long bytes);

	atomic_long_t used ____cacheline_aligned;	/* stocks included */
	atomic_long_t billed;	/* the part of @used that @account was charged here */
	atomic_long_t pinned;	/* what eviction cannot free; only kept under a limit */
	long withheld;		/* room being made for one writer, denied to others */
};

int kdict_quota_init(struct kdict_quota *quota, struct kdict_account *account, u64 max);
void kdict_quota_destroy(struct kdict_quota *quota);
long kdict_quota_bytes(struct kdict_quota *quota);
long kdict_quota_withhold(struct kdict_quota *quota, long bytes);

/* These never sleep.  Errors are -ENOSPC, -EDQUOT and -ENOBUFS. */
int kdict_quota_charge(struct kdict_quota *quota, long bytes);
void kdict_quota_uncharge(struct kdict_quota *quota, long bytes);
int kdict_quota_adjust(struct kdict_quota *quota, long bytes, long billed);

/* For an index's own memory.  With @reclaim, entries may be evicted for it. */
int kdict_quota_pin(struct kdict_quota *quota, long bytes, bool reclaim);
void kdict_quota_unpin(struct kdict_quota *quota, long bytes);
void kdict_quota_force_pin(struct kdict_quota *quota, long bytes);
void kdict_quota_hand_over(struct kdict_quota *quota, long bytes);

/* Whether @bytes would fit if every entry that can be evicted were. */
static inline bool kdict_quota_could_fit(struct kdict_quota *quota, long bytes)
{
	return quota->evicts && bytes <= quota->max - atomic_long_read(&quota->pinned);
}

static inline void kdict_quota_note_pinned(struct kdict_quota *quota, long bytes)
{
	if (quota->max != LONG_MAX)
		atomic_long_add(bytes, &quota->pinned);
}

#endif /* _KDICT_QUOTA_H */
