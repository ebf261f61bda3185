// SPDX-License-Identifier: GPL-2.0-only
/*
 * Growing, shrinking and redrawing the default index, one small step at a time:
 * plan and fund a new array, allocate its segments, then move the buckets.
 * Writers take a step each, and a worker finishes what they leave.
 */
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "chain.h"

#define SURVEY_BUCKETS	512
#define FUND_BYTES	SZ_32K
#define WORKER_STEPS	256		/* then other tables' work gets a turn */
#define WORKER_DELAY	(HZ / 50)
#define RETRY_DELAY	(HZ / 10)

/* Past this load a cache evicts for a larger array, and writers wait for one. */
#define OVERLOADED(buckets)	(KDICT_GROW_ABOVE(buckets) * 5 / 4)

/* A new table would have half the buckets below a load of 4.  Writers leave more play. */
#define SHRINK_BELOW(buckets)		((buckets) * 2)
#define SHRINK_AT_REST(buckets)		((buckets) * 15 / 4)

/* The longest chain that shrinking to @load may make; chance all but never makes one. */
#define MERGED_MAX(load)	(14 + 3 * (load))

/* What the steps return, besides errors. */
enum { SETTLED, MORE };

unsigned int kdict_chain_order_for(u64 keys)
{
	unsigned int order = KDICT_MIN_ORDER;

	while (order < KDICT_MAX_ORDER && keys > KDICT_GROW_ABOVE(BIT_ULL(order)))
		order++;
	return order;
}

static void set_thresholds(struct kdict_chain *chain, struct kdict_array *array, bool settled)
{
	s64 buckets = kdict_array_size(array), rough = kdict_chain_rough_count(chain);
	s64 above = chain->target || chain->funds ? -1 : KDICT_GROW_ABOVE(buckets);
	s64 below = kdict_array_order(array) > chain->min_order ? SHRINK_BELOW(buckets) : 0;

	/* If only the roughness of the count is outside, do not be asked until that changes. */
	if (settled) {
		above = max(above, rough);
		below = min(below, rough);
	}
	/* Readers share this cache line. */
	if (chain->grow_above != above || chain->shrink_below != below) {
		WRITE_ONCE(chain->grow_above, above);
		WRITE_ONCE(chain->shrink_below, below);
	}
}

static void refund(struct kdict_chain *chain)
{
	kdict_quota_unpin(chain->index.quota, chain->funds);
	chain->funds = 0;
	chain->saving = false;
}

/*
 * Return SETTLED once the funds are @cost.  A cache that needs the array urgently saves
 * up for it a little in each step, so that no one writer has to evict for all of it.
 */
static int fund(struct kdict_chain *chain, long cost)
{
	struct kdict_quota *quota = chain->index.quota;
	long lacking = cost - chain->funds;
	int err = 0;

	if (lacking <= 0 || chain->abandoned)
		kdict_quota_force_pin(quota, lacking);
	else
		err = kdict_index_pin(&chain->index, lacking);
	chain->saving = err == -ENOSPC && chain->urgent && !chain->resting &&
			kdict_quota_evicts_for(quota, err) &&
			lacking <= (kdict_quota_max(quota) - kdict_quota_pinned(quota)) / 4 * 3;
	if (chain->saving) {
		lacking = min_t(long, lacking, FUND_BYTES);
		err = kdict_index_pin(&chain->index, lacking);
	}
	if (err)
		return err;
	chain->funds += lacking;
	return chain->saving ? MORE : SETTLED;
}

/* More than the pool of an array of @order will take when @count keys have moved there. */
static long pool_cost(struct kdict_array *from, unsigned int order, u64 count)
{
	u64 buckets = BIT_ULL(order), lines = count <= 5 * buckets ? buckets / 16 : count / KDICT_SLOTS;

	/* Only a bucket that is split in two needs no lines in hand while it moves. */
	if (order <= kdict_array_order(from))
		lines += 32;
	return round_up((lines + 1) * sizeof(struct kdict_line), kdict_array_piece_size(from->heap, order));
}

