// SPDX-License-Identifier: MIT
/* Entries with a time to live. */
#include <time.h>

#include "support.h"

/* More than a table keeps charged in advance on a guest's CPUs. */
#define SLACK (128 << 10)

/* Returns once "k" has just expired, most likely before anything has removed it. */
static int with_expired_key(void)
{
	int t = new_table("");

	assert_ret(DO(t, PUT, KEY("k"), VALUE("5"), .ttl_ms = 1), 0);
	usleep(2000);
	return t;
}

static void no_operation_shows_an_expired_entry(void)
{
	char buf[8];
	int t;

	assert_string_equal(get(with_expired_key(), "k"), "ENOENT");
	assert_ret(peek(with_expired_key(), "k"), -ENOENT);
	assert_ret(DO(with_expired_key(), REMOVE, KEY("k")), -ENOENT);
	assert_ret(DO(with_expired_key(), EXPIRE, KEY("k")), -ENOENT);
	assert_ret(DO(with_expired_key(), WAIT, KEY("k")), -ETIMEDOUT);
	assert_ret(DO(with_expired_key(), PUT, KEY("k"), .flags = KDICT_F_IF_PRESENT), -ENOENT);
	assert_ret(DO(with_expired_key(), PUT, KEY("k"), .flags = KDICT_F_IF_ABSENT), 0);
	assert_ret(DO(with_expired_key(), PUT, KEY("k"), BUF(buf), .flags = KDICT_F_OLD), 0);
	assert_ret(last.flags | last.len, 0);
	assert_ret(DO(with_expired_key(), INCR, KEY("k"), .delta = 1), 0);
	assert_ret(last.counter, 1);
	assert_ret(last.ttl_ms, 0);
	t = with_expired_key();
	assert_ret(DO(t, PUT, KEY("k"), .flags = KDICT_F_IF_VERSION, .if_version = last.version),
		   -ENOENT);
	assert_ret(count(with_expired_key()), 0);
	assert_ret(stats(with_expired_key()).expiries, 1);
	assert_ret(scan_table(with_expired_key(), NULL, NULL), 0);
	assert_ret(freeze(with_expired_key()), 0);
}

static void never_expires_early(void)
{
	int t = new_table("");

	for (int ttl = 1; ttl < 200; ttl *= 3) {
		double start = now();

		assert_ret(DO(t, PUT, KEY("k"), .ttl_ms = ttl), 0);
		while (!peek(t, "k"))
			assert_in_range(last.ttl_ms, 1, ttl);
		assert_true(now() - start >= ttl / 1e3);
	}
}

static void expiry_can_be_set_changed_and_removed(void)
{
	int t = new_table("");

	assert_ret(DO(t, EXPIRE, KEY("k"), .ttl_ms = 1), -ENOENT);
	assert_ret(put(t, "k", "v"), 0);
	assert_ret(DO(t, EXPIRE, KEY("k"), .ttl_ms = KDICT_TTL_MAX_MS), 0);
	assert_string_equal(get(t, "k"), "v");
	assert_in_range(last.ttl_ms, KDICT_TTL_MAX_MS - HOUR_MS, KDICT_TTL_MAX_MS);
	assert_ret(DO(t, EXPIRE, KEY("k")), 0);
	assert_string_equal(get(t, "k"), "v");
	assert_ret(last.ttl_ms, 0);
	assert_ret(DO(t, EXPIRE, KEY("k"), .ttl_ms = HOUR_MS), 0);
	assert_ret(put(t, "k", "w"), 0);
	assert_ret(last.ttl_ms, 0);
	assert_ret(DO(t, EXPIRE, KEY("k"), .ttl_ms = 1), 0);
	eventually(peek(t, "k") == -ENOENT);
}

static void old_deadline_does_not_take_the_new_entry(void)
{
	int t = new_table("");

	assert_ret(bulk(t, OP(PUT, .ttl_ms = 300), decimal, 0, 100), 100);
	assert_ret(DO(t, PUT, KEY("witness"), .ttl_ms = 400), 0);
	fill(t, 0, 100);
	assert_ret(DO(t, WAIT, KEY("witness"), .flags = KDICT_F_IF_ABSENT, .timeout_ns = -1), 0);
	assert_ret(count(t), 100);
	assert_filled(t, 0, 100);
}

static void shift_date(time_t seconds)
{
	struct timespec date;

	assert_sys(clock_gettime(CLOCK_REALTIME, &date));
	date.tv_sec += seconds;
	assert_sys(clock_settime(CLOCK_REALTIME, &date));
}

static void date_changes_are_ignored(void)
{
	int t = new_table(""), ret;

	assert_ret(DO(t, PUT, KEY("long"), .ttl_ms = HOUR_MS), 0);
	shift_date(86400);
	ret = DO(t, PUT, KEY("short"), .ttl_ms = 100) ?: peek(t, "long");
	shift_date(-86400);
	assert_ret(ret, 0);
	assert_in_range(last.ttl_ms, HOUR_MS / 2, HOUR_MS);
	eventually(peek(t, "short") == -ENOENT);
}

