// SPDX-License-Identifier: GPL-2.0-only
/* Operations on one key, alone and in batches. */
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "device.h"
#include "uaccess.h"
#include "write.h"

#define INPUT_SIZE	offsetof(struct kdict_op, result)
#define SHORT_KEY	64
#define PIPELINE	8	/* operations whose cache misses overlap */

#define CONDITIONS	(KDICT_F_IF_ABSENT | KDICT_F_IF_PRESENT | KDICT_F_IF_VERSION)

/* An operation, copied in.  It is never read from user space twice. */
struct call {
	struct kdict_op op;
	struct kdict_key key;	/* with no data yet, if it is long */
	u8 short_key[SHORT_KEY];
};

static int check_op(const struct kdict_op *op)
{
	unsigned int flags = op->flags, allowed = 0;
	u64 value = op->value | op->value_len, buf = op->buf | op->buf_size;
	u64 version = op->if_version, ttl = op->ttl_ms, number = op->delta;

	/* Each input that the operation uses is struck out; the rest must be zero. */
	switch (op->code) {
	case KDICT_OP_GET:
		buf = 0;
		break;
	case KDICT_OP_PEEK:
		break;
	case KDICT_OP_PUT:
		allowed = CONDITIONS | KDICT_F_OLD | KDICT_F_LEASE;
		value = 0;
		if (!(flags & KDICT_F_LEASE))
			ttl = 0;
		break;
	case KDICT_OP_REMOVE:
		allowed = KDICT_F_IF_VERSION | KDICT_F_OLD;
		break;
	case KDICT_OP_INCR:
		number = 0;
		fallthrough;
	case KDICT_OP_EXPIRE:
		ttl = 0;
		break;
	case KDICT_OP_WAIT:
		allowed = KDICT_F_IF_ABSENT | KDICT_F_CHANGED;
		number = 0;
		break;
	default:
		return -EINVAL;
	}
	if (flags) {
		unsigned int conditions = flags & (CONDITIONS | KDICT_F_CHANGED);

		if (flags & ~allowed || conditions & (conditions - 1))
			return -EINVAL;
		if (flags & KDICT_F_OLD)
			buf = 0;
		if (flags & (KDICT_F_IF_VERSION | KDICT_F_CHANGED))
			version = 0;
	}
	if (value | buf | version | ttl | number || op->ttl_ms > KDICT_TTL_MAX_MS)
		return -EINVAL;
	return kdict_key_check_len(op->key_len) ?: op->value_len > KDICT_VALUE_MAX ? -E2BIG : 0;
}

/*
 * Fails only if the structure cannot be read or understood.  Whatever else is
 * wrong goes into the result, where run() finds it.
 */
static __always_inline int prepare(struct call *call, const struct kdict_op __user *uop,
				   size_t size)
{
	struct kdict_op *op = &call->op;
	int err;

	if (kdict_copy_in(op, uop, INPUT_SIZE))
		return -EFAULT;
	if (unlikely(size > sizeof(*op))) {
		int zeroed = check_zeroed_user(uop + 1, size - sizeof(*op));

		if (zeroed <= 0)
			return zeroed ?: -E2BIG;
	}

	err = check_op(op);
	call->key = KDICT_KEY(NULL, op->key_len);
	if (likely(!err && op->key_len <= SHORT_KEY)) {
		err = kdict_copy_in(call->short_key, u64_to_user_ptr(op->key), op->key_len);
		if (likely(!err))
			call->key.data = call->short_key;
	}
	op->result = (struct kdict_result){ .error = err };
	return 0;
}

/*
 * Describe the key's entry in op->result and, if it meets the conditions of @op,
 * copy its value to op->buf.  A small value goes straight from the entry, under
 * RCU and so with page faults disabled.
 */
static __always_inline int fetch(struct kdict_map *map, struct kdict_key *key,
				 struct kdict_op *op, bool touch)
{
	void __user *buf = u64_to_user_ptr(op->buf);
	struct kdict_view view;
	int err;

retry:
	rcu_read_lock();
	err = kdict_map_peek(map, key, &view);
	kdict_view_describe(&view, &op->result);
	if (!err && !touch)
		err = kdict_check_condition(op->flags, op->if_version, view.version);
	if (!err && view.len > op->buf_size)
		err = -ERANGE;
	if (err) {
		if (touch && err == -ENOENT)
			kdict_map_touch(map, &view);
		rcu_read_unlock();
		return err;
	}

