// SPDX-License-Identifier: GPL-2.0-only
/* Keys made to collide in the default index, with knowledge of its function. */
#include <linux/kdict.h>

#include "fixture.h"
#include "registry/table.h"
#include "scale.h"

#define SAME_BUCKET	GENMASK_ULL(63, 32)
#define SAME_TAG	GENMASK_ULL(63, 24)
#define SAME_HASH	U64_MAX

#define LINES		4
#define LONG		(LINES * KDICT_SLOTS)

static u64 hash_of(const struct kdict_hash *hash, struct kdict_test_key key)
{
	return kdict_hash(hash, &key, sizeof(key));
}

static struct kdict_test_key *colliding(struct kdict_fixture *f, unsigned int count, u64 mask)
{
	struct kdict_test_key *keys = kunit_kcalloc(f->test, count, sizeof(*keys), GFP_KERNEL);
	const struct kdict_hash *hash = &kdict_fixture_array(f)->hash;
	u64 like = hash_of(hash, kdict_test_numbered(0));

	KUNIT_ASSERT_NOT_NULL(f->test, keys);
	while (count--) {
		keys[count] = kdict_test_craft(&f->rng, hash, like, mask);
		KUNIT_ASSERT_EQ(f->test, hash_of(hash, keys[count]) & mask, like & mask);
	}
	return keys;
}

static void insert_all(struct kdict_fixture *f, struct kdict_test_key *keys, unsigned int count)
{
	while (count--)
		KUNIT_ASSERT_EQ(f->test, kdict_fixture_insert(f, *keys++), 0);
}

/* Exactly those of the first LONG keys whose bit is set. */
static void expect_keys(struct kdict_fixture *f, struct kdict_test_key *keys, u64 present)
{
	unsigned int i;

	for (i = 0; i < LONG; i++)
		KUNIT_ASSERT_EQ_MSG(f->test, kdict_fixture_has(f, keys[i]), present >> i & 1,
				    "key %u of %#llx", i, present);
}

static u64 longest_chain(struct kdict_fixture *f)
{
	struct kdict_shape shape = {};

	KUNIT_ASSERT_EQ(f->test, kdict_chain_shape(f->chain, &shape), 0);
	return shape.longest;
}

static int lines_in_use(struct kdict_fixture *f)
{
	struct kdict_array *array = kdict_fixture_array(f);

	return (array->nr_pieces << array->pool_order) - atomic_read(&array->nr_free);
}

static void keys_stay_apart(struct kdict_fixture *f, u64 mask)
{
	struct kdict_test_key *keys = colliding(f, LONG, mask);
	u64 present = 0;
	unsigned int i;

	for (i = 0; i < LONG; i++) {
		insert_all(f, &keys[i], 1);
		KUNIT_ASSERT_EQ(f->test, kdict_fixture_insert(f, keys[i]), -EEXIST);
		present |= BIT_ULL(i);
		expect_keys(f, keys, present);
	}
	KUNIT_EXPECT_EQ(f->test, longest_chain(f), LONG);
	KUNIT_EXPECT_EQ(f->test, lines_in_use(f), LINES - 1);

	/* 7 is coprime to LONG: every key once, hopping between the lines. */
	for (i = 0; i < LONG; i++) {
		kdict_fixture_erase(f, keys[i * 7 % LONG]);
		present &= ~BIT_ULL(i * 7 % LONG);
		expect_keys(f, keys, present);
	}
	KUNIT_EXPECT_EQ(f->test, lines_in_use(f), 0);
}

static void one_bucket(struct kunit *test)
{
	keys_stay_apart(test->priv, SAME_BUCKET);
}

static void one_tag(struct kunit *test)
{
	keys_stay_apart(test->priv, SAME_TAG);
}

static void one_full_hash(struct kunit *test)
{
	keys_stay_apart(test->priv, SAME_HASH);
}

