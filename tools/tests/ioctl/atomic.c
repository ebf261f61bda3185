// SPDX-License-Identifier: MIT
/* Versions and counters. */
#include "support.h"

#define WORKERS 4

static int compare_u64(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(uint64_t));
}

static void versions_never_repeat(void)
{
	enum { ROUNDS = 500, TOTAL = WORKERS * ROUNDS * 3 };
	uint64_t *versions = shared(TOTAL * sizeof(*versions));
	pid_t pids[WORKERS];

	for (int worker = 0; worker < WORKERS; worker++) {
		uint64_t *next = versions + worker * ROUNDS * 3;
		int t = new_table("");

		pids[worker] = spawn();
		if (pids[worker])
			continue;
		for (int i = 0; i < ROUNDS; i++) {
			struct kdict_op ops[] = {
				OP(PUT, KEY("k"), VALUE("1")), OP(INCR, KEY("k")),
				OP(EXPIRE, KEY("k")), OP(REMOVE, KEY("k")),
			};

			assert_ret(run_batch(t, ops, 4), 4);
			for (int j = 0; j < 3; j++)
				*next++ = ops[j].result.version;
			assert_ret(ops[3].result.version, ops[2].result.version);
		}
		_exit(0);
	}
	for (int worker = 0; worker < WORKERS; worker++)
		reap(pids[worker]);
	qsort(versions, TOTAL, sizeof(*versions), compare_u64);
	assert_int_not_equal(versions[0], 0);
	for (int i = 1; i < TOTAL; i++)
		assert_int_not_equal(versions[i], versions[i - 1]);
}

static void version_survives_resizes_and_redraws(void)
{
	int t = new_table("");
	uint64_t version;

	assert_ret(put(t, "k", "v"), 0);
	version = last.version;
	fill(t, 0, 2000);
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	assert_ret(peek(t, "k"), 0);
	assert_ret(last.version, version);
}

static int swap(int t, const char *key, const char *value, uint64_t version)
{
	return DO(t, PUT, KEY(key), VALUE(value), .flags = KDICT_F_IF_VERSION,
		  .if_version = version);
}

static void conditional_on_a_version(void)
{
	struct kdict_op remove = OP(REMOVE, KEY("k"), .flags = KDICT_F_IF_VERSION);
	int t = new_table("");
	uint64_t first, second;

	assert_ret(put(t, "k", "a"), 0);
	first = last.version;
	assert_ret(swap(t, "k", "b", first), 0);
	second = last.version;
	assert_ret(swap(t, "k", "c", first), -ECANCELED);
	assert_ret(last.version, second);
	remove.if_version = first;
	assert_ret(run_op(t, &remove), -ECANCELED);
	assert_string_equal(get(t, "k"), "b");
	remove.if_version = second;
	assert_ret(run_op(t, &remove), 0);
	assert_ret(run_op(t, &remove), -ENOENT);
	assert_ret(swap(t, "k", "d", second), -ENOENT);
	assert_ret(put(t, "k", "b"), 0);
	assert_ret(swap(t, "k", "e", second), -ECANCELED);
}

static void counter_syntax_and_range(void)
{
	static const struct {
		const char *before;
		int64_t delta;
		int error;
		const char *after;
	} cases[] = {
		{ "41", 1, 0, "42" },
		{ "+7", 0, 0, "7" },
		{ "-0", 0, 0, "0" },
		{ "010", 1, 0, "11" },
		{ "5\n", -10, 0, "-5" },
		{ "0000000000000000000000000000009", 1, 0, "10" },
		{ "9223372036854775806", 1, 0, "9223372036854775807" },
		{ "0", INT64_MIN, 0, "-9223372036854775808" },
		{ "-9223372036854775808", INT64_MAX, 0, "-1" },
		{ "9223372036854775807", 1, -EOVERFLOW, NULL },
		{ "-9223372036854775808", -1, -EOVERFLOW, NULL },
		{ "9223372036854775808", -1, -EOVERFLOW, NULL },
		{ "99999999999999999999999", 0, -EOVERFLOW, NULL },
		{ "00000000000000000000000000000009", 1, -EDOM, NULL },
	};
	static const char *const no_numbers[] = {
		"", "-", "+", "\n", " 1", "1 ", "1\n\n", "1x", "0x10", "1.5", "--1", "-+1", "+-1",
	};
	int t = new_table("");

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_ret(put(t, "n", cases[i].before), 0);
		assert_ret(DO(t, INCR, KEY("n"), .delta = cases[i].delta), cases[i].error);
		if (cases[i].after)
			assert_ret(last.counter, atoll(cases[i].after));
		assert_string_equal(get(t, "n"), cases[i].after ?: cases[i].before);
	}
	for (size_t i = 0; i < ARRAY_SIZE(no_numbers); i++) {
		assert_ret(put(t, "n", no_numbers[i]), 0);
		assert_ret(DO(t, INCR, KEY("n"), .delta = 1), -EDOM);
		assert_string_equal(get(t, "n"), no_numbers[i]);
	}
	assert_ret(DO(t, PUT, KEY("n"), .value = ADDR("1\0002"), .value_len = 3), 0);
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1), -EDOM);
}

