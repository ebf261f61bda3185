// SPDX-License-Identifier: MIT
/* A table's blocks: reuse, compaction, and what a full table can still do. */
#include "support.h"

static char value[8 * MIB];

static int store(int t, unsigned int i, uint32_t len)
{
	char key[KEY_SIZE];

	decimal(key, i);
	return DO(t, PUT, KEY(key), .value = ADDR(value), .value_len = len);
}

static int limited(uint64_t max_bytes)
{
	return assert_ok(create("", NULL, SETTINGS(.max_bytes = max_bytes)));
}

static void copy_record(const struct kdict_record *record, void *copy)
{
	assert_ret(DO(*(int *)copy, PUT, .key = ADDR(record->data), .key_len = record->key_len,
		      .value = ADDR(record->data + record->key_len), .value_len = record->value_len,
		      .ttl_ms = record->ttl_ms), 0);
}

/* What the same entries take when they are loaded afresh. */
static uint64_t fresh_bytes(int t)
{
	int copy = new_table("");
	uint64_t bytes;

	assert_ok(scan_table(t, copy_record, &copy));
	bytes = stats(copy).bytes;
	close(copy);
	return bytes;
}

/* The module's total is watched, so that nothing but time brings the memory back. */
static void await_compact(int t)
{
	uint64_t before = info().module_bytes, fresh = fresh_bytes(t);

	eventually(info().module_bytes <= fresh + fresh / 4 + MIB);
	note("%" PRIu64 " bytes, then %llu; loaded afresh, %" PRIu64, before, info().module_bytes,
	     fresh);
}

static void thin_out(int t, unsigned int first, unsigned int nr, unsigned int keep)
{
	for (unsigned int i = 0; i < nr; i += keep)
		unfill(t, first + i + 1, (nr - i < keep ? nr - i : keep) - 1);
}

static void few_survivors_of_each_size_keep_little(void)
{
	unsigned int first = 0, bytes = debug_kernel() ? MIB : 4 * MIB;
	int t = new_table("");

	for (uint32_t len = 200; len < 20000; len += len / 2) {
		fill_sized(t, first, bytes / len, len, 0);
		thin_out(t, first, bytes / len, 16);
		first += bytes / len;
	}
	await_compact(t);
}

static void index_shrinks_with_its_entries(void)
{
	unsigned int nr = scaled(600000);
	int t = new_table("");

	fill(t, 0, nr);
	thin_out(t, 0, nr, 3);
	await_compact(t);
}

/* Each of these values has a block, and so a place in the table's directory of blocks. */
static void emptied_table_is_as_small_as_a_new_one(void)
{
	int t = new_table("");
	uint64_t bytes = stats(t).bytes;

	fill_sized(t, 0, 1100, 17000, 0);
	unfill(t, 0, 1100);
	eventually(stats(t).bytes <= bytes + PAGE);
}

static void moved_entries_are_charged_to_the_cgroup_that_wrote_them(void)
{
	enum { KEYS = 12000 };
	int t = new_table("");

	cgroup_create(0);
	in_child() {
		cgroup_enter();
		fill_sized(t, 0, KEYS, 1000, 0);
	}
	thin_out(t, 0, KEYS, 4);
	await_compact(t);
	assert_true(read_number(CGROUP "/memory.current", "") >= stats(t).bytes * 3 / 4);
}

/* No entry fits a hole, and the limit leaves no room for another block. */
static void full_table_comes_to_rest_too(void)
{
	int t = limited(8 * MIB);
	unsigned int nr = 0;

	while (!store(t, nr, 3000) && !store(t, nr + 1, 4000))
		nr += 2;
	for (unsigned int i = 0; i < nr; i += 2)
		unfill(t, i, 1);
	await_compact(t);
}

static void moved_entries_are_the_same_entries(void)
{
	int t = new_table(""), holder = reopen(t, RW);
	struct pollfd changes = { .fd = t, .events = POLLIN };
	unsigned int nr = 4000, kept = nr / 20;
	uint64_t before, bytes;

	for (unsigned int i = 0; i < nr; i += 20) {
		struct kdict_op op = OP(PUT, .flags = i % 60 ? 0 : KDICT_F_LEASE,
					.ttl_ms = i % 60 == 20 ? HOUR_MS : 0);

		assert_ret(bulk(holder, op, decimal, i, 1), 1);
		fill_sized(t, i + 1, 19, 1000, 0);
	}
	bytes = stats(t).bytes;
	thin_out(t, 0, nr, 20);
	before = digest(t, true);
	assert_ok(call(t, KDICT_IOC_ACK, NULL));
	eventually(info().module_bytes < bytes / 8);

	assert_ret(poll(&changes, 1, 0), 0);
	assert_ret(digest(t, true), before);
	assert_ret(bulk(t, OP(GET), decimal, 0, nr), kept);
	assert_ret(peek(t, "20"), 0);
	assert_in_range(last.ttl_ms, HOUR_MS / 2, HOUR_MS);
	close(holder);
	assert_ret(count(t), kept - (kept + 2) / 3);
}

static void moved_entries_still_expire(void)
{
	int t = new_table("");
	uint64_t bytes;

	for (unsigned int i = 0; i < 1000; i += 20) {
		fill_sized(t, i, 1, 10, HOUR_MS);
		fill_sized(t, i + 1, 19, 1000, 0);
	}
	bytes = stats(t).bytes;
	thin_out(t, 0, 1000, 20);
	assert_ret(bulk(t, OP(EXPIRE, .ttl_ms = 3000), decimal, 0, 1000), 50);
	eventually(info().module_bytes < bytes / 4);
	eventually(count(t) == 0);
	assert_ret(stats(t).expiries, 50);
}

