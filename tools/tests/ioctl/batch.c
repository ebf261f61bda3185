// SPDX-License-Identifier: MIT
/* KDICT_IOC_BATCH. */
#include "support.h"

static void operations_run_in_order_with_a_result_each(void)
{
	char first[8] = "", second[8] = "", tiny[1];
	struct kdict_op ops[] = {
		OP(GET, KEY("k"), BUF(first)),
		OP(PUT, KEY("k"), VALUE("10")),
		OP(GET, KEY("k"), BUF(first)),
		OP(PUT, KEY("k"), VALUE("x"), .flags = KDICT_F_IF_ABSENT),
		OP(INCR, KEY("k"), .delta = 5),
		OP(GET, KEY("k"), BUF(tiny)),
		OP(GET, KEY("k"), .flags = 1 << 15),
		OP(GET, .key = 1, .key_len = 1),
		OP(EXPIRE, KEY("k"), .ttl_ms = HOUR_MS),
		OP(WAIT, KEY("k")),
		OP(REMOVE, KEY("k"), BUF(second), .flags = KDICT_F_OLD),
		OP(PEEK, KEY("k")),
	};
	static const int errors[] = {
		-ENOENT, 0, 0, -EEXIST, 0, -ERANGE, -EINVAL, -EFAULT, 0, 0, 0, -ENOENT,
	};

	assert_ret(run_batch(new_table(""), ops, ARRAY_SIZE(ops)), ARRAY_SIZE(ops));
	for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
		assert_ret(ops[i].result.error, errors[i]);
	assert_memory_equal(first, "10", 2);
	assert_memory_equal(second, "15", 2);
	assert_ret(ops[4].result.counter, 15);
	assert_ret(ops[5].result.len, 2);
}

static void each_get_sees_the_write_before_it(void)
{
	static struct kdict_op ops[KDICT_BATCH_MAX];
	static char bufs[KDICT_BATCH_MAX][8];

	for (int i = 0; i < KDICT_BATCH_MAX; i += 2) {
		ops[i] = OP(INCR, KEY("n"), .delta = 1);
		ops[i + 1] = OP(GET, KEY("n"), BUF(bufs[i + 1]));
	}
	assert_ret(run_batch(new_table(""), ops, KDICT_BATCH_MAX), KDICT_BATCH_MAX);
	for (int i = 1; i < KDICT_BATCH_MAX; i += 2)
		assert_ret(parse_decimal(bufs[i], ops[i].result.len), i / 2 + 1);
}

