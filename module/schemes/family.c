// SPDX-License-Identifier: GPL-2.0-only
#include <linux/bitops.h>
#include <linux/math64.h>

#include "family.h"

#define PRIME_BITS	61
#define GOLDEN		0x9e3779b97f4a7c15ULL	/* 2^64 / phi */

static const struct kdict_prime mersenne = {
	.p = KDICT_HASH_PRIME,
	.reciprocal = BIT_ULL(PRIME_BITS) + 1,
};

size_t kdict_function_size(enum kdict_family family)
{
	struct kdict_function *fn;

	return struct_size(fn, tables, family == KDICT_FAMILY_TABULATION ? KDICT_WORD_BYTES : 0);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_function_size);

void kdict_universal_draw(struct kdict_hash *hash, struct kdict_rng *rng)
{
	hash->point = kdict_rng_next(rng) >> (64 - KDICT_POINT_BITS);
	hash->mul = kdict_rng_next(rng) | 1;
	hash->add = kdict_rng_next(rng);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_universal_draw);

/* Not zero: Carter-Wegman needs that, and it costs the others 2^-61. */
static u64 draw_residue(struct kdict_rng *rng)
{
	return 1 + kdict_rng_next(rng) % (KDICT_HASH_PRIME - 1);
}

void kdict_function_draw(struct kdict_function *fn, enum kdict_family family,
			 struct kdict_rng *rng)
{
	unsigned int i, j;

	fn->family = family;
	fn->prime = mersenne;
	kdict_universal_draw(&fn->hash, rng);

	switch (family) {
	case KDICT_FAMILY_CARTER_WEGMAN:
	case KDICT_FAMILY_K_INDEPENDENT:
	case KDICT_FAMILY_DOT_PRODUCT:
		for (i = 0; i < ARRAY_SIZE(fn->coef); i++)
			fn->coef[i] = draw_residue(rng);
		break;
	case KDICT_FAMILY_TABULATION:
		for (i = 0; i < KDICT_WORD_BYTES; i++)
			for (j = 0; j < ARRAY_SIZE(fn->tables[i]); j++)
				fn->tables[i][j] = kdict_rng_next(rng);
		break;
	case KDICT_FAMILY_MATRIX:
		for (i = 0; i < ARRAY_SIZE(fn->rows); i++)
			fn->rows[i] = kdict_rng_next(rng);
		break;
	case KDICT_FAMILY_SIPHASH:
		fn->key.key[0] = kdict_rng_next(rng);
		fn->key.key[1] = kdict_rng_next(rng);
		break;
	default:
		break;
	}
}
EXPORT_SYMBOL_FOR_TESTS(kdict_function_draw);

/* (a * b + c) mod p, for operands below p.  Barrett's quotient is short by 2 at most. */
static u64 mul_add_mod(u64 a, u64 b, u64 c, const struct kdict_prime *prime)
{
	unsigned __int128 x = (unsigned __int128)a * b + c;
	unsigned int bits = fls64(prime->p);
	u64 quotient = mul_u64_u64_shr(x >> (bits - 1), prime->reciprocal, bits + 1);
	u64 rest = (u64)x - quotient * prime->p;

	while (rest >= prime->p)
		rest -= prime->p;
	return rest;
}

static u64 polynomial(const struct kdict_function *fn, unsigned int degree, u64 word)
{
	u64 sum = fn->coef[degree];

	while (degree--)
		sum = mul_add_mod(sum, word, fn->coef[degree], &fn->prime);
	return sum;
}

static u64 dot_product(const struct kdict_function *fn, u64 word)
{
	unsigned int i;
	u64 sum = 0;

	for (i = 0; i < KDICT_WORD_BYTES; i++, word >>= 8)
		sum = mul_add_mod(fn->coef[i], word & 0xff, sum, &fn->prime);
	return sum;
}

