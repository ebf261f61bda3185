/* SPDX-License-Identifier: MIT */
/*
 * Looking a key up in a mapped table, as docs/mapped.md describes it.  Anything
 * read here may be garbage until live_unchanged() has vouched for it, so each
 * offset and length is read once, and bounded before it is used.
 */
#ifndef LIBKDICT_LIVE_H
#define LIBKDICT_LIVE_H

#include "bytes.h"

/* Besides a get's own errors. */
#define LIVE_CHANGED	(-EAGAIN)	/* worth another try */
#define LIVE_UNSURE	(-EBUSY)	/* ask the kernel */
#define LIVE_BEYOND	(-EFBIG)	/* likewise: the table has outgrown the mapping */
#define LIVE_OTHER	(-EEXIST)	/* within this file: the tag is another key's */

#define LIVE_LINES_MAX	32
#define EACH_BYTE	0x0101010101010101ULL

/* The index region, and straight after it the entries region. */
struct live {
	const uint8_t *base;
	size_t span;	/* of each: a multiple of 64, and two of the largest entries at least */
};

struct lookup {
	const uint8_t *key;
	size_t key_len;	/* 1 to LIVE_KEY_MAX */
	uint64_t generation;
	const struct kdict_live_array *array;
	uint64_t bucket;	/* an offset, not yet bounded */
	uint8_t tag;
	bool versioned;		/* the caller wants @version */

	/* What live_finish() found. */
	uint32_t len;
	uint16_t shape;
	uint64_t version;
	int64_t deadline;
};

#define LIVE_KEY_MAX	(KDICT_LIVE_ENTRY_MAX - sizeof(struct kdict_live_entry))

static inline const struct kdict_live *live_header(struct live live)
{
	return (const void *)live.base;
}

static inline const struct kdict_live_line *live_line(struct live live, uint64_t offset)
{
	return (const void *)(live.base + (offset & ~63ULL));
}

static inline void live_aim(struct lookup *l, const struct kdict_live_array *array)
{
	uint64_t hash = mixed_hash(l->key, l->key_len, READ_ONCE(array->point));

	hash = hash * READ_ONCE(array->mul) + READ_ONCE(array->add);
	l->array = array;
	l->bucket = READ_ONCE(array->buckets) + (hash >> (READ_ONCE(array->shift) & 63)) * 64;
	l->tag = (uint8_t)(hash >> 24) ?: 1;
}

/* The first step: choose the bucket. */
static inline void live_begin(struct live live, struct lookup *l)
{
	/* Pairs with the kernel's atomic in kdict_mapping_toggle(). */
	l->generation = __atomic_load_n(&live_header(live)->generation, __ATOMIC_ACQUIRE);
	live_aim(l, &live_header(live)->arrays[0]);
}

/* A bit for each slot that has the tag, and perhaps for a few above the lowest. */
static inline uint64_t live_match(const struct kdict_live_line *line, uint8_t tag)
{
	uint64_t diff = load64(line->tags + 1) ^ tag * EACH_BYTE;

	return ((diff - EACH_BYTE) & ~diff & 0x80 * EACH_BYTE) | (line->tags[0] == tag);
}

/* The offset of the entry in the lowest slot of @matches. */
static inline uint64_t live_slot(const struct kdict_live_line *line, uint64_t matches)
{
	unsigned int slot = (__builtin_ctzll(matches) + 1) / 8;

	return ((uint64_t)READ_ONCE(line->uppers[slot]) << 8 | READ_ONCE(line->lowers[slot])) * 8;
}

static inline void live_prefetch_bucket(struct live live, const struct lookup *l)
{
	if (likely(l->bucket < live.span))
		__builtin_prefetch(live_line(live, l->bucket));
}

static inline void live_prefetch_entry(struct live live, const struct lookup *l)
{
	const struct kdict_live_line *line;
	uint64_t matches, at;

	if (unlikely(l->bucket >= live.span))
		return;
	line = live_line(live, l->bucket);
	matches = live_match(line, l->tag);
	if (matches)
		at = live.span + live_slot(line, matches);
	else
		at = READ_ONCE(l->array->pool) + (READ_ONCE(line->control) >> 32) * 64;
	if (likely(at < 2 * live.span))
		__builtin_prefetch(live.base + at);
}

/* Whether all that was read since @control was the table's state at one moment. */
static inline bool live_unchanged(struct live live, const struct lookup *l, uint64_t control)
{
	/* Pairs with the smp_wmb() in the kernel's kdict_bucket_begin(). */
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	/* The acquire pairs with the release in kdict_bucket_end(), which follows a wrap's count. */
	control ^= __atomic_load_n(&live_line(live, l->bucket)->control, __ATOMIC_ACQUIRE);
	return !(control & ~(uint64_t)KDICT_LINE_LOCKED) &&
	       READ_ONCE(live_header(live)->generation) == l->generation;
}

