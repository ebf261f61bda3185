// SPDX-License-Identifier: GPL-2.0-only
/*
 * Going through the entries of a claimed block, to expire, evict or move them.  The
 * claim keeps the block's chunks as they are, but writers can still overwrite or
 * remove any of its entries.  So an entry is touched only with its key locked, once
 * the index has confirmed that it is still that key's entry.
 */
#include "stages.h"
#include "trace.h"

/*
 * When every entry has just been used, the clock hand would have to go round the whole
 * cache before it could evict one.  So each time it has spared this many entries, it
 * starts to evict those that have one more use left.  Each eviction earns some back.
 */
#define SPARED_PER_USE		1024
#define SPARED_PER_EVICTION	16

/* Lock the key of @entry.  Returns false, with the key unlocked, if the entry has left the index. */
static inline bool lock_entry(struct kdict_core *core, struct kdict_key *key,
			      struct kdict_entry *entry, struct kdict_pos *pos)
{
	kdict_index_lock(core->index, key, pos);
	if (pos->entry == entry)
		return true;
	kdict_index_unlock(core->index, pos);
	return false;
}

static bool is_expired(const struct kdict_entry *entry, ktime_t now)
{
	ktime_t expires = kdict_entry_expires(entry);

	return expires && expires <= now;
}

/* Remove @entry if it has expired, or if asked to @evict it.  Returns whether it stays. */
static bool remove_entry(struct kdict_request *req, struct kdict_entry *entry, bool evict)
{
	struct kdict_key key = KDICT_KEY(entry->data, entry->key_len);
	struct kdict_core *core = req->table->core;
	struct kdict_pos pos __uninitialized;
	bool expired;

	if (!lock_entry(core, &key, entry, &pos))
		return false;
	/* Ask again with the key locked: it may have been renewed, or a freeze may have begun. */
	expired = is_expired(entry, req->now);
	if (!expired && !(evict && kdict_request_evicts(req))) {
		kdict_index_unlock(core->index, &pos);
		return true;
	}
	kdict_core_erase(core, &pos);
	kdict_index_unlock(core->index, &pos);

	kdict_notify_key(&core->notify, &key);
	req->removed += kdict_entry_cost(entry);
	if (expired) {
		kdict_count(core, expiries);
		return false;
	}
	kdict_count(core, evictions);
	if (unlikely(req->need.limit != -ENOSPC))
		kdict_count(core, pressure_evictions);
	req->spared = max(req->spared - SPARED_PER_EVICTION, 0);
	trace_kdict_evict(core->index->name, key.len, kdict_entry_size(entry));
	return false;
}

/* With the key locked: put @copy in the place of @entry.  No reader can tell, so nobody is woken. */
static void relink(struct kdict_core *core, struct kdict_pos *pos, struct kdict_entry *entry,
		   struct kdict_entry *copy)
{
	struct kdict_block *block = kdict_block_of(copy);
	ktime_t expires = kdict_entry_expires(entry);

	copy->version = entry->version;
	copy->use = READ_ONCE(entry->use);
	memcpy(copy->data, entry->data, kdict_entry_size(entry) - sizeof(*entry));
	kdict_index_replace(core->index, pos, copy, kdict_block_ref(block, copy));
	kdict_chunk_set_state(copy, KDICT_CHUNK_LIVE);
	/*
	 * Order the index update and the deadline before the reads of block->earliest and
	 * heap->epoch.  Pairs with claim(), and with the grace period that ends an epoch.
	 */
	smp_mb();
	if (expires)
		kdict_heap_note_deadline(&core->heap, block, expires);
	kdict_heap_retire(&core->heap, entry);
}

/* Move @entry to another block if there is room.  Returns whether it stays. */
static bool move_entry(struct kdict_sweep *sweep, struct kdict_entry *entry)
{
	struct kdict_key key = KDICT_KEY(entry->data, entry->key_len);
	const struct kdict_spec spec = { &key, kdict_entry_value_len(entry), entry->flags };
	struct kdict_request *req = sweep->req;
	struct kdict_core *core = req->table->core;
	struct kdict_pos pos __uninitialized;
	struct kdict_entry *copy = NULL;
	bool stays = false;

	if (!sweep->into)
		copy = kdict_heap_alloc_copy(&core->heap, &spec, sweep->block,
					     req->may & KDICT_MAY_ALLOCATE ? kdict_request_block_max(req) : 0);
	if (lock_entry(core, &key, entry, &pos)) {
		/* A replacement has no room to spare for an entry that turns out to be gone. */
		if (sweep->into)
			copy = kdict_shard_alloc(&core->heap, sweep->into, &spec, KDICT_SEARCH_NONE, NULL);
		stays = !copy || !kdict_core_may_rearrange(core);
		if (!stays) {
			relink(core, &pos, entry, copy);
			sweep->moved += kdict_entry_size(entry);
			copy = NULL;
		}
		kdict_index_unlock(core->index, &pos);
	}
	if (copy)
		kdict_heap_discard(&core->heap, copy);
	sweep->no_room = stays;
	return stays;
}

/* The clock hand's decision on @entry.  One that it spares loses a use. */
static bool is_victim(struct kdict_sweep *sweep, struct kdict_entry *entry)
{
	struct kdict_request *req = sweep->req;
	u8 use = READ_ONCE(entry->use);

	if (entry->flags & KDICT_ENTRY_LEASED || READ_ONCE(entry->version) == req->keep_version)
		return false;
	sweep->evictable = true;
	/* Writers will soon need all that a block gives.  A lower limit needs only what it asks. */
	if (unlikely(req->new_max) && req->removed >= req->enough)
		return false;
	if (use * SPARED_PER_USE <= req->spared)
		return true;
	WRITE_ONCE(entry->use, use - 1);
	req->spared++;
	return false;
}

/* Do @action to one entry.  Returns whether it stays in the block. */
static bool visit(struct kdict_sweep *sweep, struct kdict_entry *entry,
		  enum kdict_sweep_action action)
{
	if (is_expired(entry, sweep->req->now))
		return remove_entry(sweep->req, entry, false);
	if (action == KDICT_SWEEP_EXPIRE)
		return true;
	if (action == KDICT_SWEEP_MOVE)
		return sweep->no_room || entry->flags & KDICT_ENTRY_LARGE || move_entry(sweep, entry);
	return !is_victim(sweep, entry) || remove_entry(sweep->req, entry, true);
}

/* Make one pass over the block.  May sleep.  More may follow before kdict_sweep_release(). */
void kdict_sweep(struct kdict_sweep *sweep, enum kdict_sweep_action action)
{
	ktime_t earliest = KTIME_MAX;
	struct kdict_entry *chunk;

	sweep->no_room = false;
	kdict_for_each_chunk(chunk, sweep->block)
		if (kdict_chunk_state(chunk) == KDICT_CHUNK_LIVE && visit(sweep, chunk, action))
			earliest = min(earliest, kdict_entry_expires(chunk) ?: KTIME_MAX);
	sweep->earliest = earliest;
}
