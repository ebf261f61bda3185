// SPDX-License-Identifier: MIT
/* A full table that does not evict takes every write that needs no more room. */
#include "support.h"

#define KIB 1024

/* One key in four has the longer value. */
static uint32_t mixed_len(unsigned int key, uint32_t shorter, uint32_t longer)
{
	return mix(key) % 4 ? shorter : longer;
}

static unsigned int fill_mixed(int t, int error, uint32_t shorter, uint32_t longer)
{
	unsigned int nr = 0;
	int ret;

	while (!(ret = put_pattern(t, nr, mixed_len(nr, shorter, longer), nr)))
		nr++;
	assert_ret(ret, error);
	return nr;
}

/* Takes what room a fill has left, with keys from @first on and ever shorter values. */
static void top_up(int t, int error, uint64_t first)
{
	for (uint32_t len = 16 * KIB; len; len /= 4) {
		while (!put_pattern(t, first, len, 0))
			first++;
		assert_ret(last.error, error);
	}
}

static void overwrite_two_sizes(uint64_t limit, uint32_t shorter, uint32_t longer)
{
	int t = new_limited(0, limit);
	unsigned int nr = fill_mixed(t, -ENOSPC, shorter, longer);
	uint64_t *ids = calloc(nr, sizeof(*ids));

	for (unsigned int i = 0; i < scaled(3000); i++) {
		unsigned int key = below(nr);

		ids[key] = random64();
		assert_ret(put_pattern(t, key, mixed_len(key, shorter, longer), key + ids[key]), 0);
		assert_in_range(metrics(t).bytes, 0, limit);
	}
	for (unsigned int key = 0; key < nr; key++)
		assert_pattern(t, key, mixed_len(key, shorter, longer), key + ids[key]);
	assert_ret(shape(t).entries, nr);
	free(ids);
	close(t);
}

static void same_size_in_a_table_of_two_sizes(void)
{
	random_stream(0);
	overwrite_two_sizes(debug_kernel() ? 256 * KIB : MIB, 100, 1000);
	overwrite_two_sizes(debug_kernel() ? MIB : 4 * MIB, 500, 3000);
	overwrite_two_sizes(MIB, 700, 9000);
	overwrite_two_sizes(MIB, 5000, 20000);
}

static void large_value_at_the_owners_limit(void)
{
	unsigned int nr;
	int t;

	set_parameter("user_max_bytes", MIB);
	become(ALICE);
	t = new_table("");
	nr = fill_with_patterns(t, -EDQUOT, 100000);
	assert_in_range(nr, 8, 10);
	top_up(t, -EDQUOT, nr);
	for (unsigned int i = 0; i < 3 * nr; i++) {
		assert_ret(put_pattern(t, i % nr, 100000, nr + i), 0);
		assert_in_range(info().user_bytes, 0, MIB);
		assert_pattern(t, i % nr, 100000, nr + i);
	}
}

/* The shorter value belongs in another kind of block, of which the table has none with room. */
static void shorten_values(bool owners_limit)
{
	static const uint32_t lens[][2] = {
		{ 100000, 10 }, { 100000, 4000 }, { 100000, 9000 }, { 17000, 16000 },
		{ 12000, 10 }, { 12000, 5000 }, { 4200, 4000 }, { 5000, 0 },
	};
	int error = owners_limit ? -EDQUOT : -ENOSPC;
	uint64_t limit = 512 * KIB;

	set_parameter("user_max_bytes", owners_limit ? limit : 0);
	become(ALICE);
	for (size_t i = 0; i < ARRAY_SIZE(lens); i++) {
		int t = new_limited(0, owners_limit ? 0 : limit);
		unsigned int nr = fill_with_patterns(t, error, lens[i][0]);

		top_up(t, error, nr);
		for (unsigned int key = 0; key < nr; key++) {
			if (put_pattern(t, key, lens[i][1], nr + key))
				fail_msg("%u bytes did not replace %u", lens[i][1], lens[i][0]);
			assert_in_range(owners_limit ? info().user_bytes : metrics(t).bytes, 0, limit);
		}
		for (unsigned int key = 0; key < nr; key++)
			assert_pattern(t, key, lens[i][1], nr + key);
		assert_ret(shape(t).entries, count(t));
		close(t);
		eventually(info().user_bytes == 0);
	}
}

static void shorter_value_at_the_tables_limit(void)
{
	shorten_values(false);
}

static void shorter_value_at_the_owners_limit(void)
{
	shorten_values(true);
}

static void exchange_keys(uint64_t limit, uint32_t len)
{
	/* The index has ample room, or a new key might be refused for the sake of that. */
	int t = assert_ok(create("", NULL, SETTINGS(.max_bytes = limit, .capacity = 4 * limit / len)));
	unsigned int nr = fill_with_patterns(t, -ENOSPC, len);
	uint64_t *keys = calloc(nr, sizeof(*keys)), next = nr;

	for (unsigned int i = 0; i < nr; i++)
		keys[i] = i;
	for (int round = 0; round < 3; round++) {
		for (unsigned int i = 0; i < scaled(200); i++) {
			uint64_t *key = &keys[below(nr)];

			assert_ret(DO(t, REMOVE, NUMBER(*key)), 0);
			*key = next++;
			if (put_pattern(t, *key, len, *key))
				fail_msg("in round %d, %u bytes did not take a removed key's room", round, len);
		}
		for (unsigned int i = 0; i < scaled(600); i++) {
			uint64_t key = keys[below(nr)];

			assert_ret(put_pattern(t, key, len, key), 0);
		}
	}
	for (unsigned int i = 0; i < nr; i++)
		assert_pattern(t, keys[i], len, keys[i]);
	assert_ret(shape(t).entries, nr);
	free(keys);
	close(t);
}

