// SPDX-License-Identifier: GPL-2.0-only
#include "entry.h"
#include "lease.h"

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
