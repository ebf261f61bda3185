// SPDX-License-Identifier: MIT
/* Removing keys by prefix, and emptying a table of all but its leases. */
#include "support.h"

static void removes_what_has_the_prefix_but_for_leases(void)
{
	int t = new_table("");

	fill(t, 0, 1000);
	assert_ret(lease(t, "12 lock", "mine"), 0);
	assert_ret(DO(t, PUT, KEY("12 late"), .ttl_ms = 1), 0);
	usleep(2000);
	assert_ret(prune(t, "12"), 11);
	assert_ret(prune(t, "12"), 0);
	assert_ret(stats(t).expiries, 1);
	assert_filled(t, 0, 12);
	assert_filled(t, 13, 120 - 13);
	assert_filled(t, 130, 1000 - 130);
	assert_ret(prune(t, ""), 989);
	assert_string_equal(get(t, "12 lock"), "mine");
	assert_ret(count(t), 1);
}

static void needs_a_table_that_can_be_written(void)
{
	struct kdict_prune too_long = { .prefix_len = KDICT_KEY_MAX + 1 };
	int t = new_table("t");

	fill(t, 0, 10);
	assert_ret(prune(assert_ok(reopen(t, 0)), ""), -EBADF);
	assert_ret(call(t, KDICT_IOC_PRUNE, &too_long), -E2BIG);
	assert_ret(call(t, KDICT_IOC_PRUNE, &(struct kdict_prune){ .flags = 1 }), -EINVAL);
	assert_ret(call(t, KDICT_IOC_PRUNE, &(struct kdict_prune){ .prefix_len = 1 }), -EFAULT);
	assert_ret(freeze(t), 0);
	assert_ret(prune(t, ""), -EROFS);
	assert_ret(count(t), 10);
	assert_ret(drop("t"), 0);
	assert_ret(prune(t, ""), -EIDRM);
}

static void wakes_waiters_and_gives_memory_back(void)
{
	int t = new_table("");
	pid_t pid;

	fill(t, 0, scaled(100000));
	pid = spawn();
	if (!pid)
		_exit(DO(t, WAIT, KEY("7"), .flags = KDICT_F_IF_ABSENT, .timeout_ns = -1));
	await_blocked(pid);
	assert_ret(prune(t, ""), scaled(100000));
	reap(pid);
	eventually(stats(t).bytes < 100 << 10);
}

static int other_key(char *key, unsigned int i)
{
	return decimal(key, 5000 + i);
}

static void misses_no_key_of_any_scheme_while_the_index_changes(void)
{
	for (int scheme = 0; scheme <= KDICT_SCHEME_DIRECT; scheme++) {
		int t = assert_ok(create("", NULL, SETTINGS(.scheme = scheme,
					 .capacity = scheme == KDICT_SCHEME_DIRECT ? 10000 : 0)));
		pid_t pid = spawn();

		while (!pid) {
			bulk(t, OP(PUT), other_key, 0, 3000);
			bulk(t, OP(INCR, .flags = KDICT_F_IF_PRESENT), decimal, 1000, 1000);
			bulk(t, OP(REMOVE), other_key, 0, 3000);
		}
		for (unsigned int round = 0; round < (debug_kernel() ? 1 : 4); round++) {
			fill(t, 1000, 1000);
			assert_ret(prune(t, "1"), 1000);
			assert_ret(bulk(t, OP(PEEK), decimal, 1000, 1000), 0);
		}
		kill_and_reap(pid);
		close(t);
	}
}

static void can_be_killed(void)
{
	unsigned int nr = scaled(200000);
	int t = new_table("");

	/* The child can be done before the signal reaches it, though not every time. */
	for (int tries = 0; !count(t); tries++) {
		pid_t pid;

		assert_in_range(tries, 0, 9);
		fill(t, 0, nr);
		pid = spawn();
		if (!pid) {
			prune(t, "");
			pause();
		}
		while (metrics(t).entries == nr)
			sched_yield();
		kill_and_reap(pid);
	}
	nr = count(t);
	assert_ret(prune(t, ""), nr);
}

static int prefixed(char *key, unsigned int i)
{
	return sprintf(key, "session:%u", i);
}

/* An insert moves other keys of a cuckoo table, the more often the nearer the table is to growing. */
static void finishes_beside_a_writer_to_a_cuckoo_table(void)
{
	int t = assert_ok(create("", NULL, SETTINGS(.scheme = KDICT_SCHEME_CUCKOO)));
	unsigned int kept = debug_kernel() ? 6900 : 112000, sessions = 100;
	atomic_uint *writes = shared(sizeof(*writes));
	pid_t writer;

	fill(t, 0, kept);
	assert_ret(bulk(t, OP(PUT), prefixed, 0, sessions), sessions);
	writer = spawn();
	run_on(!writer);
	for (unsigned int key = kept; !writer; key++, ++*writes) {
		fill(t, key, 1);
		unfill(t, key, 1);
	}
	eventually(*writes);
	alarm(PATIENCE);
	assert_ret(prune(t, "session:"), sessions);
	kill_and_reap(writer);
	assert_ret(bulk(t, OP(PEEK), prefixed, 0, sessions), 0);
	assert_filled(t, 0, kept);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(removes_what_has_the_prefix_but_for_leases),
		TEST(needs_a_table_that_can_be_written),
		TEST(wakes_waiters_and_gives_memory_back),
		TEST(misses_no_key_of_any_scheme_while_the_index_changes),
		TEST(can_be_killed),
		TEST(finishes_beside_a_writer_to_a_cuckoo_table),
	};

	return cmocka_run_group_tests_name("prune", tests, NULL, NULL);
}
