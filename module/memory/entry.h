/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A block is a row of chunks, each a multiple of 8 bytes.  A chunk is an entry:
 *
 *	struct kdict_entry, key, value, padding, [deadline]
 *
 * or a hole, of which only the first 8 bytes of the header are valid.  Key and
 * value never change once the entry is published.  No chunk holds an address.
 * Mapped readers know this layout as &struct kdict_live_entry.
 */
#ifndef _KDICT_ENTRY_H
#define _KDICT_ENTRY_H

#include <linux/irqflags.h>
#include <linux/ktime.h>
#include <linux/sizes.h>

#include "key.h"

#define KDICT_ENTRY_TIMED	KDICT_LIVE_TIMED	/* has room for a deadline, which may be zero */
#define KDICT_ENTRY_LEASED	KDICT_LIVE_LEASED
#define KDICT_ENTRY_LARGE	BIT(2)	/* has a block to itself */

/*
 * The sizes up to which an entry is small, and medium.  Any other is large.
 * Medium and large entries always have room for a deadline, so that giving
 * them one copies nothing.
 */
#define KDICT_SMALL_MAX		KDICT_LIVE_ENTRY_MAX
#define KDICT_MEDIUM_MAX	SZ_16K

enum kdict_chunk_state {
	KDICT_CHUNK_HOLE,		/* has no flags, and ends where its chunk does */
	KDICT_CHUNK_PENDING,		/* being filled in by a writer, who takes no page fault */
	KDICT_CHUNK_LIVE,		/* in the index, or only just taken out */
	KDICT_CHUNK_RETIRED = 0x80,	/* removed, but readers may remain; the low bits are its epoch */
};

#define KDICT_EPOCH_MASK	(KDICT_CHUNK_RETIRED - 1)

/*
 * A get or an overwrite raises an entry's use to HIT, or from there to HOT, and each lap
 * of the clock takes one off.  So when every key has been used, those used twice go last.
 */
#define KDICT_USE_HIT		2
#define KDICT_USE_HOT		3

/* Returns HIT if @use is below that, and otherwise HOT, without a branch. */
static inline u8 kdict_use_raised(u8 use)
{
	return KDICT_USE_HIT + use / KDICT_USE_HIT;
}

struct kdict_entry {
	u32 end;	/* of the value, from here: going from chunk to chunk needs little else */
	u16 flags : 3;
	u16 key_len : 13;
	u8 state;
	u8 use;		/* a hint, read and written without locks */
	u64 version;
	u8 data[];
};

static_assert(KDICT_KEY_MAX < 1 << 13);
static_assert(offsetof(struct kdict_entry, use) == offsetof(struct kdict_live_entry, use));
static_assert(sizeof(struct kdict_entry) == sizeof(struct kdict_live_entry));

static inline u32 kdict_entry_size_for(u32 key_len, u32 value_len, unsigned int flags)
{
	return ALIGN((u32)sizeof(struct kdict_entry) + key_len + value_len +
		     (flags & KDICT_ENTRY_TIMED) * (u32)sizeof(ktime_t), 8);
}

/* What a new entry is to be, before it has memory. */
struct kdict_spec {
	struct kdict_key *key;
	u32 value_len;
	unsigned int flags;	/* KDICT_ENTRY_TIMED or KDICT_ENTRY_LEASED */
};

/* The flags that the entry will have, which depend on its size too. */
static inline unsigned int kdict_spec_flags(const struct kdict_spec *spec)
{
	u32 key_len = spec->key->len;

	if (likely(kdict_entry_size_for(key_len, spec->value_len, spec->flags) <= KDICT_SMALL_MAX))
		return spec->flags;
	if (kdict_entry_size_for(key_len, spec->value_len, KDICT_ENTRY_TIMED) <= KDICT_MEDIUM_MAX)
		return spec->flags | KDICT_ENTRY_TIMED;
	return spec->flags | KDICT_ENTRY_TIMED | KDICT_ENTRY_LARGE;
}

