// SPDX-License-Identifier: GPL-2.0-only
#include <linux/slab.h>

#include "adapter.h"

#define ADAPTER_BYTES	(roundup_pow_of_two(sizeof(struct kdict_adapter)) + KDICT_SLAB_OVERHEAD)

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

static struct kdict_entry *adapter_find(struct kdict_index *index, struct kdict_key *key)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);
	struct kdict_entry *entry = NULL;
	struct kdict_spot spot;

	spin_lock_bh(&adapter->lock);
	if (adapter->layout->count)
		entry = kdict_layout_find(adapter->layout, key, &spot);
	spin_unlock_bh(&adapter->lock);
	return entry;
}

static void adapter_lock(struct kdict_index *index, struct kdict_key *key, struct kdict_pos *pos)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);

	mutex_lock(&adapter->mutex);
	pos->entry = kdict_layout_find(adapter->layout, key, &adapter->spot);
}

static void adapter_unlock(struct kdict_index *index, struct kdict_pos *pos)
{
	mutex_unlock(&kdict_adapter_of(index)->mutex);
}

static int adapter_insert(struct kdict_index *index, struct kdict_key *key,
			  struct kdict_pos *pos, struct kdict_entry *entry)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);
	struct kdict_layout *layout = adapter->layout;
	int err;

	lockdep_assert_held(&adapter->mutex);
	pos->crowded = false;
	/* Without a hash function, growing would find no key a place. */
	if (layout->method->functions &&
	    (layout->count == layout->room || kdict_layout_is_littered(layout)))
		return KDICT_NO_SLOT;

	spin_lock_bh(&adapter->lock);
	err = layout->method->place(layout, &adapter->spot, entry);
	if (!err)
		layout->count++;
	spin_unlock_bh(&adapter->lock);

	pos->crowded = err == KDICT_NO_SLOT;
	pos->slot = adapter->builds;
	kdict_adapter_note_load(adapter);
	return err;
}

static void adapter_replace(struct kdict_index *index, struct kdict_pos *pos,
			    struct kdict_entry *entry)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);

	lockdep_assert_held(&adapter->mutex);
	spin_lock_bh(&adapter->lock);
	*kdict_layout_cell(adapter->layout, adapter->spot.cell) = entry;
	spin_unlock_bh(&adapter->lock);
}

static void reduce_count(struct kdict_adapter *adapter, u32 removed)
{
	lockdep_assert_held(&adapter->lock);
	adapter->layout->count -= removed;
	if (!adapter->layout->count)
		adapter->emptied = ++adapter->layout->epoch;
}

static void adapter_erase(struct kdict_index *index, struct kdict_pos *pos)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);

	lockdep_assert_held(&adapter->mutex);
	spin_lock_bh(&adapter->lock);
	adapter->layout->method->remove(adapter->layout, &adapter->spot);
	reduce_count(adapter, 1);
	spin_unlock_bh(&adapter->lock);
	kdict_adapter_note_load(adapter);
}

/* A layout takes inserts until it is full, so no resize before that is urgent. */
static int adapter_finish(struct kdict_index *index, struct kdict_pos *pos)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);

	/* Pairs with kdict_adapter_note_load(); the mutex orders what matters. */
	if (!READ_ONCE(adapter->unsettled) || mutex_lock_killable(&adapter->mutex))
		return 0;
	kdict_adapter_settle(adapter);
	mutex_unlock(&adapter->mutex);
	return 0;
}

static void drain_entry(struct kdict_entry *entry, void *arg)
{
	const struct kdict_drain *drain = arg;

	drain->unlinked(entry, drain->arg);
	drain->release(entry, drain->arg);
}

static void adapter_drain(struct kdict_index *index, const struct kdict_drain *drain)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);
	struct kdict_layout *layout;

	mutex_lock(&adapter->mutex);
	layout = adapter->layout;
	if (layout->count) {
		spin_lock_bh(&adapter->lock);
		reduce_count(adapter, layout->count);
		spin_unlock_bh(&adapter->lock);
		kdict_layout_for_each(layout, drain_entry, (void *)drain);
		kdict_layout_wipe(layout);
	}
	if (drain->final)
		adapter->floor = min_t(u64, adapter->floor, KDICT_LAYOUT_MIN);
	kdict_adapter_settle(adapter);
	mutex_unlock(&adapter->mutex);
}

static void adapter_stat(struct kdict_index *index, struct kdict_stat *stat)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);

	spin_lock_bh(&adapter->lock);
	stat->entries = adapter->layout->count;
	stat->buckets = adapter->layout->size;
	spin_unlock_bh(&adapter->lock);
}

static void adapter_destroy(struct kdict_index *index)
{
	struct kdict_adapter *adapter = kdict_adapter_of(index);

	kvfree(adapter->layout);
	mutex_destroy(&adapter->mutex);
	mutex_destroy(&adapter->build_lock);
	mutex_destroy(&adapter->survey_lock);
	kfree_sensitive(adapter);
}

static const struct kdict_index_ops adapter_ops = {
	.find		= adapter_find,
	.lock		= adapter_lock,
	.unlock		= adapter_unlock,
	.insert		= adapter_insert,
	.replace	= adapter_replace,
	.erase		= adapter_erase,
	.make_room	= kdict_adapter_make_room,
	.finish		= adapter_finish,
	.fit		= kdict_adapter_fit,
	.walk		= kdict_adapter_walk,
	.drain		= adapter_drain,
	.rehash		= kdict_adapter_rehash,
	.stat		= adapter_stat,
	.shape		= kdict_adapter_shape,
	.destroy	= adapter_destroy,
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

/* Every function that the adapter will ever draw follows from @seed. */
struct kdict_index *kdict_adapter_create(const struct kdict_settings *settings,
					 struct kdict_quota *quota, const char *name,
					 const siphash_key_t *seed)
{
	const struct kdict_method *method = methods[settings->scheme];
	struct kdict_layout *layout;
	struct kdict_adapter *adapter;
	int err;

	err = check_settings(method, settings) ?: kdict_quota_pin(quota, ADAPTER_BYTES);
	if (err)
		return ERR_PTR(err);
	adapter = kzalloc(sizeof(*adapter), KDICT_GFP);
	if (!adapter) {
		err = -ENOMEM;
		goto unpin;
	}
	adapter->index = (struct kdict_index){ .ops = &adapter_ops, .quota = quota, .name = name };
	adapter->floor = kdict_adapter_floor(method, settings);
	layout = kdict_layout_alloc(method, settings->family, adapter->floor, &adapter->index);
	if (IS_ERR(layout)) {
		err = PTR_ERR(layout);
		goto free;
	}

	spin_lock_init(&adapter->lock);
	mutex_init(&adapter->survey_lock);
	mutex_init(&adapter->build_lock);
	mutex_init(&adapter->mutex);
	adapter->rng.seed = *seed;
	kdict_layout_draw(layout, &adapter->rng);
	layout->epoch = 1;
	adapter->layout = layout;
	return &adapter->index;

free:
	kfree(adapter);
unpin:
	kdict_quota_unpin(quota, ADAPTER_BYTES);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_adapter_create);