/* Whichever of them ends the run of gets that need no waiting, each counts once. */
static void gets_answer_as_they_do_alone(void)
{
	enum { KINDS = 6 };
	char *untouched = mmap(NULL, KINDS * PAGE, PROT_READ | PROT_WRITE,
			       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	int t = new_table("");

	assert_ok(put(t, "key", "value"));
	assert_ok(put(t, "empty", ""));
	for (int first = 0; first < KINDS; first++) {
		char buf[8] = "", small[2], *fresh = untouched + first * PAGE;
		struct kdict_op ops[KINDS], kinds[KINDS] = {
			OP(GET, KEY("key"), BUF(buf)),
			OP(GET, KEY("none"), BUF(buf)),
			OP(GET, KEY("empty")),
			OP(GET, KEY("key"), BUF(small)),
			OP(GET, KEY("key"), .buf = ADDR(fresh), .buf_size = PAGE),
			OP(GET, KEY("key"), .buf = ADDR(before_hole(2)), .buf_size = 8),
		};
		struct kdict_stat before = stats(t);

		for (int i = 0; i < KINDS; i++)
			ops[i] = kinds[(first + i) % KINDS];
		assert_ret(run_batch(t, ops, KINDS), KINDS);
		assert_ret(stats(t).hits - before.hits, 3);
		assert_ret(stats(t).misses - before.misses, 1);
		assert_string_equal(buf, "value");
		assert_string_equal(fresh, "value");
		for (int i = 0; i < KINDS; i++) {
			run_op(t, &kinds[(first + i) % KINDS]);
			assert_memory_equal(&ops[i].result, &last, sizeof(last));
		}
	}
}

static void long_keys_and_large_values(void)
{
	static char keys[40][KDICT_KEY_MAX], values[40][20000], bufs[40][20000];
	struct kdict_op ops[80];

	for (int i = 0; i < 40; i++) {
		pattern(keys[i], sizeof(keys[i]), i);
		pattern(values[i], sizeof(values[i]), i);
		ops[i] = OP(PUT, .key = ADDR(keys[i]), .key_len = KDICT_KEY_MAX >> i % 8,
			    .value = ADDR(values[i]), .value_len = i * i * 13);
		ops[40 + i] = OP(GET, .key = ops[i].key, .key_len = ops[i].key_len, BUF(bufs[i]));
	}
	assert_ret(run_batch(new_table(""), ops, 80), 80);
	for (int i = 0; i < 40; i++) {
		assert_ret(ops[40 + i].result.error, 0);
		assert_ret(ops[40 + i].result.len, ops[i].value_len);
		assert_false(memcmp(bufs[i], values[i], ops[i].value_len));
	}
}

static void length_limits(void)
{
	int t = new_table("");

	assert_ret(run_batch(t, NULL, 0), 0);
	assert_ret(run_batch(t, NULL, 1), -EFAULT);
	assert_ret(run_batch(t, NULL, KDICT_BATCH_MAX + 1), -E2BIG);
	assert_ret(run_batch(t, NULL, UINT32_MAX), -E2BIG);
}

static void stops_at_an_unreadable_element(void)
{
	int t = new_table(""), total = 0;

	for (int good = 1; good < 70; good += 4) {
		struct kdict_op *ops = before_hole(good * sizeof(*ops));

		for (int i = 0; i < good; i++)
			ops[i] = OP(INCR, KEY("n"), .delta = 1);
		assert_ret(run_batch(t, ops, good + 5), good);
		total += good;
		assert_ret(ops[good - 1].result.counter, total);
		assert_ret(atoi(get(t, "n")), total);
	}
}

static void stops_before_an_unwritable_element(void)
{
	struct kdict_op *second_page = shared(2 * PAGE) + PAGE, *ops = second_page - 3;
	int t = new_table("");

	for (int i = 0; i < 6; i++)
		ops[i] = OP(INCR, KEY("n"), .delta = 1);
	assert_sys(mprotect(second_page, PAGE, PROT_READ));
	assert_ret(run_batch(t, ops, 6), 3);
	assert_ret(run_batch(t, second_page, 3), -EFAULT);
	assert_string_equal(get(t, "n"), "3");
}

static pid_t start_waiting_batch(int t, int skip, int expected)
{
	struct kdict_op ops[] = {
		OP(INCR, KEY("before"), .delta = 1),
		OP(WAIT, KEY("go"), .timeout_ns = -1),
		OP(INCR, KEY("after"), .delta = 1),
	};
	pid_t pid = spawn();

	if (!pid) {
		assert_ret(run_batch(t, ops + skip, ARRAY_SIZE(ops) - skip), expected);
		_exit(0);
	}
	await_blocked(pid);
	return pid;
}

static void waits_in_the_middle(void)
{
	int t = new_table("");
	pid_t pid = start_waiting_batch(t, 0, 3);

	assert_string_equal(get(t, "before"), "1");
	assert_ret(peek(t, "after"), -ENOENT);
	assert_ret(put(t, "go", ""), 0);
	reap(pid);
	assert_string_equal(get(t, "after"), "1");
}

static void stops_at_a_signal(void)
{
	int t = new_table("");

	catch_signal(SIGUSR1, SA_RESTART);
	for (int skip = 0; skip < 2; skip++) {
		pid_t pid = start_waiting_batch(t, skip, skip ? -EINTR : 1);

		assert_sys(kill(pid, SIGUSR1));
		reap(pid);
	}
	assert_string_equal(get(t, "before"), "1");
	assert_ret(peek(t, "after"), -ENOENT);
}

static void stops_when_the_table_is_dropped(void)
{
	int t = new_table("t");
	pid_t pid = start_waiting_batch(t, 0, 1);

	assert_ret(drop("t"), 0);
	reap(pid);
	assert_ret(run_batch(t, &OP(GET, KEY("k")), 1), -EIDRM);
}

static void read_only_descriptor_refuses_only_the_writes(void)
{
	struct kdict_op ops[] = { OP(REMOVE, KEY("k")), OP(PEEK, KEY("k")) };
	int t = new_table("");

	assert_ret(put(t, "k", "v"), 0);
	assert_ret(run_batch(assert_ok(reopen(t, 0)), ops, 2), 2);
	assert_ret(ops[0].result.error, -EBADF);
	assert_ret(ops[1].result.error, 0);
}

static void longer_and_shorter_elements(void)
{
	struct {
		struct kdict_op op;
		uint64_t future[2];
	} ops[3] = {};
	struct kdict_batch batch = { .ops = ADDR(ops), .count = 3, .op_size = sizeof(ops[0]) };
	int t = new_table("");

	for (int i = 0; i < 3; i++)
		ops[i].op = OP(INCR, KEY("n"), .delta = 1);
	assert_ret(call(t, KDICT_IOC_BATCH, &batch), 3);
	assert_ret(ops[2].op.result.counter, 3);

	ops[0].future[1] = 1;
	batch.count = 1;
	assert_ret(call(t, KDICT_IOC_BATCH, &batch), -E2BIG);
	batch.op_size = sizeof(struct kdict_op) - 8;
	assert_ret(call(t, KDICT_IOC_BATCH, &batch), -EINVAL);
	batch.op_size = 0;
	assert_ret(call(t, KDICT_IOC_BATCH, &batch), -EINVAL);
	batch.op_size = 1U << 31;
	assert_ret(call(t, KDICT_IOC_BATCH, &batch), -E2BIG);
	assert_string_equal(get(t, "n"), "3");
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(operations_run_in_order_with_a_result_each),
		TEST(each_get_sees_the_write_before_it),
		TEST(gets_answer_as_they_do_alone),
		TEST(long_keys_and_large_values),
		TEST(length_limits),
		TEST(stops_at_an_unreadable_element),
		TEST(stops_before_an_unwritable_element),
		TEST(waits_in_the_middle),
		TEST(stops_at_a_signal),
		TEST(stops_when_the_table_is_dropped),
		TEST(read_only_descriptor_refuses_only_the_writes),
		TEST(longer_and_shorter_elements),
	};

	return cmocka_run_group_tests_name("batch", tests, NULL, NULL);
}
