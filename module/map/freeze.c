// SPDX-License-Identifier: GPL-2.0-only
/* Turning a live map into a frozen one. */
#include <linux/sched/signal.h>

#include "remove.h"
#include "write.h"

/* What a frozen table keeps beside its image: itself and an empty index. */
static long fixed_bytes(struct kdict_map *map)
{
	return SZ_16K + (map->heap.mapping ? KDICT_MAPPING_COST : 0);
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
		err = kdict_index_call(walk, map->index, &cursor, collect_entry, c);
		rcu_read_unlock();
		if (err) {
			/* The index was finishing what the last writers had begun. */
			c->err = kdict_index_await_redraw(map->index);
			c->count = 0;
			cursor = (struct kdict_cursor){};
		}
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return c->err;
}

static struct kdict_image *build(struct kdict_map *map)
{
	struct kdict_account *account = map->quota.account;
	struct kdict_stat stat = {};
	struct collection c = {};
	struct kdict_image *image;
	size_t size;
	int err;

	kdict_index_call(stat, map->index, &stat);
	if (stat.entries >= U32_MAX)
		return ERR_PTR(-EFBIG);
	c.room = stat.entries;
	size = (c.room + 1UL) * sizeof(*c.items);
	c.items = kdict_image_alloc(account, size);
	if (IS_ERR(c.items))
		return ERR_CAST(c.items);

	err = collect(map, &c);
	image = err ? ERR_PTR(err) :
		kdict_image_build(c.items, c.count, account,
				  kdict_quota_max(&map->quota) - fixed_bytes(map));
	kdict_image_release(account, c.items, size);
	return image;
}

static int freeze(struct kdict_map *map)
	__must_hold(&map->admin_lock)
{
	struct kdict_image *image;

	if (!kdict_map_change_state(map, KDICT_LIVE, KDICT_FREEZING))
		return kdict_map_state(map) == KDICT_FROZEN ? 0 : -EIDRM;
	/* Writers test the state inside RCU: wait for those that saw it live. */
	synchronize_rcu();

	image = build(map);
	if (IS_ERR(image)) {
		kdict_map_change_state(map, KDICT_FREEZING, KDICT_LIVE);
		return PTR_ERR(image);
	}
	image->version = kdict_map_new_version(map);
	map->image = image;
	if (map->heap.mapping)
		kdict_mapping_close(map->heap.mapping);
	if (!kdict_map_change_state(map, KDICT_FREEZING, KDICT_FROZEN)) {
		map->image = NULL;
		kdict_image_free(image, map->quota.account);
		return -EIDRM;
	}
	kdict_notify_all(map);

	/* And for the readers that are still looking in the index. */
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
