// SPDX-License-Identifier: MIT
/* Running the gets of a batch in the mapping, so that their cache misses overlap. */
#include "mapped.h"

#define PIPELINE	32

/* A change takes a few dozen nanoseconds, unless its CPU is taken away. */
#define TRIES		8

/* Anything else is the kernel's to run, or to refuse. */
static bool is_plain_get(const struct kdict_op *op)
{
	return op->code == KDICT_OP_GET && op->key_len - 1 < LIVE_KEY_MAX &&
	       !(op->flags | op->value | op->value_len | op->if_version | op->ttl_ms | op->delta) &&
	       /* A try that fails must not have spoilt the key. */
	       (op->key >= op->buf + op->buf_size || op->buf >= op->key + op->key_len);
}

static void *buf_of(const struct kdict_op *op)
{
	return (void *)(uintptr_t)op->buf;
}

static noinline flatten int try_again(struct live live, struct lookup *l, const struct kdict_op *op)
{
	int err = LIVE_CHANGED;

	l->versioned = true;
	for (int tries = 0; tries < TRIES && err == LIVE_CHANGED; tries++) {
		live_begin(live, l);
		err = live_finish(live, l, buf_of(op), op->buf_size);
	}
	return err;
}

static void describe(struct kdict_result *result, const struct lookup *l, int err)
{
	*result = (struct kdict_result){ .error = err, .flags = KDICT_R_MAPPED };
	if (err == -ENOENT)
		return;
	result->flags |= KDICT_R_FOUND | (l->shape & KDICT_LIVE_LEASED ? KDICT_R_LEASED : 0);
	result->len = l->len;
	result->version = l->version;
}

/* Fill in the times to live.  Returns how many come before the first that may have expired. */
static size_t check_deadlines(struct kdict *table, struct kdict_op *ops,
			      const struct lookup *lookups, size_t count)
{
	int64_t now = kdict_clock_now(table);

	for (size_t i = 0; i < count; i++) {
		if (!lookups[i].deadline)
			continue;
		if (!mapped_is_alive(lookups[i].deadline, now))
			return i;
		ops[i].result.ttl_ms = ((uint64_t)lookups[i].deadline - now + 999999) / 1000000;
	}
	return count;
}

static size_t run_group(struct kdict *table, struct kdict_op *ops, size_t count, unsigned long seq)
{
	struct live live = mapped_live(table);
	struct lookup lookups[PIPELINE];
	int64_t timed = 0;
	int err = 0;
	size_t i;

	for (i = 0; i < count && is_plain_get(&ops[i]); i++) {
		lookups[i].key = (const void *)(uintptr_t)ops[i].key;
		lookups[i].key_len = ops[i].key_len;
		live_begin(live, &lookups[i]);
		live_prefetch_bucket(live, &lookups[i]);
	}
	count = i;
	for (i = 0; i < count; i++)
		live_prefetch_entry(live, &lookups[i]);
	for (i = 0; i < count; i++) {
		struct lookup l = lookups[i];

		l.versioned = true;
		l.array = &live_header(live)->arrays[0];
		if (unlikely(!live_glance(live, &l, buf_of(&ops[i]), ops[i].buf_size, &err))) {
			err = try_again(live, &lookups[i], &ops[i]);
			if (err && err != -ENOENT && err != -ERANGE)
				break;
			l = lookups[i];
		}
		describe(&ops[i].result, &l, err);
		lookups[i].deadline = l.deadline;
		timed |= l.deadline;
	}
	if (unlikely(!kdict_window_kept(table, seq)))
		return 0;
	if (unlikely(err == LIVE_BEYOND))
		kdict_window_show_live(table);
	return timed ? check_deadlines(table, ops, lookups, i) : i;
}

/* Run operations from the first, for as long as the mapping answers.  Returns how many ran. */
flatten size_t kdict_run_mapped(struct kdict *table, struct kdict_op *ops, size_t count)
{
	unsigned long seq = kdict_window_seq(table);
	size_t done = 0, ran = PIPELINE;

	if (SHOWS(seq) != SHOWS_LIVE)
		return 0;
	for (; done < count && ran == PIPELINE; done += ran)
		ran = run_group(table, ops + done, count - done < PIPELINE ? count - done : PIPELINE,
				seq);
	return done;
}
