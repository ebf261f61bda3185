// SPDX-License-Identifier: GPL-2.0-only
#include <linux/percpu.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "compat.h"
#include "quota.h"

/* A stock is refilled to this, and cut back to it when it has doubled. */
#define STOCK_BYTES	SZ_16K

int kdict_quota_init(struct kdict_quota *quota, struct kdict_account *account, u64 max)
{
	*quota = (struct kdict_quota){
		.account = account,
		.max = max && max < LONG_MAX ? max : LONG_MAX,
		.stock = alloc_percpu_gfp(atomic_long_t, KDICT_GFP),
	};
	return quota->stock ? 0 : -ENOMEM;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_quota_init);

/* Whatever is still charged goes back to the owner. */
void kdict_quota_destroy(struct kdict_quota *quota)
{
	kdict_account_uncharge(quota->account, KDICT_BYTES, atomic_long_read(&quota->billed));
	free_percpu(quota->stock);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_quota_destroy);

long kdict_quota_bytes(struct kdict_quota *quota)
{
	long bytes = atomic_long_read(&quota->used);
	int cpu;

	for_each_possible_cpu(cpu)
		bytes -= atomic_long_read(per_cpu_ptr(quota->stock, cpu));
	return max(bytes, 0L);
}
EXPORT_SYMBOL_GPL(kdict_quota_bytes);

static void give(struct kdict_quota *quota, long bytes, long billed)
{
	atomic_long_sub(bytes, &quota->used);
	atomic_long_sub(billed, &quota->billed);
	kdict_account_uncharge(quota->account, KDICT_BYTES, billed);
}

/* Either amount may be negative, and nothing is given back unless all is granted. */
static int take(struct kdict_quota *quota, long bytes, long billed)
{
	long more = max(bytes, 0L), more_billed = max(billed, 0L);
	int err;

	if (more && !kdict_add_below(&quota->used, more,
				     quota->max - READ_ONCE(quota->withheld)))
		return -ENOSPC;
	if (more_billed) {
		err = kdict_account_charge(quota->account, KDICT_BYTES, more_billed);
		if (err) {
			atomic_long_sub(more, &quota->used);
			return err;
		}
		atomic_long_add(more_billed, &quota->billed);
	}
	if (bytes < 0 || billed < 0)
		give(quota, more - bytes, more_billed - billed);
	return 0;
}

static void drain_stocks(struct kdict_quota *quota)
{
	long bytes = 0;
	int cpu;

	for_each_possible_cpu(cpu) {
		atomic_long_t *stock = per_cpu_ptr(quota->stock, cpu);

		if (atomic_long_read(stock))
			bytes += atomic_long_xchg(stock, 0);
	}
	if (bytes)
		give(quota, bytes, bytes);
}

/*
 * Change the table's use by @bytes and the owner's by @billed, past the stocks.
 * The two differ for memory that carries its own charge to the owner.
 */
int kdict_quota_adjust(struct kdict_quota *quota, long bytes, long billed)
{
	if (!take(quota, bytes, billed))
		return 0;
	drain_stocks(quota);
	return take(quota, bytes, billed);
}

int kdict_quota_charge(struct kdict_quota *quota, long bytes)
{
	/* Stocks are atomic, so being moved to another CPU does no harm. */
	atomic_long_t *stock = raw_cpu_ptr(quota->stock);
	long left = atomic_long_read(stock);

	while (left >= bytes)
		if (atomic_long_try_cmpxchg(stock, &left, left - bytes))
			return 0;

	if (take(quota, bytes + STOCK_BYTES, bytes + STOCK_BYTES))
		return kdict_quota_adjust(quota, bytes, bytes);
	atomic_long_add(STOCK_BYTES, stock);
	return 0;
}

void kdict_quota_uncharge(struct kdict_quota *quota, long bytes)
{
	atomic_long_t *stock = raw_cpu_ptr(quota->stock);
	long left = atomic_long_add_return(bytes, stock);

	if (left > 2 * STOCK_BYTES && atomic_long_try_cmpxchg(stock, &left, STOCK_BYTES))
		give(quota, left - STOCK_BYTES, left - STOCK_BYTES);
}

/*
 * Keep the last @bytes of the limit from other writers, until called again with
 * zero.  Returns how much must be freed for them to fit.  One caller at a time.
 */
long kdict_quota_withhold(struct kdict_quota *quota, long bytes)
{
	WRITE_ONCE(quota->withheld, bytes);
	if (!bytes)
		return 0;
	drain_stocks(quota);
	return bytes - (quota->max - atomic_long_read(&quota->used));
}
EXPORT_SYMBOL_FOR_TESTS(kdict_quota_withhold);

int kdict_quota_pin(struct kdict_quota *quota, long bytes, bool reclaim)
{
	int err;

	while ((err = kdict_quota_charge(quota, bytes))) {
		if (err != -ENOSPC || !reclaim || !quota->reclaim)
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

/* Pin, or if negative unpin, memory that is in use already. */
void kdict_quota_force_pin(struct kdict_quota *quota, long bytes)
{
	kdict_quota_note_pinned(quota, bytes);
	give(quota, -bytes, -bytes);
}

/* Unpin @bytes, but leave them on the owner's account for the caller to uncharge. */
void kdict_quota_hand_over(struct kdict_quota *quota, long bytes)
{
	kdict_quota_note_pinned(quota, -bytes);
	atomic_long_sub(bytes, &quota->used);
	atomic_long_sub(bytes, &quota->billed);
}
