// SPDX-License-Identifier: GPL-2.0-only
/* Turning a live map into a frozen one. */
#include <linux/sched/signal.h>

#include "map.h"

/* What a frozen table keeps beside its image: itself and an empty index. */
static long fixed_bytes(struct kdict_map *map)
{
	return SZ_16K + (map->core.heap.mapping ? KDICT_MAPPING_COST : 0);
}

struct collection {
	struct kdict_image_item *items;
	u32 count;
	u32 room;
	int err;
};

static void collect_entry(struct kdict_entry *entry, void *arg)
{
	ktime_t expires = kdict_entry_expires(entry);
	struct collection *c = arg;

	if (expires || entry->flags & KDICT_ENTRY_LEASED) {
		if (!expires || expires > ktime_get_boottime())
			c->err = -EBUSY;
	} else if (WARN_ON_ONCE(c->count == c->room)) {
		c->err = -EIO;
	} else {
		c->items[c->count++].entry = entry;
	}
}

/* Nothing removes or moves a plain entry during a freeze: the pointers outlast RCU. */
static int collect(struct kdict_map *map, struct collection *c)
{
	struct kdict_cursor cursor = {};

	while (!cursor.done && !c->err) {
		int err;

		rcu_read_lock();
		err = kdict_index_call(walk, map->core.index, &cursor, collect_entry, c);
		rcu_read_unlock();
		if (err) {
			/* The index was finishing what the last writers had begun. */
			c->err = kdict_index_await_redraw(map->core.index);
			c->count = 0;
			cursor = (struct kdict_cursor){};
		}
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return c->err;
}

/* Build the image.  If the owner or the module refuses, *@wanted is the room that it takes. */
static struct kdict_image *build(struct kdict_map *map, long *wanted)
{
	struct kdict_account *account = map->core.quota.account;
	struct kdict_stat stat = {};
	struct collection c = {};
	struct kdict_image *image;
	size_t size;
	int err;

	kdict_index_call(stat, map->core.index, &stat);
	if (stat.entries >= U32_MAX)
		return ERR_PTR(-EFBIG);
	c.room = stat.entries;
	size = (c.room + 1UL) * sizeof(*c.items);
	*wanted = 0;
	c.items = kdict_image_alloc(account, size, wanted);
	if (IS_ERR(c.items))
		return ERR_CAST(c.items);

	err = collect(map, &c);
	image = err ? ERR_PTR(err) :
		kdict_image_build(c.items, c.count, account,
				  kdict_quota_max(&map->core.quota) - fixed_bytes(map), wanted);
	kdict_image_release(account, c.items, size);
	return image;
}

static int freeze(struct kdict_map *map)
	__must_hold(&map->admin_lock)
{
	struct kdict_request req = { .account = map->core.quota.account };
	int err = kdict_map_pause(map, KDICT_FREEZING);
	struct kdict_image *image;

	if (err)
		return err == -EROFS ? 0 : err;
	do {
		image = build(map, &req.need.bytes);
		req.need.limit = PTR_ERR_OR_ZERO(image);
	} while (kdict_reclaim(&req));
	if (IS_ERR(image)) {
		kdict_map_resume(map, KDICT_FREEZING, KDICT_RUNNING);
		return req.need.limit;
	}
	image->version = kdict_core_new_version(&map->core);
	map->image = image;
	if (map->core.heap.mapping)
		kdict_mapping_close(map->core.heap.mapping);
	if (kdict_map_resume(map, KDICT_FREEZING, KDICT_FROZEN)) {
		map->image = NULL;
		kdict_image_free(image, map->core.quota.account);
		return -EIDRM;
	}
	kdict_core_wake_all(&map->core);

	/* Wait for the readers that are still looking in the index. */
	synchronize_rcu();
	kdict_map_drain(map, true);
	return 0;
}

int kdict_map_freeze(struct kdict_map *map)
{
	int err;

	if (mutex_lock_killable(&map->admin_lock))
		return -EINTR;
	err = freeze(map);
	mutex_unlock(&map->admin_lock);
	return err;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_map_freeze);
