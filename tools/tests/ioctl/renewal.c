// SPDX-License-Identifier: MIT
/* Writes that keep, ensure or renew a key's expiry, as counters and sessions need. */
#include "support.h"

#define KEEP	KDICT_F_KEEP_TTL
#define ENSURE	KDICT_F_ENSURE_TTL

static char large[9000], buf[sizeof(large)];

static int renew(int t, const char *key, uint64_t ttl_ms)
{
	return DO(t, GET, KEY(key), BUF(buf), .flags = KDICT_F_RENEW, .ttl_ms = ttl_ms);
}

static void assert_ttl(int t, const char *key, uint64_t ttl_ms)
{
	assert_ret(peek(t, key), 0);
	assert_in_range(last.ttl_ms, ttl_ms * 3 / 4, ttl_ms);
}

static void put_keeps_the_expiry(void)
{
	int t = new_table("");

	assert_ret(DO(t, PUT, KEY("k"), VALUE("1"), .flags = KEEP, .ttl_ms = HOUR_MS), 0);
	assert_ttl(t, "k", HOUR_MS);
	assert_ret(DO(t, PUT, KEY("k"), VALUE("2"), .flags = KEEP | KDICT_F_IF_VERSION,
		      .if_version = last.version, .ttl_ms = 1), 0);
	assert_in_range(last.ttl_ms, HOUR_MS / 2, HOUR_MS);
	assert_ret(DO(t, PUT, KEY("k"), .value = ADDR(large), .value_len = sizeof(large), BUF(buf),
		      .flags = KEEP | KDICT_F_IF_PRESENT | KDICT_F_OLD), 0);
	assert_string_equal(buf, "2");
	assert_ttl(t, "k", HOUR_MS);
	assert_ret(DO(t, PUT, KEY("k"), .flags = KEEP | KDICT_F_IF_ABSENT), -EEXIST);

	assert_ret(put(t, "k", "for ever"), 0);
	assert_ret(DO(t, PUT, KEY("k"), VALUE("3"), .flags = KEEP, .ttl_ms = HOUR_MS), 0);
	assert_ttl(t, "k", 0);
	assert_ret(lease(t, "lock", "mine"), 0);
	assert_ret(DO(t, PUT, KEY("lock"), .flags = KEEP, .ttl_ms = HOUR_MS), 0);
	assert_ttl(t, "lock", HOUR_MS);
}

static void kept_expiry_comes_and_is_not_inherited_afterwards(void)
{
	int t = new_table("");

	assert_ret(DO(t, PUT, KEY("k"), .ttl_ms = 300), 0);
	while (!DO(t, PUT, KEY("k"), VALUE("v"), .flags = KEEP | KDICT_F_IF_PRESENT))
		assert_in_range(last.ttl_ms, 1, 300);
	assert_ret(last.error, -ENOENT);
	assert_ret(DO(t, PUT, KEY("k"), .flags = KEEP), 0);
	assert_ttl(t, "k", 0);
}

static struct stall stall;

static void *put_stalled(void *t)
{
	assert_ret(DO(ADDR(t), PUT, KEY("k"), .value = ADDR(stall.page), .value_len = 3,
		      .flags = KEEP), 0);
	return NULL;
}

/* The put has made its entry, with no room for a deadline, when the key gets one. */
static void put_keeps_an_expiry_that_is_given_meanwhile(void)
{
	uintptr_t t = new_table("");
	pthread_t thread;

	stall = stall_create();
	assert_ret(put(t, "k", "old"), 0);
	assert_ret(pthread_create(&thread, NULL, put_stalled, (void *)t), 0);
	stall_await(stall);
	assert_ret(renew(t, "k", HOUR_MS), 0);
	stall_release(stall, "new", 3);
	assert_ret(pthread_join(thread, NULL), 0);
	assert_string_equal(get(t, "k"), "new");
	assert_ttl(t, "k", HOUR_MS);
}

static void refund_after_the_window_makes_no_counter(void)
{
	int t = new_table("");

	assert_ret(DO(t, INCR, KEY("n"), .delta = 2, .ttl_ms = HOUR_MS), 0);
	assert_ret(DO(t, INCR, KEY("n"), .delta = -1, .flags = KDICT_F_IF_PRESENT), 0);
	assert_ret(last.counter, 1);
	assert_ttl(t, "n", HOUR_MS);
	assert_ret(DO(t, EXPIRE, KEY("n"), .ttl_ms = 1), 0);
	usleep(2000);
	assert_ret(DO(t, INCR, KEY("n"), .delta = -1, .flags = KDICT_F_IF_PRESENT), -ENOENT);
	assert_ret(count(t), 0);
}

