// SPDX-License-Identifier: MIT
/* The mapped reader, under the sanitizers, on bytes that are no table.  It needs no module. */
#include "live.h"
#include "support.h"

#define SPAN	(16 << 10)

static uint64_t plausible(uint64_t limit)
{
	return below(16) ? below(limit) : below(2) ? random64() : -(uint64_t)below(5000);
}

/* Noise would nearly always stop at the header: make each field likely to lead further. */
static void disguise(uint8_t *base, const struct lookup *l)
{
	struct kdict_live *header = (void *)base;

	header->generation = below(8) ? 0 : random64();
	header->min_use = plausible(2);
	for (int i = 0; i < 2; i++) {
		header->arrays[i].shift = 64 - plausible(8);
		header->arrays[i].buckets = plausible(SPAN);
		header->arrays[i].pool = plausible(SPAN / 2);
	}
	for (struct kdict_live_line *line = (void *)(base + 128); (uint8_t *)line < base + SPAN; line++) {
		line->control = plausible(100) << 32 | (below(4) ? 0 : below(8));
		line->filter = -1;
		for (int slot = 0; slot < KDICT_LINE_SLOTS; slot++)
			line->uppers[slot] = plausible(SPAN / 8 >> 8);
	}
	for (size_t at = SPAN; at < 2 * SPAN - sizeof(struct kdict_live_entry) - l->key_len;
	     at += 8 * (1 + below(8))) {
		struct kdict_live_entry *entry = (void *)(base + at);

		entry->end = plausible(KDICT_LIVE_ENTRY_MAX + 64);
		entry->shape = l->key_len << KDICT_LIVE_KEY_SHIFT | below(8);
		memcpy(entry->data, l->key, l->key_len);
	}
}

static void reader_ends_and_stays_in_bounds(void **state)
{
	static const int outcomes[] = { 0, -ENOENT, -ERANGE, LIVE_CHANGED, LIVE_UNSURE, LIVE_BEYOND };
	unsigned int seen[ARRAY_SIZE(outcomes)] = {};
	uint8_t *base = aligned_alloc(64, 2 * SPAN);
	struct live live = { base, SPAN };

	random_stream(0);
	for (int round = 0; round < 300; round++) {
		size_t key_len = 1 + below(below(8) ? 20 : LIVE_KEY_MAX), size = below(5000);
		uint8_t *key = calloc(1, key_len), *buf = malloc(size);
		struct lookup l = { .key = key, .key_len = key_len, .versioned = round % 2 };

		pattern(base, 2 * SPAN, random64());
		if (round % 8)
			disguise(base, &l);
		for (int i = 0; i < 500; i++) {
			size_t outcome = 0;
			int err;

			((struct kdict_live *)base)->arrays[0].add = random64();
			live_begin(live, &l);
			live_prefetch_bucket(live, &l);
			live_prefetch_entry(live, &l);
			live_glance(live, &l, buf, size, &err);
			err = live_finish(live, &l, buf, size);
			assert_true(err || l.len <= size);
			while (outcomes[outcome] != err)
				assert_true(++outcome < ARRAY_SIZE(outcomes));
			seen[outcome]++;
		}
		free(key);
		free(buf);
	}
	free(base);
	for (size_t i = 0; i < ARRAY_SIZE(outcomes); i++)
		assert_true(seen[i] > 10);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(reader_ends_and_stays_in_bounds),
	};

	return cmocka_run_group_tests_name("garbage", tests, NULL, NULL);
}
