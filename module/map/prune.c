// SPDX-License-Identifier: GPL-2.0-only
/* Removing the keys that have a prefix, but for leases. */
#include <linux/sched/signal.h>

#include "remove.h"
#include "scan.h"

/* Bytes of keys to read ahead. */
#define AHEAD	SZ_4K

/* True if it removed the key before its time. */
static bool remove_unless_leased(struct kdict_map *map, struct kdict_key *key)
{
	struct kdict_pos pos = {};
	ktime_t expires;

	kdict_index_lock(map->index, key, &pos);
	if (!pos.entry || pos.entry->flags & KDICT_ENTRY_LEASED) {
		kdict_index_unlock(map->index, &pos);
		return false;
	}
	expires = kdict_entry_expires(pos.entry);
	kdict_map_erase(map, &pos);
	kdict_index_unlock(map->index, &pos);
	kdict_notify_key(map, key);

	if (!expires || expires > ktime_get_boottime())
		return true;
	kdict_map_count(map, expiries);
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

/* Returns how many it removed.  @account pays for the memory that it needs meanwhile. */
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
	err = kdict_map_writable(map) ?: kdict_scanner_reserve(&scanner, 0);
	/* Writers can make the index draw a new function, which ends a scan. */
	while (!err && (err = prune_once(&scanner, &removed)) == -ESTALE) {
		kdict_scanner_rewind(&scanner);
		err = 0;
	}
	kdict_scanner_destroy(&scanner);
	if (removed)
		kdict_map_resize(map);
	mutex_unlock(&map->admin_lock);
	return err ?: removed;
}
