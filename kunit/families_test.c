// SPDX-License-Identifier: GPL-2.0-only
/* The hash families of kdict_schemes.ko: worked examples, and their guarantees. */
#include <kunit/test.h>
#include <linux/bitmap.h>

#include "schemes/family.h"

static const char *const family_names[] = {
	"universal", "carter-wegman", "k-independent", "tabulation", "matrix", "dot-product",
	"siphash",
};

/* Every family that is drawn, rather than fixed. */
static const void *drawn_families(const void *prev, char *desc)
{
	const char *const *name = prev ? (const char *const *)prev + 1 : family_names;

	if (name == family_names + ARRAY_SIZE(family_names))
		return NULL;
	strscpy(desc, *name, KUNIT_PARAM_DESC_SIZE);
	return name;
}

static enum kdict_family family_under_test(struct kunit *test)
{
	return (const char *const *)test->param_value - family_names;
}

static struct kdict_function *draw(struct kunit *test, enum kdict_family family, u64 seed)
{
	struct kdict_function *fn = kunit_kzalloc(test, kdict_function_size(family), GFP_KERNEL);
	struct kdict_rng rng = { .seed = { { seed } } };

	KUNIT_ASSERT_NOT_NULL(test, fn);
	kdict_function_draw(fn, family, &rng);
	return fn;
}

static struct kdict_function *modulo(struct kunit *test, enum kdict_family family, u64 p)
{
	struct kdict_function *fn = draw(test, family, 0);

	fn->prime = (struct kdict_prime){ p, BIT_ULL(2 * fls64(p)) / p };
	memset(fn->coef, 0, sizeof(fn->coef));
	return fn;
}

static u32 of_text(const struct kdict_function *fn, const char *key, u32 m)
{
	return kdict_function_of_key(fn, key, strlen(key), m);
}

static u32 of_number(const struct kdict_function *fn, u64 number, u32 m)
{
	char key[24];

	snprintf(key, sizeof(key), "%llu", number);
	return of_text(fn, key, m);
}

static void carter_wegman_example(struct kunit *test)
{
	struct kdict_function *fn = modulo(test, KDICT_FAMILY_CARTER_WEGMAN, 17);

	fn->coef[1] = 3;
	fn->coef[0] = 4;
	KUNIT_EXPECT_EQ(test, kdict_function_of_word(fn, 8, 6), 5);
}

static void carter_wegman_whole_family(struct kunit *test)
{
	struct kdict_function *fn = modulo(test, KDICT_FAMILY_CARTER_WEGMAN, 17);
	unsigned int x, y, functions, collisions, worst = 0;

	for (x = 0; x < 17; x++) {
		for (y = 0; y < x; y++) {
			functions = 0;
			collisions = 0;
			for (fn->coef[1] = 1; fn->coef[1] < 17; fn->coef[1]++) {
				for (fn->coef[0] = 0; fn->coef[0] < 17; fn->coef[0]++) {
					functions++;
					collisions += kdict_function_of_word(fn, x, 6) ==
						      kdict_function_of_word(fn, y, 6);
				}
			}
			KUNIT_ASSERT_EQ(test, functions, 272);
			worst = max(worst, collisions);
		}
	}
	KUNIT_EXPECT_EQ(test, worst, 32);
}

/* Modulo 5, the 5^5 polynomials must give the five keys 5^5 different sets of values. */
static void k_independent_whole_family(struct kunit *test)
{
	struct kdict_function *fn = modulo(test, KDICT_FAMILY_K_INDEPENDENT, 5);
	DECLARE_BITMAP(seen, 3125) = {};
	unsigned int number, rest, values, i;

	for (number = 0; number < 3125; number++) {
		for (i = 0, rest = number; i < 5; i++, rest /= 5)
			fn->coef[i] = rest % 5;
		for (i = 0, values = 0; i < 5; i++)
			values = values * 5 + kdict_function_of_word(fn, i, 5);
		__set_bit(values, seen);
	}
	KUNIT_EXPECT_TRUE(test, bitmap_full(seen, 3125));
}

