// SPDX-License-Identifier: MIT
/* Tables that evict. */
#include "support.h"

#define VALUE_LEN 1000
#define LARGE_LEN (MIB / 2)

static char value[KDICT_VALUE_MAX];

static int new_cache(uint64_t max_bytes)
{
	return assert_ok(create("", NULL,
				SETTINGS(.flags = KDICT_TABLE_EVICT, .max_bytes = max_bytes)));
}

static int store(int t, const char *key, uint32_t len, uint16_t flags)
{
	return DO(t, PUT, KEY(key), .value = ADDR(value), .value_len = len, .flags = flags);
}

static void feed(int t, unsigned int first, unsigned int nr, uint64_t ttl_ms)
{
	fill_sized(t, first, nr, VALUE_LEN, ttl_ms);
}

static void evicts_to_make_room(void)
{
	int t = new_cache(MIB);

	feed(t, 0, 3000, 0);
	assert_ret(peek(t, "2999"), 0);
	assert_ret(stats(t).evictions, 3000 - count(t));
	assert_ret(stats(t).refusals, 0);
	assert_in_range(stats(t).bytes, MIB * 3 / 4, MIB);
	assert_ret(store(t, "half", MIB / 2, 0), 0);
	assert_ret(DO(t, INCR, KEY("n"), .delta = 1), 0);
	assert_true(stats(t).bytes <= MIB);
}

static void evicts_for_a_larger_index_when_entries_get_smaller(void)
{
	int t = new_cache(256 << 10);
	uint64_t buckets;

	feed(t, 0, 500, 0);
	buckets = shape(t).buckets;
	fill(t, 500, 4000);
	assert_true(shape(t).buckets >= 4 * buckets);
	assert_ret(stats(t).refusals, 0);
	assert_true(stats(t).bytes <= 256 << 10);
}

static void expired_entries_go_first(void)
{
	int t = new_cache(MIB);

	feed(t, 0, 300, 0);
	for (int round = 1; round < 6; round++) {
		feed(t, round * 1000, 300, 1);
		usleep(2000);
	}
	assert_ret(stats(t).evictions, 0);
	assert_ret(count(t), 300);
}

static void used_entry_stays(void)
{
	int t = new_cache(MIB);

	assert_ret(put(t, "hot", "v"), 0);
	for (int i = 0; i < 4000; i += 20) {
		assert_string_equal(get(t, "hot"), "v");
		feed(t, i, 20, 0);
	}
}

static void hopeless_or_failed_put_evicts_nothing(void)
{
	int t = new_cache(MIB);
	uint64_t before;

	assert_ret(store(t, "lease", MIB / 2, KDICT_F_LEASE), 0);
	feed(t, 0, 1000, 0);
	shape(t);
	before = digest(t, true);
	assert_ret(store(t, "huge", MIB, 0), -ENOSPC);
	assert_ret(store(t, "huge", KDICT_VALUE_MAX, 0), -ENOSPC);
	assert_ret(store(t, "beside the lease", MIB / 2, 0), -ENOSPC);
	assert_ret(store(t, "missing", MIB / 4, KDICT_F_IF_PRESENT), -ENOENT);
	assert_ret(store(t, "lease", MIB / 4, KDICT_F_IF_ABSENT), -EEXIST);
	assert_ret(DO(t, PUT, KEY("torn"), .value = ADDR(before_hole(9999)), .value_len = 10000),
		   -EFAULT);
	assert_ret(digest(t, true), before);
}

/* Two reclaimable caches, whose owner has no room for a value of LARGE_LEN. */
struct pair {
	int t, other;
};

static uint64_t evictions_in(struct pair pair)
{
	return stats(pair.t).evictions + stats(pair.other).evictions;
}

static struct pair at_the_owners_limit(void)
{
	struct pair pair;

	set_parameter("user_max_bytes", 2 * MIB);
	become(ALICE);
	pair.t = new_limited(KDICT_TABLE_RECLAIMABLE, MIB);
	pair.other = new_limited(KDICT_TABLE_RECLAIMABLE, 4 * MIB);
	feed(pair.t, 0, 100, 0);
	for (unsigned int i = 0; info().user_bytes < 2 * MIB - LARGE_LEN / 2; i += 10)
		feed(pair.other, i, 10, 0);
	assert_ret(evictions_in(pair), 0);
	return pair;
}

