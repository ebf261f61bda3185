/* SPDX-License-Identifier: MIT */
/* Between a handle and a lookup in its live table. */
#ifndef LIBKDICT_MAPPED_H
#define LIBKDICT_MAPPED_H

#include "clock.h"
#include "live.h"

static inline struct live mapped_live(struct kdict *table)
{
	size_t size;
	const uint8_t *base = kdict_window_of(table, &size);

	return (struct live){ base, size / 2 };
}

/* @now was read after the lookup. */
static inline bool mapped_is_alive(int64_t deadline, int64_t now)
{
	return deadline > now + KDICT_CLOCK_MARGIN;
}

#endif /* LIBKDICT_MAPPED_H */
