/* SPDX-License-Identifier: GPL-2.0-only */
/* The universal family.  docs/hash.md has its collision bound and the proof. */
#ifndef _KDICT_HASH_H
#define _KDICT_HASH_H

#include <linux/types.h>
#include <uapi/linux/kdict.h>

#include "compat.h"

#define KDICT_LIMB_BYTES	7
#define KDICT_LIMB_BITS		(KDICT_LIMB_BYTES * BITS_PER_BYTE)
#define KDICT_POINT_BITS	60

/* One function of the family.  Draws are numbered from 1, in order. */
struct kdict_hash {
	u64 point;
	u64 mul;
	u64 add;
	u64 draw;
};

void kdict_hash_draw(struct kdict_hash *hash);

/* 1 to 7 bytes as a little-endian number, reading nothing beyond them. */
static __always_inline u64 kdict_load_short(const u8 *p, u32 len)
{
	if (len >= 4)
		return get_unaligned_le32(p) |
		       (u64)get_unaligned_le32(p + len - 4) << (len - 4) * 8;
	return p[0] | p[len / 2] << len / 2 * 8 | p[len - 1] << (len - 1) * 8;
}

/*
 * Something congruent to x * point.  As the point is below 2^60, it is at most
 * 2^61 + x / 2, so a running sum of these and limbs stays below 2^63.
 */
static inline u64 kdict_mul_point(u64 x, u64 point)
{
	u64 low, high;

	/* Times 8, the two halves of the product part at its bit 61. */
	high = kdict_mul_wide(x, point << 3, &low);
	return (low >> 3) + high;
}

/* Needs 8 readable bytes. */
static inline u64 kdict_full_limb(const u8 *p)
{
	return (get_unaligned_le64(p) & (BIT_ULL(KDICT_LIMB_BITS) - 1)) |
	       (u64)KDICT_LIMB_BYTES << KDICT_LIMB_BITS;
}

/* The first stage: a key of at least one byte as a polynomial at @point. */
static __always_inline u64 kdict_hash_poly(u64 point, const void *key, u32 len)
{
	const u8 *p = key, *last = p + len - 8;
	u64 x, rest;

	if (len <= KDICT_LIMB_BYTES)
		return kdict_load_short(p, len) | (u64)len << KDICT_LIMB_BITS;

	x = kdict_mul_point(kdict_full_limb(p), point);
	for (p += KDICT_LIMB_BYTES; p <= last; p += KDICT_LIMB_BYTES)
		x = kdict_mul_point(x + kdict_full_limb(p), point);

	/* The last limb is the top @rest bytes of the last word. */
	rest = last + 8 - p;
	x += get_unaligned_le64(last) >> (p - last) * 8 | rest << KDICT_LIMB_BITS;
	x = (x & KDICT_HASH_PRIME) + (x >> 61);
	if (unlikely(x >= KDICT_HASH_PRIME)) {
		/* All but never: keep it a branch, which no lookup has to wait for. */
		OPTIMIZER_HIDE_VAR(x);
		x -= KDICT_HASH_PRIME;
	}
	return x;
}

/*
 * A bijection, so it costs the bound nothing.  Without it both stages are
 * linear, and some draws spread keys in arithmetic progression badly.
 */
static inline u64 kdict_hash_mix(u64 x)
{
	x ^= x >> 32;
	x *= KDICT_HASH_MIX;
	return x ^ x >> 32;
}

/* The top bits of the result are the universal ones. */
static __always_inline u64 kdict_hash(const struct kdict_hash *hash,
				      const void *key, u32 len)
{
	return hash->mul * kdict_hash_mix(kdict_hash_poly(hash->point, key, len)) +
	       hash->add;
}

#endif /* _KDICT_HASH_H */
