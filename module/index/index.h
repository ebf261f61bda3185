/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An index finds entries by key.  It knows nothing of values, versions or
 * expiry.  This is the contract of every scheme; dispatch.h makes the calls.
 */
#ifndef _KDICT_INDEX_H
#define _KDICT_INDEX_H

#include "memory/heap.h"

struct kdict_index {
	const struct kdict_index_ops *ops;	/* NULL for the default scheme */
	struct kdict_quota *quota;		/* pays for all of the index's memory */
	const char *name;			/* KDICT_NAME_SIZE bytes, for tracing */
	long wanted;				/* a hint: the room that it last asked for */
	unsigned long resizes;
	unsigned long redraws;
};

/* The place of one key.  After kdict_pos_init() it may be locked several times. */
struct kdict_pos {
	struct kdict_entry *entry;	/* what has the key now, or NULL */
	bool room_made;			/* the caller has made the room that the index wanted */
	/* The rest is the scheme's own. */
	bool crowded;
	unsigned int length;
	void *array;
	void *bucket;
	void *node;
	unsigned long slot;
};

static inline void kdict_pos_init(struct kdict_pos *pos)
{
	pos->room_made = false;
	pos->crowded = false;
	pos->length = 0;
}

/* What an insert returns, besides zero and errors, if the index must first make room. */
enum { KDICT_NO_SLOT = 1 };

/* Progress of a walk.  It starts zeroed, and may be copied. */
struct kdict_cursor {
	u64 pos;
	u64 sub;
	u64 epoch;	/* non-zero once the walk has begun */
	bool done;
};

typedef void kdict_visit_fn(struct kdict_entry *entry, void *arg);

/*
 * Emptying an index.  Each entry goes to @unlinked under the lock that removed
 * it, and then to @release, which may sleep and takes no index lock.
 */
struct kdict_drain {
	kdict_visit_fn *unlinked;
	kdict_visit_fn *release;
	void *arg;
	bool final;	/* nothing will be inserted again: give up the capacity */
};

/**
 * struct kdict_index_ops - a scheme
 * @find: the entry with the key, or NULL.  Under RCU, from process or softirq
 *	context; it must not sleep.
 * @lock: exclude other writers of the key, and set pos->entry.  May sleep.  The
 *	shrinker calls it, so nothing is allocated under the lock that it takes.
 * @unlock: undo @lock.  May sleep.
 * @insert: add an entry where there is none.  KDICT_NO_SLOT, with nothing changed,
 *	asks for @unlock, @make_room and another try; -EINVAL refuses the key.
 * @replace: put an entry in the place of pos->entry
 * @erase: take pos->entry out.  These three run locked, and must not sleep.
 * @make_room: unlocked: allocate, grow or redraw so that @insert can succeed
 * @finish: unlocked, at the end of a write that may have added or removed a
 *	key, and with a zeroed pos after a run of removals: resize if that is
 *	due.  It returns an error only if that is urgent and lacks memory.
 * @fit: take the least size that suits the keys, if there is the memory to do so
 * @walk: under RCU: visit the next few entries, a few dozen at most, and move
 *	the cursor past them.  The visitor does not sleep or call the index.  A
 *	walk meets each entry that is present throughout exactly once, or fails
 *	with -ESTALE and leaves the cursor alone.
 * @drain: remove every entry that is there now.  It cannot fail or be killed.
 * @rehash: change to a newly drawn function
 * @stat: fill in entries and buckets, and add to state
 * @shape: fill in a zeroed &struct kdict_shape
 * @destroy: free the index, but not the entries.  Nobody else is
 *	using it, and its quota need not be given back.
 *
 * An index never removes entries to make room for itself.  When a limit refuses it,
 * it fails with that limit's error, and kdict_index_wanted() says what it needs.
 */
struct kdict_index_ops {
	struct kdict_entry *(*find)(struct kdict_index *index, struct kdict_key *key);
	void (*lock)(struct kdict_index *index, struct kdict_key *key, struct kdict_pos *pos);
	void (*unlock)(struct kdict_index *index, struct kdict_pos *pos);
	int (*insert)(struct kdict_index *index, struct kdict_key *key,
		      struct kdict_pos *pos, struct kdict_entry *entry);
	void (*replace)(struct kdict_index *index, struct kdict_pos *pos,
			struct kdict_entry *entry);
	void (*erase)(struct kdict_index *index, struct kdict_pos *pos);
	int (*make_room)(struct kdict_index *index, struct kdict_key *key,
			 struct kdict_pos *pos);
	int (*finish)(struct kdict_index *index, struct kdict_pos *pos);
	void (*fit)(struct kdict_index *index);
	int (*walk)(struct kdict_index *index, struct kdict_cursor *cursor,
		    kdict_visit_fn *visit, void *arg);
	void (*drain)(struct kdict_index *index, const struct kdict_drain *drain);
	int (*rehash)(struct kdict_index *index);
	void (*stat)(struct kdict_index *index, struct kdict_stat *stat);
	int (*shape)(struct kdict_index *index, struct kdict_shape *shape);
	void (*destroy)(struct kdict_index *index);
};

/*
 * The module with every scheme and family but the default pair.  @create gets
 * settings whose scheme and family exist and are allowed to the caller, and
 * sizes of at most KDICT_CAPACITY_MAX.  It returns an index with ops, quota
 * and name set, or an ERR_PTR().
 */
struct kdict_provider {
	struct module *owner;
	struct kdict_index *(*create)(const struct kdict_settings *settings,
				      struct kdict_quota *quota, const char *name);
};

#define KDICT_CAPACITY_MAX	BIT_ULL(32)

int kdict_provider_register(const struct kdict_provider *provider);
void kdict_provider_unregister(void);

/* Charge the table for memory of its index. */
static inline int kdict_index_pin(struct kdict_index *index, long bytes)
{
	return kdict_quota_pin_growth(index->quota, bytes, &index->wanted);
}

/* After a call has failed for lack of memory: the room that would let it go on. */
static inline long kdict_index_wanted(struct kdict_index *index)
{
	return READ_ONCE(index->wanted);
}

/* Count and trace a finished change.  The index serializes its calls. */
void kdict_index_resized(struct kdict_index *index, u64 from, u64 to);
void kdict_index_redrawn(struct kdict_index *index, u64 buckets);

/* Count one bucket that is the home of @keys keys. */
static inline void kdict_shape_add_bucket(struct kdict_shape *shape, u64 keys)
{
	shape->buckets++;
	shape->entries += keys;
	shape->sum_squares += keys * keys;
	shape->longest = max(shape->longest, keys);
	shape->histogram[min_t(u64, keys, KDICT_HISTOGRAM_SIZE - 1)]++;
}

#endif /* _KDICT_INDEX_H */
