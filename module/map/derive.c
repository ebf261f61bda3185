// SPDX-License-Identifier: GPL-2.0-only
/*
 * Making a new entry from the one that it replaces.  That is done with the key
 * locked, so no stream of puts can make such a write start again.
 */
#include <linux/kernel.h>
#include <linux/overflow.h>

#include "derive.h"

#define COUNTER_SIZE	32

static void drop_entry(struct kdict_core *core, struct kdict_write *w)
{
	if (!w->entry)
		return;
	kdict_heap_discard(&core->heap, w->entry);
	w->entry = NULL;
	w->replacing = false;
}

/* Keep the entry that an earlier try has got, if it is as w->spec says.  Otherwise drop it. */
static noinline bool keep_entry(struct kdict_core *core, struct kdict_write *w)
{
	if (kdict_entry_value_len(w->entry) != w->spec.value_len ||
	    w->entry->flags != kdict_spec_flags(&w->spec))
		drop_entry(core, w);
	return w->entry;
}

/* With the key locked: make w->entry one for @value_len and w->expires, without sleeping. */
static inline int shape_entry(struct kdict_core *core, struct kdict_write *w, u32 value_len)
{
	w->spec.value_len = value_len;
	w->spec.flags = w->expires ? KDICT_ENTRY_TIMED : 0;
	if (unlikely(w->entry) && keep_entry(core, w))
		return 0;
	w->entry = kdict_heap_try_alloc(&core->heap, &w->spec, &w->block);
	return w->entry ? 0 : KDICT_NEEDS_ENTRY;
}

static noinline int parse_any_counter(const char *digits, u32 len, s64 *counter)
{
	char text[COUNTER_SIZE];
	int err;

	if (len >= sizeof(text) || memchr(digits, 0, len))
		return -EDOM;
	memcpy(text, digits, len);
	text[len] = 0;
	err = kstrtos64(text, 10, counter);
	if (err)
		return err == -ERANGE ? -EOVERFLOW : -EDOM;
	return 0;
}

static int parse_counter(struct kdict_entry *entry, s64 *counter)
{
	const char *digits = kdict_entry_value(entry);
	u32 i, len = kdict_entry_value_len(entry);
	u64 sum = 0;

	/* What a counter nearly always is: digits, too few to overflow. */
	if (len - 1 >= 18)
		return parse_any_counter(digits, len, counter);
	for (i = 0; i < len; i++) {
		u8 digit = digits[i] - '0';

		if (digit > 9)
			return parse_any_counter(digits, len, counter);
		sum = sum * 10 + digit;
	}
	*counter = sum;
	return 0;
}

static u64 magnitude(s64 counter)
{
	return counter < 0 ? -(u64)counter : counter;
}

static u32 counter_len(s64 counter)
{
	u32 len = 1 + (counter < 0);
	u64 limit;

	/* The last limit is 10^19, which is above any magnitude and still fits. */
	for (limit = 10; magnitude(counter) >= limit; limit *= 10)
		len++;
	return len;
}

/* Write the digits backwards from @end.  snprintf() would be a third of the whole call. */
static void format_counter(char *end, s64 counter)
{
	u64 rest = magnitude(counter);

	do {
		*--end = '0' + rest % 10;
		rest /= 10;
	} while (rest);
	if (counter < 0)
		*--end = '-';
}

int kdict_derive_sum(struct kdict_core *core, struct kdict_write *w, struct kdict_entry *old,
		     ktime_t old_expires)
{
	int err;

	w->counter = 0;
	if (likely(old)) {
		err = old->flags & KDICT_ENTRY_LEASED ? -EBUSY : parse_counter(old, &w->counter);
		if (err)
			return err;
		if (old_expires || !(w->flags & KDICT_F_ENSURE_TTL))
			w->expires = old_expires;
	}
	if (check_add_overflow(w->counter, w->delta, &w->counter))
		return -EOVERFLOW;

	err = shape_entry(core, w, counter_len(w->counter));
	if (err)
		return err;
	format_counter((char *)w->entry + w->entry->end, w->counter);
	return 0;
}

/* Only a small entry can lack room for a deadline, so little is ever copied. */
int kdict_derive_deadline(struct kdict_core *core, struct kdict_write *w, struct kdict_entry *old)
{
	int err;

	if (old->flags & KDICT_ENTRY_LEASED)
		return -EBUSY;
	if (old->flags & KDICT_ENTRY_TIMED || !w->expires) {
		drop_entry(core, w);
		return 0;
	}
	err = shape_entry(core, w, kdict_entry_value_len(old));
	if (err)
		return err;
	memcpy(kdict_entry_value(w->entry), kdict_entry_value(old), w->spec.value_len);
	return 0;
}

int kdict_derive_keep_ttl(struct kdict_write *w, struct kdict_entry *old)
{
	if (old && !(old->flags & KDICT_ENTRY_LEASED))
		w->expires = kdict_entry_expires(old);
	if (!w->expires || w->entry->flags & KDICT_ENTRY_TIMED)
		return 0;
	w->spec.flags = KDICT_ENTRY_TIMED;
	return KDICT_NEEDS_ENTRY;
}
