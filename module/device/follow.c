// SPDX-License-Identifier: GPL-2.0-only
/* The functions of include/linux/kdict.h that follow a table to its replacements. */
#include <linux/kdict.h>
#include <linux/slab.h>

#include "registry/registry.h"

struct kdict_follower *kdict_follow(struct kdict_table *table)
{
	struct kdict_follower *follower = kmalloc(sizeof(*follower), KDICT_GFP);
	int err = follower ? kdict_registry_attach(follower, table) : -ENOMEM;

	if (!err)
		return follower;
	kfree(follower);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_GPL(kdict_follow);

void kdict_unfollow(struct kdict_follower *follower)
{
	kdict_registry_detach(follower);
	kfree(follower);
}
EXPORT_SYMBOL_GPL(kdict_unfollow);

struct kdict_table *kdict_follower_open(struct kdict_follower *follower)
{
	return kdict_registry_followed(follower);
}
EXPORT_SYMBOL_GPL(kdict_follower_open);

const void *kdict_follower_lookup_rcu(struct kdict_follower *follower, const void *key,
				      u32 key_len, u32 *value_len)
{
	struct kdict_table *table, *next = rcu_dereference(follower->table);
	const void *value;

	/* A follower moves on before its table is killed, and kdict_map_state() acquires that. */
	do {
		table = next;
		value = kdict_lookup_rcu(table, key, key_len, value_len);
	} while (unlikely(value == ERR_PTR(-EIDRM)) &&
		 (next = rcu_dereference(follower->table)) != table);
	return value;
}
EXPORT_SYMBOL_GPL(kdict_follower_lookup_rcu);

void kdict_follower_lookup_batch_rcu(struct kdict_follower *follower, struct kdict_query *queries,
				     unsigned int count)
{
	struct kdict_query *q;

	kdict_lookup_batch_rcu(rcu_dereference(follower->table), queries, count);
	for (q = queries; q < queries + count; q++)
		if (unlikely(q->value == ERR_PTR(-EIDRM)))
			q->value = kdict_follower_lookup_rcu(follower, q->key, q->key_len,
							     &q->value_len);
}
EXPORT_SYMBOL_GPL(kdict_follower_lookup_batch_rcu);
