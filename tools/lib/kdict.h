/* SPDX-License-Identifier: MIT */
/*
 * libkdict: hash tables in the kernel, shared through /dev/kdict.
 *
 * A function returns a negative errno on failure, and otherwise zero unless it
 * says more.  The errors are those of <linux/kdict.h> and kdict(4), and ENXIO
 * if the module is not loaded.  Do not rely on the variable errno.
 *
 * Threads may share a handle for every call but kdict_close(); a cursor is for
 * one thread at a time.  A handle works in both processes after fork(),
 * whatever other threads were doing with it.  No call is async-signal-safe.
 *
 * When a table is replaced, or dropped and made again, its handles move to the
 * table that has the name.  EIDRM means that none has.
 */
#ifndef LIBKDICT_H
#define LIBKDICT_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include <linux/kdict.h>

#ifdef __cplusplus
extern "C" {
#endif

#define KDICT_DEVICE	"/dev/kdict"
#define KDICT_FOREVER	(-1)	/* as a timeout */

struct kdict;
struct kdict_cursor;

/**
 * kdict_info() - ask what the module supports, and its limits
 * @info: the answer
 */
int kdict_info(struct kdict_info *info);

/**
 * kdict_open() - open a table
 * @table: the new handle; untouched on failure
 * @name: a name, or KDICT_DEFAULT_NAME for the caller's own table
 * @flags: KDICT_OPEN_*; zero is read-only
 */
int kdict_open(struct kdict **table, const char *name, unsigned int flags);

/**
 * kdict_create() - open a table for writing, creating it if it is missing
 * @table: the new handle; untouched on failure
 * @name: a name, or NULL for an anonymous table
 * @flags: KDICT_OPEN_EXCL or zero
 * @access: owner, group and mode of a new table, or NULL for the defaults
 * @settings: likewise, its settings
 *
 * For a cache, set max_bytes and KDICT_TABLE_RECLAIMABLE: it evicts at that limit,
 * and also when its owner's quota, the module's limit, its cgroup or the host runs
 * short.  A module whose kdict_info() lacks KDICT_FEATURE_RECLAIM refuses the flag
 * with -EINVAL.  With KDICT_TABLE_EVICT alone, a cache evicts only at max_bytes.
 */
int kdict_create(struct kdict **table, const char *name, unsigned int flags,
		 const struct kdict_access *access, const struct kdict_settings *settings);

/**
 * kdict_from_fd() - make a handle of a table descriptor, such as one received
 * @table: the new handle; untouched on failure
 * @fd: the descriptor, which on success belongs to the handle
 */
int kdict_from_fd(struct kdict **table, int fd);

/**
 * kdict_fd() - the handle's descriptor, to send to another process
 * @table: the handle
 *
 * Return: a number that stays the same when the handle moves to another table.
 * That move would end an epoll registration: poll kdict_watch() instead.
 */
int kdict_fd(const struct kdict *table);

/**
 * kdict_close() - free a handle, ending its leases unless a fork still has it
 * @table: the handle, or NULL
 */
void kdict_close(struct kdict *table);

/**
 * kdict_drop() - remove a named table and all that is in it
 * @name: the table
 */
int kdict_drop(const char *name);

/**
 * kdict_chmod() - change a table's mode or group
 * @name: the table
 * @access: what to change
 */
int kdict_chmod(const char *name, const struct kdict_access *access);

/**
 * kdict_next_table() - list the named tables, in order of name
 * @stat: zeroed, or the previous answer; becomes the next table's
 *
 * Return: 1 for a table, 0 at the end, or an error.
 */
int kdict_next_table(struct kdict_stat *stat);

/**
 * kdict_get() - copy a key's value out
 * @table: the handle
 * @key: the key, which must not overlap @buf
 * @key_len: its length
 * @buf: for the value; unspecified beyond its end, and after a failure
 * @size: the size of @buf
 *
 * From its second call on a frozen table, this makes no system call, takes no
 * lock and writes to nothing but @buf.  The same holds for a table made with
 * KDICT_TABLE_MAPPED, once the handle has made 256 gets, but for entries of more
 * than 4 KiB and a few other cases that libkdict(3) lists.
 *
 * Return: the value's length; -ENOENT; -ERANGE if @buf is too short.
 */
ssize_t kdict_get(struct kdict *table, const void *key, size_t key_len, void *buf, size_t size);

/**
 * kdict_get_alloc() - get a value of any length, with its version and expiry
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @value: on success, the value and a NUL after it, for the caller to free()
 * @result: the entry's version and time to live, or NULL
 *
 * Return: the value's length, or an error.
 */
ssize_t kdict_get_alloc(struct kdict *table, const void *key, size_t key_len, char **value,
			struct kdict_result *result);

/**
 * kdict_get_renew() - get a value and set its expiry in one step; its version stays
 * @table: a handle that can write
 * @key: the key
 * @key_len: its length
 * @ttl_ms: time to live from now, or zero for ever
 * @value: as for kdict_get_alloc()
 * @result: likewise
 *
 * Return: the value's length; -EBUSY for a lease; or another error.
 */
ssize_t kdict_get_renew(struct kdict *table, const void *key, size_t key_len, uint64_t ttl_ms,
			char **value, struct kdict_result *result);

/**
 * kdict_peek() - get an entry's length, version and expiry, without using it
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @result: the answer
 */
int kdict_peek(struct kdict *table, const void *key, size_t key_len, struct kdict_result *result);

/**
 * kdict_put() - store a value
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @value: the value
 * @value_len: its length
 * @ttl_ms: time to live, or zero for ever
 */
int kdict_put(struct kdict *table, const void *key, size_t key_len, const void *value,
	      size_t value_len, uint64_t ttl_ms);

/**
 * kdict_put_if() - store a value if the key is as the caller last saw it
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @value: the value
 * @value_len: its length
 * @ttl_ms: time to live, or zero for ever
 * @version: the version that the key must have, or zero if it must be absent
 *
 * Return: 0; -ECANCELED if the key is not so; or another error.
 */
int kdict_put_if(struct kdict *table, const void *key, size_t key_len, const void *value,
		 size_t value_len, uint64_t ttl_ms, uint64_t version);

/**
 * kdict_put_flags() - store a value, with conditions or keeping the key's expiry
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @value: the value
 * @value_len: its length
 * @ttl_ms: time to live, or zero for ever; with KDICT_F_KEEP_TTL, only for a new key
 * @flags: KDICT_F_KEEP_TTL, and one of the KDICT_F_IF_*
 * @version: with KDICT_F_IF_VERSION, the version that the key must have; else zero
 *
 * Return: 0; -EEXIST, -ENOENT or -ECANCELED if the condition fails; or another error.
 */
int kdict_put_flags(struct kdict *table, const void *key, size_t key_len, const void *value,
		    size_t value_len, uint64_t ttl_ms, unsigned int flags, uint64_t version);

/**
 * kdict_remove() - remove a key
 * @table: the handle
 * @key: the key
 * @key_len: its length
 */
int kdict_remove(struct kdict *table, const void *key, size_t key_len);

/**
 * kdict_incr() - add to a decimal counter; a missing key counts from 0
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @delta: what to add
 * @ttl_ms: time to live if this creates the key, or zero for ever
 * @counter: the new value, or NULL
 */
int kdict_incr(struct kdict *table, const void *key, size_t key_len, int64_t delta,
	       uint64_t ttl_ms, int64_t *counter);

/**
 * kdict_incr_flags() - add to a counter only if it exists, or see to it that it expires
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @delta: what to add
 * @ttl_ms: as for kdict_incr(); with KDICT_F_ENSURE_TTL also for a key with no expiry
 * @flags: KDICT_F_IF_PRESENT, KDICT_F_ENSURE_TTL, both or zero
 * @result: the new value in counter, and the time that it has left; or NULL
 */
int kdict_incr_flags(struct kdict *table, const void *key, size_t key_len, int64_t delta,
		     uint64_t ttl_ms, unsigned int flags, struct kdict_result *result);

/**
 * kdict_expire() - set or remove a key's expiry
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @ttl_ms: time to live from now, or zero for ever
 */
int kdict_expire(struct kdict *table, const void *key, size_t key_len, uint64_t ttl_ms);

/**
 * kdict_wait() - sleep until a key exists, is absent or has changed
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @flags: zero, KDICT_F_IF_ABSENT or KDICT_F_CHANGED
 * @version: with KDICT_F_CHANGED, the version last seen; else zero
 * @timeout_ns: how long to wait, or KDICT_FOREVER
 *
 * Return: 0; -ETIMEDOUT; -EINTR if a signal handler ran; or another error.
 */
int kdict_wait(struct kdict *table, const void *key, size_t key_len, unsigned int flags,
	       uint64_t version, int64_t timeout_ns);

/**
 * kdict_lock() - wait until a key is absent, and take it as a lease
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @value: what others see as the key's value
 * @value_len: its length
 * @timeout_ns: how long to wait, or KDICT_FOREVER
 * @version: the lease's version, for kdict_unlock(), or NULL
 *
 * The lease also ends when the handle and all its copies made by fork() are
 * closed, by exit and exec too, and when the table is dropped or replaced.
 *
 * Return: as kdict_wait().
 */
int kdict_lock(struct kdict *table, const void *key, size_t key_len, const void *value,
	       size_t value_len, int64_t timeout_ns, uint64_t *version);

/**
 * kdict_unlock() - remove a key if it still has a version
 * @table: the handle
 * @key: the key
 * @key_len: its length
 * @version: from kdict_lock(), or any other
 *
 * Return: 0; -ECANCELED if it was overwritten or removed; or another error.
 */
int kdict_unlock(struct kdict *table, const void *key, size_t key_len, uint64_t version);

/**
 * kdict_run() - run any operation, with any flags
 * @table: the handle
 * @op: the operation, and its result
 */
int kdict_run(struct kdict *table, struct kdict_op *op);

/**
 * kdict_batch() - run operations in order, with few system calls
 * @table: the handle
 * @ops: the operations, each of which gets its own result
 * @count: how many; there is no limit
 * @done: how many ran, or NULL
 *
 * If the table is replaced meanwhile, the rest run on the new one.
 *
 * Return: 0 if all ran, whatever their results; else what stopped the batch.
 * A signal stops it, with -EINTR, only if a handler runs during a KDICT_OP_WAIT.
 */
int kdict_batch(struct kdict *table, struct kdict_op *ops, size_t count, size_t *done);

/**
 * kdict_count() - count the keys
 * @table: the handle
 * @count: the answer
 */
int kdict_count(struct kdict *table, uint64_t *count);

/**
 * kdict_stat() - get a table's settings and counters
 * @table: the handle
 * @stat: the answer
 */
int kdict_stat(struct kdict *table, struct kdict_stat *stat);

/**
 * kdict_metrics() - get the figures to monitor, at a cost that does not grow with the table
 * @table: the handle
 * @metrics: the answer
 */
int kdict_metrics(struct kdict *table, struct kdict_metrics *metrics);

/**
 * kdict_shape() - walk a table and measure how its keys are spread
 * @table: the handle
 * @shape: the answer
 */
int kdict_shape(struct kdict *table, struct kdict_shape *shape);

/**
 * kdict_clear() - remove every key
 * @table: the handle
 */
int kdict_clear(struct kdict *table);

/**
 * kdict_prune() - remove every key that has a prefix, but for leases
 * @table: the handle
 * @prefix: what keys must start with, or NULL for all
 * @prefix_len: its length
 *
 * Return: how many were removed, or an error.
 */
int kdict_prune(struct kdict *table, const void *prefix, size_t prefix_len);

/**
 * kdict_alter() - change a table's limit or eviction in place; for its owner only
 * @table: a handle that can write
 * @alter: what to change
 *
 * Return: 0; -ENOSPC if the table cannot be brought under the limit; -EINVAL if it
 * would be a cache with no limit; or another error.
 */
int kdict_alter(struct kdict *table, const struct kdict_alter *alter);

/**
 * kdict_rehash() - draw a new hash function
 * @table: the handle
 */
int kdict_rehash(struct kdict *table);

/**
 * kdict_freeze() - make a table immutable, and readable with no system call
 * @table: the handle
 */
int kdict_freeze(struct kdict *table);

/**
 * kdict_publish() - name an anonymous table, replacing the one with that name
 * @table: the anonymous table's handle, which stays open
 * @name: the name
 * @flags: KDICT_PUBLISH_EXCL or zero
 */
int kdict_publish(struct kdict *table, const char *name, unsigned int flags);

/**
 * kdict_watch() - get a descriptor for poll() or epoll
 * @table: the handle
 *
 * It reports POLLIN from a change to the table until kdict_ack(), and POLLHUP
 * once the table is dropped or replaced: then close it and get another.
 *
 * Return: a descriptor for the caller to close, or an error.
 */
int kdict_watch(struct kdict *table);

/**
 * kdict_ack() - rearm a watch; call it before reading the table
 * @watch: a descriptor from kdict_watch()
 */
int kdict_ack(int watch);

/**
 * kdict_scan_open() - start a scan
 * @cursor: the new cursor, which may outlive @table; untouched on failure
 * @table: the handle
 * @flags: KDICT_SCAN_KEYS, KDICT_SCAN_VALUES or both
 * @prefix: what keys must start with, or NULL
 * @prefix_len: its length
 */
int kdict_scan_open(struct kdict_cursor **cursor, struct kdict *table, unsigned int flags,
		    const void *prefix, size_t prefix_len);

/**
 * kdict_scan_next() - get the next entry
 * @cursor: the cursor
 * @record: the entry, valid until the next call with @cursor
 *
 * Return: 1 for an entry; 0 at the end; -ESTALE if the table was rehashed,
 * frozen, dropped or replaced, as a scan never starts again unasked; or
 * another error.
 */
int kdict_scan_next(struct kdict_cursor *cursor, const struct kdict_record **record);

/**
 * kdict_scan_close() - free a cursor
 * @cursor: the cursor, or NULL
 */
void kdict_scan_close(struct kdict_cursor *cursor);

/**
 * kdict_strerror() - say what an error means when it comes from kdict
 * @error: a negative errno
 *
 * Return: a constant string.
 */
const char *kdict_strerror(int error);

#ifdef __cplusplus
}
#endif

#endif /* LIBKDICT_H */