/* Zero marks a free slot, and 1 beside a match is where the word-wide test errs. */
static void every_tag_works_in_every_slot(struct kunit *test)
{
	struct kdict_fixture *f = test->priv;
	struct kdict_test_key keys[2 * KDICT_SLOTS];
	u64 tag, i;

	for (tag = 0; tag < 256; tag++) {
		for (i = 0; i < ARRAY_SIZE(keys); i++)
			keys[i] = kdict_test_craft(&f->rng, &kdict_fixture_array(f)->hash,
						   (tag ^ (i & 1)) << 24, SAME_TAG);
		insert_all(f, keys, ARRAY_SIZE(keys));
		for (i = 0; i < ARRAY_SIZE(keys); i++) {
			KUNIT_ASSERT_TRUE(test, kdict_fixture_has(f, keys[i]));
			kdict_fixture_erase(f, keys[i]);
			KUNIT_ASSERT_FALSE(test, kdict_fixture_has(f, keys[i]));
		}
	}
}

/* Empty one line of a long chain, key by key, and then put its keys back. */
static void remove_line(struct kdict_fixture *f, unsigned int line)
{
	struct kdict_test_key *keys = colliding(f, LONG, SAME_BUCKET);
	u64 present = BIT_ULL(LONG) - 1;
	unsigned int i;

	insert_all(f, keys, LONG);
	for (i = line * KDICT_SLOTS; i < (line + 1) * KDICT_SLOTS; i++) {
		kdict_fixture_erase(f, keys[i]);
		present &= ~BIT_ULL(i);
		expect_keys(f, keys, present);
	}
	KUNIT_EXPECT_EQ(f->test, lines_in_use(f), LINES - 1 - !!line);

	insert_all(f, keys + line * KDICT_SLOTS, KDICT_SLOTS);
	expect_keys(f, keys, U64_MAX);
	KUNIT_EXPECT_EQ(f->test, lines_in_use(f), LINES - 1);
}

static void remove_from_head(struct kunit *test)
{
	remove_line(test->priv, 0);
}

static void remove_from_middle(struct kunit *test)
{
	remove_line(test->priv, LINES / 2);
}

static void remove_from_end(struct kunit *test)
{
	remove_line(test->priv, LINES - 1);
}

/* Equal in the first stage already, so that only a new point can part them. */
static void improbable_chain_causes_a_redraw(struct kunit *test)
{
	struct kdict_fixture *f = test->priv;
	struct kdict_test_key *keys = colliding(f, 2 * LONG, SAME_HASH);
	unsigned int i;

	insert_all(f, keys, LONG);
	KUNIT_ASSERT_EQ(test, kdict_chain_settle(f->chain), 0);
	KUNIT_EXPECT_EQ(test, f->chain->index.redraws, 0);

	insert_all(f, keys + LONG, LONG);
	KUNIT_ASSERT_EQ(test, kdict_chain_settle(f->chain), 0);
	KUNIT_EXPECT_EQ(test, f->chain->index.redraws, 1);
	KUNIT_EXPECT_LT(test, longest_chain(f), LONG);
	for (i = 0; i < 2 * LONG; i++)
		KUNIT_EXPECT_TRUE(test, kdict_fixture_has(f, keys[i]));
}

static void chain_is_bounded_when_a_redraw_is_refused(struct kunit *test)
{
	struct kdict_fixture *f = test->priv;
	struct kdict_test_key *keys = colliding(f, 181, SAME_HASH);

	insert_all(f, keys, 180);
	f->quota.max = kdict_quota_bytes(&f->quota) + SZ_512;
	KUNIT_EXPECT_EQ(test, kdict_fixture_insert(f, keys[180]), -ENOSPC);
	KUNIT_EXPECT_TRUE(test, kdict_fixture_has(f, keys[179]));

	f->quota.max = SZ_1G;
	KUNIT_EXPECT_EQ(test, kdict_fixture_insert(f, keys[180]), 0);
	KUNIT_EXPECT_EQ(test, f->chain->index.redraws, 1);
}

#define ATTACK_KEYS	(100000 / (SCALE * SCALE))

