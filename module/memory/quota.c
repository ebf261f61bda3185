// SPDX-License-Identifier: GPL-2.0-only
/* Charging a table's memory to its limits. */
#include "compat.h"
#include "quota.h"

void kdict_quota_init(struct kdict_quota *quota, struct kdict_account *account, u64 max)
{
	*quota = (struct kdict_quota){ .account = account, .max = kdict_quota_bound(max) };
	raw_spin_lock_init(&quota->lock);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_quota_init);

/* Give whatever is still charged back to the owner. */
void kdict_quota_destroy(struct kdict_quota *quota)
{
	kdict_account_uncharge(quota->account, KDICT_BYTES, kdict_quota_bytes(quota));
}
EXPORT_SYMBOL_FOR_TESTS(kdict_quota_destroy);

/* Change the table's own limit, unless the table holds more than the new one. */
int kdict_quota_set_max(struct kdict_quota *quota, long max)
{
	bool fits;

	raw_spin_lock(&quota->lock);
	fits = max >= min(quota->used, quota->max);
	if (fits)
		WRITE_ONCE(quota->max, max);
	raw_spin_unlock(&quota->lock);
	return fits ? 0 : -ENOSPC;
}

/* The bytes that may still be charged, which can be negative.  *@limit names the nearest limit. */
long kdict_quota_room(struct kdict_quota *quota, int *limit)
{
	long own = kdict_quota_own_room(quota), owners = kdict_account_room(quota->account, limit);

	if (own <= owners)
		*limit = -ENOSPC;
	return min(own, owners);
}

/* As kdict_quota_room(), but only under the limits for which the table does not evict. */
long kdict_quota_firm_room(struct kdict_quota *quota, int *limit)
{
	if (READ_ONCE(quota->reclaimable))
		return LONG_MAX;
	return READ_ONCE(quota->evicts) ? kdict_account_room(quota->account, limit) :
					  kdict_quota_room(quota, limit);
}

/* Count @bytes, for which the owner pays already, against the table's own limit too. */
int kdict_quota_adopt(struct kdict_quota *quota, long bytes)
{
	bool fits;

	raw_spin_lock(&quota->lock);
	fits = !bytes || bytes <= quota->max - quota->used;
	if (fits)
		WRITE_ONCE(quota->used, quota->used + bytes);
	raw_spin_unlock(&quota->lock);
	return fits ? 0 : -ENOSPC;
}

/* Undo kdict_quota_adopt().  The owner goes on paying. */
void kdict_quota_disown(struct kdict_quota *quota, long bytes)
{
	raw_spin_lock(&quota->lock);
	WRITE_ONCE(quota->used, quota->used - bytes);
	raw_spin_unlock(&quota->lock);
}

/* Charge all three limits for memory that holds no entries, and so cannot be evicted. */
int kdict_quota_pin(struct kdict_quota *quota, long bytes)
{
	int err = kdict_quota_adopt(quota, bytes);

	if (err)
		return err;
	err = kdict_account_charge(quota->account, KDICT_BYTES, bytes);
	if (err)
		kdict_quota_disown(quota, bytes);
	else
		kdict_quota_note_pinned(quota, bytes);
	return err;
}
EXPORT_SYMBOL_GPL(kdict_quota_pin);

/* As kdict_quota_pin(), but leave the reserve.  *@wanted becomes the room that this takes. */
int kdict_quota_pin_growth(struct kdict_quota *quota, long bytes, long *wanted)
{
	long with_reserve = bytes + READ_ONCE(quota->reserve);
	int limit;
	bool fits = with_reserve <= kdict_quota_firm_room(quota, &limit);

	WRITE_ONCE(*wanted, fits ? bytes : with_reserve);
	if (fits)
		return kdict_quota_pin(quota, bytes);
	return bytes > kdict_quota_own_room(quota) ? -ENOSPC : limit;
}
EXPORT_SYMBOL_GPL(kdict_quota_pin_growth);

void kdict_quota_unpin(struct kdict_quota *quota, long bytes)
{
	kdict_quota_note_pinned(quota, -bytes);
	kdict_quota_disown(quota, bytes);
	kdict_account_uncharge(quota->account, KDICT_BYTES, bytes);
}
EXPORT_SYMBOL_GPL(kdict_quota_unpin);
