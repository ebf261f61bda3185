/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _KDICT_KEY_H
#define _KDICT_KEY_H

#include <linux/errno.h>

#include "hash.h"

/* A key in kernel memory, with its hash under the function numbered @draw. */
struct kdict_key {
	const void *data;
	u32 len;
	u32 guess;	/* from a probe: one more than the slot that may have it; or zero */
	u64 hash;
	u64 draw;
};

#define KDICT_KEY(_data, _len)	((struct kdict_key){ .data = (_data), .len = (_len) })

static inline int kdict_key_check_len(u32 len)
{
	if (unlikely(!len))
		return -EINVAL;
	return unlikely(len > KDICT_KEY_MAX) ? -E2BIG : 0;
}

static __always_inline u64 kdict_key_hash(struct kdict_key *key,
					  const struct kdict_hash *hash)
{
	if (key->draw != hash->draw) {
		key->hash = kdict_hash(hash, key->data, key->len);
		key->draw = hash->draw;
	}
	return key->hash;
}

/* Most keys are a few words long: a call to memcmp() would double the cost. */
static __always_inline bool kdict_key_equals(const struct kdict_key *key,
					     const void *data, u32 len)
{
	const u8 *a = key->data, *b = data;
	size_t i;

	if (unlikely(key->len != len))
		return false;
	if (len < 8)
		return kdict_load_short(a, len) == kdict_load_short(b, len);
	if (unlikely((get_unaligned_le64(a) ^ get_unaligned_le64(b)) |
		     (get_unaligned_le64(a + len - 8) ^ get_unaligned_le64(b + len - 8))))
		return false;
	if (likely(len <= 16))
		return true;
	for (i = 8; i < len - 8; i += 8)
		if (get_unaligned_le64(a + i) != get_unaligned_le64(b + i))
			return false;
	return true;
}

/* Nor is a call to memcpy() worth it for those. */
static __always_inline void kdict_key_copy(u8 *to, const struct kdict_key *key)
{
	const u8 *from = key->data;
	u32 len = key->len;

	if (len < 8 || len > 16) {
		memcpy(to, from, len);
		return;
	}
	put_unaligned(get_unaligned((const u64 *)from), (u64 *)to);
	put_unaligned(get_unaligned((const u64 *)(from + len - 8)), (u64 *)(to + len - 8));
}

#endif /* _KDICT_KEY_H */
