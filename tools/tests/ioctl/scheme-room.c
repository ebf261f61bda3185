// SPDX-License-Identifier: MIT
/* A table of another scheme gets room for its index, and gives room up, as the default one does. */
#include "support.h"

static int new_siphash(uint32_t flags)
{
	return assert_ok(create("", NULL, SETTINGS(.flags = flags, .max_bytes = 1024 * MIB,
						   .family = KDICT_FAMILY_SIPHASH)));
}

/* The debug kernel gets an eighth, which keeps each size in its place between two sizes of the index. */
static unsigned int sized(unsigned int size)
{
	return debug_kernel() ? size / 8 : size;
}

/* Short entries make the index a large part of the table, and make it grow when memory is already short. */
static void put_short_entries(int t, unsigned int nr)
{
	for (uint64_t key = 0; key < nr; key++)
		assert_ret(put_pattern(t, key, 8, key), 0);
}

static void cache_evicts_at_the_modules_limit(void)
{
	int t = new_siphash(KDICT_TABLE_RECLAIMABLE);

	set_parameter("max_bytes", sized(1500000));
	put_short_entries(t, sized(75000));
	assert_true(metrics(t).pressure_evictions > 0);
	assert_in_range(metrics(t).bytes, sized(1500000) / 2, sized(1500000));
}

static void cache_gives_way_to_another_tables_index(void)
{
	int cache = new_limited(KDICT_TABLE_RECLAIMABLE, 1024 * MIB), t = new_siphash(0);

	set_parameter("max_bytes", sized(4000000));
	fill_sized(cache, 0, sized(5000), 1000, 0);
	put_short_entries(t, sized(25000));
	assert_ret(count(t), sized(25000));
}

static void assert_nobody_was_killed(void)
{
	assert_ret(read_number(CGROUP "/memory.events", "oom_kill "), 0);
}

static void cache_evicts_at_a_cgroups_limit(void)
{
	cgroup_create(3200000);
	in_child() {
		int t;

		/* This loads kdict_schemes.ko, for which the cgroup has no room. */
		close(new_siphash(0));
		cgroup_enter();
		t = new_siphash(KDICT_TABLE_RECLAIMABLE);
		put_short_entries(t, 150000);
		assert_true(metrics(t).pressure_evictions > 0);
	}
	assert_nobody_was_killed();
}

static pid_t keep_rehashing(int t, atomic_uint *rehashes)
{
	pid_t pid = spawn();

	while (!pid) {
		int ret = call(t, KDICT_IOC_REHASH, NULL);

		assert_true(ret == 0 || ret == -ENOMEM);
		++*rehashes;
	}
	return pid;
}

/* A rehash holds the index for its whole length, and another is always waiting to start. */
static void cache_gives_way_while_it_is_rehashed(void)
{
	unsigned int limit = debug_kernel() ? 10 * MIB : 40 * MIB;
	atomic_uint *rehashes = shared(sizeof(*rehashes));
	int t = new_siphash(KDICT_TABLE_RECLAIMABLE);
	pid_t rehashers[3];

	cgroup_create(limit);
	cgroup_enter();
	fill_sized(t, 0, limit / 1400, 1000, 0);
	for (size_t i = 0; i < ARRAY_SIZE(rehashers); i++)
		rehashers[i] = keep_rehashing(t, rehashes);
	eventually(*rehashes >= ARRAY_SIZE(rehashers));
	in_child() {
		assert_ok(write_file("/proc/self/oom_score_adj", "1000"));
		touch_memory(limit / 3 * 2);
	}
	for (size_t i = 0; i < ARRAY_SIZE(rehashers); i++)
		kill_and_reap(rehashers[i]);
	assert_nobody_was_killed();
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(cache_evicts_at_the_modules_limit),
		TEST(cache_gives_way_to_another_tables_index),
		TEST(cache_gives_way_while_it_is_rehashed),
		/* This one is last because it makes too many calls for the debug kernel. */
		TEST(cache_evicts_at_a_cgroups_limit),
	};

	return _cmocka_run_group_tests("scheme-room", tests, ARRAY_SIZE(tests) - debug_kernel(), NULL,
				       NULL);
}
