// SPDX-License-Identifier: GPL-2.0-only
/* Grows, shrinks and redraws of the default index, taken one step at a time. */
#include "fixture.h"
#include "scale.h"

#define KEYS	9000	/* the numbers in use */
#define MANY	4200	/* enough for two segments */
#define FEW	700
#define STEADY	300	/* the churn leaves these alone */

struct model {
	struct kdict_fixture *f;
	bool present[KEYS];
	u8 visits[KEYS];
	struct kdict_cursor cursor;
};

static void set(struct model *m, unsigned int number, bool present)
{
	if (present == m->present[number])
		return;
	if (present)
		KUNIT_ASSERT_EQ(m->f->test, kdict_fixture_insert(m->f, kdict_test_numbered(number)),
				0);
	else
		kdict_fixture_erase(m->f, kdict_test_numbered(number));
	m->present[number] = present;
}

static void keep_first(struct model *m, unsigned int count)
{
	unsigned int i;

	for (i = 0; i < KEYS; i++)
		set(m, i, i < count);
}

static u64 buckets(struct model *m)
{
	return kdict_array_size(kdict_fixture_array(m->f));
}

static void settle(struct model *m)
{
	KUNIT_ASSERT_EQ(m->f->test, kdict_chain_settle(m->f->chain), 0);
}

/* At rest, with the first @count keys. */
static struct model *model_of(struct kunit *test, unsigned int count)
{
	struct model *m = kunit_kzalloc(test, sizeof(*m), GFP_KERNEL);
	unsigned int i;

	KUNIT_ASSERT_NOT_NULL(test, m);
	m->f = test->priv;
	for (i = 0; i < count; i++) {
		set(m, i, true);
		settle(m);
	}
	return m;
}

static void check(struct model *m)
{
	struct kdict_stat stat = {};
	unsigned int i, count = 0;

	for (i = 0; i < KEYS; i++) {
		KUNIT_ASSERT_EQ_MSG(m->f->test, kdict_fixture_has(m->f, kdict_test_numbered(i)),
				    m->present[i], "key %u", i);
		count += m->present[i];
	}
	kdict_chain_stat(m->f->chain, &stat);
	KUNIT_ASSERT_EQ(m->f->test, stat.entries, count);
}

/* Remove some keys and put as many others. */
static void churn(struct model *m)
{
	unsigned int i, number;

	for (i = 0; i < 16; i++) {
		do {
			number = STEADY + prandom_u32_state(&m->f->rng) % (KEYS - STEADY);
		} while (m->present[number] == (i & 1));
		set(m, number, i & 1);
	}
}

/* What is pinned must be exactly the array, and each line of its pool in a chain or free. */
static void check_memory(struct model *m)
{
	struct kdict_array *array = kdict_fixture_array(m->f);
	long bytes = roundup_pow_of_two(sizeof(struct kdict_chain)) +
		     kdict_array_cost(kdict_array_order(array)) +
		     array->nr_pieces * kdict_array_piece_cost(array);
	u32 lines = atomic_read(&array->nr_free);
	struct kdict_line *line;
	u64 i;

	for (i = 0; i < kdict_array_size(array); i++)
		for (line = kdict_array_at(array, i); (line = kdict_line_next(array, line));)
			lines++;
	KUNIT_EXPECT_EQ(m->f->test, lines, array->nr_pieces << array->pool_order);
	KUNIT_EXPECT_EQ(m->f->test, kdict_test_bytes(&m->f->entries, &m->f->quota), bytes);
	KUNIT_EXPECT_EQ(m->f->test, atomic_long_read(&m->f->quota.pinned), bytes);
}

static void step_through(struct model *m, unsigned int min_steps)
{
	unsigned int steps = 0;
	int ret;

	while ((ret = kdict_fixture_step(m->f)) > 0) {
		bool look = steps++ % (SCALE * SCALE) == 0;

		if (look)
			check(m);
		churn(m);
		if (look)
			check(m);
	}
	KUNIT_EXPECT_EQ(m->f->test, ret, 0);
	KUNIT_EXPECT_GE(m->f->test, steps, min_steps);
	check_memory(m);
}

