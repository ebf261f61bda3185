// SPDX-License-Identifier: GPL-2.0-only
#include "write.h"

void kdict_lessee_init(struct kdict_lessee *lessee)
{
	raw_spin_lock_init(&lessee->lock);
	INIT_LIST_HEAD(&lessee->entries);
}

void kdict_lease_add(struct kdict_entry *entry)
{
	struct kdict_life *life = kdict_entry_life(entry);

	raw_spin_lock(&life->lessee->lock);
	list_add_tail(&life->link, &life->lessee->entries);
	raw_spin_unlock(&life->lessee->lock);
}

void kdict_lease_del(struct kdict_entry *entry)
{
	struct kdict_life *life = kdict_entry_life(entry);

	raw_spin_lock(&life->lessee->lock);
	list_del(&life->link);
	raw_spin_unlock(&life->lessee->lock);
}

/* Under the lock, so that once it is false kdict_lease_del() is done with @lessee. */
static bool holds_any(struct kdict_lessee *lessee)
{
	bool any;

	raw_spin_lock(&lessee->lock);
	any = !list_empty(&lessee->entries);
	raw_spin_unlock(&lessee->lock);
	return any;
}

/* End every lease.  It cannot fail, and @lessee may be freed afterwards. */
void kdict_lessee_release(struct kdict_lessee *lessee, struct kdict_map *map)
{
	struct kdict_life *life;

	while (holds_any(lessee)) {
		mutex_lock(&map->reap_lock);
		raw_spin_lock(&lessee->lock);
		list_for_each_entry(life, &lessee->entries, link)
			if (!kdict_map_doom(map, kdict_life_entry(life)))
				break;
		raw_spin_unlock(&lessee->lock);
		kdict_map_expel(map, KDICT_RELEASED);
		mutex_unlock(&map->reap_lock);
		kdict_map_tidy(map);
	}
}
