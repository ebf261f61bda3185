// SPDX-License-Identifier: GPL-2.0-only
/*
 * Growing, shrinking and redrawing.  All three fill a new layout, under new
 * functions, while readers go on using the old one.
 */
#include <linux/log2.h>

#include "rack.h"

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

u64 kdict_rack_floor(const struct kdict_method *method, const struct kdict_settings *settings)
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

static u64 rack_size_for(const struct kdict_rack *rack, u64 keys)
{
	return size_for(rack->layout->method, rack->layout->family, rack->floor, keys);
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

/* Move into @fresh, which has room, or free it.  -EAGAIN if no draw would do. */
static int move_into(struct kdict_rack *rack, struct kdict_layout *fresh)
{
	struct kdict_layout *old = rack->layout;
	unsigned int draws;
	int err;

	lockdep_assert_held(&rack->mutex);
	for (draws = 1; ; draws++) {
		kdict_layout_draw(fresh, &rack->dice);
		err = copy_entries(fresh, old);
		if (err != -EAGAIN || draws == DRAWS_MAX)
			break;
		fresh->count = 0;
		kdict_layout_wipe(fresh);
	}
	if (err) {
		kdict_layout_free(fresh, rack->index.quota);
		return err;
	}

	fresh->epoch = old->epoch + 1;
	spin_lock_bh(&rack->lock);
	rack->layout = fresh;
	spin_unlock_bh(&rack->lock);
	rack->builds++;
	rack->patience = 0;
	kdict_rack_note_load(rack);

	if (fresh->size == old->size)
		kdict_index_redrawn(&rack->index, fresh->size);
	else
		kdict_index_resized(&rack->index, old->size, fresh->size);
	kdict_layout_free(old, rack->index.quota);
	return 0;
}

static int resize(struct kdict_rack *rack, u64 size)
{
	struct kdict_layout *fresh = kdict_layout_alloc(rack->layout->method,
							rack->layout->family, size,
							rack->index.quota, false);

	return IS_ERR(fresh) ? PTR_ERR(fresh) : move_into(rack, fresh);
}

static int grow(struct kdict_rack *rack)
{
	return resize(rack, rack_size_for(rack, rack->layout->comfort + 1ULL));
}

/* Drops the mutex meanwhile, so that a full cache can evict for the new layout. */
static int redraw(struct kdict_rack *rack)
{
	const struct kdict_method *method = rack->layout->method;
	enum kdict_family family = rack->layout->family;
	u32 size = rack->layout->size;
	struct kdict_layout *fresh;

	mutex_unlock(&rack->mutex);
	fresh = kdict_layout_alloc(method, family, size, rack->index.quota, true);
	mutex_lock(&rack->mutex);

	if (IS_ERR(fresh))
		return PTR_ERR(fresh);
	if (rack->layout->size == size)
		return move_into(rack, fresh);
	/* A resize came between, and that drew new functions too. */
	kdict_layout_free(fresh, rack->index.quota);
	kdict_index_redrawn(&rack->index, rack->layout->size);
	return 0;
}

static bool is_sparse(const struct kdict_rack *rack)
{
	const struct kdict_layout *layout = rack->layout;

	return layout->size > rack->floor && layout->count <= layout->comfort / 5;
}

void kdict_rack_note_load(struct kdict_rack *rack)
{
	lockdep_assert_held(&rack->mutex);
	/* Pairs with rack_finish(). */
	WRITE_ONCE(rack->unsettled,
		   rack->layout->count > rack->layout->comfort || is_sparse(rack));
}

/* Resize if the load calls for it and nothing stands against it. */
void kdict_rack_settle(struct kdict_rack *rack)
{
	u32 count = rack->layout->count;
	int err = 0;

	lockdep_assert_held(&rack->mutex);
	/* Only an insert that finds no room may spoil a scan. */
	if (count && kdict_rack_is_walked(rack))
		return;
	if (rack->patience && count) {
		rack->patience--;
		return;
	}
	if (count > rack->layout->comfort)
		err = grow(rack);
	else if (is_sparse(rack))
		err = resize(rack, rack_size_for(rack, 2ULL * count));

	/* A limit refuses at once, but these may have cost as much as a success. */
	if (err == -ENOMEM || err == -EAGAIN)
		rack->patience = count / 32;
}

/*
 * The table's limit allows no better layout, so entries must go, if any may: ask
 * for one byte more than is free.  -EAGAIN if that took none out.
 */
static int evict(struct kdict_rack *rack)
{
	struct kdict_quota *quota = rack->index.quota;
	unsigned long removals = rack->removals;
	int err;

	if (!quota->reclaim)
		return -ENOSPC;
	mutex_unlock(&rack->mutex);
	err = quota->reclaim(quota, quota->max - kdict_quota_bytes(quota) + 1);
	mutex_lock(&rack->mutex);
	return rack->removals != removals ? 0 : err ?: -EAGAIN;
}

/*
 * After a crowded insert, pos->slot tells which layout refused it.  pos->length
 * counts the setbacks: the tries that may have brought the insert no nearer.
 */
int kdict_rack_make_room(struct kdict_index *index, struct kdict_key *key,
			 struct kdict_pos *pos)
{
	struct kdict_rack *rack = kdict_rack_of(index);
	struct kdict_layout *layout;
	int err = 0;

	if (pos->length >= SETBACKS_MAX)
		return -ENOSPC;
	if (kdict_yield_killed() || mutex_lock_killable(&rack->mutex))
		return -EINTR;

	layout = rack->layout;
	if (layout->count == layout->room) {
		err = grow(rack);
	} else if (kdict_layout_is_littered(layout)) {
		err = layout->method->tidy(layout, &rack->lock);
	} else if (pos->crowded && pos->slot == rack->builds) {
		if (pos->length < SETBACKS_TO_GROW || grow(rack))
			err = redraw(rack);
		if (!err)
			err = -EAGAIN;
	}
	if (err == -ENOSPC)
		err = evict(rack);
	mutex_unlock(&rack->mutex);

	if (err != -EAGAIN)
		return err;
	pos->length++;
	return 0;
}

int kdict_rack_rehash(struct kdict_index *index)
{
	struct kdict_rack *rack = kdict_rack_of(index);
	int err = 0;

	if (mutex_lock_killable(&rack->mutex))
		return -EINTR;
	if (rack->layout->method->functions)
		err = redraw(rack);
	else
		kdict_index_redrawn(index, rack->layout->size);
	mutex_unlock(&rack->mutex);
	return err == -EAGAIN ? -ENOSPC : err;
}