/* Every other entry is removed, so no hole is large enough for what follows. */
static void half_garbage_takes_any_size(void)
{
	static const uint32_t lens[] = { 100, 300, 1000, 3000, 4000, 5000, 40000, 200000 };

	for (size_t i = 1; i < ARRAY_SIZE(lens); i++) {
		int t = limited(MIB);
		unsigned int nr = fill_until(t, -ENOSPC, lens[i < 3 ? 0 : 1]);

		thin_out(t, 0, nr, 2);
		fill_sized(t, nr, MIB / 4 / lens[i], lens[i], 0);
		assert_true(stats(t).bytes <= MIB);
		assert_ret(count(t), (nr + 1) / 2 + MIB / 4 / lens[i]);
		close(t);
	}
}

static void full_table_takes_any_number_of_overwrites(void)
{
	static const struct {
		uint32_t limit, len, puts;
	} cases[] = {
		{ 24 << 10, 8, 2000 }, { 64 << 10, 100, 2000 }, { MIB, 100, 2000 },
		{ MIB, 3000, 2000 }, { MIB, 50000, 100 }, { MIB, 600000, 100 },
	};

	random_stream(0);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		int t = limited(cases[i].limit);
		unsigned int nr = fill_until(t, -ENOSPC, cases[i].len);

		assert_true(nr > 0);
		for (unsigned int n = 0; n < scaled(cases[i].puts); n++)
			assert_ret(store(t, below(nr), cases[i].len), 0);
		assert_true(stats(t).bytes <= cases[i].limit);
		assert_ret(count(t), nr);
		close(t);
	}
}

static void full_owner_takes_overwrites_too(void)
{
	unsigned int nr;
	int t;

	set_parameter("user_max_bytes", MIB);
	become(ALICE);
	random_stream(0);
	t = new_table("");
	nr = fill_until(t, -EDQUOT, 100);
	for (unsigned int n = 0; n < scaled(2000); n++)
		assert_ret(store(t, below(nr), 100), 0);
	assert_ret(count(t), nr);
}

static void large_value_grows_in_place_of_itself(void)
{
	int t = assert_ok(create("", NULL, SETTINGS(.flags = KDICT_TABLE_EVICT, .max_bytes = MIB)));

	assert_ret(store(t, 0, 600000), 0);
	fill_sized(t, 1, 300, 1000, 0);
	assert_ret(store(t, 0, 900000), 0);
	assert_true(stats(t).bytes <= MIB);
	assert_ret(store(t, 0, MIB), -ENOSPC);
	assert_ret(peek(t, "0"), 0);
	assert_ret(last.len, 900000);
}

static void swap_within_one_buffer_in_a_full_table(void)
{
	int t = limited(128 << 10);
	char buf[100];

	assert_ret(store(t, 1000000, sizeof(buf)), 0);
	fill_until(t, -ENOSPC, sizeof(buf));
	for (int i = 1; i < 200; i++) {
		memset(buf, i, sizeof(buf));
		assert_ret(DO(t, PUT, KEY("1000000"), .value = ADDR(buf), .value_len = sizeof(buf),
			      BUF(buf), .flags = KDICT_F_OLD), 0);
		assert_ret((unsigned char)buf[0], i - 1);
	}
}

/* At some of these limits a block fits, but not the larger list of blocks that it needs. */
static void every_limit_gives_an_answer(void)
{
	int t = assert_ok(create("", ACCESS(.set = KDICT_SET_UID, .uid = ALICE), NULL));

	alarm(PATIENCE);
	for (unsigned int i = 0; i < 70; i++) {
		uint64_t limit = stats(t).bytes + 2 * PAGE;
		int ret;

		do {
			limit += 128;
			set_parameter("user_max_bytes", limit);
			ret = store(t, i, 5000);
		} while (ret == -EDQUOT);
		assert_ret(ret, 0);
	}
}

/* A copy could be overtaken by puts, again and again. */
static void expire_does_not_copy_a_large_value(void)
{
	int t;

	set_parameter("user_max_bytes", 12 * MIB);
	become(ALICE);
	t = new_table("");
	assert_ret(store(t, 0, 8 * MIB), 0);
	assert_ret(DO(t, EXPIRE, KEY("0"), .ttl_ms = HOUR_MS), 0);
	assert_ret(DO(t, EXPIRE, KEY("0")), 0);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(few_survivors_of_each_size_keep_little),
		TEST(index_shrinks_with_its_entries),
		TEST(emptied_table_is_as_small_as_a_new_one),
		TEST(moved_entries_are_charged_to_the_cgroup_that_wrote_them),
		TEST(full_table_comes_to_rest_too),
		TEST(moved_entries_are_the_same_entries),
		TEST(moved_entries_still_expire),
		TEST(half_garbage_takes_any_size),
		TEST(full_table_takes_any_number_of_overwrites),
		TEST(full_owner_takes_overwrites_too),
		TEST(large_value_grows_in_place_of_itself),
		TEST(swap_within_one_buffer_in_a_full_table),
		TEST(every_limit_gives_an_answer),
		TEST(expire_does_not_copy_a_large_value),
	};

	return cmocka_run_group_tests_name("memory", tests, NULL, NULL);
}
