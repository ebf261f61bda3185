// SPDX-License-Identifier: GPL-2.0-only
/* Blocks and epochs, on a heap whose worker is stopped: only the test ends an epoch. */
#include "fixture.h"

/* With its header and key it needs no padding, in which old bytes could stay. */
#define VALUE_LEN	101
#define FILLING		0xa5

/* So many entries with a value of PART_LEN fill a page exactly. */
#define PARTS		16
#define PART_LEN	(PAGE_SIZE / PARTS - sizeof(struct kdict_entry) - 3)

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
	if (entry->flags & KDICT_ENTRY_TIMED)
		*kdict_entry_deadline(entry) = 0;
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

/* Make a block of one page for each of the @count numbers of @holes, which are safe to reuse. */
static void make_blocks(struct kunit *test, struct kdict_block **blocks, const int *holes, int count)
{
	struct kdict_entry **entries = room_for_a_block(test);
	struct kdict_test_heap *h = test->priv;
	int i, j;

	for (i = 0; i < count * PARTS; i++)
		entries[i] = live_entry(test, PART_LEN);
	kdict_heap_close_shards(&h->heap);
	for (i = 0; i < count; i++) {
		blocks[i] = kdict_block_of(entries[i * PARTS]);
		KUNIT_ASSERT_EQ(test, blocks[i]->size, PAGE_SIZE);
		for (j = 0; j < holes[i]; j++)
			kdict_heap_discard(&h->heap, entries[i * PARTS + j]);
	}
	kdict_heap_sync(&h->heap);
}

static void tightest_block_is_filled_first(struct kunit *test)
{
	static const int holes[] = { 12, 3, 6 }, order[] = { 1, 2, 0 };
	struct kdict_block *blocks[ARRAY_SIZE(holes)];
	int i, j;

	make_blocks(test, blocks, holes, ARRAY_SIZE(holes));
	for (i = 0; i < ARRAY_SIZE(order); i++)
		for (j = 0; j < holes[order[i]]; j++)
			KUNIT_ASSERT_PTR_EQ(test, kdict_block_of(live_entry(test, PART_LEN)),
					    blocks[order[i]]);
}

static void release_claimed(struct kdict_heap *heap, struct kdict_block **blocks, int count)
{
	while (count--)
		if (blocks[count]->state == KDICT_BLOCK_CLAIMED)
			kdict_heap_release(heap, blocks[count], KDICT_NOT_SWEPT);
}

static void sparsest_block_is_claimed_first(struct kunit *test)
{
	static const int holes[] = { 8, 14, 0, 4 };
	struct kdict_block *blocks[ARRAY_SIZE(holes)];
	struct kdict_test_heap *h = test->priv;

	make_blocks(test, blocks, holes, ARRAY_SIZE(holes));
	KUNIT_EXPECT_PTR_EQ(test, kdict_heap_claim_sparsest(&h->heap), blocks[1]);
	KUNIT_EXPECT_PTR_EQ(test, kdict_heap_claim_sparsest(&h->heap), blocks[0]);
	KUNIT_EXPECT_PTR_EQ(test, kdict_heap_claim_sparsest(&h->heap), blocks[3]);
	KUNIT_EXPECT_NULL(test, kdict_heap_claim_sparsest(&h->heap));
	release_claimed(&h->heap, blocks, ARRAY_SIZE(blocks));
}

static void blocks_are_claimed_in_order_of_deadline(struct kunit *test)
{
	static const int holes[4];
	struct kdict_block *blocks[ARRAY_SIZE(holes)];
	struct kdict_test_heap *h = test->priv;

	make_blocks(test, blocks, holes, ARRAY_SIZE(holes));
	kdict_heap_note_deadline(&h->heap, blocks[0], 30);
	kdict_heap_note_deadline(&h->heap, blocks[1], 40);
	kdict_heap_note_deadline(&h->heap, blocks[3], 20);
	/* Only the earliest deadline of a block counts. */
	kdict_heap_note_deadline(&h->heap, blocks[1], 10);
	kdict_heap_note_deadline(&h->heap, blocks[3], 50);

	KUNIT_EXPECT_NULL(test, kdict_heap_claim_due(&h->heap, 9));
	KUNIT_EXPECT_PTR_EQ(test, kdict_heap_claim_due(&h->heap, 10), blocks[1]);
	KUNIT_EXPECT_PTR_EQ(test, kdict_heap_claim_due(&h->heap, KTIME_MAX), blocks[3]);
	KUNIT_EXPECT_PTR_EQ(test, kdict_heap_claim_due(&h->heap, KTIME_MAX), blocks[0]);
	KUNIT_EXPECT_NULL(test, kdict_heap_claim_due(&h->heap, KTIME_MAX));
	release_claimed(&h->heap, blocks, ARRAY_SIZE(blocks));
}

/* Pages of their own would leave over a third of each of these unused. */
static void medium_entries_share_blocks(struct kunit *test)
{
	struct kdict_block *small = kdict_block_of(live_entry(test, 0)), *block, *last = NULL;
	int i, blocks = 0;

	for (i = 0; i < 60; i++, last = block) {
		block = kdict_block_of(live_entry(test, i % 2 ? SZ_4K : SZ_8K));
		KUNIT_ASSERT_PTR_NE(test, block, small);
		KUNIT_ASSERT_EQ(test, block->kind, KDICT_BLOCK_MEDIUM);
		blocks += block != last;
	}
	KUNIT_EXPECT_LE(test, blocks, i / 2);
}

/* Leave FILLING in the pages that the kernel hands out next, unless it zeroes them itself. */
static void soil_free_pages(struct kunit *test)
{
	int order;

	for (order = 0; order <= get_order(KDICT_BLOCK_MAX); order++) {
		struct page *page = alloc_pages(GFP_KERNEL, order);

		KUNIT_ASSERT_NOT_NULL(test, page);
		memset(page_address(page), FILLING, PAGE_SIZE << order);
		__free_pages(page, order);
	}
}