static void ask_for_redraw(struct model *m)
{
	m->f->chain->suspect = kdict_fixture_array(m->f)->hash.draw;
}

static void step_until_moved(struct model *m, u64 moved)
{
	while (m->f->chain->moved < moved)
		KUNIT_ASSERT_GT(m->f->test, kdict_fixture_step(m->f), 0);
}

static void every_key_at_every_step_of_a_grow(struct kunit *test)
{
	struct model *m = model_of(test, 4000);

	KUNIT_ASSERT_EQ(test, buckets(m), 512);
	keep_first(m, MANY);
	step_through(m, 512 / 16);
	KUNIT_EXPECT_EQ(test, buckets(m), 1024);
}

static void every_key_at_every_step_of_a_shrink(struct kunit *test)
{
	struct model *m = model_of(test, MANY);

	keep_first(m, FEW);
	step_through(m, (1024 + 512) / 16);
	KUNIT_EXPECT_EQ(test, buckets(m), 256);
}

static void every_key_at_every_step_of_a_redraw(struct kunit *test)
{
	struct model *m = model_of(test, MANY);
	u64 point = kdict_fixture_array(m->f)->hash.point;

	ask_for_redraw(m);
	step_through(m, 1024 / 16);
	KUNIT_EXPECT_EQ(test, m->f->chain->index.redraws, 1);
	KUNIT_EXPECT_NE(test, kdict_fixture_array(m->f)->hash.point, point);
}

/* Helpers come down from the last bucket while the lock's holder goes up. */
static void every_key_with_helpers_moving_too(struct kunit *test)
{
	struct model *m = model_of(test, 4000);
	struct kdict_array *old = kdict_fixture_array(m->f);
	unsigned int steps = 0;

	keep_first(m, MANY);
	step_until_moved(m, 1);
	while (kdict_fixture_array(m->f) == old) {
		rcu_read_lock();
		kdict_migrate_help(old);
		rcu_read_unlock();
		churn(m);
		if (steps++ % SCALE == 0)
			check(m);
		KUNIT_ASSERT_GT(test, kdict_fixture_step(m->f), 0);
	}
	KUNIT_EXPECT_LT(test, steps, 512 / 16 * 3 / 4);
	check(m);
	check_memory(m);
}

/* Writers reach the merged bucket through its other half, and can fill each line as it comes. */
static void merging_needs_a_line_per_key(struct kunit *test)
{
	struct model *m = model_of(test, MANY);
	struct kdict_array *next, *old = kdict_fixture_array(m->f);
	unsigned int keys, held, crowded = 0, moved = 0;
	u64 i;

	keep_first(m, FEW);
	step_until_moved(m, 64);
	next = m->f->chain->target;
	held = atomic_read(&next->nr_free) - 1;
	KUNIT_ASSERT_TRUE(test, kdict_array_reserve(next, held));

	rcu_read_lock();
	for (i = 0; i < kdict_array_size(old); i++)
		kdict_migrate_help(old);
	for (i = m->f->chain->moved; i < kdict_array_size(old); i++) {
		struct kdict_line *bucket = kdict_array_at(old, i);

		kdict_bucket_lock(bucket, 0);
		keys = kdict_bucket_count(old, bucket);
		crowded += keys > 1;
		moved += keys > 1 && kdict_bucket_moved(bucket);
		kdict_bucket_unlock(bucket);
	}
	rcu_read_unlock();
	KUNIT_EXPECT_GT(test, crowded, 0);
	KUNIT_EXPECT_EQ(test, moved, 0);

	kdict_array_unreserve(next, held);
	step_through(m, 1);
}

static void a_table_at_rest_is_as_small_as_a_new_one(struct kunit *test)
{
	struct model *m = model_of(test, MANY);

	keep_first(m, 3700);
	settle(m);
	KUNIT_EXPECT_EQ(test, buckets(m), 1024);
	kdict_chain_rest(m->f->chain);
	settle(m);
	KUNIT_EXPECT_EQ(test, buckets(m), 512);
	check(m);
}

