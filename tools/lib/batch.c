// SPDX-License-Identifier: MIT
/* Running any number of operations, some in the mapping and the rest in the kernel. */
#include "handle.h"

/* After this many gets from the mapping, go back to it once the kernel has run one operation. */
#define WORTH_A_CALL 16

static size_t leading_gets(const struct kdict_op *ops, size_t count)
{
	size_t i = 0;

	while (i < count && ops[i].code == KDICT_OP_GET)
		i++;
	return i;
}

/*
 * A wait must come first in its call.  Only then does the kernel tell a signal
 * handler, with EINTR, from a stop or a tracer, after which it waits on.
 */
static size_t before_next_wait(const struct kdict_op *ops, size_t count)
{
	const struct kdict_op *op, *end = ops + count;

#pragma GCC unroll 8
	for (op = ops + 1; op != end; op++)
		if (op->code == KDICT_OP_WAIT)
			break;
	return op - ops;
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
		if (next == count)
			break;
		batch.ops = (uintptr_t)(ops + next);
		batch.count = before_next_wait(ops + next, count - next < most ? count - next : most);
		/* A short count gives no reason, but the next call does. */
		ret = kdict_call(table, KDICT_IOC_BATCH, &batch);
		if (ret < 0)
			break;
		if (unlikely(ops[next].result.flags & KDICT_R_MAPPED))
			kdict_window_count_gets(table, leading_gets(ops + next, ret));
		next += ret;
	}
	if (done)
		*done = next;
	return ret < 0 ? ret : 0;
}
