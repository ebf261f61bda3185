// SPDX-License-Identifier: GPL-2.0-only
/* Making and destroying heaps. */
#include "heap.h"

/* A lower limit has no page to spare, and lends one from beyond itself. */
#define HEADROOM_FROM	(8 * PAGE_SIZE)

/* The largest block for small entries under a limit of @max, of which @fixed bytes are taken. */
int kdict_block_max_for(long max, long fixed)
{
	long size = min(max / 64, (max - fixed) / 8);

	return clamp_t(long, round_down(size, PAGE_SIZE), PAGE_SIZE, KDICT_BLOCK_MAX);
}

/* Room for one such block is kept free, unless little is left beside the @fixed bytes. */
long kdict_headroom_for(long max, long fixed)
{
	return max - fixed >= HEADROOM_FROM ? kdict_block_cost(kdict_block_max_for(max, fixed)) : 0;
}

/* @heap is zeroed.  As with an index, what a failure leaves pinned goes with the quota. */
int kdict_heap_init(struct kdict_heap *heap, struct kdict_quota *quota, work_func_t expire,
		    work_func_t tidy)
{
	int cpu, state, err;

	heap->quota = quota;
	heap->block_max = kdict_block_max_for(quota->max, 0);
	heap->wipes = want_init_on_free();
	heap->epoch = 1;
	heap->safe = 1;
	raw_spin_lock_init(&heap->lock);
	for (state = 0; state < KDICT_NR_BLOCK_STATES; state++)
		INIT_LIST_HEAD(&heap->lists[state]);
	INIT_LIST_HEAD(&heap->clock);
	INIT_LIST_HEAD(&heap->remains);
	xa_init_flags(&heap->blocks, XA_FLAGS_ALLOC1 | XA_FLAGS_ACCOUNT);
	raw_spin_lock_init(&heap->mover.lock);
	heap->deadlines.due = KTIME_MAX;
	heap->deadlines.next = KTIME_MAX;
	mutex_init(&heap->grace_lock);
	mutex_init(&heap->free_lock);
	INIT_DELAYED_WORK(&heap->deadlines.work, expire);
	INIT_DELAYED_WORK(&heap->grace_work, kdict_heap_grace_work);
	INIT_DELAYED_WORK(&heap->wipe_work, kdict_heap_wipe_work);
	INIT_DELAYED_WORK(&heap->tidy_work, tidy);

	err = kdict_quota_pin(quota, num_possible_cpus() * sizeof(struct kdict_shard) +
				     sizeof(struct xa_node), false) ?: kdict_directory_init(heap);
	if (err)
		return err;
	heap->shards = alloc_percpu_gfp(struct kdict_shard, KDICT_GFP);
	if (!heap->shards) {
		kvfree(rcu_access_pointer(heap->directory));
		return -ENOMEM;
	}
	for_each_possible_cpu(cpu)
		raw_spin_lock_init(&per_cpu_ptr(heap->shards, cpu)->lock);
	return 0;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_init);

/* Let readers map it.  It has no blocks yet. */
int kdict_heap_expose(struct kdict_heap *heap)
{
	struct kdict_mapping *mapping = kdict_mapping_create(heap->quota);

	if (IS_ERR(mapping))
		return PTR_ERR(mapping);
	heap->mapping = mapping;
	heap->wipes = true;
	return 0;
}

/* End the background work for good. */
void kdict_heap_stop(struct kdict_heap *heap)
{
	raw_spin_lock(&heap->lock);
	WRITE_ONCE(heap->stopped, true);
	raw_spin_unlock(&heap->lock);
	cancel_delayed_work_sync(&heap->deadlines.work);
	cancel_delayed_work_sync(&heap->tidy_work);
	cancel_delayed_work_sync(&heap->wipe_work);
	cancel_delayed_work_sync(&heap->grace_work);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_stop);

/* It is stopped, and no reader is left.  The entries go with their blocks. */
void kdict_heap_destroy(struct kdict_heap *heap)
{
	struct kdict_remains *remains, *next;
	struct kdict_block *block;
	unsigned long id;

	list_for_each_entry_safe(remains, next, &heap->remains, node)
		remains->free(remains);
	xa_for_each(&heap->blocks, id, block) {
		kdict_block_free(block);
		cond_resched();
	}
	xa_destroy(&heap->blocks);
	kdict_mapping_destroy(heap->mapping);
	kvfree(rcu_access_pointer(heap->directory));
	free_percpu(heap->shards);
	mutex_destroy(&heap->free_lock);
	mutex_destroy(&heap->grace_lock);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_destroy);

int kdict_memory_init(void)
{
	int err;

	kdict_account_init();
	err = kdict_block_init();
	if (err)
		return err;
	kdict_wq = alloc_workqueue("kdict", WQ_UNBOUND, 0);
	if (kdict_wq)
		return 0;
	kdict_block_exit();
	return -ENOMEM;
}

/* Once no table is left. */
void kdict_memory_exit(void)
{
	destroy_workqueue(kdict_wq);
	kdict_block_exit();
	kdict_account_exit();
}
