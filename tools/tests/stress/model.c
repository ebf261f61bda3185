// SPDX-License-Identifier: MIT
/* Long random sequences of every operation, each result compared with the reference. */
#include "reference.h"
#include "stress.h"

#define BATCH		200
#define VALUE_SIZE	20000
#define LONG_TTL	(24 * HOUR_MS)

static struct reference ref;
static struct {
	char *bytes;
	uint32_t len;
} keys[REFERENCE_KEYS];
static int table, holder;
static struct kdict *reader;
static bool mapped;

/* Writes lean towards filling or emptying by turns, so that the table resizes. */
static bool growing = true;

static void make_keys(void)
{
	for (unsigned int i = 0; i < REFERENCE_KEYS; i++) {
		uint32_t len, tail = 0;

		if (settings.scheme != KDICT_SCHEME_DIRECT && i % 2)
			tail = 1 + below(i % 100 == 1 ? KDICT_KEY_MAX - 4 : 70);
		keys[i].bytes = malloc(KEY_SIZE + tail);
		len = decimal(keys[i].bytes, i);
		if (tail)
			pattern(keys[i].bytes + len + 1, tail - 1, i);
		keys[i].len = len + tail;
	}
}

static void random_value(struct kdict_op *op, char *value)
{
	unsigned int kind = below(100);

	op->value = ADDR(value);
	if (kind < 25) {
		op->value_len = sprintf(value, "%" PRId64 "%s", (int64_t)random64() >> below(64),
					below(4) ? "" : "\n");
		return;
	}
	op->value_len = below(kind < 90 ? 100 : kind < 99 ? 1500 : VALUE_SIZE);
	pattern(value, op->value_len, random64());
}

static uint16_t random_code(void)
{
	unsigned int pick = below(100);

	if (pick < 70)
		return pick < 55 ? KDICT_OP_GET : pick < 65 ? KDICT_OP_PEEK : KDICT_OP_WAIT;
	if (pick < 73)
		return KDICT_OP_EXPIRE;
	if (pick < (growing ? 75 : 98))
		return KDICT_OP_REMOVE;
	return below(4) ? KDICT_OP_PUT : KDICT_OP_INCR;
}

static struct kdict_op random_op(unsigned int key, char *value, char *buf)
{
	static const uint16_t conditions[] = {
		KDICT_F_IF_ABSENT, KDICT_F_IF_PRESENT, KDICT_F_IF_VERSION, 0, 0, 0,
	};
	static const uint16_t waits[] = { 0, KDICT_F_IF_ABSENT, KDICT_F_CHANGED };
	const struct ref_entry *entry = &ref.entries[key];
	struct kdict_op op = {
		.code = random_code(),
		.key = ADDR(keys[key].bytes),
		.key_len = keys[key].len,
	};
	uint64_t ttl_ms = below(8) ? 0 : LONG_TTL << 2 * below(3);

	switch (op.code) {
	case KDICT_OP_PUT:
		random_value(&op, value);
		op.flags = conditions[below(ARRAY_SIZE(conditions))] | (below(3) ? 0 : KDICT_F_OLD);
		op.flags |= !below(20) ? KDICT_F_LEASE : !below(4) ? KDICT_F_KEEP_TTL : 0;
		op.ttl_ms = op.flags & KDICT_F_LEASE ? 0 : ttl_ms;
		break;
	case KDICT_OP_GET:
		op.flags = below(10) ? 0 : KDICT_F_RENEW;
		op.ttl_ms = op.flags && below(2) ? LONG_TTL << 2 * below(3) : 0;
		break;
	case KDICT_OP_REMOVE:
		op.flags = (below(4) ? 0 : KDICT_F_IF_VERSION) | (below(3) ? 0 : KDICT_F_OLD);
		break;
	case KDICT_OP_INCR:
		op.delta = (int64_t)random64() >> (below(4) ? below(64) : 0);
		op.ttl_ms = below(2) ? ttl_ms : (uint64_t)LONG_TTL << 2 * below(3);
		op.flags = (below(4) ? 0 : KDICT_F_IF_PRESENT) |
			   (op.ttl_ms && below(2) ? KDICT_F_ENSURE_TTL : 0);
		break;
	case KDICT_OP_EXPIRE:
		op.ttl_ms = below(2) ? LONG_TTL : 0;
		break;
	case KDICT_OP_WAIT:
		op.flags = waits[below(ARRAY_SIZE(waits))];
		break;
	}
	if (op.flags & (KDICT_F_IF_VERSION | KDICT_F_CHANGED))
		op.if_version = entry->version + (!entry->version || !below(4));
	if (op.code == KDICT_OP_GET || op.flags & KDICT_F_OLD) {
		op.buf = ADDR(buf);
		op.buf_size = below(8) ? VALUE_SIZE : entry->len - (entry->len && below(2));
	}
	return op;
}

