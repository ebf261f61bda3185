// SPDX-License-Identifier: MIT
/*
 * Each check_ function makes a call, judges its outcome by the promises under
 * "Limits" in docs/abi.md, and brings the model up to date.
 *
 * The model cannot know which keys a cache has evicted, or on which side of a
 * deadline a call fell.  It accepts either answer there, and believes it from then on.
 */
#include "model.h"

struct model model;

/* The clock before and after the latest call. */
static double began, ended;
static char expected[LONGEST_VALUE], found[LONGEST_VALUE];

static int key_name(char *name, unsigned int key)
{
	name[0] = 'a' + key % KEY_LETTERS;
	return 1 + decimal(name + 1, key);
}

static void write_value(char *buf, const struct entry *entry)
{
	if (entry->counter)
		decimal(buf, entry->id);
	else
		pattern(buf, entry->len, entry->id);
}

/* The size by which docs/abi.md calls one entry no larger than another. */
static uint64_t entry_size(unsigned int key, const struct entry *entry)
{
	char name[KEY_SIZE];
	uint64_t size = (16 + key_name(name, key) + entry->len + 7) / 8 * 8;

	return size + (entry->ttl_ms || size > PAGE ? 8 : 0);
}

/* That size, with ample room for the entry's share of the index and of a block's description. */
static uint64_t generous_size(unsigned int key, const struct entry *entry)
{
	uint64_t size = entry_size(key, entry);

	return size <= PAGE ? size + 64 : (size + PAGE - 1) / PAGE * PAGE + 512;
}

static void forget(unsigned int key)
{
	struct entry *entry = &model.entries[key];

	if (entry->present) {
		model.data -= generous_size(key, entry);
		model.leases -= entry->leased ? generous_size(key, entry) : 0;
	}
	*entry = (struct entry){};
}

static void remember(unsigned int key, struct entry entry)
{
	forget(key);
	entry.present = true;
	model.entries[key] = entry;
	model.data += generous_size(key, &entry);
	model.leases += entry.leased ? generous_size(key, &entry) : 0;
}

/* Gives @entry the deadline that the latest call set, with a millisecond for rounding. */
static struct entry with_deadline(struct entry entry)
{
	entry.earliest = began + (entry.ttl_ms - 1.0) / 1000;
	entry.latest = ended + (entry.ttl_ms + 1.0) / 1000;
	return entry;
}

static bool may_have_expired(const struct entry *entry)
{
	return entry->ttl_ms && ended >= entry->earliest;
}

/* Takes note that the latest call found @key, or that it did not. */
static void observe(unsigned int key, bool there)
{
	const struct entry *entry = &model.entries[key];

	if (there && (!entry->present || (entry->ttl_ms && began > entry->latest)))
		fail_msg("key %u is there, though it was removed or has expired", key);
	if (there || !entry->present)
		return;
	if (!may_have_expired(entry) && (!model.evicts || entry->leased))
		fail_msg("key %u, with a value of %u bytes, was lost", key, entry->len);
	forget(key);
}

static void compare_value(unsigned int key, uint32_t len)
{
	const struct entry *entry = &model.entries[key];

	write_value(expected, entry);
	if (len != entry->len || memcmp(found, expected, len))
		fail_msg("key %u has a wrong value of %u bytes, for one of %u", key, len, entry->len);
}

/* STAT would first remove what has expired, and so could hide an excess.  METRICS does not. */
void check_limit(void)
{
	uint64_t bytes = model.owners_limit ? info().user_bytes : metrics(model.fd).bytes;

	if (bytes > model.limit)
		fail_msg("%" PRIu64 " bytes are held under a limit of %" PRIu64, bytes, model.limit);
}

static int run(unsigned int key, struct kdict_op op)
{
	char name[KEY_SIZE];
	int ret;

	op.key = ADDR(name);
	op.key_len = key_name(name, key);
	began = now();
	ret = run_op(model.fd, &op);
	ended = now();
	return ret;
}

/* Observes @key by the result of a call that fails only if the key is missing. */
static bool observe_result(unsigned int key, int ret)
{
	if (ret != -ENOENT)
		assert_ok(ret);
	observe(key, ret >= 0);
	return ret >= 0;
}

void check_get(unsigned int key)
{
	char name[KEY_SIZE];
	int len;

	began = now();
	len = kdict_get(model.reader, name, key_name(name, key), found, sizeof(found));
	ended = now();
	if (observe_result(key, len))
		compare_value(key, len);
}

void check_all(void)
{
	for (unsigned int key = 0; key < model.nr_keys; key++)
		check_get(key);
}

/*
 * A write clearly fits if it and all that must stay would fill a third of the
 * room beside the index.  A table that refuses it is well over half garbage,
 * has kept expired entries, or is a cache that did not evict.
 */
static bool clearly_fits(uint64_t size)
{
	uint64_t need = model.bare + 4 * PAGE + 3 * (size + (model.evicts ? model.leases : model.data));

	return need <= model.limit && need + 96 * stats(model.fd).buckets <= model.limit;
}

