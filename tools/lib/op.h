/* SPDX-License-Identifier: MIT */
/* Filling in a struct kdict_op. */
#ifndef LIBKDICT_OP_H
#define LIBKDICT_OP_H

#include "handle.h"

/* Narrows a length so that one too long for the kernel still is. */
static inline uint32_t length32(size_t len)
{
	return likely(len == (uint32_t)len) ? len : UINT32_MAX;
}

/* Field by field: the result needs no clearing, and these fold into the caller's stores. */
static inline void op_init(struct kdict_op *op, enum kdict_op_code code, const void *key,
			   size_t key_len)
{
	op->code = code;
	op->flags = 0;
	op->key_len = length32(key_len);
	op->key = (uintptr_t)key;
	op->value = 0;
	op->buf = 0;
	op->value_len = 0;
	op->buf_size = 0;
	op->if_version = 0;
	op->ttl_ms = 0;
	op->delta = 0;
}

#endif /* LIBKDICT_OP_H */