static void large_put_with_a_bad_address_evicts_nothing(void)
{
	struct pair pair = at_the_owners_limit();
	struct kdict_op *op = shared(PAGE);

	assert_ret(DO(pair.t, PUT, KEY("torn"), .value = ADDR(before_hole(LARGE_LEN - 1)),
		      .value_len = LARGE_LEN), -EFAULT);
	assert_ret(evictions_in(pair), 0);
	*op = OP(PUT, KEY("unreported"), .value = ADDR(value), .value_len = LARGE_LEN);
	assert_sys(mprotect(op, PAGE, PROT_READ));
	assert_ret(run_op(pair.t, op), -EFAULT);
	assert_ret(evictions_in(pair), 0);
	assert_ret(store(pair.t, "sound", LARGE_LEN, 0), 0);
	assert_true(evictions_in(pair) > 0);
}

static void large_put_whose_condition_fails_evicts_nothing(void)
{
	struct pair pair = at_the_owners_limit();

	assert_ret(store(pair.t, "missing", LARGE_LEN, KDICT_F_IF_PRESENT), -ENOENT);
	assert_ret(store(pair.t, "0", LARGE_LEN, KDICT_F_IF_ABSENT), -EEXIST);
	assert_ret(DO(pair.t, PUT, KEY("0"), .value = ADDR(value), .value_len = LARGE_LEN,
		      .flags = KDICT_F_IF_VERSION, .if_version = last.version + 1), -ECANCELED);
	assert_ret(evictions_in(pair), 0);
}

static void put_too_large_for_its_cache_evicts_from_no_other(void)
{
	struct pair pair = at_the_owners_limit();

	assert_ret(store(pair.t, "huge", MIB + 1, 0), -ENOSPC);
	assert_ret(store(pair.t, "huge", MIB, 0), -ENOSPC);
	assert_ret(store(pair.t, "0", MIB, 0), -ENOSPC);
	assert_ret(evictions_in(pair), 0);
}

/* The value leaves no room for the block that holds the old one. */
static void largest_value_replaces_a_small_one(void)
{
	uint32_t len = 64 << 10;
	int empty = new_cache(len), t = new_cache(len);

	while (put_pattern(empty, 0, len, 0))
		len -= PAGE / 4;
	assert_in_range(len, 32 << 10, 64 << 10);
	assert_ret(put_pattern(t, 0, 10, 0), 0);
	assert_ret(put_pattern(t, 0, len, 1), 0);
	assert_pattern(t, 0, len, 1);
	assert_in_range(stats(t).bytes, len, 64 << 10);
}

static void leases_are_never_evicted(void)
{
	int t = new_cache(MIB);

	assert_ret(bulk(t, OP(PUT, .flags = KDICT_F_LEASE), decimal, 0, 100), 100);
	feed(t, 100, 4000, 0);
	assert_filled(t, 0, 100);
}

static void other_limits_do_not_evict(void)
{
	int t;

	set_parameter("user_max_bytes", MIB);
	become(ALICE);
	t = new_cache(16 * MIB);
	fill_until(t, -EDQUOT, 10000);
	assert_ret(stats(t).evictions, 0);
}

static void concurrent_writers_are_never_refused(void)
{
	int t = new_cache(MIB);
	pid_t pid = spawn();

	for (unsigned int i = 0; i < scaled(40000); i += 100) {
		feed(t, 2 * i + (pid ? 100 : 0), 100, 0);
		assert_true(stats(t).bytes <= MIB);
	}
	if (!pid)
		_exit(0);
	reap(pid);
}

/* The cache holds two values, so most writers find all of its room on its way in or out. */
static void crowd_of_writers_to_a_tiny_cache_is_never_refused(void)
{
	int t = new_cache(64 << 10);
	pid_t pids[32];

	for (size_t i = 0; i < ARRAY_SIZE(pids); i++) {
		pids[i] = spawn();
		if (pids[i])
			continue;
		fill_sized(t, 1000 * i, scaled(100), 20000, 0);
		_exit(0);
	}
	for (size_t i = 0; i < ARRAY_SIZE(pids); i++)
		reap(pids[i]);
}

