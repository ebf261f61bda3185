// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>

#include "fixture.h"

#define SEED	0x6b64696374ULL

void kdict_test_seed(struct kunit *test, struct rnd_state *rng)
{
	kunit_info(test, "seed %#llx\n", SEED);
	prandom_seed_state(rng, SEED);
}

u64 kdict_test_random(struct rnd_state *rng)
{
	u64 high = prandom_u32_state(rng);

	return high << 32 | prandom_u32_state(rng);
}

/* As kdict_hash_draw(), but repeatable. */
void kdict_test_draw(struct rnd_state *rng, struct kdict_hash *hash)
{
	hash->point = kdict_test_random(rng) >> (64 - KDICT_POINT_BITS);
	hash->mul = kdict_test_random(rng) | 1;
	hash->add = kdict_test_random(rng);
}

struct kdict_test_key kdict_test_numbered(u64 number)
{
	struct kdict_test_key key = {};

	put_unaligned_le64(number, key.bytes);
	return key;
}

/* Newton's method: each round doubles the bits that are right. */
static u64 inverse(u64 odd)
{
	u64 x = odd;

	while (odd * x != 1)
		x *= 2 - odd * x;
	return x;
}

/*
 * A new key whose hash agrees with @like in the bits of @mask.  With every bit
 * in @mask, @like must be the hash of some key.
 */
struct kdict_test_key kdict_test_craft(struct rnd_state *rng, const struct kdict_hash *hash,
				       u64 like, u64 mask)
{
	const u64 full = (u64)KDICT_LIMB_BYTES << KDICT_LIMB_BITS;
	struct kdict_test_key key;
	__le64 limbs[2];
	u64 x, first, last;

	do {
		x = (like & mask) | (kdict_test_random(rng) & ~mask);
		x = (x - hash->add) * inverse(hash->mul);
		x = (x ^ x >> 32) * inverse(KDICT_HASH_MIX);
		x ^= x >> 32;
	} while (x >= KDICT_HASH_PRIME);

	do {
		first = kdict_test_random(rng) >> (64 - KDICT_LIMB_BITS) | full;
		last = (x + 2 * KDICT_HASH_PRIME - kdict_mul_point(first, hash->point)) %
		       KDICT_HASH_PRIME;
	} while (last >> KDICT_LIMB_BITS != KDICT_LIMB_BYTES);

	limbs[0] = cpu_to_le64(first);
	limbs[1] = cpu_to_le64(last);
	memcpy(key.bytes, &limbs[0], KDICT_LIMB_BYTES);
	memcpy(key.bytes + KDICT_LIMB_BYTES, &limbs[1], KDICT_LIMB_BYTES);
	return key;
}

int kdict_test_heap_init(struct kdict_test_heap *h)
{
	int err;

	kdict_quota_init(&h->quota, kdict_account_root(), 0);
	err = kdict_heap_init(&h->heap, &h->quota, false);
	if (err)
		kdict_quota_destroy(&h->quota);
	return err;
}

void kdict_test_heap_destroy(struct kdict_test_heap *h)
{
	kdict_heap_destroy(&h->heap);
	kdict_quota_destroy(&h->quota);
}

struct kdict_entry *kdict_test_entry(struct kunit *test, struct kdict_test_heap *h,
				     struct kdict_key *key, u32 value_len)
{
	const struct kdict_spec spec = { .key = key, .value_len = value_len };
	bool large = kdict_spec_size(&spec) > KDICT_MEDIUM_MAX;
	struct kdict_shortage shortage;
	struct kdict_entry *entry;

	entry = large ? kdict_heap_stage(&h->heap, &spec, false, &shortage) :
			kdict_heap_alloc(&h->heap, &spec, true, &shortage);
	KUNIT_ASSERT_NOT_NULL(test, entry);
	if (large) {
		KUNIT_ASSERT_EQ(test, kdict_heap_admit(&h->heap, kdict_block_of(entry), true, &shortage), 0);
		kdict_heap_publish(&h->heap, kdict_block_of(entry), false);
	}
	return entry;
}

