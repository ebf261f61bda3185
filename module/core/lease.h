/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Entries that last only as long as their holder.  An entry can move, and holds
 * no address, so its lease knows it by its key and version.
 */
#ifndef _KDICT_LEASE_H
#define _KDICT_LEASE_H

#include <linux/list.h>
#include <linux/rbtree.h>
#include <linux/spinlock.h>

#include "memory/quota.h"

struct kdict_key;

/* All the leases of one table. */
struct kdict_leases {
	raw_spinlock_t lock;	/* guards the holders too; nests inside a bucket's lock */
	struct rb_root by_version;
	struct kdict_quota *quota;
	long count;
	long bytes;		/* of the leases and their entries */
	long large_bytes;	/* the part of that for large entries */
};

struct kdict_lease_holder {
	struct list_head leases;
};

struct kdict_lease {
	struct rb_node by_version;
	union {
		struct list_head node;
		struct rcu_head rcu;
	};
	u64 version;
	u32 entry_bytes;	/* noted as pinned */
	u32 key_len;
	u8 key[];
};

static inline void kdict_lease_holder_init(struct kdict_lease_holder *holder)
{
	INIT_LIST_HEAD(&holder->leases);
}

static inline long kdict_leases_count(struct kdict_leases *leases)
{
	return READ_ONCE(leases->count);
}

static inline long kdict_leases_bytes(struct kdict_leases *leases)
{
	return READ_ONCE(leases->bytes);
}

static inline long kdict_leases_large_bytes(struct kdict_leases *leases)
{
	return READ_ONCE(leases->large_bytes);
}

void kdict_leases_init(struct kdict_leases *leases, struct kdict_quota *quota);
long kdict_lease_cost(u32 key_len);
struct kdict_lease *kdict_lease_alloc(struct kdict_leases *leases, const struct kdict_key *key);
void kdict_lease_free(struct kdict_leases *leases, struct kdict_lease *lease);
void kdict_lease_begin(struct kdict_leases *leases, struct kdict_lease *lease,
		       struct kdict_lease_holder *holder, u64 version, u32 entry_bytes);
void kdict_lease_end(struct kdict_leases *leases, u64 version);
struct kdict_lease *kdict_lease_take(struct kdict_leases *leases,
				     struct kdict_lease_holder *holder);

#endif /* _KDICT_LEASE_H */