static void refused_memory_leaves_the_old_size_working(struct kunit *test)
{
	struct model *m = model_of(test, 4000);
	struct kdict_quota *quota = &m->f->quota;

	/* Room for more lines, but not for an array. */
	quota->max = kdict_test_bytes(&m->f->entries, quota) + kdict_array_cost(10) - SZ_1K;
	keep_first(m, 5000);
	KUNIT_EXPECT_EQ(test, kdict_fixture_step(m->f), -ENOSPC);
	churn(m);
	check(m);
	KUNIT_EXPECT_EQ(test, buckets(m), 512);
	check_memory(m);

	quota->max = kdict_test_bytes(&m->f->entries, quota) + SZ_1K;
	KUNIT_EXPECT_EQ(test, kdict_chain_rehash(m->f->chain), -ENOSPC);

	quota->max = SZ_1G;
	step_through(m, 512 / 16);
	KUNIT_EXPECT_EQ(test, buckets(m), 1024);
	KUNIT_EXPECT_EQ(test, m->f->chain->index.redraws, 0);
}

static void count_visit(struct kdict_entry *entry, void *model)
{
	struct model *m = model;

	m->visits[get_unaligned_le64(entry->data)]++;
}

static int walk(struct model *m, unsigned int calls)
{
	int err = 0;

	rcu_read_lock();
	while (!err && !m->cursor.done && calls--)
		err = kdict_chain_walk(m->f->chain, &m->cursor, count_visit, m);
	rcu_read_unlock();
	return err;
}

static void restart_walk(struct model *m)
{
	memset(m->visits, 0, sizeof(m->visits));
	m->cursor = (struct kdict_cursor){};
}

static void expect_visited_once(struct model *m, unsigned int count)
{
	KUNIT_ASSERT_EQ(m->f->test, walk(m, UINT_MAX), 0);
	while (count--)
		KUNIT_ASSERT_EQ_MSG(m->f->test, m->visits[count], 1, "key %u", count);
}

/* The cursor starts ahead of the move, and falls behind it, keeps up or runs away. */
static void scan_across(struct kunit *test, unsigned int from, unsigned int to)
{
	static const unsigned int paces[] = { 0, 1, 7, 16, 17, 50 };
	struct model *m = model_of(test, MANY);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(paces); i += SCALE) {
		u64 before;

		keep_first(m, from);
		settle(m);
		before = buckets(m);
		restart_walk(m);
		KUNIT_ASSERT_EQ(test, walk(m, 41), 0);
		keep_first(m, to);
		while (kdict_fixture_step(m->f) > 0) {
			KUNIT_ASSERT_EQ(test, walk(m, paces[i]), 0);
			churn(m);
		}
		KUNIT_ASSERT_NE(test, buckets(m), before);
		expect_visited_once(m, STEADY);
	}
}

static void scan_across_a_grow(struct kunit *test)
{
	scan_across(test, FEW, MANY);
}

static void scan_across_a_shrink(struct kunit *test)
{
	scan_across(test, MANY, FEW);
}

static void scan_across_a_redraw_goes_stale(struct kunit *test)
{
	struct model *m = model_of(test, MANY);

	KUNIT_ASSERT_EQ(test, walk(m, 100), 0);
	ask_for_redraw(m);
	step_until_moved(m, 1);
	do {
		KUNIT_ASSERT_EQ(test, walk(m, 1), -ESTALE);
	} while (kdict_fixture_step(m->f) > 0);

	restart_walk(m);
	expect_visited_once(m, MANY);
}

/* What is left is all at the top of the array: shrinking must not pile it up. */
static void removing_in_scan_order_causes_no_long_chain(struct kunit *test)
{
	struct model *m = model_of(test, KEYS);
	unsigned int i;

	while (!m->cursor.done) {
		struct kdict_shape shape = {};

		KUNIT_ASSERT_EQ(test, walk(m, 8 * SCALE * SCALE), 0);
		for (i = 0; i < KEYS; i++)
			if (m->visits[i])
				set(m, i, false);
		KUNIT_ASSERT_EQ(test, kdict_chain_shape(m->f->chain, &shape), 0);
		KUNIT_ASSERT_LE(test, shape.longest, 26);
	}
	expect_visited_once(m, KEYS);
	KUNIT_EXPECT_EQ(test, buckets(m), BIT(KDICT_MIN_ORDER));
}