/* Of @quota, once what was waiting for readers has been freed. */
long kdict_test_bytes(struct kdict_test_heap *h, struct kdict_quota *quota)
{
	kdict_heap_flush(&h->heap);
	return kdict_quota_bytes(quota);
}

struct kdict_array *kdict_fixture_array(struct kdict_fixture *f)
{
	return rcu_dereference_raw(f->chain->array);
}

int kdict_fixture_init(struct kunit *test)
{
	struct kdict_fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);
	const struct kdict_settings settings = {};
	struct kdict_index *index;

	if (!f || kdict_test_heap_init(&f->entries))
		return -ENOMEM;
	/* A limit that tests can lower. */
	kdict_quota_init(&f->quota, kdict_account_root(), SZ_1G);
	index = kdict_chain_create(&settings, &f->entries.heap, &f->quota, f->name);
	if (IS_ERR(index)) {
		kdict_test_heap_destroy(&f->entries);
		kdict_quota_destroy(&f->quota);
		return PTR_ERR(index);
	}
	f->test = test;
	f->chain = kdict_chain_of(index);
	kdict_test_seed(test, &f->rng);
	kdict_test_draw(&f->rng, &kdict_fixture_array(f)->hash);
	test->priv = f;
	return 0;
}

void kdict_fixture_exit(struct kunit *test)
{
	struct kdict_fixture *f = test->priv;

	if (!f)
		return;
	kdict_chain_destroy(f->chain);
	kdict_test_heap_destroy(&f->entries);
	kdict_quota_destroy(&f->quota);
}

/* The key must be absent.  Only the index's memory counts against the quota. */
int kdict_fixture_insert(struct kdict_fixture *f, struct kdict_test_key bytes)
{
	struct kdict_key key = KDICT_KEY(&bytes, sizeof(bytes));
	struct kdict_entry *entry = kdict_test_entry(f->test, &f->entries, &key, 0);
	struct kdict_pos pos = {};
	int err;

	do {
		kdict_chain_lock(f->chain, &key, &pos);
		err = pos.entry ? -EEXIST : kdict_chain_insert(f->chain, &key, &pos, entry);
		kdict_chain_unlock(f->chain, &pos);
	} while (err == KDICT_NO_SLOT && !(err = kdict_chain_make_room(f->chain, &key, &pos)));

	if (err)
		kdict_heap_discard(&f->entries.heap, entry);
	return err;
}

void kdict_fixture_erase(struct kdict_fixture *f, struct kdict_test_key bytes)
{
	struct kdict_key key = KDICT_KEY(&bytes, sizeof(bytes));
	struct kdict_pos pos = {};

	kdict_chain_lock(f->chain, &key, &pos);
	if (pos.entry)
		kdict_chain_erase(f->chain, &pos);
	kdict_chain_unlock(f->chain, &pos);
	KUNIT_ASSERT_NOT_NULL(f->test, pos.entry);
	kdict_heap_discard(&f->entries.heap, pos.entry);
}

bool kdict_fixture_has(struct kdict_fixture *f, struct kdict_test_key bytes)
{
	struct kdict_entry *entry;
	bool found, right;

	rcu_read_lock();
	entry = kdict_chain_find(f->chain, &KDICT_KEY(&bytes, sizeof(bytes)));
	found = entry;
	right = !entry || !memcmp(entry->data, &bytes, sizeof(bytes));
	rcu_read_unlock();
	if (!right)
		KUNIT_FAIL(f->test, "found the entry of another key");
	return found;
}

int kdict_fixture_step(struct kdict_fixture *f)
{
	int ret;

	mutex_lock(&f->chain->resize_lock);
	ret = kdict_chain_step(f->chain);
	mutex_unlock(&f->chain->resize_lock);
	cond_resched();
	return ret;
}

MODULE_DESCRIPTION("KUnit tests for kdict");
MODULE_LICENSE("GPL");
