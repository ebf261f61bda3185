// SPDX-License-Identifier: GPL-2.0-only
/* The universal family, against its definition and its bound. */
#include "fixture.h"
#include "scale.h"

/* By doubling and adding: nothing in common with the real multiplication. */
static u64 slow_mul(u64 a, u64 b)
{
	u64 product = 0;

	for (; b; b >>= 1, a = 2 * a % KDICT_HASH_PRIME)
		if (b & 1)
			product = (product + a) % KDICT_HASH_PRIME;
	return product;
}

static u64 slow_hash(const struct kdict_hash *hash, const u8 *key, u32 len)
{
	u32 at, i;
	u64 x = 0;

	for (at = 0; at < len; at += 7) {
		u64 size = min(len - at, 7U), limb = size << 56;

		for (i = 0; i < size; i++)
			limb += (u64)key[at + i] << 8 * i;
		x = (slow_mul(x, hash->point) + limb) % KDICT_HASH_PRIME;
	}
	x ^= x >> 32;
	x *= KDICT_HASH_MIX;
	x ^= x >> 32;
	return hash->mul * x + hash->add;
}

static void matches_reference_at_every_length_and_alignment(struct kunit *test)
{
	u8 *key = kunit_kmalloc(test, KDICT_KEY_MAX, GFP_KERNEL);
	u8 *buf = kunit_kmalloc(test, KDICT_KEY_MAX + 16, GFP_KERNEL);
	struct kdict_hash hash;
	struct rnd_state rng;
	u32 len, offset;

	KUNIT_ASSERT_TRUE(test, key && buf);
	kdict_test_seed(test, &rng);
	prandom_bytes_state(&rng, key, KDICT_KEY_MAX);
	prandom_bytes_state(&rng, buf, KDICT_KEY_MAX + 16);
	for (len = 1; len <= KDICT_KEY_MAX; len++) {
		u64 expected;

		kdict_test_draw(&rng, &hash);
		expected = slow_hash(&hash, key, len);
		for (offset = 0; offset < 8; offset++) {
			memcpy(buf + offset, key, len);
			KUNIT_ASSERT_EQ_MSG(test, kdict_hash(&hash, buf + offset, len), expected,
					    "length %u, offset %u", len, offset);
		}
		cond_resched();
	}
}

/* The running sum is not reduced between limbs: give it the most to carry. */
static void largest_point_and_limbs_do_not_overflow(struct kunit *test)
{
	struct kdict_hash hash = { .point = BIT_ULL(KDICT_POINT_BITS) - 1, .mul = 1 };
	u8 *key = kunit_kmalloc(test, KDICT_KEY_MAX, GFP_KERNEL);
	u32 len;

	KUNIT_ASSERT_NOT_NULL(test, key);
	memset(key, 0xff, KDICT_KEY_MAX);
	for (len = 1; len <= KDICT_KEY_MAX; len += 1 + len / 16)
		KUNIT_ASSERT_EQ(test, kdict_hash(&hash, key, len), slow_hash(&hash, key, len));
}

static void length_and_trailing_zeros_count(struct kunit *test)
{
	u8 *key = kunit_kzalloc(test, KDICT_KEY_MAX, GFP_KERNEL);
	u64 *seen = kunit_kcalloc(test, KDICT_KEY_MAX, sizeof(*seen), GFP_KERNEL);
	struct kdict_hash hash;
	struct rnd_state rng;
	u32 len, shorter;

	KUNIT_ASSERT_TRUE(test, key && seen);
	kdict_test_seed(test, &rng);
	/* Nothing but zeros, then a byte followed by zeros. */
	for (key[0] = 0; key[0] < 2; key[0]++) {
		kdict_test_draw(&rng, &hash);
		for (len = 1; len <= KDICT_KEY_MAX; len++) {
			seen[len - 1] = kdict_hash(&hash, key, len);
			for (shorter = 1; seen[shorter - 1] != seen[len - 1];)
				shorter++;
			KUNIT_ASSERT_EQ(test, shorter, len);
			cond_resched();
		}
	}
}

/* Collisions are binomial at worst: mean DRAWS / m, so five deviations is 5 * sqrt(mean). */
static void pairs_collide_once_in_m_draws(struct kunit *test)
{
	static const struct {
		char a[24], b[24];
		u32 a_len, b_len;
	} pairs[] = {
		{ "a", "b", 1, 1 },
		{ "a", "a", 1, 2 },
		{ "temp01", "temp10", 6, 6 },
		{ "1234567abcdefg", "abcdefg1234567", 14, 14 },
		{ "\0\0\0\0\0\0\0x", "x", 8, 1 },
		{ "user:000000000000", "user:000000004096", 17, 17 },
	};
	const unsigned int draws = (1 << 17) / (SCALE * SCALE);
	struct kdict_hash hash;
	struct rnd_state rng;
	unsigned int i, bits, draw;

	kdict_test_seed(test, &rng);
	for (i = 0; i < ARRAY_SIZE(pairs); i++) {
		for (bits = 1; bits <= 10; bits += 3) {
			unsigned int mean = draws >> bits, collisions = 0;

			for (draw = 0; draw < draws; draw++) {
				kdict_test_draw(&rng, &hash);
				collisions += !((kdict_hash(&hash, pairs[i].a, pairs[i].a_len) ^
						 kdict_hash(&hash, pairs[i].b, pairs[i].b_len)) >>
						(64 - bits));
			}
			KUNIT_EXPECT_LE_MSG(test, collisions, mean + 5 * int_sqrt(mean),
					    "pair %u, %u buckets", i, 1 << bits);
			cond_resched();
		}
	}
}

static void draws_are_members_of_the_family(struct kunit *test)
{
	struct kdict_hash last = {}, hash;
	int i;

	for (i = 0; i < 1000; i++, last = hash) {
		kdict_hash_draw(&hash);
		KUNIT_ASSERT_LT(test, hash.point, BIT_ULL(KDICT_POINT_BITS));
		KUNIT_ASSERT_EQ(test, hash.mul % 2, 1);
		KUNIT_ASSERT_GT(test, hash.draw, last.draw);
		KUNIT_ASSERT_TRUE(test, hash.point != last.point && hash.mul != last.mul &&
					hash.add != last.add);
	}
}

static void keys_differing_in_any_byte_are_unequal(struct kunit *test)
{
	u8 a[40] = {}, b[40] = {};
	u32 len, at;

	for (len = 1; len < sizeof(a); len++) {
		KUNIT_ASSERT_FALSE(test, kdict_key_equals(&KDICT_KEY(a, len), b, len + 1));
		for (at = 0; at <= len; at++) {
			b[at] = 0x80;
			KUNIT_ASSERT_EQ(test, kdict_key_equals(&KDICT_KEY(a, len), b, len),
					at == len);
			b[at] = 0;
		}
	}
}

static struct kunit_case hash_cases[] = {
	KUNIT_CASE(matches_reference_at_every_length_and_alignment),
	KUNIT_CASE(largest_point_and_limbs_do_not_overflow),
	KUNIT_CASE(length_and_trailing_zeros_count),
	KUNIT_CASE(pairs_collide_once_in_m_draws),
	KUNIT_CASE(draws_are_members_of_the_family),
	KUNIT_CASE(keys_differing_in_any_byte_are_unequal),
	{}
};

static struct kunit_suite hash_suite = {
	.name = "kdict_hash",
	.test_cases = hash_cases,
};

kunit_test_suite(hash_suite);
