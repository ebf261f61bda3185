// SPDX-License-Identifier: MIT
/* Changing the limit and the eviction of a table that is in use. */
#include "support.h"

#define EVICT		KDICT_TABLE_EVICT
#define RECLAIMABLE	KDICT_TABLE_RECLAIMABLE
#define KIB		1024
#define LEASES		20
#define LEASE_KEYS	9000000

static int set_eviction(int t, uint32_t flags)
{
	return alter(t, KDICT_ALTER_EVICTION, flags, 0);
}

static void assert_settings(int t, uint32_t flags, uint64_t max_bytes)
{
	struct kdict_stat s = stats(t);

	assert_ret(s.settings.flags & ~KDICT_TABLE_MAPPED, flags);
	assert_ret(s.settings.max_bytes, max_bytes);
	assert_true(!max_bytes || s.bytes <= max_bytes);
}

static void take_lease(int t, unsigned int i)
{
	assert_ret(bulk(t, OP(PUT, .flags = KDICT_F_LEASE), decimal, LEASE_KEYS + i, 1), 1);
}

static void is_for_the_owner_and_refuses_nonsense(void)
{
	int t = assert_ok(create("t", MODE(0666), SETTINGS(.flags = EVICT, .max_bytes = MIB)));

	as_user(ALICE)
		assert_ret(set_limit(assert_ok(open_table("t", RW)), 2 * MIB), -EPERM);
	assert_ret(set_limit(assert_ok(reopen(t, 0)), 2 * MIB), -EBADF);
	assert_ret(set_limit(t, 0), -EINVAL);
	assert_ret(set_limit(t, 1), -ENOSPC);
	assert_ret(set_eviction(t, KDICT_TABLE_MAPPED), -EINVAL);
	assert_ret(set_eviction(new_table(""), EVICT), -EINVAL);
	assert_ret(alter(t, BOTH + 1, 0, 0), -EINVAL);
	assert_ret(alter(t, KDICT_ALTER_EVICTION, 0, MIB), -EINVAL);
	assert_ret(alter(t, KDICT_ALTER_MAX_BYTES, EVICT, MIB), -EINVAL);
	assert_settings(t, EVICT, MIB);
	assert_ret(alter(t, BOTH, 0, 0), 0);
	assert_settings(t, 0, 0);
	assert_ret(freeze(t), 0);
	assert_ret(set_limit(t, MIB), -EROFS);
	assert_ret(drop("t"), 0);
	assert_ret(set_limit(t, MIB), -EIDRM);
}

static void raised_limit_can_be_filled(void)
{
	int t = new_limited(0, 64 * KIB);
	unsigned int nr = fill_until(t, -ENOSPC, 100);
	uint64_t contents = digest(t, true);

	assert_ret(set_limit(t, 64 * KIB + 1), 0);
	assert_ret(set_limit(t, 2 * MIB), 0);
	assert_ret(digest(t, true), contents);
	assert_true(fill_until(t, -ENOSPC, 100) > 30 * nr);
	assert_settings(t, 0, 2 * MIB);
}

static void table_that_would_not_fit_is_left_as_it_was(void)
{
	for (uint32_t flags = 0; flags <= EVICT; flags++) {
		int t = new_limited(flags, 8 * MIB);
		uint64_t contents;

		fill_sized(t, 0, 3000, 1000, 0);
		contents = digest(t, true);
		assert_ret(alter(t, BOTH, 0, 2 * MIB), -ENOSPC);
		assert_settings(t, flags, 8 * MIB);
		assert_ret(digest(t, true), contents);
		fill_sized(t, 3000, flags ? 9000 : 4000, 1000, 0);
	}
}

static void table_is_compacted_to_fit(void)
{
	int t = new_table("");
	uint64_t contents;

	fill_sized(t, 0, 8000, 500, 0);
	for (unsigned int i = 0; i < 8000; i += 10)
		unfill(t, i, 9);
	take_lease(t, 0);
	contents = digest(t, true);
	assert_ret(set_limit(t, 512 * KIB), 0);
	assert_settings(t, 0, 512 * KIB);
	assert_ret(digest(t, true), contents);
	assert_true(fill_until(t, -ENOSPC, 500) < 1000);
}