static void forget(struct kdict_entry *entry, void *model)
{
	struct model *m = model;

	m->present[get_unaligned_le64(entry->data)] = false;
	kdict_heap_discard(&m->f->entries.heap, entry);
}

static void drain_in_the_middle_of_a_redraw(struct kunit *test)
{
	struct model *m = model_of(test, MANY);
	const struct kdict_drain drain = { .unlinked = count_visit, .release = forget, .arg = m };

	ask_for_redraw(m);
	step_until_moved(m, 512);
	kdict_chain_drain(m->f->chain, &drain);
	check(m);
	expect_visited_once(m, MANY);
	KUNIT_EXPECT_EQ(test, buckets(m), BIT(KDICT_MIN_ORDER));
	check_memory(m);
}

static void forget_and_put_back(struct kdict_entry *entry, void *model)
{
	unsigned int number = get_unaligned_le64(entry->data);
	struct model *m = model;

	forget(entry, m);
	set(m, number, m->visits[number] < U8_MAX);
}

/* A drain cannot be interrupted, so writers must not be able to keep it in one bucket. */
static void drain_ends_though_every_key_is_put_back(struct kunit *test)
{
	struct model *m = model_of(test, MANY);
	const struct kdict_drain drain = { count_visit, forget_and_put_back, m };
	struct kdict_shape shape;
	unsigned int i;

	KUNIT_ASSERT_EQ(test, kdict_chain_shape(m->f->chain, &shape), 0);
	KUNIT_ASSERT_GT(test, shape.longest, KDICT_SLOTS);
	kdict_chain_drain(m->f->chain, &drain);
	for (i = 0; i < MANY; i++) {
		KUNIT_ASSERT_GE(test, m->visits[i], 1);
		KUNIT_ASSERT_LE(test, m->visits[i], DIV_ROUND_UP(shape.longest, KDICT_SLOTS));
	}
	check(m);
	check_memory(m);
}

/* Or a lookup could pass over its key for a change that its last check no longer sees. */
static void lock_alone_is_no_change(struct kunit *test)
{
	struct kdict_line *bucket = kdict_array_at(kdict_fixture_array(test->priv), 0);
	unsigned long control = kdict_bucket_control(bucket);
	bool when_locked, when_changing;

	kdict_bucket_lock(bucket, 0);
	when_locked = kdict_bucket_changed(bucket, control);
	when_changing = kdict_bucket_changed(bucket, control | KDICT_BUCKET_CHANGING);
	control = kdict_bucket_control(bucket);
	kdict_bucket_unlock(bucket);
	KUNIT_EXPECT_FALSE(test, when_locked);
	KUNIT_EXPECT_TRUE(test, when_changing);
	KUNIT_EXPECT_FALSE(test, kdict_bucket_changed(bucket, control));
}

static struct kunit_case rehash_cases[] = {
	KUNIT_CASE(lock_alone_is_no_change),
	KUNIT_CASE(every_key_at_every_step_of_a_grow),
	KUNIT_CASE(every_key_at_every_step_of_a_shrink),
	KUNIT_CASE(every_key_at_every_step_of_a_redraw),
	KUNIT_CASE(every_key_with_helpers_moving_too),
	KUNIT_CASE(merging_needs_a_line_per_key),
	KUNIT_CASE(a_table_at_rest_is_as_small_as_a_new_one),
	KUNIT_CASE(refused_memory_leaves_the_old_size_working),
	KUNIT_CASE(scan_across_a_grow),
	KUNIT_CASE(scan_across_a_shrink),
	KUNIT_CASE(scan_across_a_redraw_goes_stale),
	KUNIT_CASE(removing_in_scan_order_causes_no_long_chain),
	KUNIT_CASE(drain_in_the_middle_of_a_redraw),
	KUNIT_CASE(drain_ends_though_every_key_is_put_back),
	{}
};

static struct kunit_suite rehash_suite = {
	.name = "kdict_rehash",
	.init = kdict_fixture_init,
	.exit = kdict_fixture_exit,
	.test_cases = rehash_cases,
};

kunit_test_suite(rehash_suite);
