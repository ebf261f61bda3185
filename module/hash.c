// SPDX-License-Identifier: GPL-2.0-only
#include <linux/atomic.h>
#include <linux/random.h>

#include "hash.h"

void kdict_hash_draw(struct kdict_hash *hash)
{
	static atomic64_t draws;

	hash->point = get_random_u64() >> (64 - KDICT_POINT_BITS);
	hash->mul = get_random_u64() | 1;
	hash->add = get_random_u64();
	hash->draw = atomic64_inc_return(&draws);
}
EXPORT_SYMBOL_GPL(kdict_hash_draw);