static inline int kdict_spec_size(const struct kdict_spec *spec)
{
	return kdict_entry_size_for(spec->key->len, spec->value_len, kdict_spec_flags(spec));
}

/* Write the header of a pending entry, which gets its version when it is stored. */
static inline void kdict_entry_init(struct kdict_entry *entry, const struct kdict_spec *spec,
				    unsigned int flags, u8 use)
{
	u32 key_len = spec->key->len;

	entry->end = sizeof(*entry) + key_len + spec->value_len;
	entry->flags = flags;
	entry->key_len = key_len;
	entry->state = KDICT_CHUNK_PENDING;
	entry->use = use;
}

/* The bytes that an entry or a hole takes in its block. */
static inline u32 kdict_entry_size(const struct kdict_entry *entry)
{
	return ALIGN(entry->end + (entry->flags & KDICT_ENTRY_TIMED) * (u32)sizeof(ktime_t), 8);
}

static inline u32 kdict_entry_value_len(const struct kdict_entry *entry)
{
	return entry->end - entry->key_len - (u32)sizeof(*entry);
}

static inline u8 kdict_chunk_state(const struct kdict_entry *chunk)
{
	/* Pairs with kdict_chunk_set_state(). */
	return smp_load_acquire(&chunk->state);
}

static inline void kdict_chunk_set_state(struct kdict_entry *chunk, u8 state)
{
	/* Pairs with kdict_chunk_state(): whoever sees LIVE sees all of the entry. */
	smp_store_release(&chunk->state, state);
}

/* Only the holder of the block may turn a chunk into a hole. */
static inline void kdict_chunk_make_hole(struct kdict_entry *chunk, u32 size)
{
	chunk->end = size;
	chunk->flags = 0;
	chunk->key_len = 0;
	chunk->state = KDICT_CHUNK_HOLE;
}

static inline void *kdict_entry_value(struct kdict_entry *entry)
{
	return entry->data + entry->key_len;
}

static __always_inline bool kdict_entry_has_key(const struct kdict_entry *entry,
						const struct kdict_key *key)
{
	return kdict_key_equals(key, entry->data, entry->key_len);
}

static inline ktime_t *kdict_entry_deadline(const struct kdict_entry *entry)
{
	return (void *)entry + ALIGN(entry->end, 8);
}

/* The entry's deadline on the boot-time clock, or zero if it has none. */
static inline ktime_t kdict_entry_expires(const struct kdict_entry *entry)
{
	return entry->flags & KDICT_ENTRY_TIMED ? READ_ONCE(*kdict_entry_deadline(entry)) : 0;
}

/* Return the entry's version, and store the deadline that goes with it in *@expires. */
static inline u64 kdict_entry_stamp(const struct kdict_entry *entry, ktime_t *expires)
{
	u64 version;

	*expires = 0;
	if (likely(!(entry->flags & KDICT_ENTRY_TIMED)))
		return READ_ONCE(entry->version);
	do {
		/* Both pair with the releases in kdict_entry_restamp(). */
		version = smp_load_acquire(&entry->version);
		*expires = smp_load_acquire(kdict_entry_deadline(entry)); /* As above. */
	} while (unlikely(!version || version != READ_ONCE(entry->version)));
	return version;
}

/* Change version and deadline in place, with the key locked.  Only a TIMED entry takes a deadline. */
static inline void kdict_entry_restamp(struct kdict_entry *entry, u64 version, ktime_t expires)
{
	unsigned long flags;

	if (!(entry->flags & KDICT_ENTRY_TIMED)) {
		WRITE_ONCE(entry->version, version);
		return;
	}
	/* Readers spin while the version is zero, in softirq context too. */
	local_irq_save(flags);
	WRITE_ONCE(entry->version, 0);
	/* Both pair with the acquires in kdict_entry_stamp(). */
	smp_store_release(kdict_entry_deadline(entry), expires);
	smp_store_release(&entry->version, version); /* As above. */
	local_irq_restore(flags);
}

#endif /* _KDICT_ENTRY_H */
