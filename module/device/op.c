// SPDX-License-Identifier: GPL-2.0-only
/* Operations on one key, alone and in batches. */
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "device.h"
#include "map/write.h"
#include "uaccess.h"

/* The longest keys that are read ahead, and that are read to the stack at all. */
#define SHORT_KEY	64
#define STACK_KEY	256

/* Operations whose cache misses overlap.  The sanitizers want some of the stack too. */
#define PIPELINE	(IS_ENABLED(CONFIG_KASAN) || IS_ENABLED(CONFIG_KCSAN) ? 5 : 8)

#define CONDITIONS	(KDICT_F_IF_ABSENT | KDICT_F_IF_PRESENT | KDICT_F_IF_VERSION)

/* The key of an operation.  A long or faulty one has no data yet. */
struct op_key {
	struct kdict_key key;
	u8 bytes[SHORT_KEY];
};

/* Whether the flags are among @allowed, and the inputs that go with flags agree. */
static __always_inline bool valid_flags(const struct kdict_op *op, unsigned int allowed)
{
	unsigned int flags = op->flags, conditions = flags & (CONDITIONS | KDICT_F_CHANGED);

	if (likely(!(flags | op->buf | op->buf_size | op->if_version)))
		return true;
	return !(flags & ~allowed) && !(conditions & (conditions - 1)) &&
	       (flags & KDICT_F_OLD || !(op->buf | op->buf_size)) &&
	       (flags & (KDICT_F_IF_VERSION | KDICT_F_CHANGED) || !op->if_version) &&
	       !(flags & KDICT_F_LEASE && (op->ttl_ms || flags & KDICT_F_KEEP_TTL)) &&
	       !(flags & KDICT_F_ENSURE_TTL && !op->ttl_ms);
}

/* Every input that the operation does not use must be zero. */
static __always_inline bool valid(const struct kdict_op *op, unsigned int code)
{
	u64 value = op->value | op->value_len;
	bool ttl_valid = op->ttl_ms <= KDICT_TTL_MAX_MS;

	switch (code) {
	case KDICT_OP_GET:
		return !(op->flags | value | op->if_version | op->ttl_ms | op->delta);
	case KDICT_OP_PEEK:
		return valid_flags(op, 0) && !(value | op->ttl_ms | op->delta);
	case KDICT_OP_PUT:
		return valid_flags(op, CONDITIONS | KDICT_F_OLD | KDICT_F_LEASE | KDICT_F_KEEP_TTL) &&
		       ttl_valid && !op->delta;
	case KDICT_OP_REMOVE:
		return valid_flags(op, KDICT_F_IF_VERSION | KDICT_F_OLD) &&
		       !(value | op->ttl_ms | op->delta);
	case KDICT_OP_INCR:
		return valid_flags(op, KDICT_F_IF_PRESENT | KDICT_F_ENSURE_TTL) && ttl_valid && !value;
	case KDICT_OP_EXPIRE:
		return valid_flags(op, 0) && ttl_valid && !(value | op->delta);
	case KDICT_OP_WAIT:
		return valid_flags(op, KDICT_F_IF_ABSENT | KDICT_F_CHANGED) &&
		       !(value | op->ttl_ms);
	default:
		return false;
	}
}

static noinline bool is_valid_renewal(const struct kdict_op *op)
{
	return op->code == KDICT_OP_GET && op->flags == KDICT_F_RENEW &&
	       op->ttl_ms <= KDICT_TTL_MAX_MS &&
	       !(op->value | op->value_len | op->if_version | op->delta);
}

static __always_inline void read_key(struct op_key *k, const struct kdict_op *op)
{
	u32 len = op->key_len;

	k->key.len = len;
	k->key.guess = 0;
	k->key.draw = 0;
	k->key.data = k->bytes;
	if (unlikely(!len || len > SHORT_KEY ||
		     kdict_copy_in(k->bytes, u64_to_user_ptr(op->key), len)))
		k->key.data = NULL;
}

/*
 * Describe the key's entry in op->result and, if it meets the conditions of @op,
 * copy its value to op->buf.  Unless it is large, it goes straight from the entry, under
 * RCU and so with page faults disabled.
 */
static __always_inline int fetch(struct kdict_map *map, struct kdict_key *key,
				 struct kdict_op *op, bool touch)
{
	void __user *buf = u64_to_user_ptr(op->buf);
	struct kdict_view view __uninitialized;
	int err;

retry:
	rcu_read_lock();
	err = kdict_map_peek(map, key, &view);
	if (touch)
		kdict_view_describe_get(map, &view, &op->result);
	else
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
	struct kdict_view view __uninitialized;
	int err;

	rcu_read_lock();
	err = kdict_map_peek(map, key, &view);
	rcu_read_unlock();
	kdict_view_describe(&view, &op->result);
	return err;
}

