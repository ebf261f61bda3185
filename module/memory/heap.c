// SPDX-License-Identifier: GPL-2.0-only
/* Making and destroying heaps. */
#include "heap.h"

/*
 * Set up a zeroed @heap, whose blocks readers may map if it is @mapped.  What a
 * failure leaves pinned is given back when the quota is destroyed.
 */
int kdict_heap_init(struct kdict_heap *heap, struct kdict_quota *quota, bool mapped)
{
	int i, err;

	heap->quota = quota;
	heap->wipes = mapped || want_init_on_free();
	heap->epoch = 1;
	heap->safe = 1;
	raw_spin_lock_init(&heap->lock);
	for (i = 0; i < KDICT_ROOM_BINS; i++)
		INIT_LIST_HEAD(&heap->by_room[i]);
	for (i = 0; i < KDICT_SLACK_BINS; i++)
		INIT_LIST_HEAD(&heap->by_slack[i]);
	for (i = 0; i < KDICT_NR_COMMON_SHARDS; i++)
		raw_spin_lock_init(&heap->common[i].lock);
	INIT_LIST_HEAD(&heap->dying);
	INIT_LIST_HEAD(&heap->spares);
	INIT_LIST_HEAD(&heap->clock);
	INIT_LIST_HEAD(&heap->dirty);
	INIT_LIST_HEAD(&heap->remains);
	xa_init_flags(&heap->blocks, XA_FLAGS_ALLOC1 | XA_FLAGS_ACCOUNT);
	mutex_init(&heap->grace_lock);
	mutex_init(&heap->free_lock);
	INIT_DELAYED_WORK(&heap->grace_work, kdict_heap_grace_work);
	INIT_DELAYED_WORK(&heap->wipe_work, kdict_heap_wipe_work);

	err = kdict_quota_pin(quota, num_possible_cpus() * sizeof(struct kdict_shard) +
				     sizeof(struct xa_node)) ?: kdict_directory_init(heap);
	if (err)
		return err;
	heap->shards = alloc_percpu_gfp(struct kdict_shard, KDICT_GFP);
	heap->mapping = heap->shards && mapped ? kdict_mapping_create(quota) : NULL;
	err = heap->shards ? PTR_ERR_OR_ZERO(heap->mapping) : -ENOMEM;
	if (err) {
		free_percpu(heap->shards);
		kvfree(rcu_access_pointer(heap->directory));
		return err;
	}
	for_each_possible_cpu(i)
		raw_spin_lock_init(&per_cpu_ptr(heap->shards, i)->lock);
	return 0;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_init);

/* End the heap's background work for good. */
void kdict_heap_stop(struct kdict_heap *heap)
{
	raw_spin_lock(&heap->lock);
	heap->stopped = true;
	raw_spin_unlock(&heap->lock);
	cancel_delayed_work_sync(&heap->wipe_work);
	cancel_delayed_work_sync(&heap->grace_work);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_heap_stop);

/* Free a heap that nobody uses any more.  The entries go with their blocks. */
void kdict_heap_destroy(struct kdict_heap *heap)
{
	struct kdict_remains *remains, *next;
	struct kdict_block *block;
	const char *fault;
	unsigned long id;

	kdict_heap_stop(heap);
	fault = kdict_heap_check(heap, true);
	WARN(fault, "kdict: %s\n", fault);
	list_for_each_entry_safe(remains, next, &heap->remains, node)
		kdict_remains_free(remains);
	xa_for_each(&heap->blocks, id, block)
		kdict_block_discard(block);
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

/* Undo kdict_memory_init(), once no table is left. */
void kdict_memory_exit(void)
{
	destroy_workqueue(kdict_wq);
	/* Old directories are freed by a callback in this module. */
	rcu_barrier();
	kdict_block_exit();
	kdict_account_exit();
}