/* Its index alone is far larger than the limit at first. */
static void cache_of_any_scheme_evicts_down_to_its_leases(void)
{
	for (int scheme = 0; scheme < KDICT_SCHEME_DIRECT; scheme++) {
		unsigned int nr = scheme ? 1500 : 5000;
		int t = assert_ok(create("", NULL, SETTINGS(.scheme = scheme)));

		for (unsigned int i = 0; i < LEASES; i++) {
			fill(t, i * scaled(nr), scaled(nr));
			take_lease(t, i);
		}
		assert_ret(alter(t, BOTH, EVICT, 96 * KIB), 0);
		assert_settings(t, EVICT, 96 * KIB);
		note("scheme %d kept %" PRIu64 " keys", scheme, count(t));
		assert_true(count(t) > 200);
		assert_ret(stats(t).evictions, LEASES * (scaled(nr) + 1) - count(t));
		assert_ret(metrics(t).pressure_evictions, 0);
		fill(t, 0, 3000);
		assert_filled(t, LEASE_KEYS, LEASES);
		close(t);
	}
}

static void lowered_cache_stays_nearly_full_and_keeps_what_is_in_use(void)
{
	int t = new_limited(EVICT, 16 * MIB);

	fill_sized(t, 100, 4000, 1000, 0);
	fill(t, 0, 100);
	fill_sized(t, 5000, 4000, 1000, 0);
	assert_filled(t, 0, 100);
	assert_ret(set_limit(t, 4 * MIB), 0);
	assert_in_range(count(t), 3500, 4200);
	assert_filled(t, 0, 100);
}

static void cache_whose_leases_would_not_fit_evicts_nothing(void)
{
	static char value[200 * KIB];
	int t = new_limited(EVICT, 8 * MIB);

	fill(t, 0, 1000);
	assert_ret(DO(t, PUT, KEY("k"), .value = ADDR(value), .value_len = sizeof(value),
		      .flags = KDICT_F_LEASE), 0);
	assert_ret(set_limit(t, sizeof(value)), -ENOSPC);
	assert_ret(count(t), 1001);
	assert_settings(t, EVICT, 8 * MIB);
}

static void overwrites_do_not_keep_a_table_from_fitting(void)
{
	int t = new_table("");
	pid_t pid = spawn();

	while (!pid)
		fill_sized(t, 0, 1, MIB, 0);
	eventually(count(t));
	for (int round = 0; round < 20; round++) {
		assert_ret(set_limit(t, MIB * 3 / 2), 0);
		assert_ret(set_limit(t, 0), 0);
		usleep(20000);
	}
	kill_and_reap(pid);
}

/* Under a small limit, new blocks are single pages, and these entries would fill half of each. */
static void trying_a_limit_does_not_make_a_table_larger(void)
{
	int t = new_table("");
	uint64_t bytes;

	fill_sized(t, 0, 200, 2100, 0);
	for (unsigned int i = 0; i < 200; i += 8)
		unfill(t, i, 1);
	bytes = stats(t).bytes;
	set_limit(t, bytes - 16 * KIB);
	assert_true(stats(t).bytes <= bytes);
}

static void eviction_is_turned_on_and_off(void)
{
	int t = new_mapped("", 0, MIB);
	const struct kdict_live *header = (void *)regions_map(t, PAGE).index;
	uint64_t evictions;

	fill_until(t, -ENOSPC, 1000);
	assert_ret(set_eviction(t, EVICT), 0);
	assert_true(header->min_use > 0);
	fill_sized(t, 0, 3000, 1000, 0);
	force_reclaim();
	assert_ret(metrics(t).pressure_evictions, 0);

	assert_ret(set_eviction(t, RECLAIMABLE), 0);
	assert_settings(t, RECLAIMABLE | EVICT, MIB);
	evictions = stats(t).evictions;
	force_reclaim();
	assert_true(count(t) < 500);
	assert_ret(metrics(t).pressure_evictions, stats(t).evictions - evictions);

	fill_sized(t, 0, 3000, 1000, 0);
	assert_ret(set_eviction(t, 0), 0);
	assert_ret(header->min_use, 0);
	evictions = stats(t).evictions;
	force_reclaim();
	fill_until(t, -ENOSPC, 1000);
	assert_ret(stats(t).evictions, evictions);
}

/* Its blocks are from two cgroups, one of which is gone by then. */
static void table_made_reclaimable_gives_way_in_its_cgroup(void)
{
	int t = new_limited(0, 64 * MIB);

	for (unsigned int i = 0; i < 2; i++) {
		cgroup_create(16 * MIB);
		in_child() {
			cgroup_enter();
			fill_sized(t, 10000 * i, i ? 10000 : 500, 1000, 0);
		}
		if (!i)
			eventually(!rmdir(CGROUP));
	}
	assert_ret(set_eviction(t, RECLAIMABLE), 0);
	in_child() {
		cgroup_enter();
		touch_memory(10 * MIB);
	}
	assert_true(metrics(t).pressure_evictions > 2000);
}

