// SPDX-License-Identifier: MIT
/*
 * A put that waits for a page of its caller's memory holds up nobody else.
 *
 * The page is released only after the others have finished, so a call that waits
 * for the put never returns, and an alarm ends the test.  A call that polls for
 * the put, and gives up after a while, is found by how often it slept.
 */
#include "support.h"

/* Enough for a call to wait for several grace periods, and far too few to poll for a second. */
#define MOST_SLEEPS	50
#define STALLED_KEY	0

enum stalled_part { THE_VALUE, THE_VALUE_WITH_OLD, THE_BUFFER_FOR_OLD, NR_PARTS };

struct stalled_put {
	int table;
	struct stall stall;
	struct kdict_op op;
	pthread_t thread;
};

static const uint64_t stalled_key = STALLED_KEY;
static char zeroes[100000], old_value[sizeof(zeroes)];

/* The case that is running. */
static uint32_t len;
static enum stalled_part part;

static void *run_put(void *data)
{
	struct stalled_put *put = data;

	run_op(put->table, &put->op);
	return NULL;
}

/* Starts a put of zeroes over STALLED_KEY, and returns once it is stuck at the last 8 bytes. */
static void start_put(struct stalled_put *put, int table)
{
	uint64_t stalled;

	put->table = table;
	put->stall = stall_create_after(len);
	stalled = ADDR(put->stall.page) + 8 - len;
	put->op = OP(PUT, .key = ADDR(&stalled_key), .key_len = sizeof(stalled_key), .value_len = len,
		     .value = part == THE_BUFFER_FOR_OLD ? ADDR(zeroes) : stalled);
	if (part != THE_VALUE) {
		put->op.flags = KDICT_F_OLD;
		put->op.buf = part == THE_BUFFER_FOR_OLD ? stalled : ADDR(old_value);
		put->op.buf_size = len;
	}
	assert_ret(pthread_create(&put->thread, NULL, run_put, put), 0);
	stall_await(put->stall);
}

static void finish_put(struct stalled_put *put)
{
	stall_release(put->stall, "", 0);
	assert_ret(pthread_join(put->thread, NULL), 0);
	assert_ret(put->op.result.error, 0);
	assert_ret(DO(put->table, GET, NUMBER(STALLED_KEY), BUF(old_value)), 0);
	assert_ret(last.len, len);
	assert_memory_equal(old_value, zeroes, len);
	assert_ret(shape(put->table).entries, count(put->table));
	assert_in_range(metrics(put->table).bytes, 0, metrics(put->table).max_bytes);
	close(put->table);
}

static void put_unhindered(int t, uint64_t key)
{
	long before = times_slept();

	assert_ret(put_pattern(t, key, len, key), 0);
	assert_in_range(times_slept() - before, 0, MOST_SLEEPS);
}

static void describe_case(int signal)
{
	static const char *const parts[] = { "its value", "its value, with OLD", "its buffer for OLD" };

	note("a put of %u bytes was stalled at %s%s", len, parts[part],
	     signal == SIGALRM ? ", and another call never returned" : "");
	_exit(1);
}

/* The lengths are those of an entry that the mapping can show, a longer one, and one with its own block. */
static void in_each_case(void (*test)(void))
{
	static const uint32_t lens[] = { 1000, 6000, sizeof(zeroes) };

	signal(SIGALRM, describe_case);
	signal(SIGABRT, describe_case);
	for (size_t i = 0; i < ARRAY_SIZE(lens); i++) {
		len = lens[i];
		for (part = 0; part < NR_PARTS; part++) {
			alarm(PATIENCE);
			test();
		}
	}
}

/* A limit for a few dozen values, or a few of the longest. */
static uint64_t modest_limit(void)
{
	return (64 << 10) + 8 * len;
}

static void turn_a_cache_over(void)
{
	int t = new_limited(KDICT_TABLE_EVICT, modest_limit());
	unsigned int nr = 3 * modest_limit() / len;
	struct stalled_put put;

	put_unhindered(t, STALLED_KEY);
	start_put(&put, t);
	for (unsigned int key = 0; key < nr; key++)
		put_unhindered(t, key);
	assert_true(metrics(t).evictions >= nr / 2);
	finish_put(&put);
}

static void other_writers_turn_a_cache_over(void)
{
	in_each_case(turn_a_cache_over);
}

static void overwrite_a_full_table(void)
{
	int t = new_limited(0, modest_limit());
	unsigned int nr = fill_with_patterns(t, -ENOSPC, len);
	struct stalled_put put;

	start_put(&put, t);
	for (unsigned int key = 0; key < nr; key++)
		put_unhindered(t, key);
	finish_put(&put);
}

static void full_table_takes_overwrites(void)
{
	in_each_case(overwrite_a_full_table);
}

/* Returns how often the call slept. */
static long lower_limit(int t)
{
	long before = times_slept();

	assert_ret(set_limit(t, metrics(t).bytes * 3 / 4), 0);
	return times_slept() - before;
}

static int new_filled_cache(void)
{
	int t = new_limited(KDICT_TABLE_EVICT, 4 * modest_limit());

	for (unsigned int key = 0; key < modest_limit() / len; key++)
		put_unhindered(t, key);
	return t;
}

/* Writers wait while a limit is lowered, so whatever holds up ALTER holds up all of them. */
static void alter_a_cache(void)
{
	int twin = new_filled_cache(), t = new_filled_cache();
	long usual = lower_limit(twin);
	struct stalled_put put;

	close(twin);
	start_put(&put, t);
	assert_in_range(lower_limit(t), 0, 2 * usual + MOST_SLEEPS);
	put_unhindered(t, STALLED_KEY + 1);
	finish_put(&put);
}

static void limit_is_lowered(void)
{
	in_each_case(alter_a_cache);
}

/* Returns a limit under which a cache takes one value, and would not with a page less. */
static uint64_t least_limit(void)
{
	int ret, t = new_limited(KDICT_TABLE_EVICT, MIB);
	uint64_t limit = metrics(t).bytes + len - PAGE;

	do {
		close(t);
		limit += PAGE;
		t = new_limited(KDICT_TABLE_EVICT, limit);
		ret = put_pattern(t, STALLED_KEY, len, 0);
	} while (ret == -ENOSPC && limit < MIB);
	assert_ret(ret, 0);
	close(t);
	return limit;
}

static void write_to_a_tiny_cache(void)
{
	int t = new_limited(KDICT_TABLE_EVICT, least_limit());
	struct stalled_put put;

	/* Without OLD the stalled put comes to an empty cache, and finds the only room free. */
	if (part != THE_VALUE)
		put_unhindered(t, STALLED_KEY);
	start_put(&put, t);
	for (unsigned int key = 1; key <= 8; key++)
		put_unhindered(t, key);
	finish_put(&put);
}

static void tiny_cache_takes_another_put(void)
{
	in_each_case(write_to_a_tiny_cache);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(other_writers_turn_a_cache_over),
		TEST(full_table_takes_overwrites),
		TEST(limit_is_lowered),
		TEST(tiny_cache_takes_another_put),
	};

	return cmocka_run_group_tests_name("stalled", tests, NULL, NULL);
}
