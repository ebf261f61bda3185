// SPDX-License-Identifier: GPL-2.0-only
/* Removing many keys at once: all of a map's, or all the leases of one holder. */
#include "map.h"

static void end_lease(struct kdict_entry *entry, void *core)
{
	kdict_core_end_lease(core, entry);
}

/* For a map that no longer answers from its index, where nobody sees a change. */
static void release_quietly(struct kdict_entry *entry, void *arg)
{
	struct kdict_core *core = arg;

	kdict_heap_discard(&core->heap, entry);
}

static void release(struct kdict_entry *entry, void *arg)
{
	struct kdict_core *core = arg;

	kdict_core_count_change(core);
	kdict_notify_key(&core->notify, &KDICT_KEY(entry->data, entry->key_len));
	release_quietly(entry, core);
}

/* Remove every key and free its memory.  If that is @final, nothing will be stored again. */
void kdict_map_drain(struct kdict_map *map, bool final)
	__must_hold(&map->admin_lock)
{
	struct kdict_core *core = &map->core;
	const struct kdict_drain all = {
		.unlinked = end_lease,
		.release = final ? release_quietly : release,
		.arg = core,
		.final = final,
	};

	kdict_index_call(drain, core->index, &all);
	kdict_heap_close_shards(&core->heap);
	kdict_heap_flush(&core->heap);
	kdict_directory_shrink(&core->heap);
	kdict_reclaim_schedule(&map->reclaimer);
}

/* End every lease of @holder, which may be freed afterwards.  It cannot fail. */
void kdict_map_end_leases(struct kdict_lease_holder *holder, struct kdict_map *map)
{
	struct kdict_core *core = &map->core;
	struct kdict_lease *lease;

	while ((lease = kdict_lease_take(&core->leases, holder))) {
		struct kdict_key key = KDICT_KEY(lease->key, lease->key_len);
		struct kdict_pos pos = {};

		kdict_index_lock(core->index, &key, &pos);
		if (pos.entry && pos.entry->version == lease->version)
			kdict_core_erase(core, &pos);
		kdict_index_unlock(core->index, &pos);
		kdict_notify_key(&core->notify, &key);
		kdict_lease_free(&core->leases, lease);
		kdict_core_resize(core);
		kdict_reclaim_schedule(&map->reclaimer);
	}
}
