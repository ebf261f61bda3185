// SPDX-License-Identifier: MIT
/* Getting a value: from a frozen image or a mapped table, or else by ioctl. */
#include <stdlib.h>

#include "image.h"
#include "mapped.h"
#include "op.h"

#define FIRST_GUESS 256

static inline void get_init(struct kdict_op *op, const void *key, size_t key_len, void *buf,
			    size_t size)
{
	op_init(op, KDICT_OP_GET, key, key_len);
	op->buf = (uintptr_t)buf;
	op->buf_size = length32(size);
}

static noinline ssize_t get_by_ioctl(struct kdict *table, const void *key, size_t key_len,
				     void *buf, size_t size)
{
	struct kdict_op op;
	int err;

	get_init(&op, key, key_len, buf, size);
	op.result.flags = 0;
	op.result.len = 0;
	err = kdict_call(table, KDICT_IOC_OP, &op);
	if (unlikely(op.result.flags & (KDICT_R_FROZEN | KDICT_R_MAPPED))) {
		if (op.result.flags & KDICT_R_FROZEN)
			kdict_window_show(table);
		else
			kdict_window_count_gets(table, 1);
	}
	return err ? err : (ssize_t)op.result.len;
}

static noinline flatten ssize_t get_frozen(struct kdict *table, const void *key, size_t key_len,
					   void *buf, size_t size, unsigned long seq)
{
	size_t limit;
	const struct kdict_image *image = kdict_window_of(table, &limit);
	ssize_t ret;

	/* The kernel sets retired; the ioctl then gets EIDRM, and the handle follows. */
	if (unlikely(READ_ONCE(image->retired) || key_len - 1 >= KDICT_KEY_MAX))
		return get_by_ioctl(table, key, key_len, buf, size);

	ret = image_get(image, limit, key, key_len, buf, size);
	if (unlikely(!kdict_window_kept(table, seq)))
		return get_by_ioctl(table, key, key_len, buf, size);
	return ret;
}

static noinline ssize_t get_live_again(struct kdict *table, const void *key, size_t key_len,
				       void *buf, size_t size)
{
	struct kdict_op op;

	get_init(&op, key, key_len, buf, size);
	if (kdict_run_mapped(table, &op, 1))
		return op.result.error ? op.result.error : (ssize_t)op.result.len;
	return get_by_ioctl(table, key, key_len, buf, size);
}

static noinline flatten ssize_t get_live(struct kdict *table, const void *key, size_t key_len,
					 void *buf, size_t size, unsigned long seq)
{
	struct lookup l = { .key = key, .key_len = key_len };
	struct live live = mapped_live(table);
	int err = 0;

	if (unlikely(key_len - 1 >= LIVE_KEY_MAX))
		return get_by_ioctl(table, key, key_len, buf, size);
	live_begin(live, &l);
	if (unlikely(!live_glance(live, &l, buf, size, &err) || !kdict_window_kept(table, seq)))
		return err == LIVE_UNSURE ? get_by_ioctl(table, key, key_len, buf, size) :
					    get_live_again(table, key, key_len, buf, size);
	if (err)
		return err;
	if (l.deadline && unlikely(!mapped_is_alive(l.deadline, kdict_clock_now(table))))
		return get_by_ioctl(table, key, key_len, buf, size);
	return l.len;
}

ssize_t kdict_get(struct kdict *table, const void *key, size_t key_len, void *buf, size_t size)
{
	unsigned long seq = kdict_window_seq(table);

	if (!SHOWS(seq))
		return get_by_ioctl(table, key, key_len, buf, size);
	if (SHOWS(seq) == SHOWS_LIVE)
		return get_live(table, key, key_len, buf, size, seq);
	return get_frozen(table, key, key_len, buf, size, seq);
}

static ssize_t get_alloc(struct kdict *table, struct kdict_op *op, char **value,
			 struct kdict_result *result)
{
	char *buf = NULL;
	int err;

	op->result = (struct kdict_result){ .len = FIRST_GUESS };
	do {
		free(buf);
		buf = malloc(op->result.len + 1);
		if (!buf)
			return -ENOMEM;
		op->buf = (uintptr_t)buf;
		op->buf_size = op->result.len;
		err = kdict_run_mapped(table, op, 1) ? op->result.error :
						       kdict_call(table, KDICT_IOC_OP, op);
	} while (err == -ERANGE);
	if (op->result.flags & KDICT_R_MAPPED)
		kdict_window_count_gets(table, 1);
	if (err) {
		free(buf);
		return err;
	}

	buf[op->result.len] = '\0';
	*value = buf;
	if (result)
		*result = op->result;
	return op->result.len;
}

ssize_t kdict_get_alloc(struct kdict *table, const void *key, size_t key_len, char **value,
			struct kdict_result *result)
{
	struct kdict_op op;

	op_init(&op, KDICT_OP_GET, key, key_len);
	return get_alloc(table, &op, value, result);
}

ssize_t kdict_get_renew(struct kdict *table, const void *key, size_t key_len, uint64_t ttl_ms,
			char **value, struct kdict_result *result)
{
	struct kdict_op op;

	op_init(&op, KDICT_OP_GET, key, key_len);
	op.flags = KDICT_F_RENEW;
	op.ttl_ms = ttl_ms;
	return get_alloc(table, &op, value, result);
}
