// SPDX-License-Identifier: MIT
/* Reclaimable caches, when an owner, the module or a cgroup runs short. */
#include "support.h"

#define VALUE_LEN 1000

static int new_cache(uint32_t flags, uint64_t max_bytes)
{
	return assert_ok(create("", NULL, SETTINGS(.flags = flags, .max_bytes = max_bytes)));
}

static int new_reclaimable(uint64_t max_bytes)
{
	return new_cache(KDICT_TABLE_RECLAIMABLE, max_bytes);
}

static void is_a_cache_and_needs_a_limit(void)
{
	assert_ret(stats(new_reclaimable(MIB)).settings.flags,
		   KDICT_TABLE_RECLAIMABLE | KDICT_TABLE_EVICT);
	assert_ret(create("", NULL, SETTINGS(.flags = KDICT_TABLE_RECLAIMABLE)), -EINVAL);
}

static void evicts_at_its_owners_limit(void)
{
	int t;

	set_parameter("user_max_bytes", 2 * MIB);
	become(ALICE);
	t = new_reclaimable(64 * MIB);
	fill_sized(t, 0, 5000, VALUE_LEN, 0);
	fill_sized(t, 5000, 50, 100000, 0);
	fill(t, 6000, scaled(100000));
	assert_in_range(info().user_bytes, MIB, 2 * MIB);
	assert_ret(stats(t).refusals, 0);
	assert_ret(metrics(t).pressure_evictions, stats(t).evictions);
}

static void metrics_tell_pressure_from_the_tables_own_limit(void)
{
	int t = new_reclaimable(MIB);
	struct kdict_metrics m;
	struct kdict_stat s;
	uint64_t own;

	fill_sized(t, 0, 3000, VALUE_LEN, 0);
	own = stats(t).evictions;
	assert_true(own > 1000);
	force_reclaim();
	fill(t, 0, 3);
	assert_ret(bulk(t, OP(GET), decimal, 0, 5), 3);
	assert_ret(DO(t, PUT, KEY("k"), .value_len = 2 * MIB), -ENOSPC);
	s = stats(t);
	m = metrics(assert_ok(reopen(t, 0)));
	assert_true(m.pressure_evictions > 0 && m.bytes > 0);
	assert_memory_equal(&m, (&(struct kdict_metrics){ s.entries, m.bytes, MIB, 3, 2, 0, s.evictions,
							  1, s.evictions - own }), sizeof(m));
}

static void gives_way_to_its_owners_other_tables(void)
{
	int cache, plain, t;

	set_parameter("user_max_bytes", 4 * MIB);
	become(ALICE);
	plain = new_cache(KDICT_TABLE_EVICT, 64 * MIB);
	fill_sized(plain, 0, 500, VALUE_LEN, 0);
	cache = new_reclaimable(64 * MIB);
	fill_sized(cache, 0, 5000, VALUE_LEN, 0);

	t = new_table("");
	fill_sized(t, 0, 1000, VALUE_LEN, 0);
	assert_ret(freeze(t), 0);
	assert_true(fill_until(new_table(""), -EDQUOT, VALUE_LEN) > 1500);
	assert_ret(count(cache), 0);
	assert_ret(count(plain), 500);
}

static void gives_way_at_the_modules_limit_but_not_at_anothers(void)
{
	int cache = new_reclaimable(64 * MIB);

	fill_sized(cache, 0, 3000, VALUE_LEN, 0);
	set_parameter("user_max_bytes", MIB);
	as_user(ALICE)
		fill_until(new_table(""), -EDQUOT, VALUE_LEN);
	assert_ret(stats(cache).evictions, 0);
	set_parameter("max_bytes", 4 * MIB);
	fill_sized(new_table(""), 0, 3000, VALUE_LEN, 0);
	assert_in_range(count(cache), 1, 1500);
}

static void hopeless_put_takes_nothing(void)
{
	static char value[3 * MIB];
	int cache;

	set_parameter("user_max_bytes", 2 * MIB);
	become(ALICE);
	cache = new_reclaimable(64 * MIB);
	fill_sized(cache, 0, 500, VALUE_LEN, 0);
	assert_ret(DO(cache, PUT, KEY("k"), .value = ADDR(value), .value_len = sizeof(value)),
		   -EDQUOT);
	assert_ret(count(cache), 500);
}

static void reclaim_spares_leases_and_other_tables(void)
{
	int cache = new_reclaimable(64 * MIB), plain = new_cache(KDICT_TABLE_EVICT, 64 * MIB);
	uint64_t bytes;

	fill_sized(plain, 0, 2000, VALUE_LEN, 0);
	for (unsigned int i = 0; i < 10; i++) {
		assert_ret(bulk(cache, OP(PUT, .flags = KDICT_F_LEASE), decimal, i, 1), 1);
		fill_sized(cache, 1000 * (i + 1), 800, VALUE_LEN, 0);
	}
	bytes = stats(cache).bytes;
	force_reclaim();
	assert_true(stats(cache).bytes < bytes / 2);
	assert_ret(stats(cache).evictions, 8010 - count(cache));
	assert_filled(cache, 0, 10);
	assert_ret(count(plain), 2000);
}

static void assert_nobody_was_killed(void)
{
	assert_ret(read_number(CGROUP "/memory.events", "oom_kill "), 0);
}

static void fits_into_a_smaller_cgroup(void)
{
	uint64_t limit = debug_kernel() ? 12 * MIB : 32 * MIB, least = limit;
	static const uint32_t lens[] = { VALUE_LEN, 100000, 300 };
	unsigned int first = 0;
	int t;

	cgroup_create(limit);
	cgroup_enter();
	t = new_reclaimable(2 * limit);
	for (size_t i = 0; i < ARRAY_SIZE(lens) - debug_kernel(); i++) {
		unsigned int nr = limit / 8 / lens[i];

		for (int part = 0; part < 16; part++, first += nr) {
			fill_sized(t, first, nr, lens[i], 0);
			if ((i || part >= 8) && stats(t).bytes < least)
				least = stats(t).bytes;
		}
	}
	note("in a cgroup of %" PRIu64 " bytes, the cache kept at least %" PRIu64, limit, least);
	assert_true(least >= limit / 2);
	touch_memory(limit / 2);
	assert_nobody_was_killed();
}

static void only_the_pressed_cgroups_blocks_go(void)
{
	int t = new_reclaimable(64 * MIB);

	fill_sized(t, 0, 2000, VALUE_LEN, 0);
	cgroup_create(8 * MIB);
	in_child() {
		cgroup_enter();
		fill_sized(t, 2000, 20000, VALUE_LEN, 0);
	}
	assert_true(stats(t).evictions > 10000);
	assert_ret(bulk(t, OP(PEEK), decimal, 0, 1900), 1900);
	assert_nobody_was_killed();
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(is_a_cache_and_needs_a_limit),
		TEST(evicts_at_its_owners_limit),
		TEST(metrics_tell_pressure_from_the_tables_own_limit),
		TEST(gives_way_to_its_owners_other_tables),
		TEST(gives_way_at_the_modules_limit_but_not_at_anothers),
		TEST(hopeless_put_takes_nothing),
		TEST(reclaim_spares_leases_and_other_tables),
		TEST(fits_into_a_smaller_cgroup),
		TEST(only_the_pressed_cgroups_blocks_go),
	};

	return cmocka_run_group_tests_name("pressure", tests, NULL, NULL);
}
