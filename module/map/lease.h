/* SPDX-License-Identifier: GPL-2.0-only */
/* Entries that last only as long as their holder. */
#ifndef _KDICT_LEASE_H
#define _KDICT_LEASE_H

#include <linux/list.h>
#include <linux/spinlock.h>

struct kdict_entry;

/* The leases of one holder in one map. */
struct kdict_lease_holder {
	raw_spinlock_t lock;	/* nests inside a bucket's bit lock */
	struct list_head entries;
};

void kdict_lease_holder_init(struct kdict_lease_holder *holder);
void kdict_lease_add(struct kdict_entry *entry);
void kdict_lease_del(struct kdict_entry *entry);

#endif /* _KDICT_LEASE_H */