/* The first round comes straight after the fill, and the others after many overwrites. */
static void removing_a_key_makes_room_for_one_of_its_size(void)
{
	random_stream(0);
	exchange_keys(64 * KIB, 100);
	exchange_keys(debug_kernel() ? 256 * KIB : MIB, 100);
	exchange_keys(2 * MIB, 1000);
	exchange_keys(2 * MIB, 6000);
	exchange_keys(2 * MIB, 20000);
}

/* They share a block, of which they are less than the 16th by which its record may lag. */
static void so_does_removing_several_neighbours(void)
{
	enum { LEN = 100, KEYS = 6 };
	int t = assert_ok(create("", NULL, SETTINGS(.max_bytes = MIB, .capacity = 4 * MIB / LEN)));
	unsigned int nr = fill_with_patterns(t, -ENOSPC, LEN);

	/* Overwrites turn the room that was kept for them into holes, and new keys take any excess. */
	for (unsigned int i = 0; i < nr / 8; i++)
		assert_ret(put_pattern(t, i, LEN, i), 0);
	while (!put_pattern(t, nr, LEN, nr))
		nr++;
	for (unsigned int i = 0; i < KEYS; i++)
		assert_ret(DO(t, REMOVE, NUMBER(nr / 2 + i)), 0);
	for (unsigned int i = 0; i < KEYS; i++)
		assert_ret(put_pattern(t, nr + i, LEN, i), 0);
}

/* Short values are kept apart from long ones, so the hole itself is of no use. */
static void removing_a_long_value_makes_room_for_a_short_one(void)
{
	enum { LEN = 10000 };

	random_stream(0);
	for (uint64_t limit = MIB / 4; limit < (debug_kernel() ? MIB / 2 : 4 * MIB); limit += limit / 8) {
		for (int overwrites = 0; overwrites <= 40; overwrites += 20) {
			int t = new_limited(0, limit);
			unsigned int nr = fill_with_patterns(t, -ENOSPC, LEN);

			for (int i = 0; i < overwrites; i++)
				assert_ret(put_pattern(t, below(nr), LEN, i), 0);
			assert_ret(DO(t, REMOVE, NUMBER(below(nr))), 0);
			if (put(t, "short", "value"))
				fail_msg("refused at a limit of %" PRIu64 ", after %d overwrites", limit,
					 overwrites);
			close(t);
		}
	}
}

/* At some of these limits a larger index would just fit, by taking the room kept for overwrites. */
static void so_it_does_whatever_the_index_would_take(void)
{
	for (uint64_t limit = 48 * KIB; limit < (debug_kernel() ? 64 : 160) * KIB; limit += KIB) {
		int t = new_limited(0, limit);

		fill_with_patterns(t, -ENOSPC, 8);
		assert_ret(DO(t, REMOVE, NUMBER(3)), 0);
		assert_ret(put_pattern(t, 3, 8, 0), 0);
		close(t);
	}
}

static void overwrite_at_once(int t, int error, uint32_t shorter, uint32_t longer)
{
	unsigned int nr = fill_mixed(t, error, shorter, longer);
	pid_t writers[4];

	for (size_t i = 0; i < ARRAY_SIZE(writers); i++) {
		writers[i] = spawn();
		if (writers[i])
			continue;
		random_stream(i + 1);
		for (unsigned int j = 0; j < scaled(1000); j++) {
			unsigned int key = below(nr);

			assert_ret(put_pattern(t, key, mixed_len(key, shorter, longer), key), 0);
		}
		_exit(0);
	}
	for (size_t i = 0; i < ARRAY_SIZE(writers); i++)
		reap(writers[i]);
	assert_in_range(metrics(t).bytes, 0, error == -EDQUOT ? info().user_max_bytes : metrics(t).max_bytes);
	for (unsigned int key = 0; key < nr; key++)
		assert_pattern(t, key, mixed_len(key, shorter, longer), key);
	assert_ret(shape(t).entries, nr);
	close(t);
}

static void several_writers_at_once(void)
{
	random_stream(0);
	overwrite_at_once(new_limited(0, 32 * KIB), -ENOSPC, 100, 1000);
	overwrite_at_once(new_limited(0, 512 * KIB), -ENOSPC, 100, 1000);
	overwrite_at_once(new_limited(0, MIB), -ENOSPC, 6000, 40000);
	set_parameter("user_max_bytes", 512 * KIB);
	become(ALICE);
	overwrite_at_once(new_table(""), -EDQUOT, 500, 9000);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(same_size_in_a_table_of_two_sizes),
		TEST(large_value_at_the_owners_limit),
		TEST(shorter_value_at_the_tables_limit),
		TEST(shorter_value_at_the_owners_limit),
		TEST(removing_a_key_makes_room_for_one_of_its_size),
		TEST(so_does_removing_several_neighbours),
		TEST(removing_a_long_value_makes_room_for_a_short_one),
		TEST(so_it_does_whatever_the_index_would_take),
		TEST(several_writers_at_once),
	};

	return cmocka_run_group_tests_name("overwrite", tests, NULL, NULL);
}
