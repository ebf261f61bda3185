// SPDX-License-Identifier: MIT
/* How much of a limit goes to keys and values, and to those that are in use. */
#include "support.h"

#define CACHE_BYTES (16 * MIB)

static char buf[MIB];

/* Gets a key as an application would, which puts it after a miss.  Returns whether it hit. */
static bool look_aside(int t, uint64_t key, uint32_t len)
{
	int ret = DO(t, GET, NUMBER(key), BUF(buf));

	if (ret) {
		assert_ret(ret, -ENOENT);
		assert_ret(put_any(t, key, len, 0), 0);
	}
	return !ret;
}

static void small_table_packs_values_of_over_half_a_page(void)
{
	assert_in_range(fill_with_patterns(new_limited(0, 64 << 10), -ENOSPC, 2100), 20, 31);
}

/* The percentage of a cache's limit that keys and values have, after half as many again were put. */
static unsigned int share_with_one_size(uint32_t len)
{
	int t = new_limited(KDICT_TABLE_EVICT, CACHE_BYTES);
	unsigned int percent;

	for (unsigned int key = 0; key < CACHE_BYTES / len * 3 / 2; key++)
		assert_ret(put_any(t, key, len, 0), 0);
	percent = shape(t).entries * (sizeof(uint64_t) + len) * 100 / CACHE_BYTES;
	note("values of %u bytes fill %u%%", len, percent);
	close(t);
	return percent;
}

static void values_of_5_kb_fill_a_cache(void)
{
	assert_in_range(share_with_one_size(5000), 85, 100);
}

static void no_size_wastes_a_quarter_of_a_cache(void)
{
	/* Most are just too long for one more to fit a power of two.  The debug kernel runs the first few. */
	static const uint32_t lens[] = {
		8200, 16400, MIB, 1024, 1400, 2100, 4100, 11000, 20500, 33000, 100000,
	};
	unsigned int least = 100;

	for (size_t i = 0; i < (debug_kernel() ? 3 : ARRAY_SIZE(lens)); i++) {
		unsigned int percent = share_with_one_size(lens[i]);

		least = percent < least ? percent : least;
	}
	assert_in_range(least, 75, 100);
}

static void add_bytes(const struct kdict_record *record, void *sum)
{
	*(uint64_t *)sum += record->key_len + record->value_len;
}

static void mixed_small_values_fill_a_cache(void)
{
	enum { KEYS = 200000, REQUESTS = 300000 };
	int t = new_limited(KDICT_TABLE_EVICT, CACHE_BYTES);
	unsigned int *trace;
	uint64_t bytes = 0;

	random_stream(0);
	trace = zipf_trace(KEYS, REQUESTS);
	for (unsigned int i = 0; i < REQUESTS; i++)
		look_aside(t, trace[i], log_uniform(mix(trace[i]), 20, 4000));
	assert_ok(scan_table(t, add_bytes, &bytes));
	note("%" PRIu64 " keys fill %" PRIu64 "%%, after %llu evictions", count(t),
	     bytes * 100 / CACHE_BYTES, metrics(t).evictions);
	assert_true(metrics(t).evictions > count(t));
	assert_in_range(bytes * 100 / CACHE_BYTES, 78, 100);
}

/*
 * A cache starts full of small keys.  One in four of them is rewritten all the
 * time, and the others are never touched again.  Pages of 20 KB are read beside
 * them.  What is in use takes under three quarters of the limit, so every page
 * would hit if the untouched keys left.
 */
static void untouched_keys_leave_beside_rewritten_ones(void)
{
	enum { LIMIT = 4 * MIB, SMALL = 200, LARGE = 20000, PAGES = LIMIT * 4 / 10 / LARGE };
	enum { ROUNDS = 2000, WRITES = 200, FIRST_PAGE = 1 << 30 };
	int t = new_limited(KDICT_TABLE_EVICT, LIMIT);
	unsigned int nr = 0, hits = 0, untouched = 0;

	random_stream(0);
	while (!metrics(t).evictions)
		assert_ret(put_any(t, nr++, SMALL, 0), 0);
	for (unsigned int i = 0; i < nr; i++)
		assert_ret(put_any(t, below(nr / 4) * 4, SMALL, 0), 0);
	for (int round = 0; round < ROUNDS; round++) {
		for (int i = 0; i < WRITES; i++)
			assert_ret(put_any(t, below(nr / 4) * 4, SMALL, 0), 0);
		/* The pause lets grace periods end, so that the writes go into one another's holes. */
		usleep(1000);
		if (look_aside(t, FIRST_PAGE + below(PAGES), LARGE) && round >= ROUNDS * 3 / 4)
			hits++;
	}
	for (unsigned int key = 0; key < nr; key++)
		untouched += key % 4 && !DO(t, PEEK, NUMBER(key));
	hits = hits * 100 / (ROUNDS / 4);
	untouched = untouched * 100 / (nr * 3 / 4);
	note("pages hit %u%% in the last quarter, and %u%% of the untouched keys are left", hits, untouched);
	assert_in_range(hits, 95, 100);
	/* The limit has room for about two fifths of them beside what is in use. */
	assert_in_range(untouched, 0, 50);
}

/* Released readers rely on it: they ask the kernel for an entry that reads as zeroes. */
static void entries_over_a_page_stay_out_of_the_mapping(void)
{
	static const uint32_t lens[] = { KDICT_LIVE_ENTRY_MAX - 23, 5000, 8200, 12000, 16360, 16400 };
	static char value[16400];
	int t = new_mapped("", 0, 0);
	unsigned int nr = 4 * ARRAY_SIZE(lens);
	struct kdict_live_info live;
	struct regions regions;
	struct kdict *reader = reader_of(t);

	for (size_t i = 0; i < sizeof(value); i++)
		value[i] = "hidden"[i % 6];
	for (uint64_t key = 0; key < nr; key++) {
		assert_ret(DO(t, PUT, NUMBER(key), .value = ADDR(value),
			      .value_len = lens[key % ARRAY_SIZE(lens)]), 0);
		assert_ret(DO(t, PUT, NUMBER(nr + key), VALUE("a short value")), 0);
	}
	/* The holes that these leave must not come to be shown for the sake of short values. */
	for (uint64_t key = 0; key < nr; key += 4) {
		assert_ret(DO(t, REMOVE, NUMBER(key)), 0);
		assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
		assert_ret(DO(t, PUT, NUMBER(key), VALUE("a short value")), 0);
	}
	assert_ret(call(t, KDICT_IOC_LIVE, &live), 0);
	regions = regions_map(t, live.span);
	assert_true(regions_have(regions, "a short value"));
	assert_false(regions_have(regions, "hidden"));
	for (uint64_t key = 0; key < nr; key++) {
		const char *want = key % 4 ? value : "a short value";
		size_t len = key % 4 ? lens[key % ARRAY_SIZE(lens)] : strlen(want);

		assert_ret(kdict_get(reader, &key, sizeof(key), buf, sizeof(buf)), len);
		assert_memory_equal(buf, want, len);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(small_table_packs_values_of_over_half_a_page),
		TEST(values_of_5_kb_fill_a_cache),
		TEST(no_size_wastes_a_quarter_of_a_cache),
		TEST(entries_over_a_page_stay_out_of_the_mapping),
		/* The last two make too many calls for the debug kernel. */
		TEST(mixed_small_values_fill_a_cache),
		TEST(untouched_keys_leave_beside_rewritten_ones),
	};

	return _cmocka_run_group_tests("occupancy", tests, ARRAY_SIZE(tests) - 2 * debug_kernel(), NULL,
				       NULL);
}