	if (unlikely(kdict_view_hold(&view))) {
		rcu_read_unlock();
		err = copy_to_user(buf, view.value, view.len) ? -EFAULT : 0;
		if (touch && !err)
			kdict_map_touch(map, &view);
		kdict_view_release(&view);
		return err;
	}

	pagefault_disable();
	err = view.len ? kdict_copy_out(buf, view.value, view.len) : 0;
	pagefault_enable();
	if (touch && likely(!err))
		kdict_map_touch(map, &view);
	rcu_read_unlock();
	if (likely(!err))
		return 0;

	/* Take the fault where it holds up nobody, and look again. */
	if (clear_user(buf, view.len))
		return -EFAULT;
	if (fatal_signal_pending(current))
		return -EINTR;
	cond_resched();
	goto retry;
}

/* As a get, but one that honours conditions and is no use of the key. */
int kdict_fetch(struct kdict_map *map, struct kdict_key *key, struct kdict_op *op)
{
	return fetch(map, key, op, false);
}

static noinline int op_peek(struct kdict_map *map, struct kdict_key *key, struct kdict_op *op)
{
	struct kdict_view view;
	int err;

	rcu_read_lock();
	err = kdict_map_peek(map, key, &view);
	rcu_read_unlock();
	kdict_view_describe(&view, &op->result);
	return err;
}

/* The old value is safe in user space before the entry that had it is touched. */
static int exchange(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
		    struct kdict_op *op)
{
	int err;

	do {
		err = kdict_fetch(map, key, op);
		if (op->result.flags & KDICT_R_FROZEN)
			return -EROFS;
		if (err == -ENOENT && entry)
			err = kdict_check_condition(op->flags, op->if_version, 0);
		if (err)
			return err;
		err = kdict_map_swap(map, key, entry, op->result.version, &op->result);
	} while (err == -EAGAIN);
	return err;
}

static int store(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
		 struct kdict_op *op)
{
	if (unlikely(op->flags & KDICT_F_OLD))
		return exchange(map, key, entry, op);
	return kdict_map_write(map, key, entry, op->flags, op->if_version, &op->result);
}

static int op_put(struct kdict_handle *handle, struct kdict_key *key, struct kdict_op *op)
{
	struct kdict_map *map = &handle->table->map;
	struct kdict_entry *entry;
	u8 flags = 0;
	int err;

	if (op->flags & KDICT_F_LEASE)
		flags = KDICT_ENTRY_LEASED;
	else if (op->ttl_ms)
		flags = KDICT_ENTRY_TIMED;
	entry = kdict_map_alloc(map, key, op->value_len, flags);
	if (IS_ERR(entry))
		return PTR_ERR(entry);

	err = op->value_len ? kdict_copy_in(kdict_entry_value(entry), u64_to_user_ptr(op->value),
					    op->value_len) : 0;
	if (likely(!err)) {
		if (flags & KDICT_ENTRY_LEASED)
			kdict_entry_life(entry)->lessee = &handle->lessee;
		kdict_entry_set_expiry(entry, kdict_ttl_deadline(op->ttl_ms));
		err = store(map, key, entry, op);
	}
	if (err)
		kdict_entry_put(entry);
	return err;
}

static noinline int op_wait(struct kdict_map *map, struct kdict_key *key, struct kdict_op *op,
			    struct kdict_op __user *uop)
{
	int err = kdict_map_wait(map, key, op->flags, op->if_version, &op->timeout_ns, &op->result);

	/* These two are followed by another wait, here or on the table's successor. */
	if ((err == -ERESTARTNOHAND || err == -EIDRM) &&
	    copy_to_user(&uop->timeout_ns, &op->timeout_ns, sizeof(op->timeout_ns)))
		return -EFAULT;
	return err;
}

static __always_inline int report(struct kdict_op __user *uop, const struct kdict_op *op)
{
	return kdict_copy_out(&uop->result, &op->result, sizeof(op->result));
}

static noinline int op_write(struct kdict_handle *handle, struct kdict_key *key,
			     struct kdict_op *op, struct kdict_op __user *uop)
{
	struct kdict_map *map = &handle->table->map;
	int err;

