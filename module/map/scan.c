// SPDX-License-Identifier: GPL-2.0-only
/* Reading a map a few buckets at a time, for scans and for pruning. */
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "scan.h"

#define MIN_ITEMS_SIZE	SZ_8K

/* The value follows the key, in an entry as in an image. */
static __always_inline void stage(struct kdict_scanner *scanner, const u8 *key, u32 key_len,
				  const struct kdict_view *view)
{
	u32 value_len = scanner->values ? view->len : 0;
	struct kdict_item *item = scanner->items + scanner->tail;

	if (scanner->prefix_len &&
	    (key_len < scanner->prefix_len || memcmp(key, scanner->prefix, scanner->prefix_len)))
		return;
	scanner->tail += kdict_item_size(key_len, value_len);
	if (scanner->tail > scanner->size)
		return;

	item->version = view->version;
	item->expires = view->expires;
	item->value_len = value_len;
	item->key_len = key_len;
	item->flags = view->flags & KDICT_R_LEASED;
	memcpy(item->data, key, key_len + (value_len <= KDICT_SCAN_INLINE_MAX ? value_len : 0));
}

static void stage_entry(struct kdict_entry *entry, void *scanner)
{
	struct kdict_view view = kdict_entry_view(entry);

	stage(scanner, entry->data, entry->key_len, &view);
}

static void stage_group(struct kdict_scanner *scanner, const struct kdict_image *image)
{
	const struct kdict_image_group *group = kdict_image_group(image, scanner->cursor.pos);
	struct kdict_view view = { .version = image->version };
	u32 slot;

	for (slot = 0; group && slot < group->nr_slots; slot++) {
		const struct kdict_image_record *record = kdict_image_record(group, slot);

		if (!record)
			continue;
		view.len = record->value_len;
		stage(scanner, record->data, record->key_len, &view);
	}
	scanner->cursor.done = ++scanner->cursor.pos == image->nr_buckets;
}

static int stage_next(struct kdict_scanner *scanner)
{
	struct kdict_map *map = scanner->map;
	int state, err = 0;

	rcu_read_lock();
	state = kdict_map_state(map);
	if (state == KDICT_DEAD)
		err = -EIDRM;
	else if (state != KDICT_FROZEN)
		err = kdict_index_call(walk, map->core.index, &scanner->cursor, stage_entry, scanner);
	else if (scanner->cursor.epoch)
		err = -ESTALE;	/* it began in the index */
	else
		stage_group(scanner, map->image);
	rcu_read_unlock();
	return err;
}

void kdict_scanner_destroy(struct kdict_scanner *scanner)
{
	kvfree(scanner->items);
	kdict_account_uncharge(scanner->account, KDICT_FD_BYTES, scanner->size);
}

/* Room for @needed bytes of items, in place of any that there are. */
int kdict_scanner_reserve(struct kdict_scanner *scanner, size_t needed)
{
	size_t size = roundup_pow_of_two(max_t(size_t, needed, MIN_ITEMS_SIZE));
	int err = kdict_account_charge(scanner->account, KDICT_FD_BYTES, size);
	void *items;

	if (err)
		return err;
	items = kdict_kvmalloc(size, KDICT_GFP);
	if (!items) {
		kdict_account_uncharge(scanner->account, KDICT_FD_BYTES, size);
		return -ENOMEM;
	}
	kdict_scanner_destroy(scanner);
	scanner->items = items;
	scanner->size = size;
	return 0;
}

/* Replace the used-up items.  There are none afterwards only at the end or on error. */
int kdict_scanner_fill(struct kdict_scanner *scanner, size_t wanted)
{
	int err = 0;

	scanner->head = 0;
	scanner->tail = 0;
	while (!err && !scanner->err && !scanner->cursor.done &&
	       (!scanner->tail || scanner->tail < wanted)) {
		struct kdict_cursor before = scanner->cursor;
		size_t tail = scanner->tail, needed;

		err = stage_next(scanner);
		needed = scanner->tail;
		if (unlikely(err || needed > scanner->size)) {
			/* A bucket is staged whole or not at all. */
			scanner->cursor = before;
			scanner->tail = tail;
			if (!err && tail)
				break;
			if (!err)
				err = kdict_scanner_reserve(scanner, needed);
			else if (err == -ESTALE && !before.epoch)
				err = kdict_index_await_redraw(scanner->map->core.index);
			else
				scanner->err = err;
		}
		if (!err && fatal_signal_pending(current))
			err = -EINTR;
		cond_resched();
	}
	return err ?: scanner->err;
}
