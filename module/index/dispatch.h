/* SPDX-License-Identifier: GPL-2.0-only */
/* Calls into an index: direct for the default scheme, through its table for the others. */
#ifndef _KDICT_DISPATCH_H
#define _KDICT_DISPATCH_H

#include "chain.h"

struct kdict_index *kdict_index_create(const struct kdict_settings *settings,
				       struct kdict_heap *heap, const char *name);
void kdict_index_destroy(struct kdict_index *index);
struct kdict_entry *kdict_scheme_find(struct kdict_index *index, const void *key, u32 len);

static __always_inline struct kdict_entry *kdict_index_find(struct kdict_index *index,
							    struct kdict_key *key)
{
	if (unlikely(index->ops))
		return kdict_scheme_find(index, key->data, key->len);
	return kdict_chain_find(kdict_chain_of(index), key);
}

/* Under RCU: what to prefetch from, or NULL if the scheme has nothing of the kind. */
static inline struct kdict_array *kdict_index_array(struct kdict_index *index)
{
	return likely(!index->ops) ? rcu_dereference(kdict_chain_of(index)->array) : NULL;
}

/* With any scheme the holder is an RCU reader, so synchronize_rcu() waits it out. */
static __always_inline void kdict_index_lock(struct kdict_index *index, struct kdict_key *key,
					     struct kdict_pos *pos)
	__acquires(RCU) __acquires(bitlock)
{
	if (likely(!index->ops)) {
		kdict_chain_lock(kdict_chain_of(index), key, pos);
		return;
	}
	index->ops->lock(index, key, pos);
	rcu_read_lock();
	__acquire(bitlock);
}

static inline void kdict_index_unlock(struct kdict_index *index, struct kdict_pos *pos)
	__releases(bitlock) __releases(RCU)
{
	if (likely(!index->ops)) {
		kdict_chain_unlock(kdict_chain_of(index), pos);
		return;
	}
	__release(bitlock);
	rcu_read_unlock();
	index->ops->unlock(index, pos);
}

static inline void kdict_index_replace(struct kdict_index *index, struct kdict_pos *pos,
				       struct kdict_entry *entry, u64 ref)
{
	if (unlikely(index->ops))
		index->ops->replace(index, pos, entry);
	else
		kdict_chain_replace(pos, ref);
}

/* Any other member of struct kdict_index_ops. */
#define kdict_index_call(op, index, ...)					\
({										\
	struct kdict_index *__index = (index);					\
										\
	unlikely(__index->ops) ? __index->ops->op(__index, ##__VA_ARGS__) :	\
		kdict_chain_##op(kdict_chain_of(__index), ##__VA_ARGS__);	\
})

/* After a key was added or removed at @pos: whether @finish may have anything to do. */
static inline bool kdict_index_is_unsettled(struct kdict_index *index, struct kdict_pos *pos)
{
	return unlikely(index->ops) || kdict_chain_is_unsettled(kdict_chain_of(index), pos);
}

/* Writers have paused: give back what the index does not need. */
static inline void kdict_index_rest(struct kdict_index *index)
{
	if (index->ops)
		index->ops->finish(index, &(struct kdict_pos){});
	else
		kdict_chain_rest(kdict_chain_of(index));
}

/* After -ESTALE from a walk that had not begun: wait until one can. */
static inline int kdict_index_await_redraw(struct kdict_index *index)
{
	return index->ops ? 0 : kdict_chain_await_redraw(kdict_chain_of(index));
}

#endif /* _KDICT_DISPATCH_H */
