// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each CPU collects pointers in a bag, and a full bag waits for one grace
 * period.  What is in a bag no longer counts against any table, so it is
 * bounded here: past GARBAGE_BYTES on one CPU, whoever fills a bag there does the
 * waiting too.
 */
#include <linux/percpu.h>
#include <linux/rcupdate.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "compat.h"
#include "deferred.h"

#define BAG_OBJECTS	251		/* makes a bag 2 KiB */
#define BAG_BYTES	SZ_256K
#define GARBAGE_BYTES	SZ_16M
#define FLUSH_DELAY	(HZ / 10)

struct bag {
	struct rcu_head rcu;
	struct cpu_garbage *garbage;
	size_t bytes;
	size_t count;
	void *objects[BAG_OBJECTS];
};

struct cpu_garbage {
	struct bag *bag;	/* whoever takes it out with xchg() owns it */
	atomic_long_t sealed_bytes;
};

struct workqueue_struct *kdict_wq;
struct workqueue_struct *kdict_free_wq;

static DEFINE_PER_CPU(struct cpu_garbage, cpu_garbage);

static void bag_free(struct rcu_head *rcu)
{
	struct bag *bag = container_of(rcu, struct bag, rcu);
	size_t i;

	/* Neighbours seldom share a slab, so kfree_bulk() would only add its search. */
	for (i = 0; i < bag->count; i++)
		kfree(bag->objects[i]);
	atomic_long_sub(bag->bytes, &bag->garbage->sealed_bytes);
	kfree(bag);
}

static void bag_seal(struct bag *bag)
{
	if (atomic_long_add_return(bag->bytes, &bag->garbage->sealed_bytes) <= GARBAGE_BYTES) {
		call_rcu(&bag->rcu, bag_free);
		return;
	}
	synchronize_rcu();
	bag_free(&bag->rcu);
}

static void flush_bags(struct work_struct *work)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct bag *bag = xchg(&per_cpu_ptr(&cpu_garbage, cpu)->bag, NULL);

		if (bag)
			bag_seal(bag);
	}
}

static DECLARE_DELAYED_WORK(flusher, flush_bags);

static __always_inline void bag_fill(struct bag *bag, void *object, size_t bytes)
{
	bag->objects[bag->count++] = object;
	bag->bytes += bytes;
	/*
	 * Fully ordered, like the xchg() in flush_bags(): either that finds the bag, or
	 * this sees that it is no longer pending.  Another bag is there after a preemption.
	 */
	bag = xchg(&bag->garbage->bag, bag);
	if (unlikely(!delayed_work_pending(&flusher)))
		queue_delayed_work(kdict_free_wq, &flusher, FLUSH_DELAY);
	if (unlikely(bag))
		bag_seal(bag);
}

static noinline void bag_replace(struct bag *full, void *object, size_t bytes)
{
	struct bag *bag;

	if (full)
		bag_seal(full);
	bag = kmalloc(sizeof(*bag), GFP_KERNEL | __GFP_NOWARN);
	if (!bag) {
		synchronize_rcu();
		kfree(object);
		return;
	}
	bag->garbage = raw_cpu_ptr(&cpu_garbage);
	bag->count = 0;
	bag->bytes = 0;
	bag_fill(bag, object, bytes);
}

/* Free a slab object that readers can no longer find.  May sleep; cannot fail. */
void kdict_defer_free(void *object, size_t bytes)
{
	struct bag *bag = xchg(&raw_cpu_ptr(&cpu_garbage)->bag, NULL);

	if (likely(bag && bag->count < BAG_OBJECTS && bag->bytes < BAG_BYTES))
		bag_fill(bag, object, bytes);
	else
		bag_replace(bag, object, bytes);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_defer_free);

int kdict_deferred_init(void)
{
	kdict_wq = alloc_workqueue("kdict", WQ_UNBOUND, 0);
	if (!kdict_wq)
		return -ENOMEM;
	kdict_free_wq = alloc_workqueue("kdict_free", WQ_UNBOUND, 0);
	if (kdict_free_wq)
		return 0;
	destroy_workqueue(kdict_wq);
	return -ENOMEM;
}

/* Once no table is left: finishes every deferred free of the module. */
void kdict_deferred_exit(void)
{
	destroy_workqueue(kdict_wq);
	cancel_delayed_work_sync(&flusher);
	flush_bags(NULL);
	rcu_barrier();
	destroy_workqueue(kdict_free_wq);
}