static void puts_racing_with_clear_are_never_refused(void)
{
	atomic_uint *clears = shared(sizeof(*clears));
	int t = new_cache(128 << 10);
	pid_t pid = spawn();

	while (!pid) {
		uint64_t evictions = stats(t).evictions;

		while (stats(t).evictions == evictions)
			sched_yield();
		assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
		++*clears;
	}
	for (unsigned int i = 0; *clears < scaled(200); i += 100) {
		feed(t, i, 100, 0);
		assert_ret(waitpid(pid, NULL, WNOHANG), 0);
	}
	kill_and_reap(pid);
}

/* A key that was used once is at times moved, into a block that then stays open. */
static void no_key_outlasts_a_busy_writer(void)
{
	for (unsigned int round = 0; round < scaled(100); round++) {
		int t = new_cache(128 << 10);

		assert_ret(put(t, "k", "v"), 0);
		assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
		assert_ret(put(t, "k", "v"), 0);
		assert_ret(put(t, "k", "v"), 0);
		for (int i = 0; !peek(t, "k"); i += 1000) {
			assert_true(i < 100000);
			fill(t, i, 1000);
		}
		close(t);
	}
}

static void compare_with_lru(bool mapped)
{
	unsigned int limit = debug_kernel() ? MIB / 2 : 16 * MIB;
	unsigned int keys = limit / VALUE_LEN * 10, length = keys * 5, warm_up = length / 5;
	unsigned int *trace, hits = 0, capacity = 0;
	uint64_t fed = 0, peak = 0;
	int t = mapped ? new_mapped("", KDICT_TABLE_EVICT, limit) : new_cache(limit);
	struct kdict *reader = reader_of(t);
	double rate, lru_rate;
	char key[KEY_SIZE];

	random_stream(0);
	trace = zipf_trace(keys, length);
	for (unsigned int i = 0; i < length; i++) {
		struct kdict_stat s;

		if (kdict_get(reader, key, decimal(key, trace[i]), value, VALUE_LEN) >= 0) {
			hits += i >= warm_up;
			continue;
		}
		assert_ret(store(t, key, VALUE_LEN, 0), 0);
		fed += VALUE_LEN;
		s = stats(t);
		peak = s.bytes > peak ? s.bytes : peak;
		capacity = s.entries > capacity ? s.entries : capacity;
	}
	rate = 100.0 * hits / (length - warm_up);
	lru_rate = 100.0 * lru_hits(trace, length, keys, capacity, warm_up) / (length - warm_up);
	note("a cache of %u bytes, fed %.1f times that, peaked at %" PRIu64, limit,
	     (double)fed / limit, peak);
	note("hit rate %.2f%%; exact LRU of %u entries %.2f%%", rate, capacity, lru_rate);
	assert_true(fed >= 10ULL * limit);
	assert_true(peak <= limit);
	assert_true(rate >= lru_rate - 3);
	note("the kernel saw %llu hits", stats(t).hits);
	assert_true(mapped ? stats(t).hits < hits / 2 : stats(t).hits >= hits);
}

static void hit_rate_is_close_to_exact_lru(void)
{
	compare_with_lru(false);
}

static void so_is_that_of_a_mapped_cache(void)
{
	compare_with_lru(true);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(evicts_to_make_room),
		TEST(evicts_for_a_larger_index_when_entries_get_smaller),
		TEST(expired_entries_go_first),
		TEST(used_entry_stays),
		TEST(hopeless_or_failed_put_evicts_nothing),
		TEST(large_put_with_a_bad_address_evicts_nothing),
		TEST(large_put_whose_condition_fails_evicts_nothing),
		TEST(put_too_large_for_its_cache_evicts_from_no_other),
		TEST(largest_value_replaces_a_small_one),
		TEST(leases_are_never_evicted),
		TEST(other_limits_do_not_evict),
		TEST(concurrent_writers_are_never_refused),
		TEST(crowd_of_writers_to_a_tiny_cache_is_never_refused),
		TEST(puts_racing_with_clear_are_never_refused),
		TEST(no_key_outlasts_a_busy_writer),
		TEST(hit_rate_is_close_to_exact_lru),
		TEST(so_is_that_of_a_mapped_cache),
	};

	return cmocka_run_group_tests_name("cache", tests, NULL, NULL);
}
