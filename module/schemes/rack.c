// SPDX-License-Identifier: GPL-2.0-only
#include <linux/slab.h>

#include "rack.h"

#define RACK_BYTES	(roundup_pow_of_two(sizeof(struct kdict_rack)) + KDICT_SLAB_OVERHEAD)

static const struct kdict_method *const methods[] = {
	[KDICT_SCHEME_CHAIN]		= &kdict_method_chain,
	[KDICT_SCHEME_TWO_CHOICE]	= &kdict_method_two_choice,
	[KDICT_SCHEME_TREE]		= &kdict_method_tree,
	[KDICT_SCHEME_LINEAR]		= &kdict_method_linear,
	[KDICT_SCHEME_ROBIN_HOOD]	= &kdict_method_robin_hood,
	[KDICT_SCHEME_QUADRATIC]	= &kdict_method_quadratic,
	[KDICT_SCHEME_DOUBLE]		= &kdict_method_double,
	[KDICT_SCHEME_CUCKOO]		= &kdict_method_cuckoo,
	[KDICT_SCHEME_DIRECT]		= &kdict_method_direct,
};

static struct kdict_entry *rack_find(struct kdict_index *index, struct kdict_key *key)
{
	struct kdict_rack *rack = kdict_rack_of(index);
	struct kdict_entry *entry = NULL;
	struct kdict_spot spot;

	spin_lock_bh(&rack->lock);
	if (rack->layout->count)
		entry = kdict_layout_find(rack->layout, key, &spot);
	spin_unlock_bh(&rack->lock);
	return entry;
}

static void rack_lock(struct kdict_index *index, struct kdict_key *key, struct kdict_pos *pos)
{
	struct kdict_rack *rack = kdict_rack_of(index);

	mutex_lock(&rack->mutex);
	pos->entry = kdict_layout_find(rack->layout, key, &rack->spot);
}

static void rack_unlock(struct kdict_index *index, struct kdict_pos *pos)
{
	mutex_unlock(&kdict_rack_of(index)->mutex);
}

static int rack_insert(struct kdict_index *index, struct kdict_key *key,
		       struct kdict_pos *pos, struct kdict_entry *entry)
{
	struct kdict_rack *rack = kdict_rack_of(index);
	struct kdict_layout *layout = rack->layout;
	int err;

	lockdep_assert_held(&rack->mutex);
	pos->crowded = false;
	/* Without a hash function, growing would find no key a place. */
	if (layout->method->functions &&
	    (layout->count == layout->room || kdict_layout_is_littered(layout)))
		return -EAGAIN;

	spin_lock_bh(&rack->lock);
	err = layout->method->place(layout, &rack->spot, entry);
	if (!err)
		layout->count++;
	spin_unlock_bh(&rack->lock);

	pos->crowded = err == -EAGAIN;
	pos->slot = rack->builds;
	kdict_rack_note_load(rack);
	return err;
}

static void rack_replace(struct kdict_index *index, struct kdict_pos *pos,
			 struct kdict_entry *entry)
{
	struct kdict_rack *rack = kdict_rack_of(index);

	lockdep_assert_held(&rack->mutex);
	spin_lock_bh(&rack->lock);
	*kdict_layout_cell(rack->layout, rack->spot.cell) = entry;
	spin_unlock_bh(&rack->lock);
}

static void reduce_count(struct kdict_rack *rack, u32 removed)
{
	lockdep_assert_held(&rack->lock);
	rack->removals += removed;
	rack->layout->count -= removed;
	if (!rack->layout->count)
		rack->emptied = ++rack->layout->epoch;
}

static void rack_erase(struct kdict_index *index, struct kdict_pos *pos)
{
	struct kdict_rack *rack = kdict_rack_of(index);

	lockdep_assert_held(&rack->mutex);
	spin_lock_bh(&rack->lock);
	rack->layout->method->remove(rack->layout, &rack->spot);
	reduce_count(rack, 1);
	spin_unlock_bh(&rack->lock);
	kdict_rack_note_load(rack);
}

static void rack_finish(struct kdict_index *index, struct kdict_pos *pos)
{
	struct kdict_rack *rack = kdict_rack_of(index);

	/* Pairs with kdict_rack_note_load(); the mutex orders what matters. */
	if (!READ_ONCE(rack->unsettled) || mutex_lock_killable(&rack->mutex))
		return;
	kdict_rack_settle(rack);
	mutex_unlock(&rack->mutex);
}

