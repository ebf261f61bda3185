// SPDX-License-Identifier: GPL-2.0-only
/* Blocks and epochs, on a heap whose worker is stopped: only the test ends an epoch. */
#include "fixture.h"

/* With its header and key it needs no padding, in which old bytes could stay. */
#define VALUE_LEN	101
#define FILLING		0xa5

static int heap_init(struct kunit *test)
{
	struct kdict_test_heap *h = kunit_kzalloc(test, sizeof(*h), GFP_KERNEL);

	if (!h || kdict_test_heap_init(h))
		return -ENOMEM;
	kdict_heap_stop(&h->heap);
	test->priv = h;
	return 0;
}

static void heap_exit(struct kunit *test)
{
	if (test->priv)
		kdict_test_heap_destroy(test->priv);
}

/* The task may move to another CPU, but a heap this small has one shard. */
static struct kdict_entry *live_entry(struct kunit *test, u32 value_len)
{
	struct kdict_entry *entry = kdict_test_entry(test, test->priv, &KDICT_KEY("key", 3),
						     value_len);

	entry->version = 1;
	memset(kdict_entry_value(entry), FILLING, value_len);
	kdict_chunk_set_state(entry, KDICT_CHUNK_LIVE);
	return entry;
}

/* Fill the first block, which is one page, and return how many entries it has. */
static int fill_first_block(struct kunit *test, struct kdict_entry **entries)
{
	struct kdict_test_heap *h = test->priv;
	int i, count = PAGE_SIZE / kdict_entry_size_for(3, VALUE_LEN, 0);

	for (i = 0; i < count; i++)
		entries[i] = live_entry(test, VALUE_LEN);
	KUNIT_ASSERT_PTR_EQ(test, kdict_block_of(entries[0]), kdict_block_of(entries[count - 1]));
	kdict_heap_close_shards(&h->heap);
	return count;
}

static struct kdict_entry **room_for_a_block(struct kunit *test)
{
	struct kdict_entry **entries = kunit_kzalloc(test, PAGE_SIZE, GFP_KERNEL);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, entries);
	return entries;
}

static void reference_leads_back_to_its_entry(struct kunit *test)
{
	struct kdict_test_heap *h = test->priv;
	u32 len;

	for (len = 0; len < SZ_1M; len += 1 + len / 8) {
		struct kdict_entry *entry = live_entry(test, len), *found;

		rcu_read_lock();
		found = kdict_heap_entry(&h->heap, kdict_ref_of(entry));
		rcu_read_unlock();
		KUNIT_ASSERT_PTR_EQ(test, found, entry);
	}
}

static void room_is_not_reused_before_a_grace_period(struct kunit *test)
{
	struct kdict_entry **entries = room_for_a_block(test);
	int i, count = fill_first_block(test, entries);
	struct kdict_test_heap *h = test->priv;

	for (i = 1; i < count; i++)
		kdict_heap_discard(&h->heap, entries[i]);
	KUNIT_EXPECT_PTR_NE(test, kdict_block_of(live_entry(test, VALUE_LEN)),
			    kdict_block_of(entries[0]));
}

static void neighbouring_holes_take_a_larger_entry(struct kunit *test)
{
	struct kdict_entry **entries = room_for_a_block(test);
	struct kdict_test_heap *h = test->priv;
	int i, count = fill_first_block(test, entries);

	for (i = 1; i < count; i++)
		kdict_heap_discard(&h->heap, entries[i]);
	kdict_heap_sync(&h->heap);
	KUNIT_EXPECT_PTR_EQ(test, live_entry(test, 10 * VALUE_LEN), entries[1]);
}

static void block_is_paid_for_until_its_last_entry_goes(struct kunit *test)
{
	struct kdict_entry **entries = room_for_a_block(test);
	struct kdict_test_heap *h = test->priv;
	long empty = kdict_quota_bytes(&h->quota);
	int count = fill_first_block(test, entries);

	while (count--) {
		kdict_heap_flush(&h->heap);
		KUNIT_EXPECT_GT(test, kdict_quota_bytes(&h->quota), empty + PAGE_SIZE);
		kdict_heap_discard(&h->heap, entries[count]);
	}
	KUNIT_EXPECT_GT(test, kdict_quota_bytes(&h->quota), empty + PAGE_SIZE);
	kdict_heap_flush(&h->heap);
	KUNIT_EXPECT_EQ(test, kdict_quota_bytes(&h->quota), empty);
}

