// SPDX-License-Identifier: MIT
/* The rules of docs/abi.md for operations on a key. */
#include "reference.h"

#define VERSIONS_KEPT (1 << 18)

/* Fails if @version repeats one of the many that are remembered. */
void ref_new_version(uint64_t version)
{
	static uint64_t seen[VERSIONS_KEPT];
	uint64_t *slot = &seen[mix(version) % VERSIONS_KEPT];

	assert_true(version && *slot != version);
	*slot = version;
}

void ref_remove(struct ref_entry *entry)
{
	free(entry->value);
	*entry = (struct ref_entry){};
}

void ref_check_ttl(const struct ref_entry *entry, uint64_t ttl_ms)
{
	assert_in_range(ttl_ms, entry->ttl_ms / 2, entry->ttl_ms);
}

static int add(const struct ref_entry *entry, int64_t delta, int64_t *sum)
{
	char text[32] = "0", *end;
	int64_t n;

	if (entry->version) {
		if (!entry->len || entry->len >= sizeof(text))
			return -EDOM;
		memcpy(text, entry->value, entry->len);
		text[entry->len] = '\0';
	}
	errno = 0;
	n = strtoll(text, &end, 10);
	if (end == text || (unsigned char)text[0] <= ' ')
		return -EDOM;
	if (entry->version && end + (*end == '\n') != text + entry->len)
		return -EDOM;
	return errno || __builtin_add_overflow(n, delta, sum) ? -EOVERFLOW : 0;
}

static bool writes(const struct kdict_op *op)
{
	return (op->code >= KDICT_OP_PUT && op->code <= KDICT_OP_EXPIRE) || op->flags & KDICT_F_RENEW;
}

static bool copies(const struct kdict_op *op)
{
	return op->code == KDICT_OP_GET || op->flags & KDICT_F_OLD;
}

static bool wait_is_over(const struct ref_entry *entry, const struct kdict_op *op)
{
	if (op->flags & KDICT_F_CHANGED)
		return !entry->version || entry->version != op->if_version;
	return op->flags & KDICT_F_IF_ABSENT ? !entry->version : entry->version;
}

static int expected_error(const struct ref_entry *entry, const struct kdict_op *op, int64_t *sum)
{
	bool creates = (op->code == KDICT_OP_INCR || op->code == KDICT_OP_PUT) &&
		       !(op->flags & (KDICT_F_IF_PRESENT | KDICT_F_IF_VERSION));

	if (op->code == KDICT_OP_WAIT)
		return wait_is_over(entry, op) ? 0 : -ETIMEDOUT;
	if (!entry->version && !creates)
		return -ENOENT;
	if (entry->version && op->flags & KDICT_F_IF_ABSENT)
		return -EEXIST;
	if (op->flags & KDICT_F_IF_VERSION && entry->version != op->if_version)
		return -ECANCELED;
	if (copies(op) && entry->len > op->buf_size)
		return -ERANGE;
	if (entry->holder && writes(op) && op->code != KDICT_OP_PUT && op->code != KDICT_OP_REMOVE)
		return -EBUSY;
	return op->code == KDICT_OP_INCR ? add(entry, op->delta, sum) : 0;
}

static void set_value(struct ref_entry *entry, const void *value, uint32_t len)
{
	entry->value = realloc(entry->value, len + 1);
	memcpy(entry->value, value, len);
	entry->len = len;
}

static void store(struct ref_entry *entry, int fd, const struct kdict_op *op, int64_t sum)
{
	bool keeps = op->code == KDICT_OP_INCR || (op->flags & KDICT_F_KEEP_TTL && !entry->holder);
	char text[24];

	if (!keeps || !entry->version || (op->flags & KDICT_F_ENSURE_TTL && !entry->ttl_ms))
		entry->ttl_ms = op->ttl_ms;
	if (op->flags & KDICT_F_RENEW)
		return;
	if (op->code == KDICT_OP_PUT)
		set_value(entry, (void *)ADDR(op->value), op->value_len);
	if (op->code == KDICT_OP_INCR) {
		assert_ret(op->result.counter, sum);
		set_value(entry, text, sprintf(text, "%" PRId64, sum));
	}
	entry->holder = op->flags & KDICT_F_LEASE ? fd : 0;
	entry->version = op->result.version;
	ref_new_version(entry->version);
}

void ref_apply(struct reference *ref, unsigned int key, int fd, const struct kdict_op *op)
{
	const struct kdict_result *result = &op->result;
	struct ref_entry *entry = &ref->entries[key];
	int64_t sum = 0;
	int error = ref->frozen && writes(op) ? -EROFS : expected_error(entry, op, &sum);

	if (result->error != error)
		fail_msg("code %u, flags %#x on key %u gave %d, not %d", op->code, op->flags, key,
			 result->error, error);
	if (error == -EROFS)
		return;
	if (op->code == KDICT_OP_GET) {
		ref->hits += !error;
		ref->misses += !entry->version;
	}
	assert_ret(!!(result->flags & KDICT_R_FOUND), !!entry->version);
	assert_ret(!!(result->flags & KDICT_R_FROZEN), ref->frozen);
	assert_ret(result->len, entry->len);
	if (!error && copies(op) && entry->len)
		assert_false(memcmp((void *)ADDR(op->buf), entry->value, entry->len));

	if (!error && writes(op) && op->code != KDICT_OP_REMOVE)
		store(entry, fd, op, sum);
	assert_ret(result->version, entry->version);
	assert_ret(!!(result->flags & KDICT_R_LEASED), !!entry->holder);
	ref_check_ttl(entry, result->ttl_ms);
	if (!error && op->code == KDICT_OP_REMOVE)
		ref_remove(entry);
}
