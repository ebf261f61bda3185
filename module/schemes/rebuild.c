// SPDX-License-Identifier: GPL-2.0-only
/*
 * Growing, shrinking and redrawing.  All three fill a new layout, under new
 * functions, while readers go on using the old one.
 */
#include <linux/log2.h>

#include "adapter.h"

/* Draws for one new layout, before giving up on it. */
#define DRAWS_MAX	16

/* Setbacks to one insert before it takes a larger layout, and before it fails. */
#define SETBACKS_TO_GROW	4
#define SETBACKS_MAX		32

static bool is_prime(u64 n)
{
	u64 divisor;

	for (divisor = 2; divisor * divisor <= n; divisor++)
		if (n % divisor == 0)
			return false;
	return true;
}

/* Division by a power of two would see only the end of a key. */
static u64 suit_family(const struct kdict_method *method, enum kdict_family family, u64 size)
{
	if (family == KDICT_FAMILY_DIVISION && !method->fit)
		while (!is_prime(size))
			size++;
	return size;
}

/* The first size, from doubling @floor, that holds @keys in comfort. */
static u64 size_for(const struct kdict_method *method, enum kdict_family family, u64 floor,
		    u64 keys)
{
	u64 size = floor;

	while (size * method->comfort / 1000 < keys)
		size *= 2;
	return size == floor ? size : suit_family(method, family, size);
}

u64 kdict_adapter_floor(const struct kdict_method *method, const struct kdict_settings *settings)
{
	u64 size = max_t(u64, settings->min_buckets, KDICT_LAYOUT_MIN);

	if (!method->functions)
		return settings->capacity;
	if (method->fit)
		size = method->fit(size);
	if (!settings->min_buckets)
		size = suit_family(method, settings->family, size);
	return size_for(method, settings->family, size, settings->capacity);
}

static u64 adapter_size_for(const struct kdict_adapter *adapter, u64 keys)
{
	return size_for(adapter->layout->method, adapter->layout->family, adapter->floor, keys);
}

static int copy_entries(struct kdict_layout *to, const struct kdict_layout *from)
{
	struct kdict_spot spot;
	u32 i;
	int err;

	for (i = 0; to->count < from->count; i++) {
		struct kdict_entry *entry = *kdict_layout_cell(from, i);

		if (i % 16 == 0 && kdict_yield_killed())
			return -EINTR;
		if (!entry)
			continue;
		to->method->locate(to, &KDICT_KEY(entry->data, entry->key_len), &spot);
		err = to->method->place(to, &spot, entry);
		if (err)
			return err;
		to->count++;
	}
	return 0;
}

/* Move into @fresh, which has room, or free it.  KDICT_NO_SLOT if no draw would do. */
static int move_into(struct kdict_adapter *adapter, struct kdict_layout *fresh)
{
	struct kdict_layout *old = adapter->layout;
	unsigned int draws;
	int err;

	lockdep_assert_held(&adapter->mutex);
	for (draws = 1; ; draws++) {
		kdict_layout_draw(fresh, &adapter->rng);
		err = copy_entries(fresh, old);
		if (err != KDICT_NO_SLOT || draws == DRAWS_MAX)
			break;
		fresh->count = 0;
		kdict_layout_wipe(fresh);
	}
	if (err) {
		kdict_layout_free(fresh, adapter->index.quota);
		return err;
	}

	fresh->epoch = old->epoch + 1;
	spin_lock_bh(&adapter->lock);
	adapter->layout = fresh;
	spin_unlock_bh(&adapter->lock);
	adapter->builds++;
	adapter->patience = 0;
	kdict_adapter_note_load(adapter);

	if (fresh->size == old->size)
		kdict_index_redrawn(&adapter->index, fresh->size);
	else
		kdict_index_resized(&adapter->index, old->size, fresh->size);
	kdict_layout_free(old, adapter->index.quota);
	return 0;
}

/* Allocate an empty layout of @size.  A worker charges the cgroup that pays for the present one. */
static struct kdict_layout *alloc_like(struct kdict_adapter *adapter, struct kdict_layout *old, u64 size)
{
	bool is_worker = current->flags & PF_WQ_WORKER;
	struct mem_cgroup *previous = is_worker ? kdict_payer_enter(old) : NULL;
	struct kdict_layout *fresh = kdict_layout_alloc(old->method, old->family, size, &adapter->index);

	if (is_worker)
		kdict_payer_leave(previous);
	return fresh;
}

/*
 * Change to a layout of @size.  The mutex is dropped while that is allocated, so that
 * the shrinker can evict for it.  The layout stays as it is if it has been changed
 * meanwhile, if the keys no longer fit, or if a scan has begun and this is not @urgent.
 */