static void dot_product_whole_family(struct kunit *test)
{
	struct kdict_function *fn = modulo(test, KDICT_FAMILY_DOT_PRODUCT, 257);
	unsigned int collisions = 0;

	for (fn->coef[0] = 0; fn->coef[0] < 257; fn->coef[0]++)
		for (fn->coef[7] = 0; fn->coef[7] < 257; fn->coef[7]++)
			collisions += kdict_function_of_word(fn, 0x01000000000000ffULL, 257) ==
				      kdict_function_of_word(fn, 0x1f00000000000003ULL, 257);
	KUNIT_EXPECT_EQ(test, collisions, 257);
}

/* By doubling and adding, so that nothing passes 2^62. */
static u64 slow_mul_add(u64 a, u64 b, u64 sum)
{
	for (; b; b >>= 1, a = 2 * a % KDICT_HASH_PRIME)
		if (b & 1)
			sum = (sum + a) % KDICT_HASH_PRIME;
	return sum;
}

static void full_size_prime_matches_slow_arithmetic(struct kunit *test)
{
	static const u64 edges[] = { 0, 1, 2, BIT_ULL(60), KDICT_HASH_PRIME - 1 };
	struct kdict_function *fn = draw(test, KDICT_FAMILY_CARTER_WEGMAN, 0);
	struct kdict_rng rng = {};
	unsigned int i, j;
	u64 v[3];

	for (i = 0; i < 20000; i++) {
		for (j = 0; j < 3; j++) {
			v[j] = kdict_rng_next(&rng);
			v[j] = v[j] >> 63 ? edges[v[j] % 5] : v[j] % KDICT_HASH_PRIME;
		}
		fn->coef[1] = v[0];
		fn->coef[0] = v[2];
		KUNIT_ASSERT_EQ(test, kdict_function_of_word(fn, v[1], 2147483629),
				slow_mul_add(v[0], v[1], v[2]) % 2147483629);
	}
}

static void matrix_example(struct kunit *test)
{
	struct kdict_function *fn = draw(test, KDICT_FAMILY_MATRIX, 0);

	fn->rows[KDICT_MATRIX_ROWS - 3] = 0b1000;
	fn->rows[KDICT_MATRIX_ROWS - 2] = 0b0111;
	fn->rows[KDICT_MATRIX_ROWS - 1] = 0b1110;
	KUNIT_EXPECT_EQ(test, kdict_function_of_word(fn, 0b1010, 8), 0b110);
}

static void tabulation_xors_one_entry_a_byte(struct kunit *test)
{
	struct kdict_function *fn = draw(test, KDICT_FAMILY_TABULATION, 0);
	u32 i, expected = 0;

	for (i = 0; i < KDICT_WORD_BYTES; i++)
		expected ^= fn->tables[i][i + 1];
	KUNIT_EXPECT_EQ(test, kdict_function_of_word(fn, 0x0807060504030201ULL, BIT(31)),
			expected % BIT(31));
}

static void radix_example(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, kdict_horner("pt", 2, 128, 0, 0), 14452);
	KUNIT_EXPECT_EQ(test, of_text(draw(test, KDICT_FAMILY_POLY33, 0), "pt", 10000),
			'p' * 33 + 't');
}

static void sum_and_xor_ignore_order(struct kunit *test)
{
	struct kdict_function *sum = draw(test, KDICT_FAMILY_SUM, 0);
	struct kdict_function *xor = draw(test, KDICT_FAMILY_XOR, 0);

	KUNIT_EXPECT_EQ(test, of_text(sum, "temp01", 1024), 535);
	KUNIT_EXPECT_EQ(test, of_text(sum, "temp10", 1024), 535);
	KUNIT_EXPECT_EQ(test, of_text(xor, "temp01", 1024), 13);
	KUNIT_EXPECT_EQ(test, of_text(xor, "temp10", 1024), 13);
}