static void check(unsigned int key, int fd, struct kdict_op *op)
{
	if (mapped && !ref.frozen && op->code == KDICT_OP_GET && !op->flags)
		op->result.flags ^= KDICT_R_MAPPED;
	ref_apply(&ref, key, fd, op);
}

static void key_operations(unsigned int nr)
{
	static char values[BATCH][VALUE_SIZE], bufs[BATCH][VALUE_SIZE];
	int fd = below(4) ? table : holder;
	struct kdict_op ops[BATCH];
	unsigned int which[BATCH];

	for (unsigned int i = 0; i < nr; i++) {
		which[i] = i && !below(5) ? which[i - 1] : below(REFERENCE_KEYS);
		ops[i] = random_op(which[i], values[i], bufs[i]);
	}
	if (nr > 1) {
		assert_ret(run_batch(fd, ops, nr), nr);
	} else {
		int ret = run_op(fd, ops);

		assert_ret(ret, last.error);
	}
	for (unsigned int i = 0; i < nr; i++)
		check(which[i], fd, &ops[i]);
}

/* Through libkdict, which reads a mapped table itself, unseen by the counters. */
static void library_gets(unsigned int nr)
{
	static char bufs[BATCH][VALUE_SIZE];
	struct kdict_stat before = stats(table), after;
	uint64_t hits = ref.hits, misses = ref.misses;
	struct kdict_op ops[BATCH];
	unsigned int which[BATCH];

	for (unsigned int i = 0; i < nr; i++) {
		which[i] = below(REFERENCE_KEYS);
		do {
			ops[i] = random_op(which[i], bufs[i], bufs[i]);
		} while (ops[i].code != KDICT_OP_GET || ops[i].flags);
	}
	assert_ok(kdict_batch(reader, ops, nr, NULL));
	for (unsigned int i = 0; i < nr; i++)
		check(which[i], table, &ops[i]);
	after = stats(table);
	ref.hits = hits + after.hits - before.hits;
	ref.misses = misses + after.misses - before.misses;
}

static unsigned int entries_with(const char *prefix)
{
	unsigned int nr = 0;

	for (unsigned int i = 0; i < REFERENCE_KEYS; i++)
		nr += ref.entries[i].version && !strncmp(keys[i].bytes, prefix, strlen(prefix));
	return nr;
}

static void compare_record(const struct kdict_record *record, void *data)
{
	const char *bytes = (const char *)record->data;
	unsigned int key = parse_decimal(bytes, strnlen(bytes, record->key_len));
	const struct ref_entry *entry = &ref.entries[key];
	bool *seen = data;

	assert_true(key < REFERENCE_KEYS && entry->version && !seen[key]);
	seen[key] = true;
	assert_ret(record->key_len, keys[key].len);
	assert_ret(record->value_len, entry->len);
	assert_false(memcmp(bytes, keys[key].bytes, keys[key].len));
	assert_false(memcmp(bytes + record->key_len, entry->value, entry->len));
	assert_ret(record->version, entry->version);
	assert_ret(record->flags, entry->holder ? KDICT_R_LEASED : 0);
	ref_check_ttl(entry, record->ttl_ms);
}

static void scan(const char *prefix)
{
	bool seen[REFERENCE_KEYS] = {};

	assert_ret(scan_rest(assert_ok(scan_open(table, SCAN_ALL, prefix)), 1 + below(20000),
			     compare_record, seen), entries_with(prefix));
}

static void compare_counters(void)
{
	struct kdict_stat s = stats(table);

	assert_ret(count(table), entries_with(""));
	assert_ret(s.entries, entries_with(""));
	assert_ret(s.hits, ref.hits);
	assert_ret(s.misses, ref.misses);
	assert_ret(s.evictions | s.refusals, 0);
	assert_ret(metrics(table).entries, s.entries);
	assert_ret(metrics(table).hits, s.hits);
}

static void remove_with(const char *prefix)
{
	int removed = 0;

	for (unsigned int i = 0; i < REFERENCE_KEYS; i++) {
		if (!ref.entries[i].version || ref.entries[i].holder ||
		    strncmp(keys[i].bytes, prefix, strlen(prefix)))
			continue;
		ref_remove(&ref.entries[i]);
		removed++;
	}
	assert_ret(prune(table, prefix), removed);
}

/* With room to spare, a cache is a table like any other. */
static uint32_t random_eviction(void)
{
	return below(2) ? 0 : below(2) ? KDICT_TABLE_EVICT : KDICT_TABLE_RECLAIMABLE;
}

/* A limit that is about what it holds has it compacted, or is refused. */
static void alter_and_make_room_again(void)
{
	int ret = alter(table, BOTH, 0, 1 + stats(table).bytes * (5 + below(6)) / 10);
	uint32_t flags = random_eviction();

	if (ret != -ENOSPC)
		assert_ret(ret, 0);
	assert_ret(alter(table, BOTH, flags, flags || below(2) ? 64 * MIB : 0), 0);
}

