// SPDX-License-Identifier: MIT
/* Get, peek, put and remove; count and clear. */
#include "support.h"

static void put_get_remove(void)
{
	int t = new_table("");

	assert_string_equal(get(t, "k"), "ENOENT");
	assert_ret(last.error, -ENOENT);
	assert_ret(last.flags, 0);
	assert_ret(put(t, "k", "one"), 0);
	assert_ret(last.flags, 0);
	assert_string_equal(get(t, "k"), "one");
	assert_ret(last.flags, KDICT_R_FOUND);
	assert_ret(put(t, "k", "three"), 0);
	assert_ret(last.flags, KDICT_R_FOUND);
	assert_ret(last.len, 3);
	assert_ret(peek(t, "k"), 0);
	assert_ret(last.len, 5);
	assert_ret(count(t), 1);
	assert_ret(DO(t, REMOVE, KEY("k")), 0);
	assert_ret(last.len, 5);
	assert_ret(DO(t, REMOVE, KEY("k")), -ENOENT);
	assert_ret(peek(t, "k"), -ENOENT);
	assert_ret(count(t), 0);
}

static void empty_value_is_not_a_missing_key(void)
{
	int t = new_table("");

	assert_ret(DO(t, PUT, KEY("k")), 0);
	assert_ret(DO(t, GET, KEY("k")), 0);
	assert_ret(last.len, 0);
	assert_ret(last.flags, KDICT_R_FOUND);
}

static void keys_that_differ_only_in_length(void)
{
	static const char zeroes[KDICT_KEY_MAX];
	int t = new_table("");
	uint32_t found;

	for (uint32_t len = 1; len <= KDICT_KEY_MAX; len += len < 300 ? 1 : 73)
		assert_ret(DO(t, PUT, .key = ADDR(zeroes), .key_len = len, .value = ADDR(&len),
			      .value_len = sizeof(len), .flags = KDICT_F_IF_ABSENT), 0);
	for (uint32_t len = 1; len <= KDICT_KEY_MAX; len += len < 300 ? 1 : 73) {
		assert_ret(DO(t, GET, .key = ADDR(zeroes), .key_len = len, .buf = ADDR(&found),
			      .buf_size = sizeof(found)), 0);
		assert_ret(found, len);
	}
	assert_ret(DO(t, PEEK, .key = ADDR(zeroes), .key_len = KDICT_KEY_MAX), 0);
}

/* Every buffer ends at a hole, so that touching one byte too many fails. */
static void round_trip(int t, uint32_t key_len, uint32_t len)
{
	static char *key_end, *value_end, *buf_end;
	char *key, *value, *buf;
	struct kdict_op op;

	if (!key_end) {
		key_end = before_hole(KDICT_KEY_MAX) + KDICT_KEY_MAX;
		value_end = before_hole(KDICT_VALUE_MAX) + KDICT_VALUE_MAX;
		buf_end = before_hole(KDICT_VALUE_MAX) + KDICT_VALUE_MAX;
	}
	key = key_end - key_len;
	value = value_end - len;
	buf = buf_end - len;
	pattern(key, key_len, key_len);
	pattern(value, len, len);
	assert_ret(DO(t, PUT, .key = ADDR(key), .key_len = key_len,
		      .value = ADDR(value), .value_len = len), 0);

	op = OP(GET, .key = ADDR(key), .key_len = key_len, .buf = ADDR(buf), .buf_size = len);
	assert_ret(run_op(t, &op), 0);
	assert_ret(last.len, len);
	assert_false(memcmp(buf, value, len));

	memset(buf, 0, len);
	op.code = KDICT_OP_REMOVE;
	op.flags = KDICT_F_OLD;
	assert_ret(run_op(t, &op), 0);
	assert_false(memcmp(buf, value, len));
}

static void binary_keys_and_values_of_every_size(void)
{
	int t = new_table("");

	for (uint32_t len = 0; len < 1100; len++)
		round_trip(t, 1 + len % 150, len);
	for (uint32_t len = 2048; len <= MIB; len *= 2) {
		round_trip(t, 1, len - 1);
		round_trip(t, KDICT_KEY_MAX, len + 1);
	}
	round_trip(t, KDICT_KEY_MAX, KDICT_VALUE_MAX);
}

/* The addresses are bad, so E2BIG shows that the length was checked first. */
static void oversized_keys_and_values(void)
{
	int t = new_table("");

	assert_ret(DO(t, PUT, .key = 1, .key_len = KDICT_KEY_MAX + 1), -E2BIG);
	assert_ret(DO(t, GET, .key = 1, .key_len = UINT32_MAX), -E2BIG);
	assert_ret(DO(t, PUT, KEY("k"), .value = 1, .value_len = KDICT_VALUE_MAX + 1), -E2BIG);
	assert_ret(DO(t, PUT, KEY("k"), .value = 1, .value_len = UINT32_MAX), -E2BIG);
	assert_ret(put(t, "", "v"), -EINVAL);
	assert_ret(count(t), 0);
}

