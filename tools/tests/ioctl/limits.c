// SPDX-License-Identifier: MIT
/* The limits on memory, tables, waiters and descriptors; cgroup charging. */
#include <sys/resource.h>

#include "support.h"

static void defaults(void)
{
	uint64_t ram = read_number("/proc/meminfo", "MemTotal:") * 1024;

	assert_in_range(info().module_max_bytes, ram / 2 - MIB, ram / 2 + MIB);
	assert_ret(info().user_max_bytes | info().user_max_tables | info().user_max_waiters, 0);
	become(ALICE);
	assert_in_range(info().user_max_bytes, ram / 8 - MIB, ram / 8 + MIB);
	assert_ret(info().user_max_tables, 1024);
	assert_ret(info().user_max_waiters, 1024);
	assert_ret(info().user_bytes | info().user_tables | info().user_waiters, 0);
	assert_ret(write_file("/sys/module/kdict/parameters/user_max_bytes", "0"), -EACCES);
}

/* A full table loses nothing, and takes more once something is removed. */
static void fill_to_limit(int t, int error, uint64_t limit)
{
	unsigned int nr = fill_until(t, error, 1000);
	static char value[1000];

	note("%u values of 1000 bytes fit in %" PRIu64 " bytes", nr, limit);
	assert_in_range(nr * 1000, limit / 2, limit);
	assert_in_range(stats(t).bytes, limit * 3 / 4, limit);
	assert_ret(stats(t).refusals, 1);
	assert_ret(stats(t).evictions, 0);
	assert_ret(bulk(t, OP(PEEK), decimal, 0, nr), nr);
	unfill(t, 0, nr / 2);
	assert_ret(DO(t, PUT, KEY("new"), .value = ADDR(value), .value_len = sizeof(value)), 0);
}

static void table_limit(void)
{
	fill_to_limit(create("", NULL, SETTINGS(.max_bytes = MIB)), -ENOSPC, MIB);
}

static void reserve_leaves_room_beside_a_large_index(void)
{
	struct kdict_settings settings = { .capacity = 262144 };
	int lowered = assert_ok(create("", NULL, &settings));
	uint64_t bare = stats(lowered).bytes;

	for (uint64_t room = 48 << 10; room >= 24 << 10; room -= 4 << 10) {
		int t;

		settings.max_bytes = bare + room;
		t = assert_ok(create("", NULL, &settings));
		assert_true(fill_until(t, -ENOSPC, 1000) * 1000 >= room / 2);
		assert_ret(alter(lowered, KDICT_ALTER_MAX_BYTES, 0, bare + room), 0);
		close(t);
	}
}

static void user_limit(void)
{
	set_parameter("user_max_bytes", 2 * MIB);
	as_user(ALICE) {
		fill_to_limit(new_table("alices"), -EDQUOT, 2 * MIB);
		fill_until(new_table("more"), -EDQUOT, 1000);
		assert_in_range(info().user_bytes, MIB, 2 * MIB);
	}
	as_user(BOB)
		fill_to_limit(new_table(""), -EDQUOT, 2 * MIB);
	assert_true(fill_until(create("", NULL, SETTINGS(.max_bytes = 4 * MIB)), -ENOSPC,
			       100000) > 2 * MIB / 100000);
}

static void module_limit_binds_root_too(void)
{
	set_parameter("max_bytes", 2 * MIB);
	fill_to_limit(new_table(""), -ENOBUFS, 2 * MIB);
	become(ALICE);
	fill_until(new_table(""), -ENOBUFS, 1000);
	assert_in_range(info().module_bytes, MIB, 2 * MIB);
}