static void counter_gets_its_ttl_only_when_created(void)
{
	int t = new_table("");

	assert_ret(DO(t, INCR, KEY("n"), .delta = -3, .ttl_ms = HOUR_MS), 0);
	assert_ret(last.counter, -3);
	assert_ret(last.flags, 0);
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1, .ttl_ms = 10 * HOUR_MS), 0);
	assert_ret(last.flags, KDICT_R_FOUND);
	assert_in_range(last.ttl_ms, HOUR_MS / 2, HOUR_MS);
	assert_ret(put(t, "n", "1"), 0);
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1, .ttl_ms = HOUR_MS), 0);
	assert_ret(last.ttl_ms, 0);
}

static void by_incr(int t)
{
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1), 0);
}

static void by_swap(int t)
{
	char next[KEY_SIZE];
	int ret;

	do {
		decimal(next, atoi(get(t, "n")) + 1);
		ret = swap(t, "n", next, last.version);
	} while (ret == -ECANCELED);
	assert_ret(ret, 0);
}

static void count_during_resizes(const char *how, void (*increment)(int t))
{
	unsigned int each = debug_kernel() ? 500 : 100000;
	pid_t pids[WORKERS], resizer;
	int t = new_table("");

	assert_ret(put(t, "n", "0"), 0);
	resizer = spawn();
	while (!resizer) {
		fill(t, 0, 500);
		shape(t);
		unfill(t, 0, 500);
		shape(t);
	}
	for (int worker = 0; worker < WORKERS; worker++) {
		pids[worker] = spawn();
		if (pids[worker])
			continue;
		for (unsigned int i = 0; i < each; i++)
			increment(t);
		_exit(0);
	}
	for (int worker = 0; worker < WORKERS; worker++)
		reap(pids[worker]);
	kill_and_reap(resizer);
	note("%d x %u by %s: %s, across %llu resizes", WORKERS, each, how, get(t, "n"),
	     stats(t).resizes);
	assert_ret(atoi(get(t, "n")), WORKERS * each);
	assert_true(stats(t).resizes >= 2);
}

static void no_increment_is_lost(void)
{
	count_during_resizes("incr", by_incr);
}

static void no_swap_is_lost(void)
{
	count_during_resizes("compare-and-swap", by_swap);
}

/* A write that fails takes the bucket's lock and gives it back, and leaves no other trace. */
static void key_is_never_missed_beside_writes_that_change_nothing(void)
{
	struct kdict_op removes[64], peeks[64];
	int t = new_table("");
	pid_t pid;

	assert_ret(put(t, "k", "1"), 0);
	for (size_t i = 0; i < ARRAY_SIZE(removes); i++) {
		removes[i] = OP(REMOVE, KEY("k"), .flags = KDICT_F_IF_VERSION);
		peeks[i] = OP(PEEK, KEY("k"));
	}
	pid = spawn();
	run_on(!pid);
	while (!pid)
		assert_ret(run_batch(t, removes, ARRAY_SIZE(removes)), ARRAY_SIZE(removes));
	for (unsigned int round = 0; round < scaled(30000); round++) {
		assert_ret(run_batch(t, peeks, ARRAY_SIZE(peeks)), ARRAY_SIZE(peeks));
		for (size_t i = 0; i < ARRAY_SIZE(peeks); i++)
			assert_ret(peeks[i].result.error, 0);
	}
	kill_and_reap(pid);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(versions_never_repeat),
		TEST(version_survives_resizes_and_redraws),
		TEST(conditional_on_a_version),
		TEST(counter_syntax_and_range),
		TEST(counter_gets_its_ttl_only_when_created),
		TEST(no_increment_is_lost),
		TEST(no_swap_is_lost),
		TEST(key_is_never_missed_beside_writes_that_change_nothing),
	};

	return cmocka_run_group_tests_name("atomic", tests, NULL, NULL);
}
