// SPDX-License-Identifier: GPL-2.0-only
/* Waiters for a key share a table of queues, by the hash of that key. */
#include <linux/sched.h>

#include "notify.h"

/* Enough that a put seldom meets a waiter for another key, of this table or any. */
#define QUEUE_BITS	12

static wait_queue_head_t queues[1 << QUEUE_BITS];

void kdict_notify_start(void)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(queues); i++)
		init_waitqueue_head(&queues[i]);
}

void kdict_notify_init(struct kdict_notify *notify)
{
	kdict_hash_draw(&notify->hash);
	init_waitqueue_head(&notify->pollers);
	init_waitqueue_head(&notify->everybody);
}

static wait_queue_head_t *queue_of(u64 hash)
{
	return &queues[hash >> (64 - QUEUE_BITS)];
}

static int wake_waiter(struct wait_queue_entry *entry, unsigned int mode, int sync, void *hash)
{
	if (*(u64 *)hash != container_of(entry, struct kdict_waiter, for_key)->hash)
		return 0;
	return autoremove_wake_function(entry, mode, sync, NULL);
}

void kdict_notify_wake(struct kdict_notify *notify, const struct kdict_key *key)
{
	/* One wake-up until somebody polls again, so a poller cannot slow every write. */
	if (READ_ONCE(notify->armed) && xchg(&notify->armed, 0))
		wake_up_interruptible_poll(&notify->pollers, EPOLLIN | EPOLLRDNORM);
	if (atomic_read(&notify->waiters)) {
		u64 hash = kdict_hash(&notify->hash, key->data, key->len);
		wait_queue_head_t *queue = queue_of(hash);

		/* Ordered by kdict_core_count_change(). */
		if (data_race(waitqueue_active(queue)))
			__wake_up(queue, TASK_INTERRUPTIBLE, 0, &hash);
	}
}

void kdict_notify_all(struct kdict_notify *notify)
{
	wake_up_interruptible_all(&notify->pollers);
	wake_up_interruptible_all(&notify->everybody);
}

void kdict_waiter_begin(struct kdict_notify *notify, struct kdict_waiter *waiter,
			const struct kdict_key *key)
{
	init_wait(&waiter->for_key);
	init_wait(&waiter->for_table);
	waiter->for_key.func = wake_waiter;
	waiter->for_table.func = default_wake_function;
	waiter->hash = kdict_hash(&notify->hash, key->data, key->len);
	atomic_inc(&notify->waiters);
}

/* As prepare_to_wait(): the caller then tests its key, and may sleep. */
void kdict_waiter_prepare(struct kdict_notify *notify, struct kdict_waiter *waiter)
{
	prepare_to_wait(&notify->everybody, &waiter->for_table, TASK_INTERRUPTIBLE);
	prepare_to_wait(queue_of(waiter->hash), &waiter->for_key, TASK_INTERRUPTIBLE);
}

void kdict_waiter_end(struct kdict_notify *notify, struct kdict_waiter *waiter)
{
	finish_wait(queue_of(waiter->hash), &waiter->for_key);
	finish_wait(&notify->everybody, &waiter->for_table);
	atomic_dec(&notify->waiters);
}