/* Allocate the next segment of the target, which can take keys once it has all. */
static int prepare(struct kdict_chain *chain, struct kdict_array *array)
{
	int err = kdict_array_add_segment(chain->target);

	if (err) {
		kdict_array_free(chain->target);
		chain->target = NULL;
		return err;
	}
	if (kdict_array_ready(chain->target)) {
		kdict_array_show(array, chain->target);
		rcu_assign_pointer(array->next, chain->target);
	}
	return MORE;
}

static int begin(struct kdict_chain *chain, unsigned int order,
		 const struct kdict_hash *hash, bool urgent)
{
	struct kdict_array *array = kdict_chain_array(chain);
	int ret;

	/* No limit can stop keys that have begun to move, so their lines are paid for now. */
	chain->urgent = urgent;
	ret = fund(chain, kdict_array_cost(order) + pool_cost(array, order, kdict_chain_count(chain)));
	if (ret != SETTLED)
		return ret;
	chain->target = kdict_array_alloc(order, hash, array->heap, chain->index.quota);
	if (!chain->target)
		return -ENOMEM;
	chain->funds -= kdict_array_cost(order);
	/* The cgroup that pays for the first segment pays for those that the worker adds. */
	return prepare(chain, array);
}

static unsigned int keys_in(struct kdict_array *array, u64 i)
{
	struct kdict_line *bucket = kdict_array_at(array, i);
	unsigned int count;

	kdict_bucket_lock(bucket, 0);
	count = kdict_bucket_count(array, bucket);
	kdict_bucket_unlock(bucket);
	return count;
}

/*
 * Whoever removes keys in the order of a scan leaves the rest in one part of the
 * array, where merging would pile them up.  So look first, and wait at the first
 * crowded pair of buckets until it has thinned out.
 */
static int shrink(struct kdict_chain *chain, struct kdict_array *array, u64 count)
{
	u64 size = kdict_array_size(array), end = min(chain->surveyed + SURVEY_BUCKETS, size);
	u64 longest = MERGED_MAX(DIV_ROUND_UP(2 * count, size));

	for (; chain->surveyed < end; chain->surveyed += 2)
		if (keys_in(array, chain->surveyed) + keys_in(array, chain->surveyed + 1) > longest)
			return SETTLED;
	if (end < size)
		return MORE;
	chain->surveyed = 0;
	return begin(chain, kdict_array_order(array) - 1, &array->hash, false);
}

/* More than a new array would have to spare. */
static bool pool_is_oversized(struct kdict_array *array)
{
	return atomic_read(&array->nr_free) > kdict_array_size(array) / 16 + KDICT_SEGMENT_BUCKETS;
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
			     chain->saving || count > OVERLOADED(buckets));
	refund(chain);
	if (order > chain->min_order &&
	    count < (chain->resting ? SHRINK_AT_REST(buckets) : SHRINK_BELOW(buckets)))
		return shrink(chain, array, count);
	if (chain->resting && pool_is_oversized(array)) {
		chain->resting = false;
		return begin(chain, order, &array->hash, false);
	}
	return SETTLED;
}

