// SPDX-License-Identifier: GPL-2.0-only
#include <linux/sched.h>
#include <linux/slab.h>

#include "array.h"
#include "memory/deferred.h"

static size_t head_size(unsigned int order)
{
	return sizeof(struct kdict_array) +
	       DIV_ROUND_UP(BIT(order), KDICT_SEGMENT_BUCKETS) * sizeof(struct kdict_line *);
}

/* What the caller pins before kdict_array_alloc(). */
long kdict_array_cost(unsigned int order)
{
	return roundup_pow_of_two(head_size(order)) + (sizeof(struct kdict_line) << order);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_array_cost);

/* With no segments yet. */
struct kdict_array *kdict_array_alloc(unsigned int order, const struct kdict_hash *hash)
{
	struct kdict_array *array = kvmalloc(head_size(order), KDICT_GFP);

	if (array)
		*array = (struct kdict_array){ .hash = *hash, .shift = 64 - order };
	return array;
}

int kdict_array_add_segment(struct kdict_array *array)
{
	size_t buckets = min_t(u64, kdict_array_size(array), KDICT_SEGMENT_BUCKETS);
	/* A power of two in size, and therefore aligned to its lines. */
	struct kdict_line *segment = kvcalloc(buckets, sizeof(*segment), KDICT_GFP);

	if (!segment)
		return -ENOMEM;
	array->segments[array->nr_ready++] = segment;
	return 0;
}

/* Not the entries, nor the later lines of the chains. */
void kdict_array_free(struct kdict_array *array)
{
	unsigned int i;

	for (i = 0; i < array->nr_ready; i++) {
		kvfree(array->segments[i]);
		cond_resched();
	}
	kvfree(array);
}

static void free_work(struct work_struct *work)
{
	kdict_array_free(container_of(work, struct kdict_array, free_work));
}

static void unreachable_now(struct rcu_head *rcu)
{
	struct kdict_array *array = container_of(rcu, struct kdict_array, rcu);
	long cost = kdict_array_cost(kdict_array_order(array));

	kdict_account_uncharge(array->account, KDICT_BYTES, cost);
	atomic_long_sub(cost, &array->account->dying);
	INIT_WORK(&array->free_work, free_work);
	queue_work(kdict_free_wq, &array->free_work);
}

/* Free it in the background once readers are done.  Its owner pays until they are. */
void kdict_array_retire(struct kdict_array *array, struct kdict_quota *quota)
{
	long cost = kdict_array_cost(kdict_array_order(array));

	kdict_quota_hand_over(quota, cost);
	array->account = quota->account;
	atomic_long_add(cost, &array->account->dying);
	call_rcu(&array->rcu, unreachable_now);
}