static void held_entry_outlasts_its_removal(struct kunit *test)
{
	struct kdict_test_heap *h = test->priv;
	long empty = kdict_quota_bytes(&h->quota);
	struct kdict_entry *entry = live_entry(test, SZ_64K);
	long owed;

	kdict_entry_get(entry);
	kdict_heap_discard(&h->heap, entry);
	kdict_heap_flush(&h->heap);
	KUNIT_EXPECT_EQ(test, kdict_quota_bytes(&h->quota), empty);
	KUNIT_EXPECT_NULL(test, memchr_inv(kdict_entry_value(entry), FILLING, SZ_64K));
	owed = atomic_long_read(&h->quota.account->used[KDICT_BYTES]);
	kdict_entry_put(entry);
	KUNIT_EXPECT_LT(test, atomic_long_read(&h->quota.account->used[KDICT_BYTES]), owed - SZ_64K);
}

static size_t filled_bytes(struct kdict_block *block)
{
	const u8 *bytes = block->base;
	size_t count = 0;
	int i;

	for (i = 0; i < block->size; i++)
		count += bytes[i] == FILLING;
	return count;
}

/* Retire all but the first entry of a block that had no other bytes, and return that block. */
static struct kdict_block *leave_one_entry(struct kunit *test)
{
	struct kdict_entry **entries = room_for_a_block(test);
	struct kdict_test_heap *h = test->priv;
	int i, count = fill_first_block(test, entries);
	struct kdict_block *block = kdict_block_of(entries[0]);
	void *tail = (void *)entries[count - 1] + kdict_entry_size(entries[0]);

	/* What the page held before could pass for the filling. */
	memset(tail, 0, block->base + block->size - tail);
	kdict_chunk_make_hole(tail, block->base + block->size - tail);
	h->heap.wipes = true;
	for (i = 1; i < count; i++)
		kdict_heap_discard(&h->heap, entries[i]);
	return block;
}

static void removed_values_are_wiped_once_readers_are_done(struct kunit *test)
{
	struct kdict_block *block = leave_one_entry(test);
	struct kdict_test_heap *h = test->priv;
	size_t before = filled_bytes(block);

	KUNIT_EXPECT_FALSE(test, kdict_heap_wipe(&h->heap));
	KUNIT_EXPECT_EQ(test, filled_bytes(block), before);
	kdict_heap_sync(&h->heap);
	KUNIT_EXPECT_TRUE(test, kdict_heap_wipe(&h->heap));
	KUNIT_EXPECT_EQ(test, filled_bytes(block), VALUE_LEN);
}

static void joining_holes_hides_no_value_from_the_wipe(struct kunit *test)
{
	struct kdict_block *block = leave_one_entry(test);
	struct kdict_test_heap *h = test->priv;

	kdict_heap_sync(&h->heap);
	KUNIT_ASSERT_PTR_EQ(test, kdict_block_of(live_entry(test, 0)), block);
	KUNIT_EXPECT_TRUE(test, kdict_heap_wipe(&h->heap));
	KUNIT_EXPECT_EQ(test, filled_bytes(block), VALUE_LEN);
}

static struct kunit_case heap_cases[] = {
	KUNIT_CASE(reference_leads_back_to_its_entry),
	KUNIT_CASE(room_is_not_reused_before_a_grace_period),
	KUNIT_CASE(neighbouring_holes_take_a_larger_entry),
	KUNIT_CASE(block_is_paid_for_until_its_last_entry_goes),
	KUNIT_CASE(held_entry_outlasts_its_removal),
	KUNIT_CASE(removed_values_are_wiped_once_readers_are_done),
	KUNIT_CASE(joining_holes_hides_no_value_from_the_wipe),
	{}
};

static struct kunit_suite heap_suite = {
	.name = "kdict_heap",
	.init = heap_init,
	.exit = heap_exit,
	.test_cases = heap_cases,
};

kunit_test_suite(heap_suite);
