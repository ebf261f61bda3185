// SPDX-License-Identifier: GPL-2.0-only
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "entry.h"

#define NR_CLASSES	56
#define MIN_CLASS	2

/* Above this, kmalloc()'s rounding wastes more than vmalloc() costs. */
#define VMALLOC_ABOVE	SZ_32K

/* With more than this waiting for a grace period, a writer waits as well. */
#define DYING_BYTES	SZ_64M

static_assert(offsetofend(struct kdict_bulk, link) == sizeof(struct kdict_bulk));

struct kmem_cache *kdict_entry_caches[NR_CLASSES] __read_mostly;
EXPORT_SYMBOL_FOR_TESTS(kdict_entry_caches);

static unsigned int class_of(size_t size)
{
	unsigned int shift;

	if (likely(size <= KDICT_FINE_MAX))
		return (size - 1) / 8;
	shift = __fls(size - 1) - 3;
	return (shift - 3) * 8 + ((size - 1) >> shift);
}

static size_t class_size(unsigned int class)
{
	if (likely(class < KDICT_FINE_MAX / 8))
		return (class + 1) * 8;
	return (class % 8 + 9) << (class / 8 + 2);
}

/* From the start of the allocation to the entry. */
static size_t prefix_size(u8 flags)
{
	if (likely(!flags))
		return 0;
	if (flags & KDICT_ENTRY_BULK)
		return sizeof(struct kdict_bulk);
	return sizeof(struct kdict_queue_link);
}

static size_t total_size(u8 flags, u32 key_len, u32 value_len)
{
	return prefix_size(flags) + sizeof(struct kdict_entry) + key_len + value_len;
}

static long bulk_cost(size_t size)
{
	if (size <= VMALLOC_ABOVE)
		return roundup_pow_of_two(size);
	return DIV_ROUND_UP(size, PAGE_SIZE) * (PAGE_SIZE + sizeof(struct page *));
}

long __kdict_entry_cost(const struct kdict_entry *entry)
{
	size_t size = total_size(entry->flags, entry->key_len, entry->value_len);

	if (unlikely(entry->flags & KDICT_ENTRY_BULK))
		return bulk_cost(size);
	return class_size(class_of(size)) + KDICT_SLAB_OVERHEAD;
}
EXPORT_SYMBOL_FOR_TESTS(__kdict_entry_cost);

static void *bulk_alloc(struct kdict_account *account, size_t size)
{
	struct kdict_bulk *bulk;
	int err;

	err = kdict_account_charge_bytes(account, bulk_cost(size));
	if (err)
		return ERR_PTR(err);
	bulk = size <= VMALLOC_ABOVE ? kvmalloc(size, KDICT_GFP) : __vmalloc(size, KDICT_GFP);
	if (!bulk) {
		kdict_account_uncharge(account, KDICT_BYTES, bulk_cost(size));
		return ERR_PTR(-ENOMEM);
	}
	bulk->account = account;
	refcount_set(&bulk->refs, 1);
	return bulk;
}

struct kdict_entry *__kdict_entry_alloc(struct kdict_account *account,
					const struct kdict_key *key, u32 value_len, u8 flags)
{
	size_t size = total_size(flags, key->len, value_len);
	void *base;

	if (size <= KDICT_SMALL_MAX) {
		base = kmem_cache_alloc(kdict_entry_caches[class_of(size)], KDICT_GFP) ?:
		       ERR_PTR(-ENOMEM);
	} else {
		flags |= KDICT_ENTRY_BULK;
		base = bulk_alloc(account, total_size(flags, key->len, value_len));
	}
	if (IS_ERR(base))
		return base;
	return kdict_entry_fill(base + prefix_size(flags), key, value_len, flags);
}
EXPORT_SYMBOL_FOR_TESTS(__kdict_entry_alloc);

/* Drop a reference; a small entry has only one.  Nobody must be able to find it. */
void kdict_entry_put(struct kdict_entry *entry)
{
	if (entry->flags & KDICT_ENTRY_BULK) {
		struct kdict_bulk *bulk = kdict_entry_bulk(entry);

		if (!refcount_dec_and_test(&bulk->refs))
			return;
		kdict_account_uncharge(bulk->account, KDICT_BYTES, kdict_entry_cost(entry));
	}
	kvfree((void *)entry - prefix_size(entry->flags));
}
EXPORT_SYMBOL_GPL(kdict_entry_put);

static void bulk_expire(struct rcu_head *rcu)
{
	struct kdict_bulk *bulk = container_of(rcu, struct kdict_bulk, rcu);
	struct kdict_entry *entry = kdict_link_entry(&bulk->link);
	struct kdict_account *account = bulk->account;
	long cost = kdict_entry_cost(entry);

	kdict_entry_put(entry);
	atomic_long_sub(cost, &account->dying);
}

void __kdict_entry_retire(struct kdict_entry *entry, long cost)
{
	struct kdict_bulk *bulk = kdict_entry_bulk(entry);
	long dying;

	if (likely(!(entry->flags & KDICT_ENTRY_BULK))) {
		kdict_defer_free((void *)entry - prefix_size(entry->flags), cost);
		return;
	}
	dying = atomic_long_add_return(cost, &bulk->account->dying);
	call_rcu(&bulk->rcu, bulk_expire);
	if (dying > DYING_BYTES)
		synchronize_rcu();
}
EXPORT_SYMBOL_FOR_TESTS(__kdict_entry_retire);

void kdict_entry_exit(void)
{
	unsigned int class;

	for (class = MIN_CLASS; class < NR_CLASSES; class++)
		kmem_cache_destroy(kdict_entry_caches[class]);
}

int kdict_entry_init(void)
{
	unsigned int class;

	for (class = MIN_CLASS; class < NR_CLASSES; class++) {
		unsigned int size = class_size(class);
		char name[24];

		snprintf(name, sizeof(name), "kdict-%u", size);
		kdict_entry_caches[class] = kmem_cache_create_usercopy(name, size, 0, SLAB_ACCOUNT,
								       0, size, NULL);
		if (!kdict_entry_caches[class]) {
			kdict_entry_exit();
			return -ENOMEM;
		}
	}
	return 0;
}
