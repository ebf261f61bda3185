/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A layout is one allocation that holds entries at one size under one draw of
 * the hash functions, and a method is a scheme's way of arranging it.  Neither
 * takes a lock of its own: adapter.h has the rules.
 *
 * Every entry is in a cell, a structure of the method's that starts with the
 * entry's address or NULL.  Cells are the slots of open addressing, and a pool
 * of nodes for chaining, so no insert allocates and one loop visits any layout.
 */
#ifndef _KDICT_LAYOUT_H
#define _KDICT_LAYOUT_H

#include <linux/sched/signal.h>
#include <linux/spinlock.h>

#include "family.h"
#include "index/index.h"

#define KDICT_LAYOUT_MIN	8
#define KDICT_LAYOUT_MAX	BIT_ULL(31)

/* A walk takes this many cells or homes at a time, and this many entries at most. */
#define KDICT_WALK_BLOCK	16
#define KDICT_WALK_BATCH	24

/* Slots are surveyed in this many passes, to keep the counters small. */
#define KDICT_SURVEY_PASSES	16

/**
 * struct kdict_layout - the entries of a table, arranged
 * @method: the scheme
 * @family: of @fn
 * @size: m: buckets, or slots
 * @nr_cells: length of @cells
 * @comfort: more entries than this call for a larger layout
 * @room: and no more than this fit
 * @count: entries
 * @tombstones: slots that are free, but that a search must pass
 * @pool_used: nodes that have ever held an entry
 * @pool_free: the first of those that is free again, plus one, or zero
 * @epoch: changes when an entry moves in the order of a walk
 * @bytes: what is pinned for all this
 * @tagger: a function apart from the family's, to tell colliding keys apart
 * @fn: the family's functions
 * @cells: see above
 * @buckets: the heads of chains and trees, or counters for a survey of slots
 */
struct kdict_layout {
	const struct kdict_method *method;
	enum kdict_family family;
	u32 size;
	u32 nr_cells;
	u32 comfort;
	u32 room;
	u32 count;
	u32 tombstones;
	u32 pool_used;
	u32 pool_free;
	u64 epoch;
	size_t bytes;
	struct kdict_hash tagger;
	struct kdict_function *fn[2];
	void *cells;
	void *buckets;
};

/**
 * struct kdict_spot - where a key belongs, and what a search for it found
 * @home: the first bucket or slot to try
 * @aux: the key's second place or its step, if the scheme has one, or its tag
 * @cell: the cell that has the key
 * @probes: what the search cost
 * @link: what points to @cell, in a chain
 */
struct kdict_spot {
	u32 home;
	u32 aux;
	u32 cell;
	u32 probes;
	u32 *link;
};

/* Entries for one step of a walk.  The extra one shows where the next step starts. */
struct kdict_haul {
	unsigned int count;
	struct kdict_entry *entries[KDICT_WALK_BATCH + 1];
};

/*
 * A measurement in progress.  @pause lets writers in, so the layout may change
 * during it.  If it returns an error, the layout may be gone: return that at once.
 */
struct kdict_survey {
	struct kdict_shape *shape;
	int (*pause)(struct kdict_survey *survey);
};

/* Pause at one @step in @period. */
static inline int kdict_survey_pace(struct kdict_survey *survey, u32 step, u32 period)
{
	return step % period ? 0 : survey->pause(survey);
}

/**
 * struct kdict_method - a scheme
 * @cell_size: bytes in a cell
 * @bucket_size: bytes in a bucket; zero for open addressing
 * @functions: how many it draws
 * @comfort: see &struct kdict_layout; in entries per 1000 buckets or slots
 * @room: likewise
 * @independent: two keys must not be bound to share both functions' values
 * @fit: optional: the least size from @size up that the scheme can work with
 * @locate: set home and aux
 * @search: the located key's entry, or NULL.  Adds to probes; sets cell and link.
 * @place: add a located key that is absent, given room.  KDICT_NO_SLOT, with nothing
 *	changed, asks for other functions; -EINVAL refuses the key.
 * @remove: take out what @search has just found
 * @tidy: with tombstones: clear them all, taking @lock around each change.  May
 *	sleep; fails only at a fatal signal.
 * @gather: if entries move in ordinary use: haul in those whose home is in the
 *	block from @first, going on from *@sub, which is zero before and after
 *	the block.  Returns zero or -ESTALE.
 * @survey: kdict_shape_add_bucket() every home, with a pause every so often
 */
