// SPDX-License-Identifier: GPL-2.0-only
/*
 * The shrinker, which takes blocks from reclaimable caches for a cgroup or a node that
 * is short of memory.  It can be entered from any allocation, kdict's own too.  So its
 * requests allocate nothing and wait for no claim, and nobody allocates while holding
 * a lock that they take.
 */
#include <linux/oom.h>

#include "stages.h"

/* The blocks for one grace period.  Each may belong to another table. */
#define BATCH	KDICT_VICTIMS_MAX

/* What one call of cgroup reclaim is given, once the cgroup is within its limits. */
#define ENOUGH_PAGES	(SZ_1M / PAGE_SIZE)

/* The batches that are tried on a node, at even distances along its lists, before a kill. */
#define LAST_TRIES	16

/* Blocks picked from the list.  Each may be gone by the time that its id is used. */
struct picked {
	struct kdict_victims victims;
	unsigned long skip;
	int count;
	struct {
		struct kdict_reclaimer *table;
		u32 id;
	} blocks[BATCH];
};

static struct shrinker *shrinker;

/* Whether the kernel is reclaiming for the sake of @node, or soon will. */
static bool node_is_short(int node)
{
	long spare = 0;
	int i;

	for (i = 0; i < MAX_NR_ZONES; i++) {
		struct zone *zone = &NODE_DATA(node)->node_zones[i];

		spare += zone_page_state(zone, NR_FREE_PAGES) - 2 * high_wmark_pages(zone) -
			 min_t(long, zone->lowmem_reserve[MAX_NR_ZONES - 1], zone_managed_pages(zone));
	}
	return spare < 0;
}

/*
 * Reclaim for a cgroup takes no note of what shrinkers free.  It would ask again and
 * again, until the cache was empty.  Reclaim for a node does take note, and gets all
 * that it asks for, or it would take page cache that is in use instead.
 */
static bool has_had_enough(struct shrink_control *sc)
{
	unsigned long *pages = kdict_reclaimed_pages();

	return pages && *pages >= ENOUGH_PAGES && !kdict_memcg_over_limit(sc->memcg) &&
	       !node_is_short(sc->nid);
}

static unsigned long count_blocks(struct shrinker *unused, struct shrink_control *sc)
{
	unsigned long count;

	/* Pairs with kdict_shrinker_init(): older kernels call before the list is ready. */
	if (!smp_load_acquire(&shrinker))
		return 0;
	count = list_lru_shrink_count(&kdict_block_lru, sc);
	if (!count)
		return SHRINK_EMPTY;
	return has_had_enough(sc) ? 0 : count;
}

/* A block leaves the list before it is freed, so its table is still there. */
static enum lru_status pick(KDICT_LRU_WALK_ARGS(item, arg))
{
	struct picked *picked = arg;
	struct kdict_reclaimer *table;
	u32 id;

	if (picked->skip) {
		picked->skip--;
		return LRU_SKIP;
	}
	table = container_of(kdict_block_lru_item(item, &id), struct kdict_core, heap)->reclaimer;
	if (picked->count < BATCH && kdict_tables_visit(table)) {
		picked->blocks[picked->count].table = table;
		picked->blocks[picked->count++].id = id;
	}
	return LRU_ROTATE;
}

/* Returns the bytes freed.  If @even_used, only leases are spared. */
static long take_picked(struct picked *picked, bool even_used)
{
	int i;

	for (i = 0; i < picked->count; i++) {
		struct kdict_request req = {
			.table = picked->blocks[i].table,
			.need = KDICT_SHORT_OF_ALL(-ENOMEM),
			.may = KDICT_MAY_EVICT,
			.block_id = picked->blocks[i].id,
			.max_steps = 1,
			.spared = even_used ? INT_MAX : 0,
		};

		kdict_reclaim_run(&req);
		kdict_victims_add(&picked->victims, req.table);
		kdict_tables_leave(req.table);
	}
	return kdict_victims_flush(&picked->victims);
}

static unsigned long scan_blocks(struct shrinker *unused, struct shrink_control *sc)
{
	unsigned long *reclaimed = kdict_reclaimed_pages();
	struct picked picked = {};
	long bytes;

	if (has_had_enough(sc))
		return SHRINK_STOP;
	list_lru_shrink_walk(&kdict_block_lru, sc, pick, &picked);
	bytes = take_picked(&picked, false);
	if (reclaimed)
		*reclaimed += bytes / PAGE_SIZE;
	return min_t(long, DIV_ROUND_UP(bytes, KDICT_BLOCK_MAX), picked.count);
}

/*
 * Free a batch of the blocks on @node, and return its bytes.  Every task that is out of
 * memory waits for this, so the tries are few.  The node's lists go by cgroup, and a walk
 * stays in the first of them, so each try starts further on: the first may hold only leases.
 */
static long take_any(int node)
{
	unsigned long count = list_lru_count_node(&kdict_block_lru, node), skip;
	long bytes = 0;

	for (skip = 0; skip < count && !bytes; skip += DIV_ROUND_UP(count, LAST_TRIES)) {
		struct picked picked = { .skip = skip };
		unsigned long to_walk = skip + BATCH;

		list_lru_walk_node(&kdict_block_lru, node, pick, &picked, &to_walk);
		bytes = take_picked(&picked, true);
		cond_resched();
	}
	return bytes;
}

/*
 * The page allocator goes on reclaiming only while page cache and swap could bring a node
 * back to its watermark: it does not count what shrinkers hold.  So when the watermark
 * jumps, as it does when memory fragments, one pass of reclaim may be all that comes
 * before the OOM killer.  If this frees anything, the allocator tries again instead.
 */
static int before_oom_kill(struct notifier_block *unused, unsigned long event, void *arg)
{
	unsigned long *freed_pages = arg;
	int node;

	for_each_online_node(node)
		if (node_is_short(node))
			*freed_pages += PFN_UP(take_any(node));
	return NOTIFY_OK;
}

static struct notifier_block oom_notifier = { .notifier_call = before_oom_kill };

int kdict_shrinker_init(void)
{
	static struct shrinker model = {
		.count_objects = count_blocks,
		.scan_objects = scan_blocks,
		.batch = BATCH,
		/* A miss in a cache is to cost less than reading a file again. */
		.seeks = 1,
		.flags = SHRINKER_NUMA_AWARE | SHRINKER_MEMCG_AWARE,
	};

	/* Pairs with count_blocks(). */
	smp_store_release(&shrinker, kdict_shrinker_start(&model, &kdict_block_lru));
	if (!shrinker)
		return -ENOMEM;
	register_oom_notifier(&oom_notifier);
	return 0;
}

void kdict_shrinker_exit(void)
{
	unregister_oom_notifier(&oom_notifier);
	shrinker_free(shrinker);
	list_lru_destroy(&kdict_block_lru);
}
