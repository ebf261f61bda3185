// SPDX-License-Identifier: GPL-2.0-only
#include <linux/rcupdate.h>
#include <linux/sched.h>

#include "compat.h"
#include "quota.h"

void kdict_quota_init(struct kdict_quota *quota, struct kdict_account *account, u64 max)
{
	*quota = (struct kdict_quota){
		.account = account,
		.max = kdict_quota_bound(max),
	};
}
EXPORT_SYMBOL_FOR_TESTS(kdict_quota_init);

/* Whatever is still charged goes back to the owner. */
void kdict_quota_destroy(struct kdict_quota *quota)
{
	kdict_account_uncharge(quota->account, KDICT_BYTES, kdict_quota_bytes(quota));
}
EXPORT_SYMBOL_FOR_TESTS(kdict_quota_destroy);

/* Keep the last @bytes of the limit from other tasks, until called with zero.  One at a time. */
void kdict_quota_withhold(struct kdict_quota *quota, long bytes)
{
	WRITE_ONCE(quota->claimant, current);
	WRITE_ONCE(quota->withheld, bytes);
}

static long ceiling(struct kdict_quota *quota)
{
	return kdict_quota_usable(quota) -
	       (READ_ONCE(quota->claimant) == current ? 0 : READ_ONCE(quota->withheld));
}

/* What kdict_quota_adopt() would grant this task. */
long kdict_quota_adoptable(struct kdict_quota *quota)
{
	return ceiling(quota) - kdict_quota_bytes(quota);
}

/* The bytes that may still be charged, or less than none.  *@err names the nearest limit. */
long kdict_quota_room(struct kdict_quota *quota, int *err)
{
	long own = kdict_quota_adoptable(quota);
	long owners = kdict_account_room(quota->account, err);

	if (own <= owners)
		*err = -ENOSPC;
	return min(own, owners);
}

/* Count against the table what is on its owner's account already, or if negative stop that. */
int kdict_quota_adopt(struct kdict_quota *quota, long bytes)
{
	bool fits;

	if (bytes <= 0) {
		atomic_long_add(bytes, &quota->used);
		return 0;
	}
	/* Whoever lowers the limit waits for those that have read the old one. */
	rcu_read_lock();
	fits = kdict_add_below(&quota->used, bytes, ceiling(quota));
	rcu_read_unlock();
	return fits ? 0 : -ENOSPC;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_quota_adopt);

int kdict_quota_charge(struct kdict_quota *quota, long bytes)
{
	int err = kdict_quota_adopt(quota, bytes);

	if (err)
		return err;
	err = kdict_account_charge(quota->account, KDICT_BYTES, bytes);
	if (err)
		atomic_long_sub(bytes, &quota->used);
	return err;
}

void kdict_quota_uncharge(struct kdict_quota *quota, long bytes)
{
	atomic_long_sub(bytes, &quota->used);
	kdict_account_uncharge(quota->account, KDICT_BYTES, bytes);
}

int kdict_quota_pin(struct kdict_quota *quota, long bytes, bool reclaim)
{
	int err;

	while ((err = kdict_quota_charge(quota, bytes))) {
		if (!reclaim || !quota->reclaim)
			return err;
		err = quota->reclaim(quota, bytes);
		if (err)
			return err;
	}
	kdict_quota_note_pinned(quota, bytes);
	return 0;
}
EXPORT_SYMBOL_GPL(kdict_quota_pin);

void kdict_quota_unpin(struct kdict_quota *quota, long bytes)
{
	kdict_quota_note_pinned(quota, -bytes);
	kdict_quota_uncharge(quota, bytes);
}
EXPORT_SYMBOL_GPL(kdict_quota_unpin);