/* Mean probes for a hit, in thousandths, after storing keys that agree in @mask. */
static u64 probes_after(struct kdict_fixture *f, u64 mask, u64 redraws)
{
	struct kdict_table *table = kdict_create(NULL);
	struct kdict_shape shape = {};
	struct kdict_chain *chain;
	struct kdict_hash hash;
	int i, err = 0;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(f->test, table);
	chain = kdict_chain_of(table->map.core.index);
	hash = rcu_dereference_raw(chain->array)->hash;
	for (i = 0; i < ATTACK_KEYS && !err; i++) {
		struct kdict_test_key key = kdict_test_craft(&f->rng, &hash, 0, mask);

		err = kdict_store(table, &key, sizeof(key), "", 0, KDICT_F_IF_ABSENT, 0);
		cond_resched();
	}
	KUNIT_EXPECT_EQ(f->test, err ?: kdict_chain_shape(chain, &shape), 0);
	KUNIT_EXPECT_EQ(f->test, shape.entries, ATTACK_KEYS);
	KUNIT_EXPECT_EQ(f->test, chain->index.redraws, redraws);
	KUNIT_EXPECT_LT(f->test, shape.longest, LONG);
	kdict_close(table);
	return shape.hit_probes * 1000 / ATTACK_KEYS;
}

/*
 * The probes beyond the first are the colliding pairs, 305,200 of them give or
 * take 550.  So two tables differ by 7.8 thousandths, and 47 is six deviations.
 */
static void crafted_keys_probe_no_more_than_random_ones(struct kunit *test)
{
	u64 random = probes_after(test->priv, 0, 0);
	u64 crafted = probes_after(test->priv, SAME_BUCKET, 1);

	kunit_info(test, "probes in 1000 hits: %llu crafted, %llu random\n", crafted, random);
	KUNIT_EXPECT_LE(test, crafted, random + 47 * SCALE);
}

static struct kdict_probe probe_for(struct kdict_fixture *f, struct kdict_key *key)
{
	struct kdict_probe probe = {};

	rcu_read_lock();
	kdict_probe_bucket(&probe, kdict_fixture_array(f), key);
	kdict_probe_entry(&probe, kdict_fixture_array(f), key);
	rcu_read_unlock();
	return probe;
}

/* The fixture frees nothing meanwhile, so these probes outlast their read sections. */
static void probe_gives_only_its_own_key_as_it_is_now(struct kunit *test)
{
	struct kdict_fixture *f = test->priv;
	struct kdict_test_key *keys = colliding(f, 2, SAME_HASH);
	struct kdict_key key = KDICT_KEY(&keys[0], sizeof(*keys));
	struct kdict_key twin = KDICT_KEY(&keys[1], sizeof(*keys));
	struct kdict_probe probe;

	insert_all(f, keys, 1);
	probe = probe_for(f, &twin);
	KUNIT_EXPECT_FALSE(test, kdict_probe_hit(&probe, &twin));
	probe = probe_for(f, &key);
	KUNIT_EXPECT_TRUE(test, kdict_probe_hit(&probe, &key));

	probe.bucket->control ^= KDICT_BUCKET_CHANGING;
	probe = probe_for(f, &key);
	KUNIT_EXPECT_FALSE(test, kdict_probe_hit(&probe, &key));
	probe.bucket->control ^= KDICT_BUCKET_CHANGING;

	probe = probe_for(f, &key);
	kdict_fixture_erase(f, keys[0]);
	KUNIT_EXPECT_FALSE(test, kdict_probe_hit(&probe, &key));
}

static struct kunit_case collision_cases[] = {
	KUNIT_CASE(one_bucket),
	KUNIT_CASE(one_tag),
	KUNIT_CASE(one_full_hash),
	KUNIT_CASE(every_tag_works_in_every_slot),
	KUNIT_CASE(probe_gives_only_its_own_key_as_it_is_now),
	KUNIT_CASE(remove_from_head),
	KUNIT_CASE(remove_from_middle),
	KUNIT_CASE(remove_from_end),
	KUNIT_CASE(improbable_chain_causes_a_redraw),
	KUNIT_CASE(chain_is_bounded_when_a_redraw_is_refused),
	KUNIT_CASE(crafted_keys_probe_no_more_than_random_ones),
	{}
};

static struct kunit_suite collision_suite = {
	.name = "kdict_collisions",
	.init = kdict_fixture_init,
	.exit = kdict_fixture_exit,
	.test_cases = collision_cases,
};

kunit_test_suite(collision_suite);
