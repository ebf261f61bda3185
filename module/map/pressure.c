// SPDX-License-Identifier: GPL-2.0-only
/*
 * The shrinker, which takes blocks from reclaimable caches for a cgroup or a host
 * that is short of memory.  It is entered from any allocation, kdict's own too.
 * So it allocates nothing, and waits for no lock whose holder may.
 */
#include "room.h"
#include "sweep.h"

/* Blocks for one grace period. */
#define BATCH	16

/* What one call of cgroup reclaim is given, once the cgroup is within its limits. */
#define ENOUGH_PAGES	(SZ_1M / PAGE_SIZE)

struct victims {
	int count;
	struct {
		struct kdict_map *map;	/* visited */
		u32 id;
	} blocks[BATCH];
};

static struct shrinker *shrinker;

/*
 * Reclaim for a cgroup takes no note of what shrinkers free.  It would ask again
 * and again, until the cache was empty.
 */
static bool has_had_enough(struct shrink_control *sc)
{
	unsigned long *pages = kdict_reclaimed_pages();

	return pages && *pages >= ENOUGH_PAGES && !kdict_memcg_over_limit(sc->memcg);
}

static unsigned long count_blocks(struct shrinker *unused, struct shrink_control *sc)
{
	unsigned long count;

	/* Pairs with kdict_pressure_init(): older kernels call before the list is ready. */
	if (!smp_load_acquire(&shrinker))
		return 0;
	count = list_lru_shrink_count(&kdict_block_lru, sc);
	if (!count)
		return SHRINK_EMPTY;
	return has_had_enough(sc) ? 0 : count;
}

/* A block leaves the list before it is freed, so its map is still there. */
static enum lru_status pick(KDICT_LRU_WALK_ARGS(item, arg))
{
	struct kdict_block *block = container_of(item, struct kdict_block, lru);
	struct kdict_map *map = container_of(block->heap, struct kdict_map, heap);
	struct victims *victims = arg;

	if (victims->count < BATCH && kdict_quota_visit(&map->quota)) {
		victims->blocks[victims->count].map = map;
		victims->blocks[victims->count++].id = READ_ONCE(block->id);
	}
	return LRU_ROTATE;
}

/* Entries in use, and leases, move into holes of other blocks if there are any. */
static void empty_block(struct kdict_map *map, u32 id)
{
	struct kdict_block *block = kdict_heap_claim_id(&map->heap, id);
	struct kdict_sweep sweep = { .in_reclaim = true, .pressed = true };

	if (!block)
		return;
	kdict_sweep(map, block, &sweep, KDICT_SWEEP_EVICT_COLD);
	/* A large entry that is in use has another round. */
	if (!block->large && atomic_read(&block->live))
		kdict_sweep(map, block, &sweep, KDICT_SWEEP_MOVE);
	if (!block->large && atomic_read(&block->live))
		kdict_sweep(map, block, &sweep, KDICT_SWEEP_EVICT_ALL);
	kdict_sweep_release(map, block, &sweep);
}

static bool is_first_of_its_map(const struct victims *victims, int i)
{
	int first = 0;

	while (victims->blocks[first].map != victims->blocks[i].map)
		first++;
	return first == i;
}

static unsigned long scan_blocks(struct shrinker *unused, struct shrink_control *sc)
{
	unsigned long *reclaimed = kdict_reclaimed_pages();
	struct victims victims = {};
	long bytes = 0;
	int i;

	if (has_had_enough(sc))
		return SHRINK_STOP;
	list_lru_shrink_walk(&kdict_block_lru, sc, pick, &victims);
	for (i = 0; i < victims.count; i++)
		empty_block(victims.blocks[i].map, victims.blocks[i].id);
	for (i = 0; i < victims.count; i++)
		if (is_first_of_its_map(&victims, i))
			bytes += kdict_heap_flush(&victims.blocks[i].map->heap);
	for (i = 0; i < victims.count; i++)
		kdict_quota_leave(&victims.blocks[i].map->quota);
	if (reclaimed)
		*reclaimed += bytes / PAGE_SIZE;
	return min_t(long, DIV_ROUND_UP(bytes, KDICT_BLOCK_MAX), victims.count);
}

int kdict_pressure_init(void)
{
	static struct shrinker model = {
		.count_objects = count_blocks,
		.scan_objects = scan_blocks,
		.batch = BATCH,
		.seeks = DEFAULT_SEEKS,
		.flags = SHRINKER_NUMA_AWARE | SHRINKER_MEMCG_AWARE,
	};

	/* Pairs with count_blocks(). */
	smp_store_release(&shrinker, kdict_shrinker_start(&model, &kdict_block_lru));
	return shrinker ? 0 : -ENOMEM;
}

void kdict_pressure_exit(void)
{
	shrinker_free(shrinker);
	list_lru_destroy(&kdict_block_lru);
}