static int resize(struct kdict_adapter *adapter, u64 size, bool urgent)
{
	unsigned long builds = adapter->builds;
	struct kdict_layout *fresh = NULL;
	int err;

	mutex_unlock(&adapter->mutex);
	mutex_lock(&adapter->build_lock);
	if (adapter->builds == builds)
		fresh = alloc_like(adapter, adapter->layout, size);
	mutex_lock(&adapter->mutex);

	err = PTR_ERR_OR_ZERO(fresh);
	if (fresh && !err) {
		u32 count = adapter->layout->count;

		if (count > fresh->room || (!urgent && count && kdict_adapter_is_walked(adapter)))
			kdict_layout_free(fresh, adapter->index.quota);
		else
			err = move_into(adapter, fresh);
	}
	mutex_unlock(&adapter->build_lock);
	return err;
}

static int grow(struct kdict_adapter *adapter, bool urgent)
{
	return resize(adapter, adapter_size_for(adapter, adapter->layout->comfort + 1ULL), urgent);
}

static int redraw(struct kdict_adapter *adapter)
{
	return resize(adapter, adapter->layout->size, true);
}

static bool is_sparse(const struct kdict_adapter *adapter)
{
	const struct kdict_layout *layout = adapter->layout;

	return layout->size > adapter->floor && layout->count <= layout->comfort / 5;
}

void kdict_adapter_note_load(struct kdict_adapter *adapter)
{
	lockdep_assert_held(&adapter->mutex);
	/* Pairs with adapter_finish(). */
	WRITE_ONCE(adapter->unsettled,
		   adapter->layout->count > adapter->layout->comfort || is_sparse(adapter));
}

/* Resize if the load calls for it and nothing stands against it. */
void kdict_adapter_settle(struct kdict_adapter *adapter)
{
	u32 count = adapter->layout->count;
	int err = 0;

	lockdep_assert_held(&adapter->mutex);
	/* Only an insert that finds no room may spoil a scan. */
	if (count && kdict_adapter_is_walked(adapter))
		return;
	if (adapter->patience && count) {
		adapter->patience--;
		return;
	}
	if (count > adapter->layout->comfort)
		err = grow(adapter, false);
	else if (is_sparse(adapter))
		err = resize(adapter, adapter_size_for(adapter, 2ULL * count), false);

	/* A limit refuses at once, but these may have cost as much as a success. */
	if (err == -ENOMEM || err == KDICT_NO_SLOT)
		adapter->patience = count / 32;
}

/*
 * After a crowded insert, pos->slot tells which layout refused it.  pos->length
 * counts the setbacks: the tries that may have brought the insert no nearer.
 */
int kdict_adapter_make_room(struct kdict_index *index, struct kdict_key *key,
			    struct kdict_pos *pos)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);
	struct kdict_layout *layout;
	int err = 0;

	if (pos->length >= SETBACKS_MAX)
		return -ENOSPC;
	if (kdict_yield_killed() || mutex_lock_killable(&adapter->mutex))
		return -EINTR;

	layout = adapter->layout;
	/* Making room for a larger layout may have evicted keys, but the layout is still needed. */
	if (layout->count == layout->room || (pos->room_made && !pos->crowded && pos->slot == adapter->builds)) {
		pos->slot = adapter->builds;
		err = grow(adapter, true);
	} else if (kdict_layout_is_littered(layout)) {
		err = layout->method->tidy(layout, &adapter->lock);
	} else if (pos->crowded && pos->slot == adapter->builds) {
		if (pos->length < SETBACKS_TO_GROW || grow(adapter, true))
			err = redraw(adapter);
		if (!err)
			err = KDICT_NO_SLOT;
	}
	mutex_unlock(&adapter->mutex);

	if (err != KDICT_NO_SLOT)
		return err;
	pos->length++;
	return 0;
}

void kdict_adapter_fit(struct kdict_index *index)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);
	u64 size;

	if (mutex_lock_killable(&adapter->mutex))
		return;
	size = adapter->floor;
	if (adapter->layout->method->functions)
		size = adapter_size_for(adapter, adapter->layout->count);
	if (size < adapter->layout->size)
		resize(adapter, size, true);
	mutex_unlock(&adapter->mutex);
}

int kdict_adapter_rehash(struct kdict_index *index)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);
	unsigned long redraws;
	int err = 0;

	if (mutex_lock_killable(&adapter->mutex))
		return -EINTR;
	redraws = index->redraws;
	if (adapter->layout->method->functions)
		err = redraw(adapter);
	/* A resize may have come between, which drew new functions too. */
	if (!err && index->redraws == redraws)
		kdict_index_redrawn(index, adapter->layout->size);
	mutex_unlock(&adapter->mutex);
	return err == KDICT_NO_SLOT ? -ENOSPC : err;
}