static void conditional_puts(void)
{
	char buf[8] = "unused";
	int t = new_table("");
	uint64_t version;

	assert_ret(DO(t, PUT, KEY("k"), VALUE("a"), .flags = KDICT_F_IF_PRESENT), -ENOENT);
	assert_ret(count(t), 0);
	assert_ret(DO(t, PUT, KEY("k"), VALUE("bb"), .flags = KDICT_F_IF_ABSENT), 0);
	version = last.version;
	assert_ret(DO(t, PUT, KEY("k"), VALUE("c"), BUF(buf),
		      .flags = KDICT_F_IF_ABSENT | KDICT_F_OLD), -EEXIST);
	assert_ret(last.flags, KDICT_R_FOUND);
	assert_ret(last.len, 2);
	assert_ret(last.version, version);
	assert_string_equal(get(t, "k"), "bb");
	assert_ret(DO(t, PUT, KEY("k"), VALUE("d"), .flags = KDICT_F_IF_PRESENT), 0);
	assert_string_equal(get(t, "k"), "d");
}

static void old_value_comes_back(void)
{
	int t = new_table("");
	char buf[3];

	assert_ret(DO(t, PUT, KEY("k"), VALUE("one"), BUF(buf), .flags = KDICT_F_OLD), 0);
	assert_ret(last.flags, 0);
	assert_ret(last.len, 0);
	assert_ret(DO(t, PUT, KEY("k"), VALUE("two"), BUF(buf), .flags = KDICT_F_OLD), 0);
	assert_memory_equal(buf, "one", 3);
	assert_ret(DO(t, REMOVE, KEY("k"), BUF(buf), .flags = KDICT_F_OLD), 0);
	assert_memory_equal(buf, "two", 3);
}

static void short_buffer_changes_nothing(void)
{
	int t = new_table("");
	uint64_t before;
	char buf[4];

	assert_ret(put(t, "k", "12345"), 0);
	before = digest(t, true);
	assert_ret(DO(t, GET, KEY("k"), BUF(buf)), -ERANGE);
	assert_ret(last.len, 5);
	assert_ret(DO(t, PUT, KEY("k"), VALUE("x"), BUF(buf), .flags = KDICT_F_OLD), -ERANGE);
	assert_ret(last.len, 5);
	assert_ret(DO(t, REMOVE, KEY("k"), BUF(buf), .flags = KDICT_F_OLD), -ERANGE);
	assert_ret(last.len, 5);
	assert_ret(digest(t, true), before);
}

static void value_and_buffer_may_be_the_same_memory(void)
{
	int t = new_table("");
	char both[] = "new";

	assert_ret(put(t, "k", "old"), 0);
	assert_ret(DO(t, PUT, KEY("k"), VALUE(both), BUF(both), .flags = KDICT_F_OLD), 0);
	assert_memory_equal(both, "old", 3);
	assert_string_equal(get(t, "k"), "new");
}

static void clear_empties_one_table(void)
{
	int t = new_table(""), other = new_table("");

	fill(t, 0, 3000);
	fill(other, 0, 10);
	assert_ret(count(t), 3000);
	assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
	assert_ret(count(t), 0);
	assert_ret(bulk(t, OP(PEEK), decimal, 0, 3000), 0);
	assert_filled(other, 0, 10);
	fill(t, 0, 100);
	assert_filled(t, 0, 100);
}

static void clear_ignores_signals(void)
{
	unsigned int nr = scaled(50000);
	atomic_bool *done = shared(1);
	int t = new_table("");
	pid_t pid;

	fill(t, 0, nr);
	catch_signal(SIGUSR1, 0);
	pid = spawn();
	if (!pid) {
		assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
		*done = true;
		_exit(0);
	}
	eventually(!kill(pid, SIGUSR1) && *done);
	reap(pid);
	assert_ret(count(t), 0);
}

static void reader_never_sees_half_a_value(void)
{
	static char value[100000], expected[sizeof(value)];
	atomic_uint *writes = shared(sizeof(*writes));
	struct kdict_op write = OP(PUT, KEY("k"), .value = ADDR(value), .value_len = sizeof(value));
	int t = new_table("");
	pid_t writer;

	assert_ret(run_op(t, &write), 0);
	writer = spawn();
	while (!writer) {
		memset(value, ++*writes, sizeof(value));
		assert_ret(run_op(t, &write), 0);
	}
	while (*writes < scaled(2000)) {
		assert_ret(DO(t, GET, KEY("k"), BUF(value)), 0);
		memset(expected, value[0], sizeof(expected));
		assert_false(memcmp(value, expected, sizeof(value)));
	}
	kill_and_reap(writer);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(put_get_remove),
		TEST(empty_value_is_not_a_missing_key),
		TEST(keys_that_differ_only_in_length),
		TEST(binary_keys_and_values_of_every_size),
		TEST(oversized_keys_and_values),
		TEST(conditional_puts),
		TEST(old_value_comes_back),
		TEST(short_buffer_changes_nothing),
		TEST(value_and_buffer_may_be_the_same_memory),
		TEST(clear_empties_one_table),
		TEST(clear_ignores_signals),
		TEST(reader_never_sees_half_a_value),
	};

	return cmocka_run_group_tests_name("keys", tests, NULL, NULL);
}
