// SPDX-License-Identifier: MIT
/*
 * Whether a cache evicts the keys that nobody uses.  It starts full of small
 * keys.  Every fourth is then rewritten all the time and the others are left
 * alone, while a reader gets large pages and puts those that it misses.  What
 * is in use fits well within the limit, so exact LRU would hit every page.
 */
#include "full.h"

#define WORKLOAD	"16m-stale"
#define WORK		"page-hits"

#define LIMIT		(16 * MIB)
#define SMALL_LEN	200
#define PAGE_LEN	20000
#define PAGES		320	/* nearly two fifths of the limit */
#define WRITES_PER_GET	200
#define PAUSE_MS	10
#define WARM_UP_GETS	9000
#define COUNTED_GETS	3000

static void rewrite_small(struct kdict *cache, uint64_t small_keys, uint64_t writes)
{
	while (writes--)
		full_put(cache, full_random() % (small_keys / 4) * 4, SMALL_LEN, 0);
}

/* Returns how many of the @gets hit.  The pages' ids follow those of the small keys. */
static unsigned int read_pages(struct kdict *cache, uint64_t small_keys, unsigned int gets)
{
	unsigned int hits = 0;

	while (gets--) {
		uint64_t page = small_keys + full_random() % PAGES;

		rewrite_small(cache, small_keys, WRITES_PER_GET);
		sleep_ms(PAUSE_MS);
		if (full_get(cache, page, PAGE_LEN))
			hits++;
		else
			full_put(cache, page, PAGE_LEN, 0);
	}
	return hits;
}

void full_eviction(void)
{
	uint64_t small_keys = 0;
	struct kdict *cache;

	if (!full_wanted(WORKLOAD, WORK))
		return;
	full_seed();
	cache = full_create(KDICT_TABLE_EVICT, LIMIT);
	while (!full_metrics(cache).evictions)
		full_put(cache, small_keys++, SMALL_LEN, 0);
	rewrite_small(cache, small_keys, small_keys);
	read_pages(cache, small_keys, WARM_UP_GETS);
	full_emit(WORKLOAD, WORK, "percent",
		  100.0 * read_pages(cache, small_keys, COUNTED_GETS) / COUNTED_GETS);
	kdict_close(cache);
}
