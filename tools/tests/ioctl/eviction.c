// SPDX-License-Identifier: MIT
/* Which keys a cache gives up, and how many. */
#include "support.h"

#define KIB	1024

static char buf[5000];

static bool has(int t, uint64_t key)
{
	return !DO(t, PEEK, NUMBER(key));
}

/* Overwrites leave holes all round the cache, also just ahead of the clock hand. */
static void new_key_in_a_hole_is_not_the_next_to_go(void)
{
	enum { LIMIT = 4 * MIB, LEN = 200, FIT = LIMIT / 240, REWRITTEN = 1 << 30 };
	unsigned int nr = FIT * (debug_kernel() ? 2 : 4), lost = 0;
	int t = new_limited(KDICT_TABLE_EVICT, LIMIT);

	random_stream(0);
	for (unsigned int key = 0; key < nr; key++) {
		assert_ret(put_any(t, key, LEN, 0), 0);
		if (key > FIT) {
			assert_ret(put_any(t, REWRITTEN + below(FIT / 4), LEN, 0), 0);
			lost += !has(t, key - FIT / 8);
		}
		/* The pause lets grace periods end, so that the holes can be filled. */
		if (key % 100 == 0)
			usleep(1000);
	}
	note("%u of %u keys were evicted while they were among the newest eighth", lost, nr - FIT);
	assert_in_range(lost, 0, (nr - FIT) / 500);
}

/* The hand finds every key used, and has to choose among them before it has been round. */
static void hot_keys_outlast_those_used_once(void)
{
	enum { LIMIT = 2 * MIB, LEN = 32, HOT = 16, NEW = 1 << 30 };

	for (int overwrite = 0; overwrite < 2; overwrite++) {
		int t = new_limited(KDICT_TABLE_EVICT, LIMIT);
		unsigned int nr, lost = 0;

		/* An eighth stays free, so that the overwrites evict nothing. */
		for (nr = 0; nr % 100 || metrics(t).bytes < LIMIT / 8 * 7; nr++)
			assert_ret(put_any(t, nr, LEN, 0), 0);
		for (unsigned int key = 0; key < nr; key++)
			assert_ret(DO(t, GET, NUMBER(key), BUF(buf)), 0);
		for (unsigned int key = 0; key < nr; key += HOT)
			assert_ret(overwrite ? put_any(t, key, LEN, 0) : DO(t, GET, NUMBER(key), BUF(buf)), 0);
		assert_ret(metrics(t).evictions, 0);
		for (uint64_t key = NEW; metrics(t).evictions < nr / 32; key++)
			assert_ret(put_any(t, key, LEN, 0), 0);
		for (unsigned int key = 0; key < nr; key += HOT)
			lost += !has(t, key);
		assert_ret(lost, 0);
	}
}

static void compaction_does_not_make_old_keys_young(void)
{
	enum { OLD = 8000, NEWER = 4000, NEWEST = 1 << 20 };
	int t = new_limited(KDICT_TABLE_EVICT, 4 * MIB);
	unsigned int lost = 0;
	uint64_t bytes;

	for (unsigned int key = 0; key < OLD + NEWER; key++)
		assert_ret(put_any(t, key, key < OLD ? 200 : 300, 0), 0);
	bytes = metrics(t).bytes;
	for (unsigned int key = 0; key < OLD; key++)
		if (key % 4)
			assert_ret(DO(t, REMOVE, NUMBER(key)), 0);
	eventually(metrics(t).bytes < bytes - MIB / 2);
	for (uint64_t key = NEWEST; metrics(t).evictions < OLD / 8; key++)
		assert_ret(put_any(t, key, sizeof(buf), 0), 0);
	for (unsigned int key = OLD; key < OLD + NEWER; key++)
		lost += !has(t, key);
	note("%u of the newer keys went before the old ones had", lost);
	assert_in_range(lost, 0, 100);
}

static void lowered_limit_evicts_no_more_than_it_must(void)
{
	int t = new_limited(KDICT_TABLE_EVICT, 16 * MIB);

	for (unsigned int key = 0; key < 4000; key++)
		assert_ret(put_any(t, key, 1000, 0), 0);
	for (uint64_t limit = MIB; limit >= 64 * KIB; limit /= 2) {
		assert_ret(set_limit(t, limit), 0);
		note("%" PRIu64 " keys in %" PRIu64 " KiB", count(t), limit / KIB);
		assert_true(count(t) * 1000 >= limit * 2 / 3);
	}
}

static void large_cache_gives_way_before_its_owners_small_ones(void)
{
	int small[4], large;

	set_parameter("user_max_bytes", 8 * MIB);
	become(ALICE);
	for (size_t i = 0; i < ARRAY_SIZE(small); i++) {
		small[i] = new_limited(KDICT_TABLE_RECLAIMABLE, 64 * MIB);
		fill_sized(small[i], 0, 300, 1000, 0);
	}
	large = new_limited(KDICT_TABLE_RECLAIMABLE, 64 * MIB);
	fill_sized(large, 0, 12000, 1000, 0);
	assert_true(metrics(large).evictions > 4000);
	for (size_t i = 0; i < ARRAY_SIZE(small); i++)
		assert_in_range(count(small[i]), 200, 300);
}

/* Every block has a few keys in use, so none can be freed unless they are moved or lost. */
static void keys_in_use_outlast_pressure_in_a_cgroup(void)
{
	enum { LIMIT = 16 * MIB, KEYS = 12000, STRIDE = 20, STEP = 256 * KIB };
	int t = new_limited(KDICT_TABLE_RECLAIMABLE, 4 * LIMIT);
	unsigned int lost = 0;

	cgroup_create(LIMIT);
	cgroup_enter();
	for (unsigned int key = 0; key < KEYS; key++)
		assert_ret(put_any(t, key, 1000, 0), 0);
	for (size_t taken = 0; taken < LIMIT / 2; taken += STEP) {
		for (unsigned int key = 0; key < KEYS; key += STRIDE)
			DO(t, GET, NUMBER(key), BUF(buf));
		touch_memory(STEP);
	}
	for (unsigned int key = 0; key < KEYS; key += STRIDE)
		lost += !has(t, key);
	note("%" PRIu64 " keys are left, and %u of the %u in use are lost", count(t), lost, KEYS / STRIDE);
	assert_in_range(count(t), KEYS / 4, KEYS * 3 / 4);
	assert_in_range(lost, 0, KEYS / STRIDE / 10);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(new_key_in_a_hole_is_not_the_next_to_go),
		TEST(hot_keys_outlast_those_used_once),
		TEST(compaction_does_not_make_old_keys_young),
		TEST(lowered_limit_evicts_no_more_than_it_must),
		TEST(large_cache_gives_way_before_its_owners_small_ones),
		TEST(keys_in_use_outlast_pressure_in_a_cgroup),
	};

	return cmocka_run_group_tests_name("eviction", tests, NULL, NULL);
}
