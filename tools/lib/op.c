// SPDX-License-Identifier: MIT
/* Operations on one key. */
#include "op.h"

int kdict_run(struct kdict *table, struct kdict_op *op)
{
	return kdict_call(table, KDICT_IOC_OP, op);
}

int kdict_peek(struct kdict *table, const void *key, size_t key_len, struct kdict_result *result)
{
	struct kdict_op op = {};
	int err;

	op_init(&op, KDICT_OP_PEEK, key, key_len);
	err = kdict_call(table, KDICT_IOC_OP, &op);
	if (!err)
		*result = op.result;
	return err;
}

static inline void put_init(struct kdict_op *op, const void *key, size_t key_len,
			    const void *value, size_t value_len, uint64_t ttl_ms)
{
	op_init(op, KDICT_OP_PUT, key, key_len);
	op->value = (uintptr_t)value;
	op->value_len = length32(value_len);
	op->ttl_ms = ttl_ms;
}

int kdict_put(struct kdict *table, const void *key, size_t key_len, const void *value,
	      size_t value_len, uint64_t ttl_ms)
{
	struct kdict_op op;

	put_init(&op, key, key_len, value, value_len, ttl_ms);
	return kdict_call(table, KDICT_IOC_OP, &op);
}

int kdict_put_flags(struct kdict *table, const void *key, size_t key_len, const void *value,
		    size_t value_len, uint64_t ttl_ms, unsigned int flags, uint64_t version)
{
	struct kdict_op op;

	if (flags & ~(KDICT_F_IF_ABSENT | KDICT_F_IF_PRESENT | KDICT_F_IF_VERSION | KDICT_F_KEEP_TTL))
		return -EINVAL;
	put_init(&op, key, key_len, value, value_len, ttl_ms);
	op.flags = flags;
	op.if_version = version;
	return kdict_call(table, KDICT_IOC_OP, &op);
}

int kdict_put_if(struct kdict *table, const void *key, size_t key_len, const void *value,
		 size_t value_len, uint64_t ttl_ms, uint64_t version)
{
	int err = kdict_put_flags(table, key, key_len, value, value_len, ttl_ms,
				  version ? KDICT_F_IF_VERSION : KDICT_F_IF_ABSENT, version);

	return err == -EEXIST || err == -ENOENT ? -ECANCELED : err;
}

int kdict_remove(struct kdict *table, const void *key, size_t key_len)
{
	struct kdict_op op;

	op_init(&op, KDICT_OP_REMOVE, key, key_len);
	return kdict_call(table, KDICT_IOC_OP, &op);
}

int kdict_incr(struct kdict *table, const void *key, size_t key_len, int64_t delta,
	       uint64_t ttl_ms, int64_t *counter)
{
	struct kdict_op op;
	int err;

	op_init(&op, KDICT_OP_INCR, key, key_len);
	op.delta = delta;
	op.ttl_ms = ttl_ms;
	op.result.counter = 0;
	err = kdict_call(table, KDICT_IOC_OP, &op);
	if (!err && counter)
		*counter = op.result.counter;
	return err;
}

int kdict_incr_flags(struct kdict *table, const void *key, size_t key_len, int64_t delta,
		     uint64_t ttl_ms, unsigned int flags, struct kdict_result *result)
{
	struct kdict_op op = {};
	int err;

	if (flags > UINT16_MAX)
		return -EINVAL;
	op_init(&op, KDICT_OP_INCR, key, key_len);
	op.flags = flags;
	op.delta = delta;
	op.ttl_ms = ttl_ms;
	err = kdict_call(table, KDICT_IOC_OP, &op);
	if (!err && result)
		*result = op.result;
	return err;
}

int kdict_expire(struct kdict *table, const void *key, size_t key_len, uint64_t ttl_ms)
{
	struct kdict_op op;

	op_init(&op, KDICT_OP_EXPIRE, key, key_len);
	op.ttl_ms = ttl_ms;
	return kdict_call(table, KDICT_IOC_OP, &op);
}

int kdict_wait(struct kdict *table, const void *key, size_t key_len, unsigned int flags,
	       uint64_t version, int64_t timeout_ns)
{
	struct kdict_op op;

	if (flags > UINT16_MAX)
		return -EINVAL;
	op_init(&op, KDICT_OP_WAIT, key, key_len);
	op.flags = flags;
	op.if_version = version;
	op.timeout_ns = timeout_ns;
	/* A wait that EIDRM ends leaves the time left in op, for the next table. */
	return kdict_call(table, KDICT_IOC_OP, &op);
}

int kdict_lock(struct kdict *table, const void *key, size_t key_len, const void *value,
	       size_t value_len, int64_t timeout_ns, uint64_t *version)
{
	int64_t start = timeout_ns > 0 ? read_ns(CLOCK_MONOTONIC) : 0, left = timeout_ns;
	struct kdict_op op = {};
	int err;

	put_init(&op, key, key_len, value, value_len, 0);
	op.flags = KDICT_F_IF_ABSENT | KDICT_F_LEASE;
	while ((err = kdict_call(table, KDICT_IOC_OP, &op)) == -EEXIST) {
		if (timeout_ns > 0)
			left = timeout_ns - (read_ns(CLOCK_MONOTONIC) - start);
		if (timeout_ns >= 0 && left <= 0)
			return -ETIMEDOUT;
		err = kdict_wait(table, key, key_len, KDICT_F_IF_ABSENT, 0, left);
		if (err)
			return err;
	}
	if (!err && version)
		*version = op.result.version;
	return err;
}

int kdict_unlock(struct kdict *table, const void *key, size_t key_len, uint64_t version)
{
	struct kdict_op op;
	int err;

	op_init(&op, KDICT_OP_REMOVE, key, key_len);
	op.flags = KDICT_F_IF_VERSION;
	op.if_version = version;
	err = kdict_call(table, KDICT_IOC_OP, &op);
	return err == -ENOENT ? -ECANCELED : err;
}
