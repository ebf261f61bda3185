// SPDX-License-Identifier: GPL-2.0-only
/* Waiting until a key is present, absent or changed. */
#include <linux/cred.h>
#include <linux/hrtimer.h>
#include <linux/sched/signal.h>

#include "map.h"

/* Return what the wait would end with now: -ETIMEDOUT while the key is not as wanted. */
static int test_key(struct kdict_map *map, struct kdict_key *key, unsigned int flags,
		    u64 if_version, struct kdict_result *result)
{
	struct kdict_view view;
	bool ready;
	int err;

	rcu_read_lock();
	err = kdict_map_peek(map, key, &view);
	rcu_read_unlock();
	kdict_view_describe(&view, result);
	if (err == -EIDRM)
		return err;

	if (flags & KDICT_F_CHANGED)
		ready = err || view.version != if_version;
	else
		ready = flags & KDICT_F_IF_ABSENT ? err : !err;
	return ready ? 0 : -ETIMEDOUT;
}

/*
 * Sleep until woken, or until the key's time to live is up.  Returns true if *@deadline,
 * if any, has come.  This timer stops during a suspend; the key's removal wakes the task then.
 */
static bool sleep_until(const ktime_t *deadline, u64 ttl_ms)
{
	ktime_t expires = ttl_ms ? ktime_add_ms(ktime_get(), ttl_ms) : KTIME_MAX;
	ktime_t until = deadline ? min(*deadline, expires) : expires;

	return !schedule_hrtimeout_range(deadline || ttl_ms ? &until : NULL,
					 current->timer_slack_ns, HRTIMER_MODE_ABS) &&
	       deadline && until == *deadline;
}

/* KDICT_OP_WAIT.  A positive *@timeout_ns becomes the time that is left. */
int kdict_map_wait(struct kdict_map *map, struct kdict_key *key, unsigned int flags,
		   u64 if_version, s64 *timeout_ns, struct kdict_result *result)
{
	struct kdict_notify *notify = &map->core.notify;
	struct kdict_account *account;
	struct kdict_waiter waiter;
	bool late = false;
	ktime_t deadline;
	int err;

	err = test_key(map, key, flags, if_version, result);
	if (err != -ETIMEDOUT || !*timeout_ns)
		return err;

	account = kdict_account_of(current_fsuid());
	err = PTR_ERR_OR_ZERO(account) ?: kdict_account_charge(account, KDICT_WAITERS, 1);
	if (err)
		return err;

	deadline = ktime_add_safe(ktime_get(), max(*timeout_ns, 0LL));
	kdict_waiter_begin(notify, &waiter, key);
	for (;;) {
		kdict_waiter_prepare(notify, &waiter);
		err = test_key(map, key, flags, if_version, result);
		if (err != -ETIMEDOUT || late)
			break;
		if (signal_pending(current)) {
			err = -ERESTARTNOHAND;
			break;
		}
		late = sleep_until(*timeout_ns > 0 ? &deadline : NULL, result->ttl_ms);
	}
	kdict_waiter_end(notify, &waiter);
	kdict_account_uncharge(account, KDICT_WAITERS, 1);

	if (*timeout_ns > 0)
		*timeout_ns = max_t(s64, deadline - ktime_get(), 0);
	return err;
}
