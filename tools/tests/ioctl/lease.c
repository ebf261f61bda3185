// SPDX-License-Identifier: MIT
/* Entries that live as long as a descriptor. */
#include "support.h"

static void ends_at_the_last_close(void)
{
	int t = new_table(""), holder = reopen(t, RW), copy = dup(holder);
	uint64_t buf[8];

	assert_ret(lease(holder, "k", "v"), 0);
	assert_ret(lease(t, "k", "w"), -EEXIST);
	assert_ret(last.flags, KDICT_R_FOUND | KDICT_R_LEASED);
	assert_ret(scan_step(scan_open(holder, SCAN_ALL, NULL), buf, sizeof(buf), NULL, NULL), 1);
	assert_ret(((struct kdict_record *)buf)->flags, KDICT_R_LEASED);

	close(reopen(holder, RW));
	in_child()
		close(holder);
	close(holder);
	assert_string_equal(get(t, "k"), "v");
	close(copy);
	assert_ret(peek(t, "k"), -ENOENT);
	assert_ret(count(t), 0);
}

static void many_end_together(void)
{
	int t = new_table(""), holder = reopen(t, RW);

	fill(t, 0, 100);
	assert_ret(bulk(holder, OP(PUT, .flags = KDICT_F_LEASE), decimal, 100, 3000), 3000);
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	close(holder);
	assert_ret(count(t), 100);
	assert_filled(t, 0, 100);
}

static void successor_stays(void)
{
	int t = new_table(""), holder = reopen(t, RW);

	assert_ret(bulk(holder, OP(PUT, .flags = KDICT_F_LEASE), decimal, 0, 5), 5);
	assert_ret(put(t, "0", "0"), 0);
	assert_ret(put(holder, "1", "1"), 0);
	assert_ret(DO(t, PUT, KEY("2"), VALUE("2"), .flags = KDICT_F_LEASE), 0);
	unfill(t, 3, 1);
	fill(t, 3, 1);
	close(holder);
	assert_filled(t, 0, 4);
	assert_ret(count(t), 4);
}

static void ends_when_cleared_or_dropped(void)
{
	int t = new_table("t"), holder = reopen(t, RW);

	assert_ret(lease(holder, "k", "v"), 0);
	assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
	assert_ret(lease(t, "k", "w"), 0);
	close(holder);
	assert_string_equal(get(t, "k"), "w");
	assert_ret(drop("t"), 0);
	assert_ret(put(new_table("t"), "k", "x"), 0);
	close(t);
	assert_string_equal(get(open_table("t", 0), "k"), "x");
}

static void takes_no_expiry_or_increment(void)
{
	int t = new_table("");

	assert_ret(lease(t, "k", "1"), 0);
	assert_ret(DO(t, INCR, KEY("k"), .delta = 1), -EBUSY);
	assert_ret(DO(t, EXPIRE, KEY("k"), .ttl_ms = 1), -EBUSY);
	assert_string_equal(get(t, "k"), "1");
	assert_ret(last.ttl_ms, 0);
}

/* Takes the lock, makes itself known as its holder, and stays busy until killed. */
static void contend(int t, atomic_int *holder)
{
	int own = assert_ok(reopen(t, RW)), previous;
	char pid[KEY_SIZE];

	decimal(pid, getpid());
	while (lease(own, "lock", pid)) {
		assert_ret(last.error, -EEXIST);
		assert_ret(DO(own, WAIT, KEY("lock"), .flags = KDICT_F_IF_ABSENT, .timeout_ns = -1),
			   0);
	}
	/* The killer clears this first, so anything else is a living holder. */
	previous = atomic_exchange(holder, getpid());
	assert_ret(previous, 0);
	for (;;) {
		assert_ret(DO(own, PUT, KEY("lock"), VALUE(pid), .if_version = last.version,
			      .flags = KDICT_F_LEASE | KDICT_F_IF_VERSION), 0);
		sched_yield();
	}
}

static void waiter_gets_the_lock_of_a_killed_holder(void)
{
	atomic_int *holder = shared(sizeof(*holder));
	unsigned int rounds = scaled(1000);
	int t = new_table("");

	random_stream(0);
	for (int i = 0; i < 2; i++)
		if (!spawn())
			contend(t, holder);
	for (unsigned int round = 0; round < rounds; round++) {
		pid_t victim;

		if (!spawn())
			contend(t, holder);
		eventually(*holder);
		usleep(below(2000));
		victim = *holder;
		assert_ret(atoi(get(t, "lock")), victim);
		*holder = 0;
		kill_and_reap(victim);
	}
	eventually(*holder);
	assert_ret(waitpid(-1, NULL, WNOHANG), 0);
	note("%u holders killed: a waiter took over each time, and never two", rounds);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(ends_at_the_last_close),
		TEST(many_end_together),
		TEST(successor_stays),
		TEST(ends_when_cleared_or_dropped),
		TEST(takes_no_expiry_or_increment),
		TEST(waiter_gets_the_lock_of_a_killed_holder),
	};

	return cmocka_run_group_tests_name("lease", tests, NULL, NULL);
}
