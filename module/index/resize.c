// SPDX-License-Identifier: GPL-2.0-only
/*
 * Growing, shrinking and redrawing the default index, one small step at a time:
 * plan and fund a new array, allocate its segments, then move the buckets.
 * Writers take a step each, and a worker finishes what they leave.
 */
#include <linux/memcontrol.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "chain.h"
#include "memory/deferred.h"

#define MOVE_BUCKETS	16		/* in one step; divides every array */
#define SURVEY_BUCKETS	512
#define FUND_BYTES	SZ_32K
#define WORKER_STEPS	256		/* then other tables' work gets a turn */
#define WORKER_DELAY	(HZ / 50)
#define RETRY_DELAY	(HZ / 10)

/* The longest chain that shrinking may make. */
#define MERGED_MAX	18

/* What the steps return, besides errors. */
enum { SETTLED, MORE };

unsigned int kdict_chain_order_for(u64 keys)
{
	unsigned int order = KDICT_MIN_ORDER;

	while (order < KDICT_MAX_ORDER && keys > KDICT_GROW_ABOVE(BIT_ULL(order)))
		order++;
	return order;
}

static void set_thresholds(struct kdict_chain *chain, struct kdict_array *array)
{
	s64 buckets = kdict_array_size(array);
	s64 above = chain->target || chain->funds ? -1 : KDICT_GROW_ABOVE(buckets);
	s64 below = kdict_array_order(array) > chain->min_order ? buckets : 0;

	/* Readers share this cache line. */
	if (chain->grow_above != above || chain->shrink_below != below) {
		WRITE_ONCE(chain->grow_above, above);
		WRITE_ONCE(chain->shrink_below, below);
	}
}

static void refund(struct kdict_chain *chain, long keep)
{
	if (chain->funds > keep)
		kdict_quota_unpin(chain->index.quota, chain->funds - keep);
	chain->funds = 0;
}

/* SETTLED once @cost is pinned.  If it is @urgent, a cache evicts for it bit by bit. */
static int fund(struct kdict_chain *chain, long cost, bool urgent)
{
	struct kdict_quota *quota = chain->index.quota;
	long lacking = cost - chain->funds;
	int err = 0;

	if (lacking > 0 && chain->abandoned)
		kdict_quota_force_pin(quota, lacking);
	else if (lacking > 0)
		err = kdict_quota_pin(quota, lacking, false);
	if (!err) {
		refund(chain, cost);
		return SETTLED;
	}
	if (err != -ENOSPC || !urgent || !kdict_quota_could_fit(quota, lacking))
		return err;

	lacking = min_t(long, lacking, FUND_BYTES);
	err = kdict_quota_pin(quota, lacking, true);
	if (err)
		return err;
	chain->funds += lacking;
	return MORE;
}

static int begin(struct kdict_chain *chain, unsigned int order,
		 const struct kdict_hash *hash, bool urgent)
{
	struct mem_cgroup *memcg = kdict_memcg_get_current();
	int ret;

	mem_cgroup_put(chain->memcg);
	chain->memcg = memcg;

	ret = fund(chain, kdict_array_cost(order), urgent);
	if (ret != SETTLED)
		return ret;
	chain->target = kdict_array_alloc(order, hash);
	if (chain->target)
		return MORE;
	kdict_quota_unpin(chain->index.quota, kdict_array_cost(order));
	return -ENOMEM;
}

/*
 * Whoever removes keys in the order of a scan leaves the rest in one part of the
 * array, where merging would pile them up.  So look first, and wait at the first
 * crowded pair of buckets until it has thinned out.
 */
static int shrink(struct kdict_chain *chain, struct kdict_array *array)
{
	u64 end = min(chain->surveyed + SURVEY_BUCKETS, kdict_array_size(array));

	rcu_read_lock();
	for (; chain->surveyed < end; chain->surveyed += 2)
		if (kdict_bucket_count(kdict_array_at(array, chain->surveyed)) +
		    kdict_bucket_count(kdict_array_at(array, chain->surveyed + 1)) > MERGED_MAX)
			break;
	rcu_read_unlock();

	if (chain->surveyed < end)
		return SETTLED;
	if (end < kdict_array_size(array))
		return MORE;
	chain->surveyed = 0;
	return begin(chain, kdict_array_order(array) - 1, &array->hash, false);
}

