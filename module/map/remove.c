// SPDX-License-Identifier: GPL-2.0-only
/* Removing entries on the map's own account, many at a time. */
#include "charge.h"
#include "remove.h"
#include "trace.h"

/* An element of struct kdict_victims. */
struct victim {
	u64 version;
	u32 key_len;
	u8 key[];
};

static void unlinked(struct kdict_entry *entry, void *map)
{
	long cost = kdict_entry_cost(entry);

	kdict_map_dequeue(map, entry, cost);
	kdict_map_recharge(map, entry, cost, NULL, 0);
}

static void release(struct kdict_entry *entry, void *map)
{
	kdict_notify_key(map, &KDICT_KEY(entry->data, entry->key_len));
	kdict_entry_retire(entry, kdict_entry_cost(entry));
}

/* For a map that no longer answers from its index: nobody sees a change. */
static void release_quietly(struct kdict_entry *entry, void *map)
{
	kdict_entry_retire(entry, kdict_entry_cost(entry));
}

void kdict_map_drain(struct kdict_map *map, bool final)
	__must_hold(&map->admin_lock)
{
	const struct kdict_drain all = {
		.unlinked = unlinked,
		.release = final ? release_quietly : release,
		.arg = map,
		.final = final,
	};

	kdict_index_call(drain, map->index, &all);
}

static size_t victim_size(u32 key_len)
{
	return ALIGN(offsetof(struct victim, key) + key_len, __alignof__(struct victim));
}

/* Note an entry for kdict_map_remove_victims().  There is always room for the first. */
bool kdict_map_add_victim(struct kdict_map *map, const struct kdict_entry *entry)
	__must_hold(&map->reap_lock)
{
	struct kdict_victims *victims = &map->victims;
	struct victim *victim = (void *)victims->keys + victims->used;

	lockdep_assert_held(&map->reap_lock);
	if (victim_size(entry->key_len) > sizeof(victims->keys) - victims->used)
		return false;
	victim->version = entry->version;
	victim->key_len = entry->key_len;
	memcpy(victim->key, entry->data, entry->key_len);
	victims->used += victim_size(entry->key_len);
	return true;
}

static long remove_victim(struct kdict_map *map, const struct victim *victim,
			  enum kdict_reason reason)
{
	struct kdict_key key = KDICT_KEY(victim->key, victim->key_len);
	struct kdict_pos pos = {};
	struct kdict_entry *entry;
	long cost;

	kdict_index_lock(map->index, &key, &pos);
	entry = pos.entry;
	/* A freeze counts on the plain entries; it takes no others. */
	if (!entry || entry->version != victim->version ||
	    (reason == KDICT_EVICTED && READ_ONCE(map->state) != KDICT_LIVE)) {
		kdict_index_unlock(map->index, &pos);
		return 0;
	}
	kdict_index_call(erase, map->index, &pos);
	unlinked(entry, map);
	kdict_index_unlock(map->index, &pos);

	cost = kdict_entry_cost(entry);
	if (reason == KDICT_EXPIRED)
		kdict_map_count(map, expiries);
	if (reason == KDICT_EVICTED) {
		kdict_map_count(map, evictions);
		trace_kdict_evict(map->index->name, key.len, cost);
	}
	release(entry, map);
	return cost;
}

/*
 * Remove those victims that nobody has written since, and return the bytes
 * freed.  It cannot fail.  Call kdict_map_tidy() after unlocking.
 */
long kdict_map_remove_victims(struct kdict_map *map, enum kdict_reason reason)
	__must_hold(&map->reap_lock)
{
	struct kdict_victims *victims = &map->victims;
	size_t offset = 0;
	long freed = 0;

	while (offset < victims->used) {
		const struct victim *victim = (void *)victims->keys + offset;

		freed += remove_victim(map, victim, reason);
		offset += victim_size(victim->key_len);
	}
	victims->used = 0;
	return freed;
}

void kdict_map_tidy(struct kdict_map *map)
{
	struct kdict_pos pos = {};

	kdict_index_call(finish, map->index, &pos);
	cond_resched();
}

/* Under the lock, so that once it is false kdict_lease_del() is done with @holder. */
static bool holds_any(struct kdict_lease_holder *holder)
{
	bool any;

	raw_spin_lock(&holder->lock);
	any = !list_empty(&holder->entries);
	raw_spin_unlock(&holder->lock);
	return any;
}

/* End every lease.  It cannot fail, and @holder may be freed afterwards. */
void kdict_map_end_leases(struct kdict_lease_holder *holder, struct kdict_map *map)
{
	struct kdict_queue_link *link;

	while (holds_any(holder)) {
		mutex_lock(&map->reap_lock);
		raw_spin_lock(&holder->lock);
		list_for_each_entry(link, &holder->entries, node)
			if (!kdict_map_add_victim(map, kdict_link_entry(link)))
				break;
		raw_spin_unlock(&holder->lock);
		kdict_map_remove_victims(map, KDICT_RELEASED);
		mutex_unlock(&map->reap_lock);
		kdict_map_tidy(map);
	}
}