/* Fails unless the table had the right to refuse, with @error, to write @new under @key. */
static void judge_refusal(unsigned int key, const struct entry *new, int error)
{
	const struct entry *old = &model.entries[key];

	assert_ret(error, model.owners_limit ? -EDQUOT : -ENOSPC);
	model.refusals++;
	if (old->present && !may_have_expired(old) && !new->leased &&
	    entry_size(key, new) <= entry_size(key, old))
		fail_msg("an overwrite of %" PRIu64 " bytes with %" PRIu64 " was refused",
			 entry_size(key, old), entry_size(key, new));
	if (clearly_fits(generous_size(key, new)))
		fail_msg("%" PRIu64 " bytes were refused beside at most %" PRIu64 " that must stay",
			 entry_size(key, new), model.evicts ? model.leases : model.data);
}

/* Judges a refusal, and sees that it left the old value. */
static void check_refusal(unsigned int key, const struct entry *new, int error)
{
	judge_refusal(key, new, error);
	check_limit();
	check_get(key);
}

/* A refusal is judged by whether the key was there, which in a cache only the table knows. */
static void learn_if_evicted(unsigned int key)
{
	if (model.evicts)
		observe_result(key, run(key, OP(PEEK)));
}

/* Returns whether the put was taken.  @flags is KDICT_F_OLD or zero. */
bool check_put(unsigned int key, struct entry new, uint16_t flags)
{
	static char value[LONGEST_VALUE];
	int ret;

	learn_if_evicted(key);
	write_value(value, &new);
	ret = run(key, OP(PUT, .flags = flags | (new.leased ? KDICT_F_LEASE : 0),
			  .value = ADDR(value), .value_len = new.len, .ttl_ms = new.ttl_ms,
			  .buf = flags ? ADDR(found) : 0, .buf_size = flags ? sizeof(found) : 0));
	if (ret) {
		check_refusal(key, &new, ret);
		return false;
	}
	observe(key, last.flags & KDICT_R_FOUND);
	if (flags && (last.flags & KDICT_R_FOUND))
		compare_value(key, last.len);
	remember(key, with_deadline(new));
	return true;
}

/* Puts @nr keys that were never written, in one batch.  Returns whether all were taken. */
bool check_new_keys(const struct entry *new, unsigned int nr)
{
	static char names[LONGEST_BATCH][KEY_SIZE], values[LONGEST_BATCH * LONGEST_VALUE];
	struct kdict_op ops[LONGEST_BATCH];
	uint64_t refusals = model.refusals;
	char *value = values;

	for (unsigned int i = 0; i < nr; value += new[i++].len) {
		write_value(value, &new[i]);
		ops[i] = OP(PUT, .key = ADDR(names[i]), .key_len = key_name(names[i], model.nr_keys + i),
			    .value = ADDR(value), .value_len = new[i].len, .ttl_ms = new[i].ttl_ms);
	}
	began = now();
	assert_ret(run_batch(model.fd, ops, nr), nr);
	ended = now();
	check_limit();
	for (unsigned int i = 0; i < nr; i++, model.nr_keys++) {
		if (ops[i].result.error)
			judge_refusal(model.nr_keys, &new[i], ops[i].result.error);
		else
			remember(model.nr_keys, with_deadline(new[i]));
	}
	return model.refusals == refusals;
}

/* A key that holds something other than a counter is given one by a put. */
void check_incr(unsigned int key, uint64_t delta)
{
	struct entry new;
	int ret;

	learn_if_evicted(key);
	new = model.entries[key];
	if (new.present && !new.counter) {
		check_put(key, (struct entry){ .counter = true, .id = 1, .len = 1 }, 0);
		return;
	}
	ret = run(key, OP(INCR, .delta = delta));
	if (!ret) {
		observe(key, (uint64_t)last.counter != delta);
		new = model.entries[key];
		assert_ret(last.counter, new.id + delta);
	}
	new.counter = true;
	new.id += delta;
	new.len = decimal(expected, new.id);
	if (ret)
		check_refusal(key, &new, ret);
	else
		remember(key, new);
}

/* An entry that gets its first deadline grows, so this call can be refused too. */
void check_expire(unsigned int key, uint64_t ttl_ms)
{
	struct entry new = model.entries[key];
	int ret = run(key, OP(EXPIRE, .ttl_ms = ttl_ms));

	new.ttl_ms = ttl_ms;
	if (new.leased)
		assert_ret(ret, -EBUSY);
	else if (ret && ret != -ENOENT)
		check_refusal(key, &new, ret);
	else if (observe_result(key, ret))
		remember(key, with_deadline(new));
}

void check_remove(unsigned int key)
{
	observe_result(key, run(key, OP(REMOVE)));
	forget(key);
}

void check_prune(unsigned int letter)
{
	assert_ok(prune(model.fd, (char[]){ 'a' + letter, 0 }));
	for (unsigned int key = letter; key < model.nr_keys; key += KEY_LETTERS)
		if (!model.entries[key].leased)
			forget(key);
}

/* Sleeps until every short time to live is over.  The table is not told, but the model is. */
void await_short_deadlines(void)
{
	double latest = 0;

	for (unsigned int key = 0; key < model.nr_keys; key++) {
		const struct entry *entry = &model.entries[key];

		if (!entry->ttl_ms || entry->ttl_ms > SHORT_TTL_MS)
			continue;
		if (entry->latest > latest)
			latest = entry->latest;
		forget(key);
	}
	while (now() <= latest)
		usleep(2000);
}