static int plan(struct kdict_chain *chain, struct kdict_array *array)
{
	u64 count = kdict_chain_count(chain);
	unsigned int order = kdict_array_order(array);
	u64 buckets = kdict_array_size(array);
	struct kdict_hash hash;

	if (chain->abandoned && order > KDICT_MIN_ORDER)
		return begin(chain, KDICT_MIN_ORDER, &array->hash, false);
	if (array->hash.draw <= READ_ONCE(chain->suspect)) {
		kdict_hash_draw(&hash);
		return begin(chain, order, &hash, true);
	}
	if (count > KDICT_GROW_ABOVE(buckets) && order < KDICT_MAX_ORDER)
		return begin(chain, kdict_chain_order_for(count), &array->hash,
			     chain->funds || count > 2 * KDICT_GROW_ABOVE(buckets));
	refund(chain, 0);
	if (count < buckets && order > chain->min_order)
		return shrink(chain, array);
	return SETTLED;
}

static int prepare(struct kdict_chain *chain, struct kdict_array *array)
{
	int err = kdict_array_add_segment(chain->target);

	if (err) {
		kdict_array_retire(chain->target, chain->index.quota);
		chain->target = NULL;
		return err;
	}
	if (kdict_array_ready(chain->target))
		rcu_assign_pointer(array->next, chain->target);
	return MORE;
}

static struct kdict_line *take_spare(struct kdict_chain *chain)
{
	struct kdict_line *line = chain->spares;

	chain->spares = rcu_dereference_raw(line->next);
	chain->nr_spares--;
	RCU_INIT_POINTER(line->next, NULL);
	return line;
}

static int stock_spares(struct kdict_chain *chain, unsigned int count)
{
	while (chain->nr_spares < count) {
		struct kdict_line *line = kzalloc(sizeof(*line), KDICT_GFP);

		if (!line)
			return -ENOMEM;
		RCU_INIT_POINTER(line->next, chain->spares);
		chain->spares = line;
		chain->nr_spares++;
	}
	return 0;
}

static void free_spares(struct kdict_chain *chain)
{
	while (chain->spares)
		kfree(take_spare(chain));
}

static void move_entry(struct kdict_chain *chain, struct kdict_entry *entry)
{
	u64 hash = kdict_hash(&chain->target->hash, entry->data, entry->key_len);
	struct kdict_line *bucket = kdict_array_bucket(chain->target, hash);

	kdict_bucket_lock(bucket, SINGLE_DEPTH_NESTING);
	if (kdict_bucket_place(bucket, kdict_tag(hash), entry)) {
		kdict_bucket_extend(bucket, take_spare(chain), kdict_tag(hash), entry);
		chain->lines_owed++;
	}
	kdict_bucket_unlock(bucket);
}

/* Zero, or how many spare lines it takes to be sure of moving every key. */
static unsigned int try_move(struct kdict_chain *chain, struct kdict_line *bucket)
{
	unsigned int slot, needed;
	struct kdict_entry *entry;
	struct kdict_line *line;

	rcu_read_lock();
	kdict_bucket_lock(bucket, 0);
	needed = rcu_access_pointer(bucket->next) ? kdict_bucket_count(bucket) : KDICT_SLOTS;
	if (needed <= chain->nr_spares) {
		kdict_bucket_for_each(bucket, line, slot, entry)
			move_entry(chain, entry);
		kdict_bucket_set_moved(bucket);
		needed = 0;
	}
	kdict_bucket_unlock(bucket);
	rcu_read_unlock();
	return needed;
}

static void complete_move(struct kdict_chain *chain, struct kdict_array *old)
{
	struct kdict_array *new = chain->target;

	rcu_assign_pointer(chain->array, new);
	if (new->hash.draw == old->hash.draw)
		kdict_index_resized(&chain->index, kdict_array_size(old), kdict_array_size(new));
	else
		kdict_index_redrawn(&chain->index, kdict_array_size(new));

	/* The old array makes room for the lines, so no limit can stall a move. */
	kdict_array_retire(old, chain->index.quota);
	kdict_quota_force_pin(chain->index.quota, chain->lines_owed * (long)KDICT_LINE_COST);
	free_spares(chain);
	chain->target = NULL;
	chain->lines_owed = 0;
	chain->moved = 0;
	chain->surveyed = 0;
}

static int move(struct kdict_chain *chain, struct kdict_array *array)
{
	u64 i, end = round_down(chain->moved, MOVE_BUCKETS) + MOVE_BUCKETS;

	for (i = chain->moved; i < end; i++)
		kdict_bucket_prefetch_entries(kdict_array_at(array, i));

	for (; chain->moved < end; chain->moved++) {
		struct kdict_line *bucket = kdict_array_at(array, chain->moved);
		unsigned int needed;

		while ((needed = try_move(chain, bucket)))
			if (stock_spares(chain, needed))
				return -ENOMEM;
		chain->lines_owed -= kdict_lines_retire(bucket);
	}
	if (end == kdict_array_size(array))
		complete_move(chain, array);
	return MORE;
}

/*
 * Positive if there may be more to do.  After an error the table is at its old
 * size or, if keys have moved already, it works from both arrays for now.
 */