static void zero_lifts_a_limit(void)
{
	static const char *const names[] = { "max_bytes", "user_max_bytes", "user_max_tables" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		set_parameter(names[i], 0);
	become(ALICE);
	fill(new_table(""), 0, 1000);
}

static void lowered_limit_loses_nothing(void)
{
	static char value[MIB];
	int t = new_table("");

	fill(t, 0, 5000);
	set_parameter("max_bytes", 1);
	assert_ret(DO(t, PUT, KEY("k"), .value = ADDR(value), .value_len = MIB), -ENOBUFS);
	assert_ret(create("", NULL, NULL), -ENOBUFS);
	assert_filled(t, 0, 5000);
	unfill(t, 0, 5000);
}

static void owner_pays_for_what_others_write(void)
{
	set_parameter("user_max_bytes", 2 * MIB);
	as_user(ALICE)
		assert_ok(create("t", MODE(0666), NULL));
	as_user(BOB) {
		fill_until(open_table("t", RW), -EDQUOT, 10000);
		assert_ret(info().user_bytes, 0);
	}
	as_user(ALICE) {
		assert_in_range(info().user_bytes, MIB, 2 * MIB);
		assert_ret(drop("t"), 0);
		eventually(info().user_bytes == 0);
	}
}

static void capacity_counts_against_each_limit(void)
{
	struct kdict_settings large = { .capacity = 10000000 };

	assert_ret(create("t", NULL, SETTINGS(.capacity = 10000000, .max_bytes = MIB)), -ENOSPC);
	assert_ret(create("t", NULL, SETTINGS(.max_bytes = 1)), -ENOSPC);
	set_parameter("user_max_bytes", MIB);
	as_user(ALICE)
		assert_ret(create("t", NULL, &large), -EDQUOT);
	set_parameter("max_bytes", MIB);
	assert_ret(create("t", NULL, &large), -ENOBUFS);
	assert_ret(open_table("t", 0), -ENOENT);
}

static void idle_descriptor_does_not_keep_a_dropped_tables_index(void)
{
	struct kdict_settings large = { .capacity = 200000 };
	int t = assert_ok(create("", NULL, &large));
	uint64_t bytes = stats(t).bytes;

	set_parameter("user_max_bytes", bytes + bytes / 4);
	become(ALICE);
	assert_ok(create("t", NULL, &large));
	assert_ret(drop("t"), 0);
	eventually(info().user_bytes < bytes / 8);
	assert_ok(create("t", NULL, &large));
}

static void refused_replacement_keeps_the_old_value(void)
{
	int t = create("", NULL, SETTINGS(.max_bytes = MIB));
	static char value[MIB];

	assert_ret(put(t, "k", "old"), 0);
	assert_ret(DO(t, PUT, KEY("k"), .value = ADDR(value), .value_len = MIB), -ENOSPC);
	assert_string_equal(get(t, "k"), "old");
}

static void full_table_still_counts_and_replaces(void)
{
	int t = create("", NULL, SETTINGS(.max_bytes = 128 << 10));

	assert_ret(put(t, "n", "1"), 0);
	fill_until(t, -ENOSPC, 1);
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1), 0);
	assert_ret(put(t, "n", "3"), 0);
	assert_true(stats(t).bytes <= 128 << 10);
}

/* Whichever size the limit is, some leave no room for the next index. */
static void refused_resize_leaves_a_working_table(void)
{
	for (uint64_t limit = 64 << 10; limit <= 128 << 10; limit += 16 << 10) {
		int t = assert_ok(create("", NULL, SETTINGS(.max_bytes = limit)));
		unsigned int nr = fill_until(t, -ENOSPC, 1);
		int ret = call(t, KDICT_IOC_REHASH, NULL);

		assert_true(ret == 0 || ret == -ENOSPC);
		assert_true(stats(t).bytes <= limit);
		assert_ret(scan_table(t, NULL, NULL), nr);
		unfill(t, 0, nr);
	}
}

static void table_count_limit(void)
{
	int t;

	set_parameter("user_max_tables", 2);
	for (int i = 0; i < 3; i++)
		new_table("");
	become(ALICE);
	new_table("named");
	t = new_table("");
	assert_ret(info().user_tables, 2);
	assert_ret(create("", NULL, NULL), -EMLINK);
	assert_ret(create("third", NULL, NULL), -EMLINK);
	assert_ok(open_table("named", KDICT_OPEN_CREATE));
	close(t);
	eventually(info().user_tables == 1);
	new_table("third");
}

