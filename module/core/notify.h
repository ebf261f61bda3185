/* SPDX-License-Identifier: GPL-2.0-only */
/* Waking those who wait for one key, and those who poll for any change. */
#ifndef _KDICT_NOTIFY_H
#define _KDICT_NOTIFY_H

#include <linux/poll.h>
#include <linux/wait.h>

#include "key.h"

struct kdict_notify {
	atomic_t waiters;
	int armed;		/* a poller wants to hear of the next change */
	struct kdict_hash hash;	/* not the index's, which can be redrawn */
	wait_queue_head_t pollers;
	wait_queue_head_t everybody;	/* all waiters, for a change of the whole table */
};

/* A task that waits for one key. */
struct kdict_waiter {
	struct wait_queue_entry for_key;
	struct wait_queue_entry for_table;
	u64 hash;
};

void kdict_notify_start(void);
void kdict_notify_init(struct kdict_notify *notify);
void kdict_notify_wake(struct kdict_notify *notify, const struct kdict_key *key);
void kdict_notify_all(struct kdict_notify *notify);
void kdict_waiter_begin(struct kdict_notify *notify, struct kdict_waiter *waiter,
			const struct kdict_key *key);
void kdict_waiter_prepare(struct kdict_notify *notify, struct kdict_waiter *waiter);
void kdict_waiter_end(struct kdict_notify *notify, struct kdict_waiter *waiter);

/* Have the next change wake the pollers. */
static inline void kdict_notify_arm(struct kdict_notify *notify)
{
	/* Pairs with the smp_mb() in kdict_core_count_change(). */
	smp_store_mb(notify->armed, 1);
}

/* Tell of a change of @key, after kdict_core_count_change() and with the key unlocked. */
static inline void kdict_notify_key(struct kdict_notify *notify, const struct kdict_key *key)
{
	if (unlikely(READ_ONCE(notify->armed) | atomic_read(&notify->waiters)))
		kdict_notify_wake(notify, key);
}

#endif /* _KDICT_NOTIFY_H */
