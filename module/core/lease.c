// SPDX-License-Identifier: GPL-2.0-only
/* The records of leases: who holds each, and what they keep from being evicted. */
#include <linux/slab.h>

#include "lease.h"
#include "memory/entry.h"

void kdict_leases_init(struct kdict_leases *leases, struct kdict_quota *quota)
{
	raw_spin_lock_init(&leases->lock);
	leases->by_version = RB_ROOT;
	leases->quota = quota;
}

/* What the record of a lease is charged. */
long kdict_lease_cost(u32 key_len)
{
	return roundup_pow_of_two(sizeof(struct kdict_lease) + key_len) + KDICT_SLAB_OVERHEAD;
}

/* May sleep. */
struct kdict_lease *kdict_lease_alloc(struct kdict_leases *leases, const struct kdict_key *key)
{
	int err = kdict_quota_pin(leases->quota, kdict_lease_cost(key->len));
	struct kdict_lease *lease;

	if (err)
		return ERR_PTR(err);
	lease = kmalloc(struct_size(lease, key, key->len), KDICT_GFP);
	if (!lease) {
		kdict_quota_unpin(leases->quota, kdict_lease_cost(key->len));
		return ERR_PTR(-ENOMEM);
	}
	lease->entry_bytes = 0;
	lease->key_len = key->len;
	memcpy(lease->key, key->data, key->len);
	return lease;
}

/* Free a lease that has not begun, or that kdict_lease_take() has returned. */
void kdict_lease_free(struct kdict_leases *leases, struct kdict_lease *lease)
{
	kdict_quota_note_pinned(leases->quota, -(long)lease->entry_bytes);
	kdict_quota_unpin(leases->quota, kdict_lease_cost(lease->key_len));
	/* It has no readers, but a real-time kernel cannot kfree() under a bucket's lock. */
	kfree_rcu(lease, rcu);
}

static u64 version_of(const struct rb_node *node)
{
	return rb_entry(node, struct kdict_lease, by_version)->version;
}

static bool is_older(struct rb_node *a, const struct rb_node *b)
{
	return version_of(a) < version_of(b);
}

/* Add @lease to the totals, or with a @sign of -1 take it off. */
static void count(struct kdict_leases *leases, struct kdict_lease *lease, long sign)
	__must_hold(&leases->lock)
{
	long bytes = kdict_lease_cost(lease->key_len) + lease->entry_bytes;

	WRITE_ONCE(leases->count, leases->count + sign);
	WRITE_ONCE(leases->bytes, leases->bytes + sign * bytes);
	if (lease->entry_bytes > KDICT_MEDIUM_MAX)
		WRITE_ONCE(leases->large_bytes, leases->large_bytes + sign * bytes);
}

/* Give @holder the entry with @version, which takes @entry_bytes.  Its key is locked. */
void kdict_lease_begin(struct kdict_leases *leases, struct kdict_lease *lease,
		       struct kdict_lease_holder *holder, u64 version, u32 entry_bytes)
{
	lease->version = version;
	lease->entry_bytes = entry_bytes;
	kdict_quota_note_pinned(leases->quota, entry_bytes);
	raw_spin_lock(&leases->lock);
	count(leases, lease, 1);
	rb_add(&lease->by_version, &leases->by_version, is_older);
	list_add_tail(&lease->node, &holder->leases);
	raw_spin_unlock(&leases->lock);
}

static void unlink_lease(struct kdict_leases *leases, struct kdict_lease *lease)
	__must_hold(&leases->lock)
{
	count(leases, lease, -1);
	rb_erase(&lease->by_version, &leases->by_version);
	list_del(&lease->node);
}

/* End the lease of an entry that is leaving the index, unless its holder has taken it already. */
void kdict_lease_end(struct kdict_leases *leases, u64 version)
{
	struct kdict_lease *lease;
	struct rb_node *node;

	raw_spin_lock(&leases->lock);
	node = leases->by_version.rb_node;
	while (node && version_of(node) != version)
		node = version < version_of(node) ? node->rb_left : node->rb_right;
	lease = rb_entry_safe(node, struct kdict_lease, by_version);
	if (lease)
		unlink_lease(leases, lease);
	raw_spin_unlock(&leases->lock);
	if (lease)
		kdict_lease_free(leases, lease);
}

/* Take any lease from @holder, or return NULL.  The caller is to remove its entry. */
struct kdict_lease *kdict_lease_take(struct kdict_leases *leases, struct kdict_lease_holder *holder)
{
	struct kdict_lease *lease;

	raw_spin_lock(&leases->lock);
	lease = list_first_entry_or_null(&holder->leases, struct kdict_lease, node);
	if (lease)
		unlink_lease(leases, lease);
	raw_spin_unlock(&leases->lock);
	return lease;
}
