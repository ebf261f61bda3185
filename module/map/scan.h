/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A scan copies the entries of a few buckets at a time, so that it holds nothing
 * of the map between calls and can be read in pieces of any size.
 */
#ifndef _KDICT_SCAN_H
#define _KDICT_SCAN_H

#include "map.h"

/* A longer value is not copied: the reader looks it up when it gets there. */
#define KDICT_SCAN_INLINE_MAX	512

struct kdict_item {
	u64 version;
	ktime_t expires;
	u32 value_len;	/* zero if values are not wanted */
	u16 key_len;
	u16 flags;	/* KDICT_R_LEASED */
	u8 data[];	/* the key, then the value unless it is too long */
};

struct kdict_scanner {
	struct kdict_map *map;
	struct kdict_account *account;	/* pays for @items */
	const void *prefix;
	u32 prefix_len;
	bool values;

	struct kdict_cursor cursor;
	int err;	/* of the walk; reported once @items are used up */
	void *items;
	size_t size;
	size_t head;
	size_t tail;	/* beyond @size if the items did not fit */
};

static inline size_t kdict_item_size(u32 key_len, u32 value_len)
{
	return ALIGN(sizeof(struct kdict_item) + key_len +
		     (value_len <= KDICT_SCAN_INLINE_MAX ? value_len : 0), 8);
}

int kdict_scanner_reserve(struct kdict_scanner *scanner, size_t needed);
int kdict_scanner_fill(struct kdict_scanner *scanner, size_t wanted);
void kdict_scanner_destroy(struct kdict_scanner *scanner);

/* The next item, NULL at the end, or an ERR_PTR().  Reads about @wanted bytes ahead. */
static inline struct kdict_item *kdict_scanner_peek(struct kdict_scanner *scanner, size_t wanted)
{
	if (scanner->head == scanner->tail) {
		int err = kdict_scanner_fill(scanner, wanted);

		if (scanner->head == scanner->tail)
			return ERR_PTR(err);
	}
	return scanner->items + scanner->head;
}

static inline void kdict_scanner_skip(struct kdict_scanner *scanner, const struct kdict_item *item)
{
	scanner->head += kdict_item_size(item->key_len, item->value_len);
}

/* Once its items are used up. */
static inline void kdict_scanner_rewind(struct kdict_scanner *scanner)
{
	scanner->cursor = (struct kdict_cursor){};
	scanner->err = 0;
}

/* Make the scan fail from now on. */
static inline void kdict_scanner_spoil(struct kdict_scanner *scanner)
{
	scanner->head = scanner->tail;
	scanner->err = -ESTALE;
}

#endif /* _KDICT_SCAN_H */
