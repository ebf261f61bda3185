/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An entry is one allocation, complete before it is published and never changed
 * afterwards, but for @use:
 *
 *	[struct kdict_bulk] [struct kdict_queue_link] struct kdict_entry, key, value
 *
 * The link is there if any flag is set, and the bulk with KDICT_ENTRY_BULK.
 */
#ifndef _KDICT_ENTRY_H
#define _KDICT_ENTRY_H

#include <linux/refcount.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/timerqueue.h>

#include "account.h"
#include "deferred.h"
#include "key.h"

#define KDICT_ENTRY_TIMED	BIT(0)
#define KDICT_ENTRY_LEASED	BIT(1)	/* never with TIMED */
#define KDICT_ENTRY_BULK	BIT(2)	/* over KDICT_SMALL_MAX in all */

#define KDICT_SMALL_MAX		SZ_4K

/* What an entry's use is set to; each lap of the clock hand takes one off. */
#define KDICT_USE_NEW		1
#define KDICT_USE_HIT		3

struct kdict_entry {
	u64 version;
	u32 value_len;
	u16 key_len;
	u8 flags;
	u8 use;		/* for eviction: a hint, read and written without locks */
	u8 data[];
};

/* The entry's place in the queue that will end it, guarded by that queue's lock. */
struct kdict_queue_link {
	union {
		struct {
			struct timerqueue_node timer;
			struct kdict_timers *timers;
		};
		struct {
			struct list_head node;
			struct kdict_lease_holder *holder;
		};
	};
};

/*
 * A large entry can be held outside RCU, for as long as a page fault takes.  So
 * it stays on its owner's account from before it is allocated until it is freed.
 */
struct kdict_bulk {
	struct rcu_head rcu;
	struct kdict_account *account;
	refcount_t refs;
	struct kdict_queue_link link;
};

static inline struct kdict_queue_link *kdict_entry_link(const struct kdict_entry *entry)
{
	return (struct kdict_queue_link *)entry - 1;
}

static inline struct kdict_entry *kdict_link_entry(struct kdict_queue_link *link)
{
	return (struct kdict_entry *)(link + 1);
}

static inline struct kdict_bulk *kdict_entry_bulk(const struct kdict_entry *entry)
{
	return (struct kdict_bulk *)entry - 1;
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

/* On the boot-time clock, or zero for never. */
static inline ktime_t kdict_entry_expires(const struct kdict_entry *entry)
{
	return entry->flags & KDICT_ENTRY_TIMED ? kdict_entry_link(entry)->timer.expires : 0;
}

static inline bool kdict_entry_expired(const struct kdict_entry *entry)
{
	return unlikely(entry->flags & KDICT_ENTRY_TIMED) &&
	       kdict_entry_expires(entry) <= ktime_get_boottime();
}

/* Under RCU, for a bulk entry: keep it until kdict_entry_put(). */
static inline void kdict_entry_get(struct kdict_entry *entry)
{
	refcount_inc(&kdict_entry_bulk(entry)->refs);
}

/* Size classes are 8 bytes apart up to this, and then there are 8 to each doubling. */
#define KDICT_FINE_MAX		128

long __kdict_entry_cost(const struct kdict_entry *entry);

/* The memory that an entry really takes. */
static __always_inline long kdict_entry_cost(const struct kdict_entry *entry)
{
	size_t size = sizeof(*entry) + entry->key_len + entry->value_len;

	if (likely(!entry->flags && size <= KDICT_FINE_MAX))
		return ALIGN(size, 8) + KDICT_SLAB_OVERHEAD;
	return __kdict_entry_cost(entry);
}

extern struct kmem_cache *kdict_entry_caches[];

static __always_inline struct kdict_entry *kdict_entry_fill(struct kdict_entry *entry,
							    const struct kdict_key *key,
							    u32 value_len, u8 flags)
{
	entry->value_len = value_len;
	entry->key_len = key->len;
	entry->flags = flags;
	entry->use = KDICT_USE_NEW;
	memcpy(entry->data, key->data, key->len);
	return entry;
}

struct kdict_entry *__kdict_entry_alloc(struct kdict_account *account,
					const struct kdict_key *key, u32 value_len, u8 flags);

/* The caller has bounded the lengths, and fills in the value and the link. */
static __always_inline struct kdict_entry *kdict_entry_alloc(struct kdict_account *account,
							     const struct kdict_key *key,
							     u32 value_len, u8 flags)
{
	size_t size = sizeof(struct kdict_entry) + key->len + value_len;
	struct kdict_entry *entry;

	if (unlikely(flags || size > KDICT_FINE_MAX))
		return __kdict_entry_alloc(account, key, value_len, flags);
	entry = kmem_cache_alloc(kdict_entry_caches[(size - 1) / 8], KDICT_GFP);
	return likely(entry) ? kdict_entry_fill(entry, key, value_len, 0) : ERR_PTR(-ENOMEM);
}

void kdict_entry_put(struct kdict_entry *entry);
void __kdict_entry_retire(struct kdict_entry *entry, long cost);
int kdict_entry_init(void);
void kdict_entry_exit(void);

/* Drop the index's reference once readers are done.  May sleep. */
static inline void kdict_entry_retire(struct kdict_entry *entry, long cost)
{
	if (likely(!entry->flags))
		kdict_defer_free(entry, cost);
	else
		__kdict_entry_retire(entry, cost);
}

#endif /* _KDICT_ENTRY_H */
