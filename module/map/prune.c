// SPDX-License-Identifier: GPL-2.0-only
/* Removing the keys that have a prefix, but for leases. */
#include <linux/sched/signal.h>

#include "scan.h"

/* Bytes of keys to read ahead. */
#define AHEAD	SZ_4K

/* Returns true if it has removed the key before its time. */
static bool remove_unless_leased(struct kdict_map *map, struct kdict_key *key)
{
	struct kdict_pos pos = {};
	ktime_t expires;

	kdict_index_lock(map->core.index, key, &pos);
	if (!pos.entry || pos.entry->flags & KDICT_ENTRY_LEASED) {
		kdict_index_unlock(map->core.index, &pos);
		return false;
	}
	expires = kdict_entry_expires(pos.entry);
	kdict_core_erase(&map->core, &pos);
	kdict_index_unlock(map->core.index, &pos);
	kdict_notify_key(&map->core.notify, key);

	if (!expires || expires > ktime_get_boottime())
		return true;
	kdict_count(&map->core, expiries);
	return false;
}

static int prune_once(struct kdict_scanner *scanner, long *removed)
{
	struct kdict_item *item;

	while (!IS_ERR_OR_NULL(item = kdict_scanner_peek(scanner, AHEAD))) {
		*removed += remove_unless_leased(scanner->map, &KDICT_KEY(item->data, item->key_len));
		kdict_scanner_skip(scanner, item);
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return PTR_ERR(item);
}

/*
 * Writers can end a scan: by making the index draw a new function or, in some schemes,
 * by any insert.  They might end the next one too, so they wait until that is done.
 */
static int prune_paused(struct kdict_scanner *scanner, long *removed)
	__must_hold(&scanner->map->admin_lock)
{
	int err = kdict_map_pause(scanner->map, KDICT_PAUSED);

	if (err)
		return err;
	/* The index may still be finishing what the last of them began. */
	do {
		kdict_scanner_rewind(scanner);
		err = prune_once(scanner, removed);
	} while (err == -ESTALE);
	return kdict_map_resume(scanner->map, KDICT_PAUSED, KDICT_RUNNING) ?: err;
}

/* Returns how many keys it has removed.  @account pays for the memory that it needs meanwhile. */
long kdict_map_prune(struct kdict_map *map, const void *prefix, u32 prefix_len,
		     struct kdict_account *account)
{
	struct kdict_scanner scanner = {
		.map = map,
		.account = account,
		.prefix = prefix,
		.prefix_len = prefix_len,
	};
	long removed = 0;
	int err;

	if (mutex_lock_killable(&map->admin_lock))
		return -EINTR;
	err = kdict_map_writable(map) ?: kdict_scanner_reserve(&scanner, 0) ?:
	      prune_once(&scanner, &removed);
	if (err == -ESTALE)
		err = prune_paused(&scanner, &removed);
	kdict_scanner_destroy(&scanner);
	kdict_core_resize(&map->core);
	kdict_reclaim_schedule(&map->reclaimer);
	mutex_unlock(&map->admin_lock);
	return err ?: removed;
}