	if (!handle->writable)
		return -EBADF;
	/* Change nothing unless the outcome can be reported. */
	err = kdict_map_writable(map) ?: report(uop, op);
	if (err)
		return err;

	switch (op->code) {
	case KDICT_OP_PUT:
		return op_put(handle, key, op);
	case KDICT_OP_REMOVE:
		return store(map, key, NULL, op);
	case KDICT_OP_INCR:
		return kdict_map_incr(map, key, op->delta, op->ttl_ms, &op->result);
	default:
		return kdict_map_expire(map, key, op->ttl_ms, &op->result);
	}
}

static noinline int execute(struct kdict_handle *handle, struct call *call,
			    struct kdict_op __user *uop)
{
	struct kdict_map *map = &handle->table->map;
	struct kdict_op *op = &call->op;

	switch (op->code) {
	case KDICT_OP_GET:
		return fetch(map, &call->key, op, true);
	case KDICT_OP_PEEK:
		return op_peek(map, &call->key, op);
	case KDICT_OP_WAIT:
		return op_wait(map, &call->key, op, uop);
	default:
		return op_write(handle, &call->key, op, uop);
	}
}

static noinline int execute_long_key(struct kdict_handle *handle, struct call *call,
				     struct kdict_op __user *uop)
{
	void *key = kmalloc(call->key.len, KDICT_GFP);
	int err = -EFAULT;

	if (!key)
		return -ENOMEM;
	call->key.data = key;
	if (!copy_from_user(key, u64_to_user_ptr(call->op.key), call->key.len))
		err = execute(handle, call, uop);
	kfree(key);
	return err;
}

/*
 * Run a prepared call and report it.  An error means that it does not count as
 * run: there was a signal, the table is gone, or the result has nowhere to go.
 */
static __always_inline int run(struct kdict_handle *handle, struct call *call,
			       struct kdict_op __user *uop)
{
	struct kdict_op *op = &call->op;
	int err = op->result.error, stop = 0;

	if (likely(call->key.data))
		err = execute(handle, call, uop);
	else if (!err)
		err = execute_long_key(handle, call, uop);

	if (unlikely(err)) {
		if (err == -EIDRM || err == -EINTR || err == -ERESTARTNOHAND)
			stop = err;
		op->result.error = err == -ERESTARTNOHAND ? -EINTR : err;
	}
	return report(uop, op) ?: stop;
}

long kdict_op_ioctl(struct kdict_handle *handle, struct kdict_op __user *uop, size_t size)
{
	struct call call;

	if (size < sizeof(*uop))
		return -EINVAL;
	return prepare(&call, uop, size) ?: run(handle, &call, uop) ?: call.op.result.error;
}

/* Start every bucket on its way from memory, then every entry. */
static void prefetch_calls(struct kdict_index *index, struct call *calls, unsigned int count)
{
	struct call *call;

	rcu_read_lock();
	for (call = calls; call < calls + count; call++)
		if (call->key.data)
			kdict_index_prefetch_bucket(index, &call->key);
	for (call = calls; call < calls + count; call++)
		kdict_index_prefetch_entry(index, &call->key);
	rcu_read_unlock();
}

long kdict_batch_ioctl(struct kdict_handle *handle, const struct kdict_batch *batch)
{
	void __user *uops = u64_to_user_ptr(batch->ops);
	size_t size = batch->op_size;
	struct call calls[PIPELINE];
	unsigned int done = 0;
	int err = 0;

	if (batch->flags || batch->pad || size < sizeof(struct kdict_op) || size % 8)
		return -EINVAL;
	if (batch->count > KDICT_BATCH_MAX || size > PAGE_SIZE)
		return -E2BIG;

	while (!err && done < batch->count) {
		unsigned int i, count = min_t(unsigned int, batch->count - done, PIPELINE);

		for (i = 0; i < count && !err; i++)
			err = prepare(&calls[i], uops + (done + i) * size, size);
		count = err ? i - 1 : i;
		prefetch_calls(handle->table->map.index, calls, count);

		for (i = 0; i < count; i++, done++) {
			int stop = run(handle, &calls[i], uops + done * size);

			if (unlikely(stop))
				return done ?: (long)stop;
		}
		if (!err && fatal_signal_pending(current))
			err = -EINTR;
		cond_resched();
	}
	return done ?: (long)err;
}
