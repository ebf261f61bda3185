// SPDX-License-Identifier: MIT
/*
 * No put, refusal or timer costs more because the table is larger.
 *
 * The guest has one CPU, and a clock that goes on by a nanosecond for each
 * instruction.  So these figures do not depend on the host or on its load.
 */
#include <dirent.h>
#include <time.h>

#include "support.h"

#define SMALL_TABLE	(4 * MIB)
#define LARGE_TABLE	(16 * SMALL_TABLE)
#define VALUE_LEN	1000
#define LONG_LEN	5000
#define WATCH_SECONDS	5
#define RCU_NORMAL	"/sys/kernel/rcu_normal"

static char value[VALUE_LEN];

static void give_back(int t)
{
	close(t);
	eventually(info().module_bytes == 0);
}

/* One key may be refused for its place in the index, while others still fit. */
static void top_up(int t)
{
	for (uint64_t key = 1ULL << 32, refused = 0; refused < 200; key++)
		refused = put_any(t, key, VALUE_LEN, 0) ? refused + 1 : 0;
}

/* Returns the mean instructions of a put into a full table, over a present key or of a new one. */
static uint64_t cost_of_puts(uint64_t limit, bool overwrite)
{
	unsigned int nr = 0, puts = overwrite ? 4000 : 200;
	int t = new_limited(0, limit);
	double start, seconds;

	while (!put_any(t, nr, VALUE_LEN, 0))
		nr++;
	/* The work that the fill has left for the background is not what is measured. */
	sleep(WATCH_SECONDS);
	top_up(t);
	start = now();
	for (unsigned int i = 0; i < puts; i++)
		assert_ret(put_any(t, overwrite ? below(nr) : nr + i, VALUE_LEN, 0),
			   overwrite ? 0 : -ENOSPC);
	seconds = now() - start;
	give_back(t);
	return seconds * SECOND_NS / puts;
}

static void compare_costs(uint64_t small, uint64_t large)
{
	note("%" PRIu64 " instructions in the small table, and %" PRIu64 " in the large", small, large);
	assert_in_range(large, 1, small * 3 / 2);
}

static void compare_puts(bool overwrite)
{
	uint64_t small;

	random_stream(0);
	small = cost_of_puts(SMALL_TABLE, overwrite);
	compare_costs(small, cost_of_puts(LARGE_TABLE, overwrite));
}

static void overwrite_in_a_full_table(void)
{
	compare_puts(true);
}

static void refusal(void)
{
	compare_puts(false);
}

/* The instructions that this process has run.  Unlike the clock, this leaves out its sleeps. */
static uint64_t own_work(void)
{
	struct timespec t;

	assert_sys(clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t));
	return t.tv_sec * SECOND_NS + t.tv_nsec;
}

/* Fills the cache @t with leases, until the limit whose error is @refusal. */
static uint64_t cost_of_refusals_among_leases(int t, int refusal)
{
	enum { PUTS = 20 };
	unsigned int nr = 0;
	uint64_t work;

	while (!DO(t, PUT, NUMBER(nr), .value = ADDR(value), .value_len = VALUE_LEN,
		   .flags = KDICT_F_LEASE))
		nr++;
	sleep(WATCH_SECONDS);
	work = own_work();
	for (unsigned int i = 0; i < PUTS; i++)
		assert_ret(put_any(t, nr + i, LONG_LEN, 0), refusal);
	work = own_work() - work;
	give_back(t);
	return work / PUTS;
}

static uint64_t cost_of_refusals_at_the_table_limit(uint64_t limit)
{
	return cost_of_refusals_among_leases(new_limited(KDICT_TABLE_EVICT, limit), -ENOSPC);
}

static void refusal_in_a_cache_of_leases(void)
{
	uint64_t small = cost_of_refusals_at_the_table_limit(SMALL_TABLE);

	compare_costs(small, cost_of_refusals_at_the_table_limit(LARGE_TABLE));
}

static uint64_t cost_of_refusals_at_the_module_limit(uint64_t limit)
{
	set_parameter("max_bytes", limit);
	return cost_of_refusals_among_leases(new_limited(KDICT_TABLE_RECLAIMABLE, 2 * limit), -ENOBUFS);
}

static void refusal_when_leases_fill_a_shared_limit(void)
{
	uint64_t small = cost_of_refusals_at_the_module_limit(SMALL_TABLE);

	compare_costs(small, cost_of_refusals_at_the_module_limit(LARGE_TABLE));
}

/* Entries of such sizes can be moved from block to block for ever, and never free one. */
static void put_among_values_that_pack_badly(void)
{
	static const struct {
		uint32_t shortest, longest, limit;
	} tables[] = {
		{ 1500, 2200, 1100 << 10 }, { 1000, 4000, 1100 << 10 }, { 1000, 4000, 200 << 10 },
		{ 2000, 6000, 300 << 10 }, { 4000, 16000, MIB }, { 100, 16000, MIB },
	};
	uint64_t worst = 0;

	random_stream(0);
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		uint32_t shortest = tables[i].shortest, longest = tables[i].longest;
		uint32_t keys = 3 * tables[i].limit / (shortest + longest);
		int t = new_limited(0, tables[i].limit);

		for (int puts = 0; puts < 2000; puts++) {
			uint64_t work = own_work();
			int ret = put_any(t, below(keys), shortest + below(longest - shortest), 0);

			work = own_work() - work;
			worst = work > worst ? work : worst;
			assert_true(!ret || ret == -ENOSPC);
			assert_in_range(work, 1, 2000000);
			if (ret && !below(4))
				DO(t, REMOVE, NUMBER(below(keys)));
		}
		close(t);
	}
	note("the costliest put took %" PRIu64 " instructions", worst);
}