static u32 tabulate(const struct kdict_function *fn, u64 word)
{
	unsigned int i;
	u32 sum = 0;

	for (i = 0; i < KDICT_WORD_BYTES; i++, word >>= 8)
		sum ^= fn->tables[i][word & 0xff];
	return sum;
}

static u32 matrix_product(const struct kdict_function *fn, u64 word)
{
	unsigned int i;
	u32 bits = 0;

	for (i = 0; i < KDICT_MATRIX_ROWS; i++)
		bits = bits << 1 | (hweight64(fn->rows[i] & word) & 1);
	return bits;
}

/* For the families that are defined on words.  @word is below the prime. */
u32 kdict_function_of_word(const struct kdict_function *fn, u64 word, u32 m)
{
	switch (fn->family) {
	case KDICT_FAMILY_CARTER_WEGMAN:
		return polynomial(fn, 1, word) % m;
	case KDICT_FAMILY_K_INDEPENDENT:
		return polynomial(fn, 4, word) % m;
	case KDICT_FAMILY_TABULATION:
		return tabulate(fn, word) % m;
	case KDICT_FAMILY_MATRIX:
		return matrix_product(fn, word) % m;
	default:
		return dot_product(fn, word) % m;
	}
}
EXPORT_SYMBOL_FOR_TESTS(kdict_function_of_word);

/*
 * Does for the linear families what kdict_hash_mix() does for the default, but
 * permutes the residues of the prime.  Each round permutes the 61-bit numbers,
 * and a second is needed only to step over the prime itself.
 */
static u64 mix_residue(u64 x)
{
	do {
		x ^= x >> 31;
		x = x * KDICT_HASH_MIX & GENMASK_ULL(PRIME_BITS - 1, 0);
		x ^= x >> 31;
	} while (x == KDICT_HASH_PRIME);
	return x;
}

/* The number whose digits are these bytes less @zero, mod @modulus or else 2^64. */
u64 kdict_horner(const u8 *digits, u32 len, u32 radix, u8 zero, u32 modulus)
{
	u64 x = 0;

	while (len--) {
		x = x * radix + (*digits++ - zero);
		if (modulus)
			x %= modulus;
	}
	return x;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_horner);

bool kdict_is_decimal(const u8 *key, u32 len)
{
	while (len--)
		if (key[len] < '0' || key[len] > '9')
			return false;
	return true;
}

static u64 key_as_number(const u8 *key, u32 len, u32 modulus)
{
	if (kdict_is_decimal(key, len))
		return kdict_horner(key, len, 10, '0', modulus);
	return kdict_horner(key, len, 256, 0, modulus);
}

static u8 xor_bytes(const u8 *key, u32 len)
{
	u8 x = 0;

	while (len--)
		x ^= key[len];
	return x;
}

/* The top bits of @hash, when @m is a power of two. */
static u32 scale(u64 hash, u32 m)
{
	return mul_u64_u64_shr(hash, m, 64);
}

u32 kdict_function_of_key(const struct kdict_function *fn, const u8 *key, u32 len, u32 m)
{
	u64 word;

	switch (fn->family) {
	case KDICT_FAMILY_UNIVERSAL:
		return scale(kdict_hash(&fn->hash, key, len), m);
	case KDICT_FAMILY_SIPHASH:
		return scale(siphash(key, len, &fn->key), m);
	case KDICT_FAMILY_DIVISION:
		return key_as_number(key, len, m);
	case KDICT_FAMILY_FIBONACCI:
		return scale(key_as_number(key, len, 0) * GOLDEN, m);
	case KDICT_FAMILY_POLY33:
		return kdict_horner(key, len, 33, 0, 0) % m;
	case KDICT_FAMILY_SUM:
		return kdict_horner(key, len, 1, 0, 0) % m;
	case KDICT_FAMILY_XOR:
		return xor_bytes(key, len) % m;
	default:
		word = mix_residue(kdict_hash_poly(fn->hash.point, key, len));
		return kdict_function_of_word(fn, word, m);
	}
}
EXPORT_SYMBOL_FOR_TESTS(kdict_function_of_key);