static void write_for_ever(int t, unsigned int first, bool cache)
{
	for (random_stream(first);; sched_yield()) {
		unsigned int i = first + below(cache ? 100000 : 100);

		fill_sized(t, i, 1, below(20) ? below(300) : below(20000), 0);
		if (!cache)
			bulk(t, OP(REMOVE), decimal, first + below(100), 2);
	}
}

static void read_for_ever(int t, bool cache)
{
	struct kdict *reader = reader_of(t);

	for (;; sched_yield()) {
		unsigned int i = cache || below(2) ? LEASE_KEYS + below(LEASES) : below(2000);
		char key[KEY_SIZE], buf[KEY_SIZE];
		int len = decimal(key, i);

		assert_ret(kdict_get(reader, key, len, buf, sizeof(buf)), len);
		assert_memory_equal(buf, key, len);
	}
}

static void lock_for_ever(int t)
{
	for (;; sched_yield()) {
		assert_ret(DO(t, PUT, KEY("lock"), .flags = KDICT_F_LEASE | KDICT_F_IF_ABSENT), 0);
		usleep(below(3000));
		assert_ret(DO(t, REMOVE, KEY("lock"), .flags = KDICT_F_IF_VERSION,
			      .if_version = last.version), 0);
	}
}

/* The table that does not evict always fits in 2 MiB, and never in 40 KiB. */
static void swing_beside_users(bool cache)
{
	int t = new_mapped("", cache ? RECLAIMABLE : 0, 8 * MIB);
	pid_t pids[5];

	fill(t, 0, 2000);
	for (unsigned int i = 0; i < LEASES; i++)
		take_lease(t, i);
	for (unsigned int i = 0; i < ARRAY_SIZE(pids); i++) {
		pids[i] = spawn();
		if (pids[i])
			continue;
		if (i < 2)
			write_for_ever(t, 1000000 * (i + 1), cache);
		if (i == 2)
			read_for_ever(t, cache);
		if (i == 3)
			lock_for_ever(t);
		assert_ret(DO(t, WAIT, KEY("done"), .timeout_ns = -1), 0);
		_exit(0);
	}
	random_stream(0);
	for (int round = 0; round < (debug_kernel() ? 15 : 60); round++) {
		uint64_t limit = (cache ? 256 * KIB : 2 * MIB) << below(6);

		assert_ret(set_limit(t, limit), 0);
		if (!cache)
			assert_ret(set_limit(t, 40 * KIB), -ENOSPC);
		usleep(below(50000));
		eventually(stats(t).bytes <= limit);
	}
	assert_ret(lease(t, "done", ""), 0);
	reap(pids[4]);
	for (int i = 0; i < 4; i++)
		kill_and_reap(pids[i]);
	assert_filled(t, LEASE_KEYS, LEASES);
	if (!cache)
		assert_filled(t, 0, 2000);
	assert_ret(stats(t).refusals, 0);
	assert_ret(stats(t).evictions > 0, cache);
}

static void swinging_limit_loses_no_key(void)
{
	swing_beside_users(false);
}

static void swinging_limit_of_a_cache_loses_no_lease(void)
{
	swing_beside_users(true);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(is_for_the_owner_and_refuses_nonsense),
		TEST(raised_limit_can_be_filled),
		TEST(table_that_would_not_fit_is_left_as_it_was),
		TEST(table_is_compacted_to_fit),
		TEST(cache_of_any_scheme_evicts_down_to_its_leases),
		TEST(lowered_cache_stays_nearly_full_and_keeps_what_is_in_use),
		TEST(cache_whose_leases_would_not_fit_evicts_nothing),
		TEST(overwrites_do_not_keep_a_table_from_fitting),
		TEST(trying_a_limit_does_not_make_a_table_larger),
		TEST(eviction_is_turned_on_and_off),
		TEST(table_made_reclaimable_gives_way_in_its_cgroup),
		TEST(swinging_limit_loses_no_key),
		TEST(swinging_limit_of_a_cache_loses_no_lease),
	};

	return cmocka_run_group_tests_name("alter", tests, NULL, NULL);
}