int kdict_chain_step(struct kdict_chain *chain)
	__must_hold(&chain->resize_lock)
{
	struct kdict_array *array = kdict_chain_array(chain);
	bool refused;
	int ret;

	if (!chain->target)
		ret = plan(chain, array);
	else if (!kdict_array_ready(chain->target))
		ret = prepare(chain, array);
	else
		ret = move(chain, array);

	/* A caller that is killed while a cache evicts for it leaves the rest to others. */
	refused = ret < 0 && ret != -EINTR;
	if (refused) {
		refund(chain, 0);
		/* A chain that is still too long will ask again. */
		WRITE_ONCE(chain->suspect, 0);
	}
	WRITE_ONCE(chain->refused, refused ? jiffies ?: 1 : 0);
	set_thresholds(chain, kdict_chain_array(chain));
	return ret;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_step);

static void resize_work(struct work_struct *work)
{
	struct kdict_chain *chain = container_of(to_delayed_work(work), struct kdict_chain, work);
	int ret, steps = WORKER_STEPS;
	struct mem_cgroup *memcg;

	do {
		mutex_lock(&chain->resize_lock);
		memcg = kdict_memcg_switch(chain->memcg);
		ret = kdict_chain_step(chain);
		kdict_memcg_switch(memcg);
		mutex_unlock(&chain->resize_lock);
		cond_resched();
	} while (ret == MORE && --steps);
	if (ret == MORE)
		queue_delayed_work(kdict_wq, &chain->work, 0);
}

static void leave_to_worker(struct kdict_chain *chain)
{
	if (!delayed_work_pending(&chain->work))
		queue_delayed_work(kdict_wq, &chain->work, WORKER_DELAY);
}

/* A writer's share: one step, unless somebody else is taking one. */
void kdict_chain_help(struct kdict_chain *chain)
{
	unsigned long refused = READ_ONCE(chain->refused);
	int ret = MORE;

	if (refused && time_before(jiffies, refused + RETRY_DELAY))
		return;
	if (mutex_trylock(&chain->resize_lock)) {
		ret = kdict_chain_step(chain);
		mutex_unlock(&chain->resize_lock);
	}
	if (ret == MORE || ret == -EINTR)
		leave_to_worker(chain);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_help);

/* Step until nothing is left to do or, with @draw, until a later draw is in use. */
static int step_until(struct kdict_chain *chain, u64 draw)
{
	int ret;

	for (;;) {
		if (fatal_signal_pending(current) || mutex_lock_killable(&chain->resize_lock)) {
			ret = -EINTR;
			break;
		}
		if (draw && kdict_chain_array(chain)->hash.draw > draw) {
			mutex_unlock(&chain->resize_lock);
			ret = 0;
			break;
		}
		if (draw)
			WRITE_ONCE(chain->suspect, draw);
		ret = kdict_chain_step(chain);
		mutex_unlock(&chain->resize_lock);
		if (ret == -EINTR)
			break;
		if (ret < 0 || (ret == SETTLED && !draw))
			return ret;
		cond_resched();
	}
	leave_to_worker(chain);
	return ret;
}

int kdict_chain_settle(struct kdict_chain *chain)
{
	return step_until(chain, 0);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_settle);

/* Finish a redraw that has begun to move keys, as no exact walk can start before. */
int kdict_chain_await_redraw(struct kdict_chain *chain)
{
	struct kdict_array *array, *next;
	u64 draw = 0;

	rcu_read_lock();
	array = rcu_dereference(chain->array);
	next = rcu_dereference(array->next);
	if (next && next->hash.draw != array->hash.draw)
		draw = array->hash.draw;
	rcu_read_unlock();
	return draw ? step_until(chain, draw) : 0;
}

int kdict_chain_rehash(struct kdict_chain *chain)
{
	u64 draw;

	rcu_read_lock();
	draw = rcu_dereference(chain->array)->hash.draw;
	rcu_read_unlock();
	return step_until(chain, draw);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_rehash);

void kdict_chain_resize_init(struct kdict_chain *chain)
{
	mutex_init(&chain->resize_lock);
	INIT_DELAYED_WORK(&chain->work, resize_work);
	chain->memcg = kdict_memcg_get_current();
	set_thresholds(chain, rcu_dereference_raw(chain->array));
}

/* Leaves the published arrays. */
void kdict_chain_resize_exit(struct kdict_chain *chain)
{
	cancel_delayed_work_sync(&chain->work);
	if (chain->target && !kdict_array_ready(chain->target))
		kdict_array_free(chain->target);
	free_spares(chain);
	mem_cgroup_put(chain->memcg);
	mutex_destroy(&chain->resize_lock);
}
