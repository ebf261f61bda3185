// SPDX-License-Identifier: GPL-2.0-only
/* Making and destroying the core of a table, its counters, and erasing a key. */
#include "core.h"

atomic64_t kdict_versions;

/* Set up a zeroed @core, inside an allocation of @holder_size.  @settings have been checked. */
int kdict_core_init(struct kdict_core *core, const struct kdict_settings *settings,
		    struct kdict_account *account, const char *name, size_t holder_size)
{
	bool mapped = settings->flags & KDICT_TABLE_MAPPED;
	int err;

	kdict_quota_init(&core->quota, account, settings->max_bytes);
	err = kdict_quota_pin(&core->quota, roundup_pow_of_two(holder_size) + num_possible_cpus() *
					    (sizeof(struct kdict_cpu) + sizeof(s32)));
	if (err)
		goto destroy_quota;
	core->cpus = alloc_percpu_gfp(struct kdict_cpu, KDICT_GFP);
	err = core->cpus ? kdict_heap_init(&core->heap, &core->quota, mapped) : -ENOMEM;
	if (err)
		goto free_cpus;
	core->index = kdict_index_create(settings, &core->heap, name);
	err = PTR_ERR_OR_ZERO(core->index);
	if (err)
		goto destroy_heap;

	core->get_flags = mapped ? KDICT_R_MAPPED : 0;
	kdict_core_set_eviction(core, settings->flags);
	kdict_notify_init(&core->notify);
	kdict_leases_init(&core->leases, &core->quota);
	return 0;

destroy_heap:
	kdict_heap_destroy(&core->heap);
free_cpus:
	free_percpu(core->cpus);
destroy_quota:
	kdict_quota_destroy(&core->quota);
	return err;
}

/* No caller, reader or holder of a lease is left. */
void kdict_core_destroy(struct kdict_core *core)
{
	kdict_index_destroy(core->index);
	kdict_heap_destroy(&core->heap);
	free_percpu(core->cpus);
	kdict_quota_destroy(&core->quota);
}

/* Apply the KDICT_TABLE_* @flags.  Evictions that have begun may go on for a grace period. */
void kdict_core_set_eviction(struct kdict_core *core, u32 flags)
{
	WRITE_ONCE(core->max_use, flags & KDICT_TABLE_EVICT ? KDICT_USE_HOT : 0);
	kdict_heap_set_eviction(&core->heap, flags & KDICT_TABLE_EVICT,
				flags & KDICT_TABLE_RECLAIMABLE);
}

struct kdict_counters kdict_core_counters(struct kdict_core *core)
{
	struct kdict_counters sum = {};
	int cpu;

	for_each_possible_cpu(cpu) {
		/* Any recent value of each will do. */
		struct kdict_counters one = data_race(per_cpu_ptr(core->cpus, cpu)->counters);

		sum.hits += one.hits;
		sum.misses += one.misses;
		sum.changes += one.changes;
		sum.expiries += one.expiries;
		sum.evictions += one.evictions;
		sum.pressure_evictions += one.pressure_evictions;
		sum.refusals += one.refusals;
	}
	return sum;
}

/* Return a count of the changes so far.  The next change will wake the pollers. */
u64 kdict_core_arm_pollers(struct kdict_core *core)
{
	u64 changes;

	kdict_notify_arm(&core->notify);
	changes = kdict_core_counters(core).changes;
	/* Pairs with the smp_wmb() in kdict_core_count_change(): what was counted can be read. */
	smp_rmb();
	return changes;
}

/* Wake every poller and waiter, after the state has changed. */
void kdict_core_wake_all(struct kdict_core *core)
{
	kdict_core_count_change(core);
	kdict_notify_all(&core->notify);
}

/* Remove pos->entry, whose key is locked.  After unlocking it, call kdict_notify_key(). */
void kdict_core_erase(struct kdict_core *core, struct kdict_pos *pos)
{
	kdict_index_call(erase, core->index, pos);
	kdict_core_end_lease(core, pos->entry);
	kdict_core_count_change(core);
	kdict_heap_retire(&core->heap, pos->entry);
}

/* Let the index shrink after a run of removals.  No key may be locked. */
void kdict_core_resize(struct kdict_core *core)
{
	struct kdict_pos pos = {};

	kdict_index_call(finish, core->index, &pos);
	cond_resched();
}