static void drain_entry(struct kdict_entry *entry, void *arg)
{
	const struct kdict_drain *drain = arg;

	drain->unlinked(entry, drain->arg);
	drain->release(entry, drain->arg);
}

static void rack_drain(struct kdict_index *index, const struct kdict_drain *drain)
{
	struct kdict_rack *rack = kdict_rack_of(index);
	struct kdict_layout *layout;

	mutex_lock(&rack->mutex);
	layout = rack->layout;
	if (layout->count) {
		spin_lock_bh(&rack->lock);
		reduce_count(rack, layout->count);
		spin_unlock_bh(&rack->lock);
		kdict_layout_for_each(layout, drain_entry, (void *)drain);
		kdict_layout_wipe(layout);
	}
	if (drain->final)
		rack->floor = min_t(u64, rack->floor, KDICT_LAYOUT_MIN);
	kdict_rack_settle(rack);
	mutex_unlock(&rack->mutex);
}

static void rack_stat(struct kdict_index *index, struct kdict_stat *stat)
{
	struct kdict_rack *rack = kdict_rack_of(index);

	spin_lock_bh(&rack->lock);
	stat->entries = rack->layout->count;
	stat->buckets = rack->layout->size;
	spin_unlock_bh(&rack->lock);
}

static void put_entry(struct kdict_entry *entry, void *arg)
{
	kdict_entry_put(entry);
}

static void rack_destroy(struct kdict_index *index)
{
	struct kdict_rack *rack = kdict_rack_of(index);

	kdict_layout_for_each(rack->layout, put_entry, NULL);
	kvfree(rack->layout);
	mutex_destroy(&rack->mutex);
	mutex_destroy(&rack->survey_lock);
	kfree_sensitive(rack);
}

static const struct kdict_index_ops rack_ops = {
	.find		= rack_find,
	.lock		= rack_lock,
	.unlock		= rack_unlock,
	.insert		= rack_insert,
	.replace	= rack_replace,
	.erase		= rack_erase,
	.make_room	= kdict_rack_make_room,
	.finish		= rack_finish,
	.walk		= kdict_rack_walk,
	.drain		= rack_drain,
	.rehash		= kdict_rack_rehash,
	.stat		= rack_stat,
	.shape		= kdict_rack_shape,
	.destroy	= rack_destroy,
};

static int check_settings(const struct kdict_method *method, const struct kdict_settings *settings)
{
	if (method->independent && kdict_family_is_fixed(settings->family))
		return -EOPNOTSUPP;
	if (method->functions)
		return 0;
	if (settings->family != KDICT_FAMILY_UNIVERSAL)
		return -EOPNOTSUPP;
	return settings->capacity ? 0 : -EINVAL;
}

/* Every function that the rack will ever draw follows from @seed. */
struct kdict_index *kdict_rack_create(const struct kdict_settings *settings,
				      struct kdict_quota *quota, const char *name,
				      const siphash_key_t *seed)
{
	const struct kdict_method *method = methods[settings->scheme];
	struct kdict_layout *layout;
	struct kdict_rack *rack;
	int err;

	err = check_settings(method, settings) ?: kdict_quota_pin(quota, RACK_BYTES, false);
	if (err)
		return ERR_PTR(err);
	rack = kzalloc(sizeof(*rack), KDICT_GFP);
	if (!rack) {
		err = -ENOMEM;
		goto unpin;
	}
	rack->floor = kdict_rack_floor(method, settings);
	layout = kdict_layout_alloc(method, settings->family, rack->floor, quota, false);
	if (IS_ERR(layout)) {
		err = PTR_ERR(layout);
		goto free;
	}

	rack->index = (struct kdict_index){ .ops = &rack_ops, .quota = quota, .name = name };
	spin_lock_init(&rack->lock);
	mutex_init(&rack->survey_lock);
	mutex_init(&rack->mutex);
	rack->dice.seed = *seed;
	kdict_layout_draw(layout, &rack->dice);
	layout->epoch = 1;
	rack->layout = layout;
	return &rack->index;

free:
	kfree(rack);
unpin:
	kdict_quota_unpin(quota, RACK_BYTES);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_rack_create);