static void close_holder(void)
{
	close(holder);
	for (unsigned int i = 0; i < REFERENCE_KEYS; i++)
		if (ref.entries[i].holder == holder)
			ref_remove(&ref.entries[i]);
	holder = assert_ok(reopen(table, RW));
}

static void let_one_expire(void)
{
	unsigned int key = below(REFERENCE_KEYS);
	struct kdict_op op = OP(PUT, .key = ADDR(keys[key].bytes), .key_len = keys[key].len,
				.ttl_ms = 1);

	assert_ret(run_op(table, &op), 0);
	usleep(1100);
	ref_remove(&ref.entries[key]);
}

static void forget_all(void)
{
	for (unsigned int i = 0; i < REFERENCE_KEYS; i++)
		ref_remove(&ref.entries[i]);
}

static void replace_table(void)
{
	struct kdict_settings these = settings;
	int next;

	these.flags = random_eviction();
	these.max_bytes = these.flags ? 64 * MIB : 0;
	mapped = below(2) && may_map();
	these.flags |= mapped ? KDICT_TABLE_MAPPED : 0;
	next = assert_ok(create("", NULL, &these));
	assert_ret(publish(next, "model", 0), 0);
	assert_ret(peek(table, "1"), -EIDRM);
	close(table);
	close(holder);
	table = next;
	holder = assert_ok(open_table("model", RW));
	kdict_close(reader);
	reader = reader_of(table);
	forget_all();
	ref = (struct reference){ .misses = stats(table).misses };
}

/* Removes what stands in the way of freezing, which must fail until then. */
static void remove_leases_and_expiring(void)
{
	bool tried = false;

	for (unsigned int i = 0; i < REFERENCE_KEYS; i++) {
		struct kdict_op op = OP(REMOVE, .key = ADDR(keys[i].bytes), .key_len = keys[i].len);

		if (!ref.entries[i].holder && !ref.entries[i].ttl_ms)
			continue;
		if (!tried)
			assert_ret(freeze(table), -EBUSY);
		tried = true;
		run_op(table, &op);
		ref_apply(&ref, i, table, &op);
	}
}

static void freeze_and_replace(void)
{
	const struct kdict_image *image;

	remove_leases_and_expiring();
	assert_ret(freeze(table), 0);
	image = image_map(table);
	ref.frozen = true;
	ref_new_version(image->version);
	for (unsigned int i = 0; i < REFERENCE_KEYS; i++)
		if (ref.entries[i].version)
			ref.entries[i].version = image->version;

	for (int i = 0; i < 20; i++)
		key_operations(i % 2 ? 1 : BATCH);
	scan("");
	compare_counters();
	image_verify(image, table);
	replace_table();
	assert_true(image->retired);
	assert_sys(munmap((void *)image, image->size));
}

static void step(void)
{
	unsigned int pick = below(1000);
	char prefix[KEY_SIZE];

	if (pick < 100) {
		library_gets(1 + below(40));
	} else if (pick < 928) {
		key_operations(pick < 500 ? 1 : 1 + below(BATCH));
	} else if (pick < 934) {
		decimal(prefix, below(30));
		remove_with(below(6) ? prefix : "");
	} else if (pick < 940) {
		alter_and_make_room_again();
	} else if (pick < 955) {
		compare_counters();
	} else if (pick < 970) {
		let_one_expire();
	} else if (pick < 980) {
		close_holder();
	} else if (pick < 988) {
		decimal(prefix, below(30));
		scan(below(2) ? prefix : "");
	} else if (pick < 993) {
		assert_ret(shape(table).entries, entries_with(""));
	} else if (pick < 998) {
		assert_ret(call(table, KDICT_IOC_REHASH, NULL), 0);
	} else if (pick < 999) {
		assert_ret(call(table, KDICT_IOC_CLEAR, NULL), 0);
		forget_all();
	} else {
		freeze_and_replace();
	}
}

static void table_agrees_with_the_reference(void)
{
	random_stream(0);
	make_keys();
	settings.flags = may_map();
	mapped = settings.flags;
	table = assert_ok(create("model", NULL, &settings));
	reader = reader_of(table);
	ref.misses = stats(table).misses;
	holder = assert_ok(reopen(table, RW));
	for (unsigned int i = 1; running() || i < 100; i++) {
		step();
		if (i % 500 == 0)
			growing = !growing;
	}
	scan("");
	compare_counters();
	freeze_and_replace();
}

int main(int argc, char **argv)
{
	static const struct CMUnitTest tests[] = {
		TEST(table_agrees_with_the_reference),
	};

	return stress_main(argc, argv, tests, ARRAY_SIZE(tests));
}
