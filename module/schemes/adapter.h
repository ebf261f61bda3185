/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An adapter makes an index of any method's layouts.
 *
 * Writers hold the mutex, and so can read the layout freely.  They take the
 * spinlock as well, for one key's worth of change at a time or to put a new
 * layout in place.  Readers take only the spinlock, also from softirq context;
 * with an rwlock, a flood of those could starve a writer that has softirqs off.
 * They go no further into a layout whose count is zero, which lets a drain take
 * one apart under the mutex alone.
 */
#ifndef _KDICT_ADAPTER_H
#define _KDICT_ADAPTER_H

#include <linux/mutex.h>

#include "layout.h"

/**
 * struct kdict_adapter - the index of every optional scheme
 * @index: what the map sees
 * @lock: see above
 * @layout: changed under both locks
 * @emptied: likewise: the epoch that began when the last entry went
 * @walks: about how many exact walks are under way
 * @walked_at: in jiffies, when one last took a step
 * @unsettled: the load calls for another size; a hint, read without locks
 * @survey_lock: one measurement at a time; taken before the mutex
 * @build_lock: one new layout at a time; taken before the mutex
 * @mutex: see above; it guards the rest.  The shrinker takes it, so nothing is allocated under it.
 * @spot: of the key that the mutex's holder has locked
 * @rng: for drawing functions
 * @floor: the least size; the others come from doubling it
 * @builds: layouts put in place so far; changed under @build_lock too
 * @patience: writes to let pass before trying a refused resize again
 */
struct kdict_adapter {
	struct kdict_index index;

	spinlock_t lock;
	struct kdict_layout *layout;
	u64 emptied;
	atomic_t walks;
	unsigned long walked_at;
	bool unsettled;

	struct mutex survey_lock;
	struct mutex build_lock;
	struct mutex mutex;
	struct kdict_spot spot;
	struct kdict_rng rng;
	u64 floor;
	unsigned long builds;
	u32 patience;
};

static inline struct kdict_adapter *kdict_adapter_of(struct kdict_index *index)
{
	return container_of(index, struct kdict_adapter, index);
}

/* adapter.c */
struct kdict_index *kdict_adapter_create(const struct kdict_settings *settings,
					 struct kdict_quota *quota, const char *name,
					 const siphash_key_t *seed);

/* rebuild.c */
u64 kdict_adapter_floor(const struct kdict_method *method, const struct kdict_settings *settings);
void kdict_adapter_note_load(struct kdict_adapter *adapter);
void kdict_adapter_settle(struct kdict_adapter *adapter);
int kdict_adapter_make_room(struct kdict_index *index, struct kdict_key *key,
			    struct kdict_pos *pos);
void kdict_adapter_fit(struct kdict_index *index);
int kdict_adapter_rehash(struct kdict_index *index);

/* walk.c */
int kdict_adapter_walk(struct kdict_index *index, struct kdict_cursor *cursor,
		       kdict_visit_fn *visit, void *arg);
bool kdict_adapter_is_walked(struct kdict_adapter *adapter);

/* shape.c */
int kdict_adapter_shape(struct kdict_index *index, struct kdict_shape *shape);

#endif /* _KDICT_ADAPTER_H */