/* A small entry can be put in a medium block, and be moved with its padding to where readers see it. */
static void shared_blocks_of_a_mapped_heap_start_as_zeroes(struct kunit *test)
{
	struct kdict_test_heap *h = kunit_kzalloc(test, sizeof(*h), GFP_KERNEL);
	u32 len;

	KUNIT_ASSERT_NOT_NULL(test, h);
	kdict_quota_init(&h->quota, kdict_account_root(), 0);
	KUNIT_ASSERT_EQ(test, kdict_heap_init(&h->heap, &h->quota, true), 0);
	kdict_heap_stop(&h->heap);
	kdict_test_heap_destroy(test->priv);
	test->priv = h;
	for (len = 1000; len < KDICT_MEDIUM_MAX; len += 1000) {
		struct kdict_entry *entry;

		soil_free_pages(test);
		entry = kdict_test_entry(test, h, &KDICT_KEY("key", 3), len);
		KUNIT_EXPECT_NULL(test, memchr_inv(kdict_entry_value(entry), 0, len));
	}
}

#define expect_no_fault(test, heap, quiet) \
	KUNIT_EXPECT_STREQ(test, kdict_heap_check(heap, quiet) ?: "", "")

static void check_passes_a_busy_heap(struct kunit *test)
{
	struct kdict_entry **entries = room_for_a_block(test);
	struct kdict_test_heap *h = test->priv;
	struct rnd_state rng;
	int i;

	kdict_test_seed(test, &rng);
	for (i = 1; i <= 2000; i++) {
		struct kdict_entry **entry = &entries[prandom_u32_state(&rng) % 200];

		if (*entry)
			kdict_heap_discard(&h->heap, *entry);
		*entry = live_entry(test, prandom_u32_state(&rng) % (SZ_32K >> i % 8));
		if ((*entry)->flags & KDICT_ENTRY_TIMED) {
			*kdict_entry_deadline(*entry) = 1 + prandom_u32_state(&rng) % 1000;
			kdict_heap_note_deadline(&h->heap, kdict_block_of(*entry),
						 kdict_entry_expires(*entry));
		}
		if (i % 100 == 0)
			kdict_heap_sync(&h->heap);
		if (i % 500 == 0)
			kdict_heap_flush(&h->heap);
		if (i % 25 == 0) {
			expect_no_fault(test, &h->heap, false);
			expect_no_fault(test, &h->heap, true);
		}
	}
}

/* Expect the check to name an invariant that has @word in it. */
static void expect_fault(struct kunit *test, const char *word)
{
	struct kdict_test_heap *h = test->priv;
	const char *fault = kdict_heap_check(&h->heap, true) ?: "no fault";

	if (!strstr(fault, word))
		KUNIT_FAIL(test, "\"%s\" does not mention \"%s\"", fault, word);
}

static void check_names_what_is_corrupt(struct kunit *test)
{
	static const int holes[] = { 0, 6 };
	struct kdict_block *blocks[ARRAY_SIZE(holes)], *block;
	struct kdict_test_heap *h = test->priv;
	struct kdict_heap *heap = &h->heap;
	struct list_head *bin;

	make_blocks(test, blocks, holes, ARRAY_SIZE(holes));
	block = blocks[1];
	kdict_heap_note_deadline(heap, blocks[0], 10);
	kdict_heap_note_deadline(heap, block, 20);
	expect_no_fault(test, heap, true);

	heap->totals[KDICT_TOTAL_SLACK]++;
	expect_fault(test, "totals");
	heap->totals[KDICT_TOTAL_SLACK]--;

	bin = block->node.prev;
	list_move(&block->node, &heap->by_room[KDICT_SMALL_BINS - 1]);
	expect_fault(test, "kdict_block_room");
	list_move(&block->node, bin);

	bin = block->sparse.prev;
	list_move(&block->sparse, &heap->by_slack[0]);
	expect_fault(test, "kdict_block_slack");
	list_move(&block->sparse, bin);

	atomic_sub(8, &block->live);
	expect_fault(test, "sum == live");
	atomic_add(8, &block->live);

	block->due = 5;
	block->earliest = 5;
	expect_fault(test, ">= due");
	block->due = 20;
	block->earliest = 20;

	expect_no_fault(test, heap, true);
}

static struct kunit_case heap_cases[] = {
	KUNIT_CASE(reference_leads_back_to_its_entry),
	KUNIT_CASE(room_is_not_reused_before_a_grace_period),
	KUNIT_CASE(neighbouring_holes_take_a_larger_entry),
	KUNIT_CASE(block_is_paid_for_until_its_last_entry_goes),
	KUNIT_CASE(held_entry_outlasts_its_removal),
	KUNIT_CASE(removed_values_are_wiped_once_readers_are_done),
	KUNIT_CASE(joining_holes_hides_no_value_from_the_wipe),
	KUNIT_CASE(tightest_block_is_filled_first),
	KUNIT_CASE(sparsest_block_is_claimed_first),
	KUNIT_CASE(blocks_are_claimed_in_order_of_deadline),
	KUNIT_CASE(medium_entries_share_blocks),
	KUNIT_CASE(shared_blocks_of_a_mapped_heap_start_as_zeroes),
	KUNIT_CASE(check_passes_a_busy_heap),
	KUNIT_CASE(check_names_what_is_corrupt),
	{}
};

static struct kunit_suite heap_suite = {
	.name = "kdict_heap",
	.init = heap_init,
	.exit = heap_exit,
	.test_cases = heap_cases,
};

kunit_test_suite(heap_suite);
