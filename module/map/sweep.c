// SPDX-License-Identifier: GPL-2.0-only
#include "remove.h"
#include "sweep.h"
#include "trace.h"

/*
 * Each time the clock hand passes this many entries in vain, it settles for one
 * more use.  So a put does bounded work, even when every entry has just been read.
 */
#define PATIENCE	1024

/* Removing one entry is worth looking at this many. */
#define WORTH		16

/* True, with the key locked, if @entry is still the one that the index has. */
static inline bool lock_entry(struct kdict_map *map, struct kdict_sweep *sweep,
			      struct kdict_key *key, struct kdict_entry *entry,
			      struct kdict_pos *pos)
{
	if (!sweep->in_reclaim)
		kdict_index_lock(map->index, key, pos);
	else if (!kdict_index_trylock(map->index, key, pos))
		return false;
	if (pos->entry == entry)
		return true;
	kdict_index_unlock(map->index, pos);
	sweep->stuck += kdict_chunk_state(entry) == KDICT_CHUNK_LIVE;
	sweep->gone = entry;
	return false;
}

static bool is_expired(const struct kdict_entry *entry, ktime_t now)
{
	ktime_t expires = kdict_entry_expires(entry);

	return expires && expires <= now;
}

/* If it has expired, or else if @evict. */
static void remove_entry(struct kdict_map *map, struct kdict_sweep *sweep,
			 struct kdict_entry *entry, ktime_t now, bool evict)
{
	struct kdict_key key = KDICT_KEY(entry->data, entry->key_len);
	long size = kdict_entry_size(entry);
	struct kdict_pos pos = {};
	bool expired;

	if (!lock_entry(map, sweep, &key, entry, &pos))
		return;
	expired = is_expired(entry, now);
	/* A freeze keeps pointers to the entries that have no deadline. */
	if (!expired && !(evict && kdict_sweep_may_evict(map, sweep))) {
		kdict_index_unlock(map->index, &pos);
		return;
	}
	kdict_map_erase(map, &pos);
	kdict_index_unlock(map->index, &pos);

	kdict_notify_key(map, &key);
	sweep->freed += size;
	if (expired) {
		kdict_map_count(map, expiries);
		sweep->toil -= WORTH;
	} else {
		kdict_map_count(map, evictions);
		if (unlikely(sweep->pressed))
			kdict_map_count(map, pressure_evictions);
		sweep->passed = max(sweep->passed - WORTH, 0L);
		trace_kdict_evict(map->index->name, key.len, size);
	}
}

/* A write that changes nothing that a reader can see, and so wakes nobody. */
static void move_entry(struct kdict_map *map, struct kdict_sweep *sweep, struct kdict_entry *entry)
{
	unsigned int where = sweep->cramped ? 0 : sweep->where;
	struct kdict_entry *copy = kdict_heap_alloc_copy(&map->heap, entry, where);
	struct kdict_key key = KDICT_KEY(entry->data, entry->key_len);
	struct kdict_pos pos = {};
	ktime_t expires;

	if (!copy) {
		sweep->cramped = true;
		return;
	}
	if (!lock_entry(map, sweep, &key, entry, &pos)) {
		kdict_heap_discard(&map->heap, copy);
		return;
	}
	if (!kdict_map_may_rearrange(map)) {
		kdict_index_unlock(map->index, &pos);
		kdict_heap_discard(&map->heap, copy);
		return;
	}

	/* Under the lock, as version and deadline can change in place. */
	copy->version = entry->version;
	memcpy(copy->data, entry->data, kdict_entry_size(entry) - sizeof(*entry));
	copy->use = READ_ONCE(entry->use);
	expires = kdict_entry_expires(copy);
	kdict_index_replace(map->index, &pos, copy, kdict_ref_of(copy));
	kdict_chunk_set_state(copy, KDICT_CHUNK_LIVE);
	/* As the next two ask. */
	smp_mb();
	if (expires)
		kdict_heap_note_deadline(&map->heap, kdict_block_of(copy), expires);
	kdict_heap_retire(&map->heap, entry);
	kdict_index_unlock(map->index, &pos);
}

static bool is_victim(struct kdict_sweep *sweep, struct kdict_entry *entry,
		      enum kdict_sweep_action action)
{
	u8 use = READ_ONCE(entry->use);

	if (entry->flags & KDICT_ENTRY_LEASED || READ_ONCE(entry->version) == sweep->keep_version ||
	    (sweep->enough && sweep->freed >= sweep->enough))
		return false;
	if (action == KDICT_SWEEP_EVICT_ALL || use <= sweep->passed / PATIENCE)
		return true;
	WRITE_ONCE(entry->use, use - 1);
	sweep->spared++;
	sweep->passed++;
	return false;
}

static void visit(struct kdict_map *map, struct kdict_sweep *sweep, struct kdict_entry *entry,
		  ktime_t now, enum kdict_sweep_action action)
{
	ktime_t expires;

	if (is_expired(entry, now))
		remove_entry(map, sweep, entry, now, false);
	else if (action == KDICT_SWEEP_MOVE && !(entry->flags & KDICT_ENTRY_LARGE))
		move_entry(map, sweep, entry);
	else if (action != KDICT_SWEEP_MOVE && action != KDICT_SWEEP_EXPIRE &&
		 is_victim(sweep, entry, action))
		remove_entry(map, sweep, entry, now, true);

	expires = kdict_entry_expires(entry);
	if (expires && kdict_chunk_state(entry) == KDICT_CHUNK_LIVE && entry != sweep->gone)
		sweep->earliest = min(sweep->earliest, expires);
}

/* May sleep.  It can be repeated with other actions before kdict_sweep_release(). */
void kdict_sweep(struct kdict_map *map, struct kdict_block *block, struct kdict_sweep *sweep,
		 enum kdict_sweep_action action)
{
	void *chunk = block->base, *end = block->large ? chunk + 1 : chunk + block->size;
	ktime_t now = ktime_get_boottime();

	sweep->earliest = KTIME_MAX;
	sweep->toil = 0;
	sweep->gone = NULL;
	sweep->cramped = false;
	while (chunk < end) {
		u8 state = kdict_chunk_state(chunk);

		if (state == KDICT_CHUNK_LIVE)
			visit(map, sweep, chunk, now, action);
		sweep->stuck += state == KDICT_CHUNK_PENDING;
		sweep->toil++;
		chunk += kdict_entry_size(chunk);
	}
	if (action != KDICT_SWEEP_EXPIRE)
		sweep->toil = 0;
}

void kdict_sweep_release(struct kdict_map *map, struct kdict_block *block,
			 struct kdict_sweep *sweep)
{
	kdict_heap_release(&map->heap, block, sweep->earliest, sweep->toil);
	cond_resched();
}
