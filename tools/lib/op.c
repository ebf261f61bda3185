// SPDX-License-Identifier: MIT
/* Operations on keys, alone and in batches. */
#include <time.h>

#include "op.h"

/* After this many gets from the mapping, go back to it once the kernel has run one operation. */
#define WORTH_A_CALL 16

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

int kdict_put_if(struct kdict *table, const void *key, size_t key_len, const void *value,
		 size_t value_len, uint64_t ttl_ms, uint64_t version)
{
	struct kdict_op op;
	int err;

	put_init(&op, key, key_len, value, value_len, ttl_ms);
	op.flags = version ? KDICT_F_IF_VERSION : KDICT_F_IF_ABSENT;
	op.if_version = version;
	err = kdict_call(table, KDICT_IOC_OP, &op);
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

static int64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

int kdict_lock(struct kdict *table, const void *key, size_t key_len, const void *value,
	       size_t value_len, int64_t timeout_ns, uint64_t *version)
{
	int64_t start = timeout_ns > 0 ? now_ns() : 0, left = timeout_ns;
	struct kdict_op op = {};
	int err;

	put_init(&op, key, key_len, value, value_len, 0);
	op.flags = KDICT_F_IF_ABSENT | KDICT_F_LEASE;
	while ((err = kdict_call(table, KDICT_IOC_OP, &op)) == -EEXIST) {
		if (timeout_ns > 0)
			left = timeout_ns - (now_ns() - start);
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

static size_t leading_gets(const struct kdict_op *ops, size_t count)
{
	size_t i = 0;

	while (i < count && ops[i].code == KDICT_OP_GET)
		i++;
	return i;
}

int kdict_batch(struct kdict *table, struct kdict_op *ops, size_t count, size_t *done)
{
	struct kdict_batch batch = { .op_size = sizeof(*ops) };
	size_t next = 0;
	int ret = 0;

	while (next < count) {
		size_t mapped = kdict_run_mapped(table, ops + next, count - next);
		size_t most = mapped < WORTH_A_CALL ? KDICT_BATCH_MAX : 1;

		next += mapped;
		ret = 0;
		if (next == count)
			break;
		batch.ops = (uintptr_t)(ops + next);
		batch.count = count - next < most ? count - next : most;
		ret = kdict_call(table, KDICT_IOC_BATCH, &batch);
		if (ret > 0 && unlikely(ops[next].result.flags & KDICT_R_MAPPED))
			kdict_window_count_gets(table, leading_gets(ops + next, ret));
		if (ret > 0)
			next += ret;
		if (likely(ret == (int)batch.count))
			continue;
		if (ret < 0 && ret != -EINTR)
			break;
		/* A short count gives no reason; any but a signal shows in the next call. */
		if (ops[next].code == KDICT_OP_WAIT && !kdict_handle_is_stale(table)) {
			ret = -EINTR;
			break;
		}
	}
	if (done)
		*done = next;
	return ret < 0 ? ret : 0;
}