static void expired_entries_make_room(void)
{
	int t = create("", NULL, SETTINGS(.max_bytes = MIB));
	static char value[MIB / 2];

	for (int i = 0; i < 10; i++) {
		assert_ret(DO(t, PUT, .key = ADDR(&i), .key_len = sizeof(i), .value = ADDR(value),
			      .value_len = sizeof(value), .ttl_ms = 1), 0);
		usleep(2000);
	}
	assert_ret(stats(t).refusals, 0);
}

/* Only the module's total is watched, so that nothing touches the table. */
static void memory_returns_untouched(void)
{
	unsigned int nr = debug_kernel() ? 10000 : 100000;
	int t = new_table("");
	uint64_t empty = info().module_bytes, full;
	double start = now(), deadline, late;

	/* A rehearsal tells how long storing takes here, and so what ttl outlasts it. */
	assert_ret(bulk(t, OP(PUT, .ttl_ms = HOUR_MS), decimal, 0, nr), nr);
	deadline = now() + 3 * (now() - start) + 1;
	for (unsigned int i = 0; i < nr; i += 250) {
		double left = deadline - now();

		assert_ret(bulk(t, OP(PUT, .ttl_ms = left > 0 ? left * 1000 + 1 : 1),
				decimal, i, 250), 250);
	}
	full = info().module_bytes;
	assert_true(full > empty + 2 * SLACK);
	eventually(info().module_bytes < empty + SLACK);
	late = now() - deadline;
	note("%u entries in %" PRIu64 " bytes: all but %d were back %.2f s after they expired",
	     nr, full - empty, SLACK, late);
	assert_true(late >= 0 && (late < 5 || debug_kernel()));
	assert_ret(stats(t).expiries, nr);
}

/* How long after its deadline a key's waiter wakes, when all of a busy cache expires with it. */
static double lateness(void)
{
	int t = create("", NULL, SETTINGS(.flags = KDICT_TABLE_EVICT,
					  .max_bytes = scaled(12 * MIB)));
	unsigned int nr = scaled(200000);
	double start = now(), deadline;
	pid_t pid;

	fill_sized(t, 0, nr, 32, HOUR_MS);
	deadline = now() + 1.5 * (now() - start);
	for (unsigned int i = 0; i < nr && now() < deadline; i += 250)
		bulk(t, OP(EXPIRE, .ttl_ms = (deadline - now()) * 1000 + 1000), decimal, i, 250);
	pid = spawn();
	for (; !pid; nr += 20) {
		fill_sized(t, nr, 20, 32, HOUR_MS);
		/* Or it would be evicted. */
		get(t, "k");
		usleep(1000);
	}
	deadline = (deadline > now() ? deadline : now()) + 1.02;
	assert_ret(DO(t, PUT, KEY("k"), .ttl_ms = (deadline - now()) * 1000), 0);
	assert_ret(DO(t, WAIT, KEY("k"), .flags = KDICT_F_IF_ABSENT, .timeout_ns = -1), 0);
	start = now();
	kill_and_reap(pid);
	close(t);
	return start - deadline;
}

static void waiter_wakes_at_the_deadline_in_a_busy_cache(void)
{
	double late = lateness();

	/* An emulator's CPU can stop at any time. */
	for (int i = 0; i < 3 && late >= 0.05; i++)
		late = lateness();
	note("woken %.1f ms after the deadline", late * 1000);
	assert_true(late > -0.002 && (late < 0.05 || debug_kernel()));
}

static void short_lived_entries_never_fill_a_quota(void)
{
	pid_t pids[6];
	int t;

	set_parameter("user_max_bytes", debug_kernel() ? 2 * MIB : 32 * MIB);
	become(ALICE);
	t = new_table("");
	for (unsigned int i = 0; i < ARRAY_SIZE(pids); i++) {
		pids[i] = spawn();
		if (pids[i])
			continue;
		fill_sized(t, i * 1000000, scaled(100000), 200, 10);
		_exit(0);
	}
	for (unsigned int i = 0; i < ARRAY_SIZE(pids); i++)
		reap(pids[i]);
}

static void expired_entries_of_another_table_make_room(void)
{
	int a, b;

	set_parameter("user_max_bytes", 2 * MIB);
	become(ALICE);
	a = new_table("");
	b = new_table("");
	for (int round = 0; round < 10; round++) {
		fill_sized(round % 2 ? a : b, 0, 1, 3 * MIB / 2, 1);
		usleep(1100);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(no_operation_shows_an_expired_entry),
		TEST(never_expires_early),
		TEST(expiry_can_be_set_changed_and_removed),
		TEST(old_deadline_does_not_take_the_new_entry),
		TEST(date_changes_are_ignored),
		TEST(expired_entries_make_room),
		TEST(memory_returns_untouched),
		TEST(waiter_wakes_at_the_deadline_in_a_busy_cache),
		TEST(short_lived_entries_never_fill_a_quota),
		TEST(expired_entries_of_another_table_make_room),
	};

	return cmocka_run_group_tests_name("expiry", tests, NULL, NULL);
}
