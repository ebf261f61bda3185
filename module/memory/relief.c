// SPDX-License-Identifier: GPL-2.0-only
/* When an owner or the module is at its limit, all the tables under that limit give back. */
#include <linux/sched/signal.h>
#include <linux/spinlock.h>
#include <linux/wait_bit.h>

#include "quota.h"

static DEFINE_SPINLOCK(quotas_lock);
static LIST_HEAD(quotas);

void kdict_quota_enlist(struct kdict_quota *quota)
{
	refcount_set(&quota->visitors, 1);
	spin_lock(&quotas_lock);
	list_add_tail(&quota->node, &quotas);
	spin_unlock(&quotas_lock);
}

void kdict_quota_leave(struct kdict_quota *quota)
{
	/* Only the address is used once the count is zero. */
	if (refcount_dec_and_test(&quota->visitors)) {
		/* Pairs with the barrier in wait_var_event(). */
		smp_mb();
		wake_up_var(&quota->visitors);
	}
}

/* Waits for the visitors. */
void kdict_quota_delist(struct kdict_quota *quota)
{
	kdict_quota_leave(quota);
	wait_var_event(&quota->visitors, !refcount_read(&quota->visitors));
	/* Pairs with the release in kdict_quota_leave(). */
	smp_mb();
	spin_lock(&quotas_lock);
	list_del(&quota->node);
	spin_unlock(&quotas_lock);
}

/* Leave @quota, if any, and visit the next one of @account, or of anybody if that is NULL. */
static struct kdict_quota *visit_next(struct kdict_account *account, struct kdict_quota *quota)
{
	struct kdict_quota *next = list_prepare_entry(quota, &quotas, node), *found = NULL;

	spin_lock(&quotas_lock);
	list_for_each_entry_continue(next, &quotas, node) {
		if ((!account || next->account == account) && kdict_quota_visit(next)) {
			found = next;
			break;
		}
	}
	spin_unlock(&quotas_lock);
	if (quota)
		kdict_quota_leave(quota);
	cond_resched();
	return found;
}

static long evictable(struct kdict_quota *quota)
{
	if (!READ_ONCE(quota->reclaimable))
		return 0;
	return kdict_quota_bytes(quota) - atomic_long_read(&quota->pinned);
}

/* From the largest, so that an old cache cannot starve a new one. */
static long evict(struct kdict_account *account, long lacking)
{
	struct kdict_quota *quota = NULL, *largest = NULL;
	long most = 0, all = 0, freed = 0;

	while ((quota = visit_next(account, quota))) {
		long bytes = evictable(quota);

		all += bytes;
		if (bytes <= most)
			continue;
		if (largest)
			kdict_quota_leave(largest);
		refcount_inc(&quota->visitors);
		largest = quota;
		most = bytes;
	}
	if (!largest)
		return 0;
	if (all >= lacking)
		freed = largest->relieve(largest, KDICT_RELIEF_EVICT, lacking);
	kdict_quota_leave(largest);

	/* The largest may be freezing, or have only entries that are still being written. */
	while (all >= lacking && !freed && (quota = visit_next(account, quota)))
		if (evictable(quota) > 0)
			freed = quota->relieve(quota, KDICT_RELIEF_EVICT, lacking);
	if (quota)
		kdict_quota_leave(quota);
	return freed;
}

static long relieve_all(struct kdict_account *account, enum kdict_relief how)
{
	struct kdict_quota *quota = NULL;
	long freed = 0;

	while ((quota = visit_next(account, quota)))
		freed += quota->relieve(quota, how, 0);
	return freed;
}

/*
 * May sleep, and takes the index locks of other tables.  After @bytes were refused
 * with @err: true if another try is worthwhile.
 */
bool kdict_account_relieve(struct kdict_account *account, int err, long bytes)
{
	struct kdict_account *scope = err == -EDQUOT ? account : NULL;
	long lacking;

	if ((err != -EDQUOT && err != -ENOBUFS) || bytes > kdict_account_limit(account, err) ||
	    fatal_signal_pending(current))
		return false;

	relieve_all(scope, KDICT_RELIEF_IDLE);
	lacking = bytes - kdict_account_room(account, &err);
	if (lacking <= 0)
		return true;
	scope = err == -EDQUOT ? account : NULL;
	if (evict(scope, lacking))
		return true;
	relieve_all(scope, KDICT_RELIEF_EXPIRED);
	return kdict_account_room(account, &err) >= bytes;
}

/* May sleep.  For memory that counts against no table. */
int kdict_account_charge_bytes(struct kdict_account *account, long bytes)
{
	int err;

	do {
		err = kdict_account_charge(account, KDICT_BYTES, bytes);
	} while (kdict_account_relieve(account, err, bytes));
	return err;
}
