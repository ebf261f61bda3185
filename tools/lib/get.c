// SPDX-License-Identifier: MIT
/* Getting a value: from the mapped image of a frozen table, or else by ioctl. */
#include <stdlib.h>

#include "image.h"
#include "op.h"

#define FIRST_GUESS 256

static noinline ssize_t get_by_ioctl(struct kdict *table, const void *key, size_t key_len,
				     void *buf, size_t size)
{
	struct kdict_op op;
	int err;

	op_init(&op, KDICT_OP_GET, key, key_len);
	op.buf = (uintptr_t)buf;
	op.buf_size = length32(size);
	op.result.flags = 0;
	op.result.len = 0;
	err = kdict_call(table, KDICT_IOC_OP, &op);
	if (unlikely(op.result.flags & KDICT_R_FROZEN))
		kdict_window_show(table);
	return err ? err : (ssize_t)op.result.len;
}

static noinline flatten ssize_t get_mapped(struct kdict *table, const void *key, size_t key_len,
					   void *buf, size_t size, unsigned long seq)
{
	/* Pairs with the release in window.c's reserve(). */
	size_t limit = __atomic_load_n(&table->window_size, __ATOMIC_ACQUIRE);
	const struct kdict_image *image = __atomic_load_n(&table->window, __ATOMIC_RELAXED);
	ssize_t ret;

	/* The kernel sets retired; the ioctl then gets EIDRM, and the handle follows. */
	if (unlikely(READ_ONCE(image->retired) || key_len - 1 >= KDICT_KEY_MAX))
		return get_by_ioctl(table, key, key_len, buf, size);

	ret = image_get(image, limit, key, key_len, buf, size);

	/* Pairs with the increment in kdict_window_blank(). */
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	if (unlikely(__atomic_load_n(&table->seq, __ATOMIC_RELAXED) != seq))
		return get_by_ioctl(table, key, key_len, buf, size);
	return ret;
}

ssize_t kdict_get(struct kdict *table, const void *key, size_t key_len, void *buf, size_t size)
{
	/* Pairs with the release in kdict_window_show(). */
	unsigned long seq = __atomic_load_n(&table->seq, __ATOMIC_ACQUIRE);

	if (seq & 1)
		return get_mapped(table, key, key_len, buf, size, seq);
	return get_by_ioctl(table, key, key_len, buf, size);
}

ssize_t kdict_get_alloc(struct kdict *table, const void *key, size_t key_len, char **value,
			struct kdict_result *result)
{
	struct kdict_op op = {};
	char *buf = NULL;
	int err;

	op_init(&op, KDICT_OP_GET, key, key_len);
	op.result.len = FIRST_GUESS;
	do {
		free(buf);
		buf = malloc(op.result.len + 1);
		if (!buf)
			return -ENOMEM;
		op.buf = (uintptr_t)buf;
		op.buf_size = op.result.len;
		err = kdict_call(table, KDICT_IOC_OP, &op);
	} while (err == -ERANGE);
	if (err) {
		free(buf);
		return err;
	}

	buf[op.result.len] = '\0';
	*value = buf;
	if (result)
		*result = op.result;
	return op.result.len;
}
