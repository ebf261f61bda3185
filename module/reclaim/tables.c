// SPDX-License-Identifier: GPL-2.0-only
/*
 * The list of all tables, for those who need room from a table that is not their
 * own.  They hold no reference to it.  They visit it, and it waits for its visitors
 * before it is destroyed.
 */
#include <linux/wait_bit.h>

#include "stages.h"

static DEFINE_SPINLOCK(tables_lock);
static LIST_HEAD(tables);

void kdict_tables_add(struct kdict_reclaimer *table)
{
	refcount_set(&table->visitors, 1);
	spin_lock(&tables_lock);
	list_add_tail(&table->node, &tables);
	spin_unlock(&tables_lock);
}

void kdict_tables_leave(struct kdict_reclaimer *table)
{
	/* Only the address is used once the count is zero. */
	if (refcount_dec_and_test(&table->visitors)) {
		/* Pairs with the barrier in wait_var_event(). */
		smp_mb();
		wake_up_var(&table->visitors);
	}
}

/* Wait for the visitors of @table, and take it off the list. */
void kdict_tables_remove(struct kdict_reclaimer *table)
{
	kdict_tables_leave(table);
	wait_var_event(&table->visitors, !refcount_read(&table->visitors));
	/* Pairs with the release in kdict_tables_leave(). */
	smp_mb();
	spin_lock(&tables_lock);
	list_del(&table->node);
	spin_unlock(&tables_lock);
}

static bool belongs_to(struct kdict_reclaimer *table, struct kdict_account *account)
{
	return !account || table->core->quota.account == account;
}

/* Leave @table, if any, and visit the next one of @account, or of anybody if that is NULL. */
struct kdict_reclaimer *kdict_tables_visit_next(struct kdict_account *account,
						struct kdict_reclaimer *table)
{
	struct kdict_reclaimer *next = list_prepare_entry(table, &tables, node), *found = NULL;

	spin_lock(&tables_lock);
	list_for_each_entry_continue(next, &tables, node) {
		if (belongs_to(next, account) && kdict_tables_visit(next)) {
			found = next;
			break;
		}
	}
	spin_unlock(&tables_lock);
	if (table)
		kdict_tables_leave(table);
	cond_resched();
	return found;
}

/* Return what the reclaimable caches of @account could give up, and count them in *@caches. */
long kdict_tables_evictable(struct kdict_account *account, int *caches)
{
	struct kdict_reclaimer *table;
	long bytes = 0;

	*caches = 0;
	spin_lock(&tables_lock);
	list_for_each_entry(table, &tables, node) {
		if (belongs_to(table, account) && kdict_quota_evicts_for(&table->core->quota, -ENOMEM)) {
			bytes += kdict_quota_evictable(&table->core->quota);
			++*caches;
		}
	}
	spin_unlock(&tables_lock);
	return bytes;
}

/* Add a table that the caller is visiting, unless it is there already.  There must be a place. */
void kdict_victims_add(struct kdict_victims *victims, struct kdict_reclaimer *table)
{
	int i;

	for (i = 0; i < victims->count; i++)
		if (victims->tables[i] == table)
			return;
	refcount_inc(&table->visitors);
	victims->tables[victims->count++] = table;
}

/* Wait for one grace period, free the victims' empty blocks and leave them.  Returns the bytes. */
long kdict_victims_flush(struct kdict_victims *victims)
{
	unsigned long epochs[ARRAY_SIZE(victims->tables)];
	bool waits = false;
	long freed = 0;
	int i;

	for (i = 0; i < victims->count; i++) {
		struct kdict_heap *heap = &victims->tables[i]->core->heap;

		epochs[i] = kdict_heap_has_garbage(heap) ? kdict_heap_end_epoch(heap) : 0;
		waits |= epochs[i];
	}
	if (waits)
		synchronize_rcu_expedited();
	for (i = 0; i < victims->count; i++) {
		struct kdict_heap *heap = &victims->tables[i]->core->heap;

		kdict_heap_mark_safe(heap, epochs[i]);
		freed += kdict_heap_reap(heap, false);
		kdict_reclaim_schedule(victims->tables[i]);
		kdict_tables_leave(victims->tables[i]);
	}
	victims->count = 0;
	return freed;
}