static int move(struct kdict_chain *chain, struct kdict_array *old)
{
	struct kdict_array *new = chain->target;
	long piece = kdict_array_piece_cost(new);

	if (!kdict_migrate_step(old, &chain->moved)) {
		/* The funds cover this, unless keys are far more unevenly spread than chance has it. */
		kdict_quota_force_pin(chain->index.quota, max(piece - chain->funds, 0L));
		chain->funds = max(chain->funds - piece, 0L);
		return kdict_array_add_piece(new) ?: MORE;
	}
	if (chain->moved < kdict_array_size(old))
		return MORE;

	refund(chain);
	rcu_assign_pointer(chain->array, new);
	kdict_array_show(new, NULL);
	if (new->hash.draw != old->hash.draw)
		kdict_index_redrawn(&chain->index, kdict_array_size(new));
	else if (new->shift != old->shift)
		kdict_index_resized(&chain->index, kdict_array_size(old), kdict_array_size(new));
	kdict_array_retire(old);
	chain->target = NULL;
	chain->moved = 0;
	chain->surveyed = 0;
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
	bool refused, is_worker = current->flags & PF_WQ_WORKER;
	struct mem_cgroup *previous = NULL;
	int ret;

	if (is_worker)
		previous = kdict_payer_enter((chain->target ?: array)->segments[0]);
	if (!chain->target)
		ret = plan(chain, array);
	else if (!kdict_array_ready(chain->target))
		ret = prepare(chain, array);
	else
		ret = move(chain, array);
	if (is_worker)
		kdict_payer_leave(previous);

	refused = ret < 0;
	if (refused && !chain->saving) {
		if (!chain->target)
			refund(chain);
		/* A chain that is still too long will ask again. */
		WRITE_ONCE(chain->suspect, 0);
	}
	if (refused)
		WRITE_ONCE(chain->retry_above,
			   kdict_chain_rough_count(chain) + kdict_array_size(array));
	if (ret != MORE)
		chain->resting = false;
	WRITE_ONCE(chain->refused, refused ? jiffies ?: 1 : 0);
	set_thresholds(chain, kdict_chain_array(chain), ret == SETTLED);
	return ret;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_step);

static void resize_work(struct work_struct *work)
{
	struct kdict_chain *chain = container_of(to_delayed_work(work), struct kdict_chain, work);
	int ret, steps = WORKER_STEPS;

	do {
		mutex_lock(&chain->resize_lock);
		ret = kdict_chain_step(chain);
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

/* Move some keys, if any are moving.  True if writers are outrunning the resize. */
static bool help_unlocked(struct kdict_chain *chain)
{
	struct kdict_array *array, *next;
	u64 buckets;

	rcu_read_lock();
	array = rcu_dereference(chain->array);
	next = rcu_dereference(array->next);
	if (next)
		kdict_migrate_help(array);
	buckets = (kdict_array_size(array) + kdict_array_size(next ?: array)) / 2;
	rcu_read_unlock();
	return kdict_chain_rough_count(chain) > OVERLOADED(buckets);
}

/*
 * A writer's share: one step.  It returns an error only if an urgent resize lacks memory.
 * One that was refused is not tried again for a while, unless the caller has @room_made.
 */
int kdict_chain_help(struct kdict_chain *chain, bool room_made)
{
	unsigned long refused = READ_ONCE(chain->refused);
	bool urgent = false;
	int ret = MORE;

	if (refused && !room_made && time_before(jiffies, refused + RETRY_DELAY) &&
	    kdict_chain_rough_count(chain) <= READ_ONCE(chain->retry_above))
		return 0;
	if (mutex_trylock(&chain->resize_lock) ||
	    ((help_unlocked(chain) || room_made) && !mutex_lock_killable(&chain->resize_lock))) {
		ret = kdict_chain_step(chain);
		urgent = chain->urgent;
		mutex_unlock(&chain->resize_lock);
	}
	if (ret == MORE)
		leave_to_worker(chain);
	return ret < 0 && urgent ? ret : 0;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_help);

void kdict_chain_rest(struct kdict_chain *chain)
{
	int ret;

	mutex_lock(&chain->resize_lock);
	chain->resting = true;
	ret = kdict_chain_step(chain);
	mutex_unlock(&chain->resize_lock);
	if (ret == MORE)
		queue_delayed_work(kdict_wq, &chain->work, 0);
}
EXPORT_SYMBOL_FOR_TESTS(kdict_chain_rest);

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

void kdict_chain_fit(struct kdict_chain *chain)
{
	kdict_chain_rest(chain);
	kdict_chain_settle(chain);
}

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
	set_thresholds(chain, rcu_dereference_raw(chain->array), false);
}

/* Leaves the current array. */
void kdict_chain_resize_exit(struct kdict_chain *chain)
{
	cancel_delayed_work_sync(&chain->work);
	if (chain->target)
		kdict_array_free(chain->target);
	mutex_destroy(&chain->resize_lock);
}
