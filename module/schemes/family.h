/* SPDX-License-Identifier: GPL-2.0-only */
/* Every hash family: a function takes a key to one of m places, for any m. */
#ifndef _KDICT_FAMILY_H
#define _KDICT_FAMILY_H

#include <linux/siphash.h>

#include "hash.h"

#define KDICT_MATRIX_ROWS	32
#define KDICT_WORD_BYTES	8

/* A stream of numbers that nobody can predict without @seed. */
struct kdict_rng {
	siphash_key_t seed;
	u64 counter;
};

static inline u64 kdict_rng_next(struct kdict_rng *rng)
{
	return siphash_1u64(rng->counter++, &rng->seed);
}

/* A prime of b bits, 61 at most, and 4^b / p rounded down to divide by it. */
struct kdict_prime {
	u64 p;
	u64 reciprocal;
};

/**
 * struct kdict_function - one function of a family
 * @family: says which of the other fields are used
 * @hash: the universal function, and the first stage of those on words
 * @prime: the modulus of Carter-Wegman, k-independent and dot-product
 * @coef: their coefficients, from the constant term or the lowest byte up
 * @rows: the matrix; the last row gives the lowest bit
 * @key: SipHash's
 * @tables: for tabulation alone: one for each byte of a word
 */
struct kdict_function {
	enum kdict_family family;
	struct kdict_hash hash;
	struct kdict_prime prime;
	union {
		u64 coef[KDICT_WORD_BYTES];
		u64 rows[KDICT_MATRIX_ROWS];
		siphash_key_t key;
	};
	u32 tables[][256];
};

/* A family of one function, which no redraw can improve. */
static inline bool kdict_family_is_fixed(enum kdict_family family)
{
	return family >= KDICT_FAMILY_DIVISION;
}

size_t kdict_function_size(enum kdict_family family);
void kdict_universal_draw(struct kdict_hash *hash, struct kdict_rng *rng);
void kdict_function_draw(struct kdict_function *fn, enum kdict_family family,
			 struct kdict_rng *rng);
u32 kdict_function_of_word(const struct kdict_function *fn, u64 word, u32 m);
u32 kdict_function_of_key(const struct kdict_function *fn, const u8 *key, u32 len, u32 m);
u64 kdict_horner(const u8 *digits, u32 len, u32 radix, u8 zero, u32 modulus);
bool kdict_is_decimal(const u8 *key, u32 len);

#endif /* _KDICT_FAMILY_H */