/* The instructions that all other processes have run, which are the kernel's threads. */
static uint64_t others_work(void)
{
	DIR *proc = opendir("/proc");
	struct dirent *entry;
	uint64_t sum = 0;

	assert_non_null(proc);
	while ((entry = readdir(proc))) {
		int pid = atoi(entry->d_name);
		char path[64];

		if (!pid || pid == getpid())
			continue;
		snprintf(path, sizeof(path), "/proc/%d/schedstat", pid);
		sum += read_number(path, "");
	}
	closedir(proc);
	return sum;
}

/* A light load lasts WATCH_SECONDS, and is the same whatever the number of keys, @nr. */
typedef void load_fn(int t, unsigned int nr);

/* Returns the instructions a second that are run in the background beside @light_load. */
static uint64_t background_work(uint64_t bytes, uint32_t flags, uint64_t ttl_ms, load_fn *light_load)
{
	unsigned int nr = bytes / LONG_LEN;
	int t = new_limited(flags, 0);
	uint64_t work;

	for (unsigned int key = 0; key < nr; key++)
		assert_ret(put_any(t, key, LONG_LEN, ttl_ms), 0);
	sleep(WATCH_SECONDS);
	work = others_work();
	light_load(t, nr);
	work = others_work() - work;
	give_back(t);
	return work / WATCH_SECONDS;
}

static void compare_background_work(uint32_t flags, uint64_t ttl_ms, load_fn *light_load)
{
	/* What the rest of the kernel does meanwhile varies by less than this. */
	enum { NOISE = 250000 };
	uint64_t small, large;

	random_stream(0);
	small = background_work(SMALL_TABLE, flags, ttl_ms, light_load);
	large = background_work(LARGE_TABLE, flags, ttl_ms, light_load);
	note("%" PRIu64 " instructions a second beside the small table, and %" PRIu64 " beside the large",
	     small, large);
	assert_in_range(large, 1, 2000000);
	assert_in_range(large, 1, small * 3 / 2 + NOISE);
}

static void expire_ten_keys_a_second(int t, unsigned int nr)
{
	enum { KEYS = 10 * (WATCH_SECONDS - 1) };

	for (unsigned int i = 0; i < KEYS; i++)
		assert_ret(DO(t, EXPIRE, NUMBER(i * (nr / KEYS)), .ttl_ms = 100 * (i + 1)), 0);
	sleep(WATCH_SECONDS);
	/* A table that never swept would cost nothing.  The last few may still be waiting. */
	assert_in_range(metrics(t).expiries, KEYS / 2, KEYS);
}

static void background_work_beside_a_few_expiries(void)
{
	compare_background_work(0, HOUR_MS, expire_ten_keys_a_second);
}

static void overwrite_ten_keys_a_second(int t, unsigned int nr)
{
	for (int i = 0; i < 10 * WATCH_SECONDS; i++) {
		assert_ret(put_any(t, below(nr), LONG_LEN, 0), 0);
		usleep(100000);
	}
}

static void background_work_beside_a_few_puts_to_a_mapped_table(void)
{
	compare_background_work(KDICT_TABLE_MAPPED, 0, overwrite_ten_keys_a_second);
}

static void put_short_lived_keys(int t, unsigned int nr)
{
	for (int i = 0; i < 100 * WATCH_SECONDS; i++) {
		assert_ret(put_any(t, nr + i, 20, 20), 0);
		usleep(10000);
	}
}

static void background_work_beside_short_lived_puts(void)
{
	compare_background_work(0, HOUR_MS, put_short_lived_keys);
}

/* With rcu_normal, each wait for a grace period is a sleep of several ticks. */
static void many_caches_at_their_owners_limit_seldom_sleep(void)
{
	enum { CACHES = 50, QUOTA = 32 * MIB, PUTS = 8000 };
	int caches[CACHES];
	uint64_t key = 1;
	long slept;

	random_stream(0);
	set_parameter("user_max_bytes", QUOTA);
	become(ALICE);
	for (int i = 0; i < CACHES; i++)
		caches[i] = new_limited(KDICT_TABLE_RECLAIMABLE, 2 * QUOTA);
	while (key <= QUOTA / VALUE_LEN)
		assert_ret(put_any(caches[below(CACHES)], key++, VALUE_LEN, 0), 0);
	assert_in_range(info().user_bytes, QUOTA / 4 * 3, QUOTA);
	slept = times_slept();
	/* Every other put is of a new key, and the rest are of one key that each cache has. */
	for (int i = 0; i < PUTS; i++)
		assert_ret(put_any(caches[below(CACHES)], i % 2 ? key++ : 0, VALUE_LEN, 0), 0);
	slept = times_slept() - slept;
	note("%u puts slept %ld times", PUTS, slept);
	assert_in_range(slept, 0, PUTS / 200);
}

static int forbid_expediting(void **state)
{
	return write_file(RCU_NORMAL, "1");
}

static int allow_expediting(void **state)
{
	return write_file(RCU_NORMAL, "0");
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(overwrite_in_a_full_table),
		TEST(refusal),
		TEST(refusal_in_a_cache_of_leases),
		TEST(refusal_when_leases_fill_a_shared_limit),
		TEST(put_among_values_that_pack_badly),
		TEST(background_work_beside_a_few_expiries),
		TEST(background_work_beside_a_few_puts_to_a_mapped_table),
		TEST(background_work_beside_short_lived_puts),
		{
			.name = "many_caches_at_their_owners_limit_seldom_sleep",
			.test_func = run_isolated,
			.initial_state = many_caches_at_their_owners_limit_seldom_sleep,
			.setup_func = forbid_expediting,
			.teardown_func = allow_expediting,
		},
	};

	return cmocka_run_group_tests_name("cost", tests, NULL, NULL);
}