struct kdict_method {
	u8 cell_size;
	u8 bucket_size;
	u8 functions;
	u16 comfort;
	u16 room;
	bool independent;
	u64 (*fit)(u64 size);
	void (*locate)(const struct kdict_layout *layout, const struct kdict_key *key,
		       struct kdict_spot *spot);
	struct kdict_entry *(*search)(const struct kdict_layout *layout,
				      const struct kdict_key *key, struct kdict_spot *spot);
	int (*place)(struct kdict_layout *layout, const struct kdict_spot *spot,
		     struct kdict_entry *entry);
	void (*remove)(struct kdict_layout *layout, const struct kdict_spot *spot);
	int (*tidy)(struct kdict_layout *layout, spinlock_t *lock);
	int (*gather)(const struct kdict_layout *layout, u32 first, u64 *sub,
		      struct kdict_haul *haul);
	int (*survey)(struct kdict_layout *layout, struct kdict_survey *survey);
};

extern const struct kdict_method kdict_method_chain, kdict_method_two_choice;
extern const struct kdict_method kdict_method_tree;
extern const struct kdict_method kdict_method_linear, kdict_method_robin_hood;
extern const struct kdict_method kdict_method_quadratic, kdict_method_double;
extern const struct kdict_method kdict_method_cuckoo;
extern const struct kdict_method kdict_method_direct;

/* The cell of open addressing. */
struct kdict_slot {
	struct kdict_entry *entry;
	u32 home;
	u32 aux;
};

/* The cell of chaining.  @next counts from one, so that zero ends a list. */
struct kdict_link {
	struct kdict_entry *entry;
	u32 next;
	u32 aux;
};

static inline struct kdict_entry **kdict_layout_cell(const struct kdict_layout *layout, u32 i)
{
	return layout->cells + (size_t)i * layout->method->cell_size;
}

static inline u32 kdict_layout_hash(const struct kdict_layout *layout, unsigned int which,
				    const struct kdict_key *key, u32 m)
{
	return kdict_function_of_key(layout->fn[which], key->data, key->len, m);
}

static inline struct kdict_entry *kdict_layout_find(const struct kdict_layout *layout,
						    const struct kdict_key *key,
						    struct kdict_spot *spot)
{
	spot->probes = 0;
	layout->method->locate(layout, key, spot);
	return layout->method->search(layout, key, spot);
}

static inline bool kdict_slot_has_key(const struct kdict_slot *slot,
				      const struct kdict_key *key, const struct kdict_spot *spot)
{
	return slot->entry && slot->home == spot->home && slot->aux == spot->aux &&
	       kdict_entry_has_key(slot->entry, key);
}

/* Few empty slots are left, and enough tombstones to pay for a pass over all. */
static inline bool kdict_layout_is_littered(const struct kdict_layout *layout)
{
	return layout->tombstones > layout->size / 16 &&
	       layout->count + layout->tombstones >= layout->room;
}

/* Between the steps of a long loop: true if it is to give up. */
static inline bool kdict_yield_killed(void)
{
	cond_resched();
	return fatal_signal_pending(current);
}

struct kdict_layout *kdict_layout_alloc(const struct kdict_method *method,
					enum kdict_family family, u64 size,
					struct kdict_index *index);
void kdict_layout_free(struct kdict_layout *layout, struct kdict_quota *quota);
void kdict_layout_draw(struct kdict_layout *layout, struct kdict_rng *rng);
void kdict_layout_wipe(struct kdict_layout *layout);
void kdict_layout_for_each(struct kdict_layout *layout, kdict_visit_fn *visit, void *arg);

void kdict_locate_tagged(const struct kdict_layout *layout, const struct kdict_key *key,
			 struct kdict_spot *spot);
u32 kdict_pool_take(struct kdict_layout *layout);
void kdict_pool_give(struct kdict_layout *layout, u32 cell);
int kdict_slots_survey(struct kdict_layout *layout, struct kdict_survey *survey);

#endif /* _KDICT_LAYOUT_H */