static void counter_gets_its_window_once(void)
{
	int t = new_table("");

	assert_ret(put(t, "n", "5"), 0);
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1, .ttl_ms = HOUR_MS), 0);
	assert_ttl(t, "n", 0);
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1, .ttl_ms = HOUR_MS, .flags = ENSURE), 0);
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1, .ttl_ms = 9 * HOUR_MS, .flags = ENSURE), 0);
	assert_ret(last.counter, 8);
	assert_ttl(t, "n", HOUR_MS);
}

static void get_renews_and_keeps_the_version(void)
{
	static const uint32_t lens[] = { 3, KDICT_LIVE_ENTRY_MAX - 17, sizeof(large) };
	int t = new_mapped("", 0, 0);

	pattern(large, sizeof(large), 1);
	for (size_t i = 0; i < ARRAY_SIZE(lens); i++) {
		static const uint64_t ttls[] = { 0, HOUR_MS, 9 * HOUR_MS, 0 };
		uint64_t version;

		assert_ret(DO(t, PUT, KEY("k"), .value = ADDR(large), .value_len = lens[i]), 0);
		version = last.version;
		for (size_t j = 0; j < ARRAY_SIZE(ttls); j++) {
			memset(buf, 0, sizeof(buf));
			assert_ret(renew(t, "k", ttls[j]), 0);
			assert_ret(last.len, lens[i]);
			assert_ret(last.version, version);
			assert_ret(last.ttl_ms, ttls[j]);
			assert_memory_equal(buf, large, lens[i]);
			assert_ttl(t, "k", ttls[j]);
		}
		assert_ret(DO(t, REMOVE, KEY("k"), .flags = KDICT_F_IF_VERSION,
			      .if_version = version), 0);
	}
	assert_ret(renew(t, "k", 1), -ENOENT);
	assert_ret(stats(t).hits, 12);
	assert_ret(stats(t).misses, 1);
}

static void failed_get_renews_nothing(void)
{
	int t = new_table("");

	assert_ret(put(t, "k", "value"), 0);
	assert_ret(DO(t, GET, KEY("k"), .flags = KDICT_F_RENEW, .ttl_ms = 1), -ERANGE);
	assert_ret(DO(t, GET, KEY("k"), .buf = 1, .buf_size = 9, .flags = KDICT_F_RENEW, .ttl_ms = 1),
		   -EFAULT);
	assert_ret(renew(assert_ok(reopen(t, 0)), "k", 1), -EBADF);
	assert_ttl(t, "k", 0);
	assert_ret(DO(t, PUT, KEY("k"), .flags = KDICT_F_LEASE), 0);
	assert_ret(renew(t, "k", 1), -EBUSY);
	assert_ret(put(t, "k", "value"), 0);
	assert_ret(freeze(t), 0);
	assert_ret(renew(t, "k", 1), -EROFS);
}

static void waiter_for_a_change_sleeps_through_a_renewal_until_its_end(void)
{
	int t = new_table("");
	uint64_t version;
	pid_t pid;

	assert_ret(DO(t, PUT, KEY("k"), .ttl_ms = HOUR_MS), 0);
	version = last.version;
	pid = spawn();
	if (!pid) {
		assert_ret(DO(t, WAIT, KEY("k"), .flags = KDICT_F_CHANGED, .if_version = version,
			      .timeout_ns = PATIENCE * SECOND_NS), 0);
		assert_ret(last.flags & KDICT_R_FOUND, 0);
		_exit(0);
	}
	await_blocked(pid);
	assert_ret(renew(t, "k", 200), 0);
	reap(pid);
	eventually(metrics(t).expiries == 1);
}

/* Writes that carry the expiry over must take the latest, though the version is the same. */
static void renewal_is_not_undone_by_other_writers(void)
{
	int t = new_table("");
	pid_t pid;

	assert_ret(put(t, "n", "0"), 0);
	pid = spawn();
	while (!pid) {
		assert_ret(DO(t, INCR, KEY("n"), .delta = 1), 0);
		assert_ret(DO(t, PUT, KEY("n"), VALUE("7"), .flags = KEEP), 0);
	}
	for (unsigned int i = 0; i < scaled(20000); i++) {
		uint64_t ttl_ms = i % 3 * 9 * HOUR_MS;

		assert_ret(renew(t, "n", ttl_ms), 0);
		assert_ttl(t, "n", ttl_ms);
	}
	kill_and_reap(pid);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(put_keeps_the_expiry),
		TEST(kept_expiry_comes_and_is_not_inherited_afterwards),
		TEST(put_keeps_an_expiry_that_is_given_meanwhile),
		TEST(refund_after_the_window_makes_no_counter),
		TEST(counter_gets_its_window_once),
		TEST(get_renews_and_keeps_the_version),
		TEST(failed_get_renews_nothing),
		TEST(waiter_for_a_change_sleeps_through_a_renewal_until_its_end),
		TEST(renewal_is_not_undone_by_other_writers),
	};

	return cmocka_run_group_tests_name("renewal", tests, NULL, NULL);
}
