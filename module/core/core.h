/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The core of a table: its index, its heap, its state, and what must be kept in step
 * when a key is removed.  Both the operations of map/ and the sweeps of reclaim/ work
 * on it.  docs/architecture.md has the order of the locks.
 */
#ifndef _KDICT_CORE_H
#define _KDICT_CORE_H

#include "index/dispatch.h"
#include "lease.h"
#include "notify.h"

/*
 * Readers and writers test the state inside RCU.  Whoever changes it then waits for
 * a grace period, after which nobody is still acting on the old one.
 */
enum kdict_state {
	KDICT_RUNNING,
	KDICT_PAUSED,	/* writers wait, and readers go on */
	KDICT_FREEZING,	/* a pause in which entries are neither moved nor evicted */
	KDICT_FROZEN,	/* the image answers, and the index is empty */
	KDICT_DEAD,	/* dropped or replaced */
};

struct kdict_counters {
	u64 hits;
	u64 misses;
	u64 changes;
	u64 expiries;
	u64 evictions;
	u64 pressure_evictions;
	u64 refusals;
};

struct kdict_cpu {
	struct kdict_counters counters;
	u64 next_version;
};

struct kdict_core {
	struct kdict_index *index;
	struct kdict_cpu __percpu *cpus;
	int state;
	u8 max_use;				/* zero, unless it is a cache */
	u8 get_flags;				/* KDICT_R_MAPPED or zero */
	struct kdict_notify notify;
	struct kdict_reclaimer *reclaimer;	/* for reclaim/ alone, to get here from a block */
	struct kdict_heap heap ____cacheline_aligned;
	struct kdict_quota quota;
	struct kdict_leases leases;
};

#define kdict_count(core, counter)	this_cpu_inc((core)->cpus->counters.counter)

int kdict_core_init(struct kdict_core *core, const struct kdict_settings *settings,
		    struct kdict_account *account, const char *name, size_t holder_size);
void kdict_core_destroy(struct kdict_core *core);
void kdict_core_set_eviction(struct kdict_core *core, u32 flags);
struct kdict_counters kdict_core_counters(struct kdict_core *core);
u64 kdict_core_arm_pollers(struct kdict_core *core);
void kdict_core_wake_all(struct kdict_core *core);
void kdict_core_erase(struct kdict_core *core, struct kdict_pos *pos);
void kdict_core_resize(struct kdict_core *core);

static inline int kdict_core_state(struct kdict_core *core)
{
	/* Pairs with kdict_core_change_state(), which publishes a frozen table's image. */
	return smp_load_acquire(&core->state);
}

/* Returns false if the state was not @from. */
static inline bool kdict_core_change_state(struct kdict_core *core, int from, int to)
{
	return cmpxchg(&core->state, from, to) == from;
}

/* Whether entries may be evicted and moved.  Under RCU, the answer holds. */
static inline bool kdict_core_may_rearrange(struct kdict_core *core)
{
	return READ_ONCE(core->state) < KDICT_FREEZING;
}

/* Each CPU of each table takes its versions from a range of its own. */
#define KDICT_VERSION_RANGE	1024

extern atomic64_t kdict_versions;

/* All tables have one source, so that a replaced table's version matches nothing in its successor. */
static inline u64 kdict_core_new_version(struct kdict_core *core)
{
	struct kdict_cpu *cpu = get_cpu_ptr(core->cpus);
	u64 version = cpu->next_version;

	if (unlikely(version % KDICT_VERSION_RANGE == 0))
		version = atomic64_fetch_add(KDICT_VERSION_RANGE, &kdict_versions) + 1;
	cpu->next_version = version + 1;
	put_cpu_ptr(core->cpus);
	return version;
}

/* Count a change of a key that has just been made. */
static inline void kdict_core_count_change(struct kdict_core *core)
{
	/* Pairs with the smp_rmb() in kdict_core_arm_pollers(). */
	smp_wmb();
	kdict_count(core, changes);
	/*
	 * Pairs with the barriers in kdict_notify_arm() and prepare_to_wait(): either they
	 * see the change, or the caller sees them.  It is also the barrier that
	 * kdict_heap_retire() and kdict_heap_note_deadline() ask for.
	 */
	smp_mb();
}

/* With the key locked, as @entry leaves the index: end its lease, if it is one. */
static inline void kdict_core_end_lease(struct kdict_core *core, struct kdict_entry *entry)
{
	if (unlikely(entry->flags & KDICT_ENTRY_LEASED))
		kdict_lease_end(&core->leases, entry->version);
}

#endif /* _KDICT_CORE_H */
