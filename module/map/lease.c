// SPDX-License-Identifier: GPL-2.0-only
#include "lease.h"
#include "memory/entry.h"

void kdict_lease_holder_init(struct kdict_lease_holder *holder)
{
	raw_spin_lock_init(&holder->lock);
	INIT_LIST_HEAD(&holder->entries);
}

void kdict_lease_add(struct kdict_entry *entry)
{
	struct kdict_queue_link *link = kdict_entry_link(entry);

	raw_spin_lock(&link->holder->lock);
	list_add_tail(&link->node, &link->holder->entries);
	raw_spin_unlock(&link->holder->lock);
}

void kdict_lease_del(struct kdict_entry *entry)
{
	struct kdict_queue_link *link = kdict_entry_link(entry);

	raw_spin_lock(&link->holder->lock);
	list_del(&link->node);
	raw_spin_unlock(&link->holder->lock);
}
