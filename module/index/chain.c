// SPDX-License-Identifier: GPL-2.0-only
/* The default index: making and destroying it, and writes to one key. */
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "chain.h"

/* How far each CPU lets the shared count drift. */
#define COUNT_BATCH	32

/* A chain with this many full lines is worth an exact look at the count. */
#define CROWDED_LINES	3

/* No chain outgrows this: its writer waits for the resize or redraw instead. */
#define MAX_LINES	32

/* Less likely than 10^-20 for one bucket at any load; see docs/hash.md. */
static bool improbable(u64 length, u64 load)
{
	return length > 26 + 3 * load;
}

int kdict_chain_insert(struct kdict_chain *chain, struct kdict_key *key,
		       struct kdict_pos *pos, struct kdict_entry *entry)
{
	u8 tag = kdict_tag(key->hash);

	pos->length = kdict_bucket_place(pos->bucket, tag, entry);
	if (pos->length) {
		if (!pos->spare || pos->length >= MAX_LINES)
			return -EAGAIN;
		kdict_bucket_extend(pos->bucket, pos->spare, tag, entry);
		pos->spare = NULL;
	}
	percpu_counter_add_batch(&chain->count, 1, COUNT_BATCH);
	return 0;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_insert);

void kdict_chain_erase(struct kdict_chain *chain, struct kdict_pos *pos)
{
	pos->emptied = kdict_bucket_erase(pos->bucket, pos->node, pos->slot);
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

int kdict_chain_make_room(struct kdict_chain *chain, struct kdict_key *key,
			  struct kdict_pos *pos)
{
	int err = 0;

	if (unlikely(pos->length >= CROWDED_LINES))
		err = relieve(chain, key, pos);
	if (err || pos->spare)
		return err;

	err = kdict_quota_pin(chain->index.quota, KDICT_LINE_COST, true);
	if (err)
		return err;
	pos->spare = kzalloc(sizeof(struct kdict_line), KDICT_GFP);
	if (pos->spare)
		return 0;
	kdict_quota_unpin(chain->index.quota, KDICT_LINE_COST);
	return -ENOMEM;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_make_room);

/* Unlocked: a line that kdict_chain_erase() unlinked, or a spare that was not needed. */
void kdict_chain_drop_line(struct kdict_chain *chain, struct kdict_line *line)
{
	kdict_quota_unpin(chain->index.quota, KDICT_LINE_COST);
	kdict_defer_free(line, KDICT_LINE_COST);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_drop_line);

static struct kdict_array *first_array(unsigned int order)
{
	struct kdict_array *array;
	struct kdict_hash hash;
	int err;

	kdict_hash_draw(&hash);
	array = kdict_array_alloc(order, &hash);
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
				       struct kdict_quota *quota, const char *name)
{
	unsigned int order = max_t(unsigned int, kdict_chain_order_for(settings->capacity),
				   order_base_2(settings->min_buckets));
	struct kdict_chain *chain;
	struct kdict_array *array;
	int err;

	err = kdict_quota_pin(quota, roundup_pow_of_two(sizeof(*chain)) +
				     kdict_array_cost(order), false);
	if (err)
		return ERR_PTR(err);
	chain = kzalloc(sizeof(*chain), KDICT_GFP);
	if (!chain)
		return ERR_PTR(-ENOMEM);
	err = percpu_counter_init(&chain->count, 0, KDICT_GFP);
	if (err)
		goto free_chain;
	array = first_array(order);
	err = PTR_ERR_OR_ZERO(array);
	if (err)
		goto destroy_count;

	chain->index.quota = quota;
	chain->index.name = name;
	chain->min_order = order;
	RCU_INIT_POINTER(chain->array, array);
	kdict_chain_resize_init(chain);
	return &chain->index;

destroy_count:
	percpu_counter_destroy(&chain->count);
free_chain:
	kfree(chain);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_create);

static void destroy_bucket(struct kdict_line *bucket)
{
	struct kdict_line *line, *next;
	unsigned int slot;

	for (line = bucket; line; line = next) {
		for (slot = 0; slot < KDICT_SLOTS; slot++)
			if (rcu_access_pointer(line->slots[slot]))
				kdict_entry_put(rcu_dereference_raw(line->slots[slot]));
		next = rcu_dereference_raw(line->next);
		if (line != bucket)
			kfree(line);
	}
}

void kdict_chain_destroy(struct kdict_chain *chain)
{
	struct kdict_array *array, *next;
	u64 i;

	kdict_chain_resize_exit(chain);
	for (array = rcu_dereference_raw(chain->array); array; array = next) {
		for (i = 0; i < kdict_array_size(array); i++) {
			if (!(kdict_array_at(array, i)->meta & KDICT_BUCKET_MOVED))
				destroy_bucket(kdict_array_at(array, i));
			if (i % 64 == 63)
				cond_resched();
		}
		next = rcu_dereference_raw(array->next);
		kdict_array_free(array);
	}
	percpu_counter_destroy(&chain->count);
	kfree(chain);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_destroy);