/* @entry has the key.  Returns as live_finish(), but unchecked. */
static inline int live_read(struct live live, struct lookup *l,
			    const struct kdict_live_entry *entry, void *buf, size_t size)
{
	uint32_t end = READ_ONCE(entry->end);

	if (unlikely(end > KDICT_LIVE_ENTRY_MAX || end < sizeof(*entry) + l->key_len ||
		     READ_ONCE(entry->use) < READ_ONCE(live_header(live)->min_use)))
		return LIVE_UNSURE;
	l->len = end - sizeof(*entry) - l->key_len;

	/* Both acquires pair with the releases in the kernel's kdict_entry_restamp(). */
	if (l->versioned)
		l->version = __atomic_load_n(&entry->version, __ATOMIC_ACQUIRE);
	if (l->shape & KDICT_LIVE_TIMED) {
		l->deadline = __atomic_load_n((const int64_t *)entry + (end + 7) / 8,
					      __ATOMIC_ACQUIRE);
		if (l->versioned && unlikely(!l->version || l->version != READ_ONCE(entry->version)))
			return LIVE_CHANGED;
	}
	if (unlikely(l->len > size))
		return -ERANGE;
	copy_bytes(buf, entry->data + l->key_len, l->len);
	return 0;
}

/* In a bucket that had @control, try the slot that has the tag after @skip others. */
static inline int live_search(struct live live, struct lookup *l, uint64_t control,
			      unsigned int skip, void *buf, size_t size)
{
	const struct kdict_live_line *bucket = live_line(live, l->bucket), *line = bucket;
	const struct kdict_live_entry *entry;
	uint64_t at, matches;

	for (int lines = 1;; lines++) {
		for (matches = live_match(line, l->tag); matches && skip; skip--)
			matches &= matches - 1;
		if (likely(matches))
			break;
		if (!(READ_ONCE(bucket->filter) >> l->tag % 16 & 1) || !(control >> 32))
			return -ENOENT;
		at = READ_ONCE(l->array->pool) + (control >> 32) * 64;
		if (unlikely(at >= live.span || lines == LIVE_LINES_MAX))
			return at >= live.span ? LIVE_BEYOND : LIVE_UNSURE;
		line = live_line(live, at);
		control = READ_ONCE(line->control);
	}

	at = live_slot(line, matches);
	if (unlikely(at > live.span - KDICT_LIVE_ENTRY_MAX - sizeof(int64_t)))
		return LIVE_BEYOND;
	entry = (const void *)(live.base + live.span + at);
	l->shape = READ_ONCE(entry->shape);
	if (likely(l->shape >> KDICT_LIVE_KEY_SHIFT == l->key_len &&
		   same_bytes(entry->data, l->key, l->key_len)))
		return live_read(live, l, entry, buf, size);
	/* Zeroes are a large entry; but a free slot, which can match by mistake, is at zero. */
	return !l->shape && at ? LIVE_UNSURE : LIVE_OTHER;
}

static inline uint64_t live_control(struct live live, const struct lookup *l)
{
	/* Pairs with the releases in kdict_bucket_end() and kdict_bucket_set_moved(). */
	return __atomic_load_n(&live_line(live, l->bucket)->control, __ATOMIC_ACQUIRE);
}

/*
 * The second step: copy the value to @buf.  Returns 0, -ENOENT, -ERANGE or LIVE_*.
 * Whether l->deadline has passed is for the caller to ask, afterwards.
 */
static inline int live_finish(struct live live, struct lookup *l, void *buf, size_t size)
{
	int err = LIVE_OTHER;
	uint64_t control;

	l->deadline = 0;
	if (unlikely(l->generation & (KDICT_LIVE_CLOSED | KDICT_LIVE_BUSY)))
		return l->generation & KDICT_LIVE_CLOSED ? LIVE_UNSURE : LIVE_CHANGED;
	for (;;) {
		if (unlikely(l->bucket >= live.span))
			return LIVE_BEYOND;
		control = live_control(live, l);
		if (likely(!(control & KDICT_LINE_CHANGING)))
			break;
		if (!(control & KDICT_LINE_MOVED) || l->array != &live_header(live)->arrays[0])
			return LIVE_CHANGED;
		if (!READ_ONCE(live_header(live)->arrays[1].buckets))
			return LIVE_UNSURE;
		live_aim(l, &live_header(live)->arrays[1]);
	}
	for (unsigned int skip = 0; err == LIVE_OTHER; skip++)
		err = live_search(live, l, control, skip, buf, size);
	return likely(live_unchanged(live, l, control)) ? err : LIVE_CHANGED;
}

/* The same, with so little to keep that it stays in registers.  False: start again. */
static inline bool live_glance(struct live live, struct lookup *l, void *buf, size_t size, int *err)
{
	uint64_t control;

	l->deadline = 0;
	if (unlikely(l->generation & (KDICT_LIVE_CLOSED | KDICT_LIVE_BUSY) || l->bucket >= live.span))
		return false;
	control = live_control(live, l);
	if (unlikely(control & KDICT_LINE_CHANGING))
		return false;
	*err = live_search(live, l, control, 0, buf, size);
	return likely((!*err || *err == -ENOENT) && live_unchanged(live, l, control));
}

#endif /* LIBKDICT_LIVE_H */
