/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * kdict for other modules.
 *
 * Lookups take no lock, and may be called from process or softirq context.
 * Everything else may sleep.  Errors are those of the ioctls (docs/abi.md).
 */
#ifndef _LINUX_KDICT_H
#define _LINUX_KDICT_H

#include <linux/types.h>
#include <uapi/linux/kdict.h>

struct kdict_follower;
struct kdict_table;
struct net;

/**
 * struct kdict_query - one lookup of a batch
 * @key: the key
 * @key_len: its length
 * @value_len: output: length of @value
 * @value: output: as kdict_lookup_rcu() returns it
 */
struct kdict_query {
	const void *key;
	u32 key_len;
	u32 value_len;
	const void *value;
};

/**
 * kdict_create() - make an anonymous table, owned by root
 * @settings: as for KDICT_IOC_OPEN, or NULL for the defaults
 *
 * Return: a reference for kdict_close(), or an ERR_PTR().
 */
struct kdict_table *kdict_create(const struct kdict_settings *settings);

/**
 * kdict_open() - find a named table, whoever owns it
 * @net: the network namespace of the name
 * @name: the name
 *
 * Any user with access to the device can take a free name.  A module that
 * trusts a table's contents should be handed it through kdict_open_fd().
 *
 * Return: a reference for kdict_close(), or an ERR_PTR().
 */
struct kdict_table *kdict_open(struct net *net, const char *name);

/**
 * kdict_open_fd() - take the table behind a descriptor of the current task
 * @fd: a table descriptor
 * @write: whether it must be a read-write one
 *
 * Return: a reference for kdict_close(), or ERR_PTR(-EBADF).
 */
struct kdict_table *kdict_open_fd(int fd, bool write);

/**
 * kdict_close() - give up a reference
 * @table: the table
 *
 * The last reference frees the table at once, so the caller's own lookups, and
 * its uses of what they returned, must be over.
 */
void kdict_close(struct kdict_table *table);

/**
 * kdict_lookup_rcu() - find a value without copying it
 * @table: the table
 * @key: the key
 * @key_len: its length
 * @value_len: set to the length of the value
 *
 * Context: under rcu_read_lock().  The value stays valid and unchanged until
 * rcu_read_unlock().  It may have any alignment.
 * Return: the value, or an ERR_PTR(): -ENOENT, -EIDRM, -EINVAL or -E2BIG.
 */
const void *kdict_lookup_rcu(struct kdict_table *table, const void *key,
			     u32 key_len, u32 *value_len);

/**
 * kdict_lookup_batch_rcu() - find many values, overlapping their cache misses
 * @table: the table
 * @queries: the keys, and room for the answers
 * @count: how many
 *
 * Context: as for kdict_lookup_rcu().
 */
void kdict_lookup_batch_rcu(struct kdict_table *table,
			    struct kdict_query *queries, unsigned int count);

/**
 * kdict_lookup() - copy a value out
 * @table: the table
 * @key: the key
 * @key_len: its length
 * @buf: where to copy to
 * @size: size of @buf
 *
 * Return: the length of the value, -ERANGE if that exceeds @size, or an error
 * of kdict_lookup_rcu().
 */
int kdict_lookup(struct kdict_table *table, const void *key, u32 key_len,
		 void *buf, size_t size);

/**
 * kdict_store() - put a value
 * @table: the table
 * @key: the key
 * @key_len: its length
 * @value: the value
 * @value_len: its length
 * @flags: KDICT_F_IF_ABSENT, KDICT_F_IF_PRESENT or zero
 * @ttl_ms: time to live, or zero for none
 *
 * Return: zero or a negative errno.
 */
int kdict_store(struct kdict_table *table, const void *key, u32 key_len,
		const void *value, u32 value_len, unsigned int flags, u64 ttl_ms);

/**
 * kdict_remove() - remove a key
 * @table: the table
 * @key: the key
 * @key_len: its length
 *
 * Return: zero or a negative errno.
 */
int kdict_remove(struct kdict_table *table, const void *key, u32 key_len);

/**
 * kdict_get_stat() - read a table's count, size and counters
 * @table: the table
 * @stat: filled in as by KDICT_IOC_STAT
 *
 * Return: zero or a negative errno.
 */
int kdict_get_stat(struct kdict_table *table, struct kdict_stat *stat);

/**
 * kdict_follow() - make a reference that moves to each table that replaces this one
 * @table: the table, which the caller may then close
 *
 * Only the owner can replace a table, so a replacement is as trusted as it was.
 * Anybody can take a name that is free, so a follower ends at a drop: its lookups
 * then fail with -EIDRM.
 *
 * Return: a follower for kdict_unfollow(), or an ERR_PTR(): -ENOMEM, or -EIDRM if
 * @table is dropped or replaced already.
 */
struct kdict_follower *kdict_follow(struct kdict_table *table);

/**
 * kdict_unfollow() - free a follower, once its lookups are over as for kdict_close()
 * @follower: the follower
 */
void kdict_unfollow(struct kdict_follower *follower);

/**
 * kdict_follower_lookup_rcu() - kdict_lookup_rcu() with no gap between two tables
 * @follower: the follower
 * @key: the key
 * @key_len: its length
 * @value_len: set to the length of the value
 *
 * Context: as for kdict_lookup_rcu().
 * Return: likewise.
 */
const void *kdict_follower_lookup_rcu(struct kdict_follower *follower, const void *key,
				      u32 key_len, u32 *value_len);

/**
 * kdict_follower_lookup_batch_rcu() - the same for kdict_lookup_batch_rcu()
 * @follower: the follower
 * @queries: the keys, and room for the answers, which may come from both tables
 * @count: how many
 */
void kdict_follower_lookup_batch_rcu(struct kdict_follower *follower, struct kdict_query *queries,
				     unsigned int count);

/**
 * kdict_follower_open() - take the table that is being followed now, for other calls
 * @follower: the follower
 *
 * Return: a reference for kdict_close().
 */
struct kdict_table *kdict_follower_open(struct kdict_follower *follower);

#endif /* _LINUX_KDICT_H */
