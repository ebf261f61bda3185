// SPDX-License-Identifier: GPL-2.0-only
/* The default index: making and destroying it, and calls on one key. */
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "chain.h"

/* How far each CPU lets the shared count drift. */
#define COUNT_BATCH	32

/* A chain with this many full lines is worth an exact look at the count. */
#define CROWDED_LINES	3

/* No chain outgrows this: its writer waits for the resize or redraw instead. */
#define MAX_LINES	20

/* Less likely than 10^-20 for one bucket at any load; see docs/hash.md. */
static bool improbable(u64 length, u64 load)
{
	return length > 26 + 3 * load;
}

/* Under RCU: all of a lookup, for a key that has @hash in @array. */
struct kdict_entry *kdict_chain_search(struct kdict_array *array, const void *data, u32 len,
				       u64 hash)
{
	struct kdict_key key = { .data = data, .len = len, .hash = hash, .draw = array->hash.draw };

	for (;;) {
		struct kdict_line *bucket;
		struct kdict_entry *entry;
		unsigned long control;

		bucket = kdict_array_bucket(array, kdict_key_hash(&key, &array->hash));
		control = kdict_bucket_control(bucket);
		if (likely(!(control & KDICT_BUCKET_CHANGING))) {
			entry = kdict_bucket_find(array, bucket, control, &key, NULL);
			if (likely(entry != ERR_PTR(-EAGAIN)))
				return entry;
		} else if (control & KDICT_BUCKET_MOVED) {
			array = rcu_dereference(array->next);
		} else {
			cpu_relax();
		}
	}
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_search);

int kdict_chain_insert(struct kdict_chain *chain, struct kdict_key *key,
		       struct kdict_pos *pos, struct kdict_entry *entry)
{
	u64 ref = kdict_ref_of(entry);
	u8 tag = kdict_tag(key->hash);
	unsigned int lines = kdict_bucket_place(pos->array, pos->bucket, tag, ref);

	if (unlikely(lines)) {
		pos->length = lines;
		if (lines >= MAX_LINES || (lines >= CROWDED_LINES && !pos->crowded) ||
		    !kdict_array_reserve(pos->array, 1))
			return KDICT_NO_SLOT;
		kdict_bucket_extend(pos->array, pos->bucket, tag, ref);
	}
	percpu_counter_add_batch(&chain->count, 1, COUNT_BATCH);
	return 0;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_insert);

void kdict_chain_erase(struct kdict_chain *chain, struct kdict_pos *pos)
{
	kdict_bucket_erase(pos->array, pos->bucket, pos->node, pos->slot);
	percpu_counter_add_batch(&chain->count, -1, COUNT_BATCH);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_erase);

static int relieve(struct kdict_chain *chain, struct kdict_key *key, struct kdict_pos *pos)
{
	u64 load = kdict_chain_count(chain);

	rcu_read_lock();
	load = DIV_ROUND_UP(load, kdict_array_size(rcu_dereference(chain->array)));
	rcu_read_unlock();

	pos->crowded = true;
	if (improbable(pos->length * KDICT_SLOTS, load))
		WRITE_ONCE(chain->suspect, key->draw);
	return pos->length < MAX_LINES ? 0 : kdict_chain_settle(chain);
}

/* @array may have been freed; if so, there is nothing to do. */
static int grow_pool(struct kdict_chain *chain, struct kdict_array *array)
{
	int err = 0;

	if (mutex_lock_killable(&chain->resize_lock))
		return -EINTR;
	if ((array == kdict_chain_array(chain) || array == chain->target) &&
	    !atomic_read(&array->nr_free))
		err = kdict_index_pin(&chain->index, kdict_array_piece_cost(array)) ?:
		      kdict_array_add_piece(array);
	mutex_unlock(&chain->resize_lock);
	return err;
}

int kdict_chain_make_room(struct kdict_chain *chain, struct kdict_key *key,
			  struct kdict_pos *pos)
{
	int err = 0;

	if (unlikely(pos->length >= CROWDED_LINES))
		err = relieve(chain, key, pos);
	return err ?: grow_pool(chain, pos->array);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_make_room);

static struct kdict_array *first_array(unsigned int order, struct kdict_heap *heap,
				       struct kdict_quota *quota)
{
	struct kdict_array *array;
	struct kdict_hash hash;
	int err;

	kdict_hash_draw(&hash);
	array = kdict_array_alloc(order, &hash, heap, quota);
	if (!array)
		return ERR_PTR(-ENOMEM);
	while (!kdict_array_ready(array)) {
		err = fatal_signal_pending(current) ? -EINTR : kdict_array_add_segment(array);
		if (err) {
			kdict_array_free(array);
			return ERR_PTR(err);
		}
		cond_resched();
	}
	return array;
}

/* As in kdict_chain_destroy(), what a failure leaves pinned goes with the quota. */
struct kdict_index *kdict_chain_create(const struct kdict_settings *settings,
				       struct kdict_heap *heap, struct kdict_quota *quota,
				       const char *name)
{
	unsigned int order = max_t(unsigned int, kdict_chain_order_for(settings->capacity),
				   order_base_2(settings->min_buckets));
	struct kdict_chain *chain;
	struct kdict_array *array;
	int err;

	if (heap->mapping)
		order = max_t(unsigned int, order, KDICT_PAGE_ORDER);
	err = kdict_quota_pin(quota, roundup_pow_of_two(sizeof(*chain)) +
				     kdict_array_cost(order));
	if (err)
		return ERR_PTR(err);
	chain = kzalloc(sizeof(*chain), KDICT_GFP);
	if (!chain)
		return ERR_PTR(-ENOMEM);
	err = percpu_counter_init(&chain->count, 0, KDICT_GFP);
	if (err)
		goto free_chain;
	array = first_array(order, heap, quota);
	err = PTR_ERR_OR_ZERO(array);
	if (err)
		goto destroy_count;

	chain->index.quota = quota;
	chain->index.name = name;
	chain->min_order = order;
	RCU_INIT_POINTER(chain->array, array);
	kdict_array_show(array, NULL);
	kdict_chain_resize_init(chain);
	return &chain->index;

destroy_count:
	percpu_counter_destroy(&chain->count);
free_chain:
	kfree(chain);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_create);

void kdict_chain_destroy(struct kdict_chain *chain)
{
	kdict_chain_resize_exit(chain);
	kdict_array_free(rcu_dereference_raw(chain->array));
	percpu_counter_destroy(&chain->count);
	kfree(chain);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_destroy);