static void keys_are_read_as_numbers(struct kunit *test)
{
	struct kdict_function *division = draw(test, KDICT_FAMILY_DIVISION, 0);
	struct kdict_function *fibonacci = draw(test, KDICT_FAMILY_FIBONACCI, 0);

	KUNIT_EXPECT_EQ(test, of_text(division, "12345", 100), 45);
	KUNIT_EXPECT_EQ(test, of_text(division, "pt", 100000), 'p' * 256 + 't');
	/* Past 64 bits: 10^30 is 1 modulo 7, and 256^12 is 1 modulo 255. */
	KUNIT_EXPECT_EQ(test, of_text(division, "1000000000000000000000000000002", 7), 3);
	KUNIT_EXPECT_EQ(test, kdict_function_of_key(division, "\5\0\0\0\0\0\0\0\0\0\0\0\2", 13, 255),
			7);
	/* The fractions of 1, 2 and 3 over phi. */
	KUNIT_EXPECT_EQ(test, of_text(fibonacci, "1", 1000), 618);
	KUNIT_EXPECT_EQ(test, of_text(fibonacci, "2", 1000), 236);
	KUNIT_EXPECT_EQ(test, of_text(fibonacci, "3", 1000), 854);
}

/*
 * Over 4096 draws a pair collides in 16 buckets 256 times, with a standard
 * deviation of sqrt(4096 * 1/16 * 15/16) = 15.5.  Five of those are allowed.
 */
static void pairs_collide_once_in_m(struct kunit *test)
{
	static const char *const pairs[][2] = {
		{ "1", "2" },
		{ "temp01", "temp10" },
		{ "a", "aa" },
		{ "a key of several limbs: 1", "a key of several limbs: 2" },
		{ "1234567abcdefg", "abcdefg1234567" },
	};
	enum kdict_family family = family_under_test(test);
	struct kdict_function *fn = draw(test, family, 0);
	unsigned int i, j, collisions[ARRAY_SIZE(pairs)] = {};
	struct kdict_rng rng = {};

	for (i = 0; i < 4096; i++) {
		kdict_function_draw(fn, family, &rng);
		for (j = 0; j < ARRAY_SIZE(pairs); j++)
			collisions[j] += of_text(fn, pairs[j][0], 16) ==
					 of_text(fn, pairs[j][1], 16);
		cond_resched();
	}
	for (j = 0; j < ARRAY_SIZE(pairs); j++)
		KUNIT_EXPECT_LE_MSG(test, abs((int)collisions[j] - 256), 78, "pair %u", j);
}

/*
 * With n = m = 8192, colliding pairs are about Poisson with mean (n - 1) / 2, so
 * C = 1 has a standard deviation of 1/64.  Five of those are 320 pairs.
 */
static void progressions_spread_evenly(struct kunit *test)
{
	const u32 m = 8192;
	u16 *keys = kunit_kcalloc(test, m, sizeof(*keys), GFP_KERNEL);
	unsigned int seed, i;
	int pairs;

	KUNIT_ASSERT_NOT_NULL(test, keys);
	for (seed = 0; seed < 8; seed++) {
		struct kdict_function *fn = draw(test, family_under_test(test), seed);
		u64 stride = seed % 2 ? 4096 : 1;

		memset(keys, 0, m * sizeof(*keys));
		for (i = 0, pairs = 0; i < m; i++)
			pairs += keys[of_number(fn, i * stride, m)]++;
		KUNIT_EXPECT_LE_MSG(test, abs(pairs - 4096), 320, "seed %u", seed);
	}
}

static struct kunit_case families_cases[] = {
	KUNIT_CASE(carter_wegman_example),
	KUNIT_CASE(carter_wegman_whole_family),
	KUNIT_CASE(k_independent_whole_family),
	KUNIT_CASE(dot_product_whole_family),
	KUNIT_CASE(full_size_prime_matches_slow_arithmetic),
	KUNIT_CASE(matrix_example),
	KUNIT_CASE(tabulation_xors_one_entry_a_byte),
	KUNIT_CASE(radix_example),
	KUNIT_CASE(sum_and_xor_ignore_order),
	KUNIT_CASE(keys_are_read_as_numbers),
	KUNIT_CASE_PARAM(pairs_collide_once_in_m, drawn_families),
	KUNIT_CASE_PARAM(progressions_spread_evenly, drawn_families),
	{}
};

static struct kunit_suite families_suite = {
	.name = "kdict-families",
	.test_cases = families_cases,
};

kunit_test_suite(families_suite);
