/* SPDX-License-Identifier: GPL-2.0-only */
/* The slots of one chain.  Unless it says otherwise, a function needs the bucket's lock. */
#ifndef _KDICT_SLOTS_H
#define _KDICT_SLOTS_H

#include "array.h"

/* As kdict_bucket_find(), for one slot; but if the bucket has changed it is only false. */
static __always_inline bool
kdict_slot_has(const struct kdict_array *array, struct kdict_line *bucket, unsigned long control,
	       struct kdict_line *line, unsigned int slot, const struct kdict_key *key,
	       bool locked, struct kdict_entry **entry)
{
	u64 ref = kdict_line_ref(line, slot);

	if (unlikely((!locked && kdict_bucket_changed(bucket, control)) || !ref))
		return false;
	*entry = kdict_heap_entry(array->heap, ref);
	return kdict_entry_has_key(*entry, key);
}

/*
 * Under RCU, in a bucket that had @control and was not changing.  Without @pos it
 * needs no lock, and -EAGAIN says that the bucket has changed since.  With @pos it
 * records where the entry is.
 */
static __always_inline struct kdict_entry *
kdict_bucket_find(const struct kdict_array *array, struct kdict_line *bucket,
		  unsigned long control, const struct kdict_key *key, struct kdict_pos *pos)
{
	struct kdict_line *line = bucket;
	unsigned int slot = key->guess - 1;
	struct kdict_entry *entry;
	unsigned long matches;
	u32 number;
	u8 tag;

	if (key->guess && kdict_slot_has(array, bucket, control, line, slot, key, pos, &entry))
		goto found;
	for (tag = kdict_tag(key->hash);; line = kdict_array_line(array, number)) {
		for (matches = kdict_line_match(line, tag); matches; matches &= matches - 1) {
			slot = kdict_first_match(matches);
			if (kdict_slot_has(array, bucket, control, line, slot, key, pos, &entry))
				goto found;
		}
		number = READ_ONCE(bucket->filter) & kdict_filter_bit(tag) ? kdict_line_link(line) : 0;
		if (!pos && unlikely(kdict_bucket_changed(bucket, control)))
			return ERR_PTR(-EAGAIN);
		if (likely(!number))
			return NULL;
	}
found:
	if (pos) {
		pos->node = line;
		pos->slot = slot;
	}
	return entry;
}

/* A lookup that is begun early, so that its cache misses overlap with others'. */
struct kdict_probe {
	struct kdict_line *bucket;
	unsigned long control;
	struct kdict_entry *entry;	/* the likeliest, or NULL; garbage if @control is stale */
};

/* Under RCU: the first stage.  The lookup can then use the hash. */
static inline void kdict_probe_bucket(struct kdict_probe *probe,
				      const struct kdict_array *array, struct kdict_key *key)
{
	key->hash = kdict_hash(&array->hash, key->data, key->len);
	key->draw = array->hash.draw;
	probe->bucket = kdict_array_bucket(array, key->hash);
	prefetch(probe->bucket);
}

/* The second, in the same read section. */
static inline void kdict_probe_entry(struct kdict_probe *probe, const struct kdict_array *array,
				     struct kdict_key *key)
{
	struct kdict_line *bucket = probe->bucket;
	unsigned long control = kdict_bucket_control(bucket);
	unsigned long matches = kdict_line_match(bucket, kdict_tag(key->hash));

	if (matches) {
		key->guess = kdict_first_match(matches) + 1;
		/* A bucket that is changing will not have this value again. */
		probe->control = control & ~KDICT_BUCKET_CHANGING;
		probe->entry = kdict_heap_prefetch(array->heap,
						   kdict_line_ref(bucket, key->guess - 1));
	} else {
		probe->entry = NULL;
		if (control >> 32)
			prefetch(kdict_array_line(array, control >> 32));
	}
}

/* The last, still in that section: whether its entry is the key's now. */
static inline bool kdict_probe_hit(const struct kdict_probe *probe, const struct kdict_key *key)
{
	return probe->entry && !kdict_bucket_changed(probe->bucket, probe->control) &&
	       kdict_entry_has_key(probe->entry, key);
}

/* The first entry from *@slot of *@line on, which are moved past it. */
static inline struct kdict_entry *kdict_bucket_next(const struct kdict_array *array,
						    struct kdict_line **line, unsigned int *slot)
{
	for (; *line; *line = kdict_line_next(array, *line), *slot = 0) {
		while (*slot < KDICT_SLOTS) {
			u64 ref = kdict_line_ref(*line, (*slot)++);

			if (ref)
				return kdict_heap_entry(array->heap, ref);
		}
	}
	return NULL;
}

#define kdict_bucket_for_each(array, bucket, line, slot, entry) \
	for (line = (bucket), slot = 0; (entry = kdict_bucket_next(array, &line, &slot));)

/* The lines that a chain has after its first. */
static inline unsigned int kdict_bucket_later_lines(const struct kdict_array *array,
						    struct kdict_line *bucket)
{
	unsigned int lines = 0;

	while ((bucket = kdict_line_next(array, bucket)))
		lines++;
	return lines;
}

unsigned int kdict_bucket_count(const struct kdict_array *array, struct kdict_line *bucket);
void kdict_bucket_prefetch_entries(const struct kdict_array *array, struct kdict_line *bucket);
unsigned int kdict_bucket_place(struct kdict_array *array, struct kdict_line *bucket, u8 tag,
				u64 ref);
void kdict_bucket_extend(struct kdict_array *array, struct kdict_line *bucket, u8 tag, u64 ref);
void kdict_bucket_erase(struct kdict_array *array, struct kdict_line *bucket,
			struct kdict_line *line, unsigned int slot);
unsigned int kdict_bucket_empty_line(struct kdict_array *array, struct kdict_line *bucket,
				     struct kdict_line *line, struct kdict_entry **entries);

#endif /* _KDICT_SLOTS_H */