/* The value is safe in user space before its entry is touched. */
static noinline int op_renew(struct kdict_map *map, struct kdict_key *key, struct kdict_op *op)
{
	int err;

	while (!(err = kdict_fetch(map, key, op))) {
		err = kdict_map_renew(map, key, op->result.version, op->ttl_ms, &op->result);
		if (err != -ECANCELED)
			break;
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	if (!err)
		kdict_count(&map->core, hits);
	else if (err == -ENOENT)
		kdict_count(&map->core, misses);
	return err;
}

/* Copy the old value out, if the key meets the conditions of @op. */
static int fetch_old(struct kdict_map *map, struct kdict_key *key, struct kdict_op *op)
{
	int err = kdict_fetch(map, key, op);

	if (op->result.flags & KDICT_R_FROZEN)
		return -EROFS;
	if (err == -ENOENT && op->code == KDICT_OP_PUT)
		return kdict_check_condition(op->flags, op->if_version, 0);
	return err;
}

/* One buffer may serve for both values.  The table's successor will need the new one, at @value. */
static int restore_value(const void *value, const struct kdict_op *op)
{
	u64 from = max(op->value, op->buf);
	u64 to = min(op->value + op->value_len, op->buf + op->buf_size);

	if (from < to && copy_to_user(u64_to_user_ptr(from), value + (from - op->value), to - from))
		return -EFAULT;
	return 0;
}

/* The old value is safe in user space before the entry that had it is touched. */
static noinline int exchange(struct kdict_map *map, struct kdict_write *w, struct kdict_op *op)
{
	int err;

	while (!(err = fetch_old(map, w->spec.key, op))) {
		w->if_version = op->result.version;
		w->flags = w->if_version ? KDICT_F_IF_VERSION : KDICT_F_IF_ABSENT;
		err = kdict_map_write(map, w);
		if (err != -ENOENT && err != -EEXIST && err != -ECANCELED)
			break;
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return err;
}

static inline int store(struct kdict_map *map, struct kdict_write *w, struct kdict_op *op)
{
	return unlikely(op->flags & KDICT_F_OLD) ? exchange(map, w, op) : kdict_map_write(map, w);
}

static __always_inline int report(struct kdict_op __user *uop, const struct kdict_op *op)
{
	return kdict_copy_out(&uop->result, &op->result, sizeof(op->result));
}

/* Nothing is changed unless the outcome can be reported. */
static __always_inline int may_write(struct kdict_handle *handle, struct kdict_op __user *uop)
{
	if (unlikely(!handle->writable))
		return -EBADF;
	return kdict_map_writable(&handle->table->map) ?:
	       kdict_claim_out(&uop->result, sizeof(uop->result));
}

/* Read a byte of each page of a user's buffer. */
static int touch_pages(const u8 __user *bytes, u32 len)
{
	size_t offset;
	u8 byte __maybe_unused;

	for (offset = 0; offset < len; offset += PAGE_SIZE - offset_in_page(bytes + offset))
		if (get_user(byte, bytes + offset))
			return -EFAULT;
	return 0;
}

/* A put that may take page faults, wait and evict.  Its value is in the kernel before it does. */
static noinline int put_staged(struct kdict_map *map, struct kdict_write *w, struct kdict_op *op)
{
	const void __user *from = u64_to_user_ptr(op->value);
	u32 len = op->value_len;
	void *value;
	int err;

	/* At the owner's limit, staging a large value evicts.  A bad address must not cause that. */
	value = kdict_write_stage(map, w, false);
	if (!value)
		value = ERR_PTR(touch_pages(from, len)) ?: kdict_write_stage(map, w, true);
	if (IS_ERR(value))
		return PTR_ERR(value);
	err = copy_from_user(value, from, len) ? -EFAULT : store(map, w, op);
	if (err == -EIDRM)
		err = restore_value(value, op) ?: err;
	kdict_write_unstage(map, w);
	return err;
}

static noinline void set_lifetime(struct kdict_handle *handle, struct kdict_write *w,
				  unsigned int flags)
{
	if (flags & KDICT_F_KEEP_TTL) {
		kdict_write_keep_expiry(&handle->table->map, w);
	} else if (flags & KDICT_F_LEASE) {
		w->spec.flags = KDICT_ENTRY_LEASED;
		w->holder = &handle->holder;
	}
}

static int op_put(struct kdict_handle *handle, struct kdict_key *key, struct kdict_op *op)
{
	struct kdict_map *map = &handle->table->map;
	struct kdict_write w __uninitialized;
	u32 len = op->value_len;
	void *value;
	int ret;

	if (unlikely(len > KDICT_VALUE_MAX))
		return -E2BIG;
	kdict_write_init(&w, key, &op->result, op->flags & CONDITIONS, op->if_version, op->ttl_ms);
	w.spec.value_len = len;
	if (unlikely(op->flags & (KDICT_F_LEASE | KDICT_F_KEEP_TTL | KDICT_F_OLD))) {
		set_lifetime(handle, &w, op->flags);
		if (op->flags & KDICT_F_OLD)
			return put_staged(map, &w, op);
	}
	value = kdict_write_begin(map, &w);
	if (unlikely(!value))
		return put_staged(map, &w, op);
	pagefault_disable();
	ret = len ? kdict_copy_in(value, u64_to_user_ptr(op->value), len) : 0;
	pagefault_enable();
	if (unlikely(ret))
		return put_staged(map, &w, op);
	ret = kdict_write_commit(map, &w);
	return unlikely(ret > 0) ? put_staged(map, &w, op) : ret;
}

static noinline int op_remove(struct kdict_map *map, struct kdict_key *key, struct kdict_op *op)
{
	struct kdict_write w __uninitialized;

	kdict_write_init(&w, key, &op->result, (op->flags & CONDITIONS) | KDICT_F_IF_PRESENT,
			 op->if_version, 0);
	return store(map, &w, op);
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

static __always_inline int execute(struct kdict_handle *handle, struct kdict_key *key,
				   struct kdict_op *op, struct kdict_op __user *uop)
{
	struct kdict_map *map = &handle->table->map;

	/* A jump table would be a slow indirect branch, so ask in the order of likelihood. */
	if (op->code == KDICT_OP_GET && valid(op, KDICT_OP_GET))
		return fetch(map, key, op, true);
	if (op->code == KDICT_OP_PUT && valid(op, KDICT_OP_PUT))
		return may_write(handle, uop) ?: op_put(handle, key, op);
	if (op->code == KDICT_OP_INCR && valid(op, KDICT_OP_INCR))
		return may_write(handle, uop) ?:
		       kdict_map_incr(map, key, op->flags, op->delta, op->ttl_ms, &op->result);
	if (op->code == KDICT_OP_EXPIRE && valid(op, KDICT_OP_EXPIRE))
		return may_write(handle, uop) ?: kdict_map_expire(map, key, op->ttl_ms, &op->result);
	if (op->code == KDICT_OP_REMOVE && valid(op, KDICT_OP_REMOVE))
		return may_write(handle, uop) ?: op_remove(map, key, op);
	if (op->code == KDICT_OP_PEEK && valid(op, KDICT_OP_PEEK))
		return op_peek(map, key, op);
	if (op->code == KDICT_OP_WAIT && valid(op, KDICT_OP_WAIT))
		return op_wait(map, key, op, uop);
	if (is_valid_renewal(op))
		return may_write(handle, uop) ?: op_renew(map, key, op);
	return -EINVAL;
}

static noinline int execute_long_key(struct kdict_handle *handle, struct kdict_op *op,
				     struct kdict_op __user *uop)
{
	int err = kdict_key_check_len(op->key_len);
	u8 bytes[STACK_KEY] __uninitialized;
	void *data;

	if (err)
		return err;
	data = op->key_len <= STACK_KEY ? bytes : kmalloc(op->key_len, KDICT_GFP);
	if (!data)
		return -ENOMEM;
	err = kdict_copy_in(data, u64_to_user_ptr(op->key), op->key_len) ?:
	      execute(handle, &KDICT_KEY(data, op->key_len), op, uop);
	if (data != bytes)
		kfree(data);
	return err;
}

/*
 * Run an operation and report it.  An error means that it does not count as run:
 * there was a signal, the table is gone, or the result has nowhere to go.
 */
static inline int run(struct kdict_handle *handle, struct kdict_key *key, struct kdict_op *op,
		      struct kdict_op __user *uop)
{
	int err, stop = 0;

	op->result = (struct kdict_result){};
	/* In line: a call and its saved registers are a tenth of a get. */
	err = likely(key->data) ? execute(handle, key, op, uop) : execute_long_key(handle, op, uop);
	if (unlikely(err)) {
		if (err == -EIDRM || err == -EINTR || err == -ERESTARTNOHAND)
			stop = err;
		op->result.error = err == -ERESTARTNOHAND ? -EINTR : err;
	}
	return report(uop, op) ?: stop;
}

__flatten long kdict_op_ioctl(struct kdict_handle *handle, struct kdict_op __user *uop, size_t size)
{
	struct kdict_op op __uninitialized;
	struct op_key key __uninitialized;
	int err;

	if (likely(size == sizeof(op)))
		err = kdict_copy_in(&op, uop, offsetof(struct kdict_op, result));
	else if (size > sizeof(op))
		err = copy_struct_from_user(&op, sizeof(op), uop, size);
	else
		err = -EINVAL;
	if (err)
		return err;
	read_key(&key, &op);
	return run(handle, &key.key, &op, uop) ?: op.result.error;
}

/* Read up to @count operations of @size bytes.  Returns how many, or an error for none. */
static int read_ops(struct kdict_op *ops, const void __user *uops, size_t size, int count)
{
	int i, err = 0;

	if (likely(size == sizeof(*ops) && count == PIPELINE) &&
	    !copy_from_user(ops, uops, PIPELINE * sizeof(*ops)))
		return count;
	for (i = 0; i < count && !err; i++)
		err = size == sizeof(*ops) ?
		      kdict_copy_in(&ops[i], uops + i * size, offsetof(struct kdict_op, result)) :
		      copy_struct_from_user(&ops[i], sizeof(*ops), uops + i * size, size);
	return err ? i - 1 ?: err : count;
}

/* Under RCU: start every bucket on its way from memory, then every entry. */
static void probe_keys(struct kdict_index *index, struct op_key *keys, struct kdict_probe *probes,
		       int count)
{
	struct kdict_array *array = kdict_index_array(index);
	struct kdict_probe *p;
	struct op_key *k;

	if (!array) {
		memset(probes, 0, count * sizeof(*probes));
		return;
	}
	for (k = keys, p = probes; k < keys + count; k++, p++)
		if (likely(k->key.data))
			kdict_probe_bucket(p, array, &k->key);
	for (k = keys, p = probes; k < keys + count; k++, p++)
		if (likely(k->key.data))
			kdict_probe_entry(p, array, &k->key);
}

/* With page faults disabled.  False, with nothing counted, if it is no get or takes more. */
static bool get_probed(struct kdict_map *map, struct op_key *k, const struct kdict_probe *probe,
		       const struct kdict_op *op, struct kdict_op __user *uop)
{
	struct kdict_view view __uninitialized;
	struct kdict_result result = {};

	if (op->code != KDICT_OP_GET || !valid(op, KDICT_OP_GET) || !k->key.data)
		return false;
	result.error = kdict_map_peek_probed(map, &k->key, probe, &view);
	if (unlikely(result.error == -EIDRM || view.len > op->buf_size || view.len > KDICT_SMALL_MAX))
		return false;
	kdict_view_describe_get(map, &view, &result);
	if ((view.len && kdict_copy_out(u64_to_user_ptr(op->buf), view.value, view.len)) ||
	    kdict_copy_out(&uop->result, &result, sizeof(result)))
		return false;
	kdict_map_touch(map, &view);
	return true;
}

/* Probe for all, and run the leading gets while the probes are valid.  Returns how many ran. */
static noinline __flatten int begin_ops(struct kdict_map *map, struct op_key *keys,
					const struct kdict_op *ops, int count, void __user *uop,
					size_t size)
{
	struct kdict_probe probes[PIPELINE] __uninitialized;
	int i;

	rcu_read_lock();
	probe_keys(map->core.index, keys, probes, count);
	pagefault_disable();
	for (i = 0; i < count && get_probed(map, &keys[i], &probes[i], &ops[i], uop); i++)
		uop += size;
	pagefault_enable();
	rcu_read_unlock();
	return i;
}

/* Returns how many ran.  *@stop is set if that is not all. */
static int run_ops(struct kdict_handle *handle, struct op_key *k, struct kdict_op *ops, int count,
		   void __user *uop, size_t size, int *stop)
{
	struct kdict_op *op;

	for (op = ops; op < ops + count; op++, k++, uop += size) {
		*stop = run(handle, &k->key, op, uop);
		if (unlikely(*stop))
			return op - ops;
	}
	return count;
}

__flatten long kdict_batch_ioctl(struct kdict_handle *handle, const struct kdict_batch *batch)
{
	void __user *uop = u64_to_user_ptr(batch->ops);
	struct op_key keys[PIPELINE] __uninitialized;
	struct kdict_op ops[PIPELINE] __uninitialized;
	size_t size = batch->op_size;
	int i, count, stop = 0, done = 0;

	if (batch->flags || batch->pad || size < sizeof(struct kdict_op) || size % 8)
		return -EINVAL;
	if (batch->count > KDICT_BATCH_MAX || size > PAGE_SIZE)
		return -E2BIG;

	for (; done < batch->count; done += count) {
		count = read_ops(ops, uop, size, min_t(int, batch->count - done, PIPELINE));
		if (count < 0)
			return done ?: count;
		for (i = 0; i < count; i++)
			read_key(&keys[i], &ops[i]);
		i = begin_ops(&handle->table->map, keys, ops, count, uop, size);

		i += run_ops(handle, keys + i, ops + i, count - i, uop + i * size, size, &stop);
		if (unlikely(stop))
			return done + i ?: stop;
		uop += count * size;
		if (fatal_signal_pending(current))
			return done + count;
		cond_resched();
	}
	return done;
}