static void waiter_limit(void)
{
	int t = new_table("");
	pid_t pid;

	set_parameter("user_max_waiters", 1);
	pid = spawn_as(ALICE);
	if (!pid) {
		assert_ret(DO(t, WAIT, KEY("k"), .timeout_ns = -1), 0);
		_exit(0);
	}
	await_blocked(pid);
	as_user(ALICE) {
		assert_ret(info().user_waiters, 1);
		assert_ret(DO(t, WAIT, KEY("k"), .timeout_ns = SECOND_NS), -EAGAIN);
	}
	as_user(BOB)
		assert_ret(DO(t, WAIT, KEY("k"), .timeout_ns = 1000000), -ETIMEDOUT);
	assert_ret(put(t, "k", ""), 0);
	reap(pid);
	as_user(ALICE)
		assert_ret(info().user_waiters, 0);
}

static void out_of_descriptors_creates_nothing(void)
{
	int t = new_table("");

	assert_sys(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 0, 0 }));
	assert_ret(create("t", NULL, NULL), -EMFILE);
	assert_ret(reopen(t, 0), -EMFILE);
	assert_ret(scan_open(t, SCAN_ALL, NULL), -EMFILE);
	assert_ret(call(control(), KDICT_IOC_LIST, &(struct kdict_stat){}), -ENOENT);
}

static void descriptors_have_a_limit_of_their_own(void)
{
	int t, fd, spare = -1, nr = 0;

	assert_ret(parameter("user_max_fd_bytes"), 16 * MIB);
	set_parameter("user_max_fd_bytes", 32 << 10);
	set_parameter("user_max_bytes", MIB);
	become(ALICE);
	t = new_table("t");
	fill_until(t, -EDQUOT, 1000);
	assert_true(scan_table(t, NULL, NULL) > 0);
	for (; (fd = open_table("t", 0)) >= 0; spare = fd)
		nr++;
	assert_ret(fd, -EMFILE);
	assert_ret(nr + 1, (32 << 10) / 512);
	assert_ret(scan_open(t, SCAN_ALL, NULL), -EMFILE);
	assert_ret(reopen(t, 0), -EMFILE);
	close(spare);
	assert_ok(reopen(t, 0));
}

/* By subtraction: memory.stat has no line for it before Linux 5.18. */
static int64_t cgroup_kernel_bytes(void)
{
	return read_number(CGROUP "/memory.current", "") -
	       read_number(CGROUP "/memory.stat", "anon ") -
	       read_number(CGROUP "/memory.stat", "file ");
}

static void charge(const char *what, unsigned int nr, uint32_t value_len, bool frozen)
{
	void *value = calloc(1, value_len);
	int t = new_table("");
	int64_t bytes;

	in_child() {
		cgroup_enter();
		assert_ret(bulk(t, OP(PUT, .value = ADDR(value), .value_len = value_len),
				decimal, 0, nr), nr);
		assert_ret(frozen ? freeze(t) : call(t, KDICT_IOC_REHASH, NULL), 0);
	}
	bytes = stats(t).bytes;
	eventually(cgroup_kernel_bytes() >= bytes * 9 / 10);
	note("%s: the table has %" PRId64 " bytes, its writer's cgroup %" PRId64, what, bytes,
	     cgroup_kernel_bytes());
	close(t);
	eventually(cgroup_kernel_bytes() < MIB);
}

static void memory_is_charged_to_the_writers_cgroup(void)
{
	cgroup_create(0);
	charge("small values", debug_kernel() ? 10000 : 100000, debug_kernel() ? 200 : 8, false);
	charge("large values", 8, MIB, false);
	charge("frozen", 2000, 4000, true);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(defaults),
		TEST(table_limit),
		TEST(reserve_leaves_room_beside_a_large_index),
		TEST(user_limit),
		TEST(module_limit_binds_root_too),
		TEST(zero_lifts_a_limit),
		TEST(lowered_limit_loses_nothing),
		TEST(owner_pays_for_what_others_write),
		TEST(capacity_counts_against_each_limit),
		TEST(idle_descriptor_does_not_keep_a_dropped_tables_index),
		TEST(refused_replacement_keeps_the_old_value),
		TEST(full_table_still_counts_and_replaces),
		TEST(refused_resize_leaves_a_working_table),
		TEST(table_count_limit),
		TEST(waiter_limit),
		TEST(out_of_descriptors_creates_nothing),
		TEST(descriptors_have_a_limit_of_their_own),
		TEST(memory_is_charged_to_the_writers_cgroup),
	};

	return cmocka_run_group_tests_name("limits", tests, NULL, NULL);
}
