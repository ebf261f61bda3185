/* SPDX-License-Identifier: MIT */
/*
 * The clock of a mapped table's deadlines.  It is CLOCK_BOOTTIME, less the offset
 * of the caller's time namespace.  fork() and setns() can change that offset, and
 * nothing tells a library.  But no namespace shifts CLOCK_REALTIME: so a handle
 * notes how far apart the two are, and asks for the offset again when that changes.
 */
#ifndef LIBKDICT_CLOCK_H
#define LIBKDICT_CLOCK_H

#include "handle.h"

/* A key that has less time left is the kernel's to answer for. */
#define KDICT_CLOCK_MARGIN	40000000

/* The coarse clock lags by a tick, which is at most 10 ms. */
#define KDICT_CLOCK_DRIFT	20000000

_Static_assert(KDICT_CLOCK_MARGIN - KDICT_CLOCK_DRIFT > 10000000,
	       "a shift that goes unseen must not matter");

hidden void kdict_clock_set(struct kdict *table, int64_t offset);
hidden void kdict_clock_ask(struct kdict *table);

/* Right to within KDICT_CLOCK_MARGIN.  If it cannot tell, a time later than any deadline. */
static inline int64_t kdict_clock_now(struct kdict *table)
{
	int64_t boot = read_ns(CLOCK_BOOTTIME), lag = boot - read_ns(CLOCK_REALTIME_COARSE);

	/* Pairs with kdict_clock_set(). */
	lag -= __atomic_load_n(&table->clock_skew, __ATOMIC_ACQUIRE);
	if (likely(lag > -KDICT_CLOCK_DRIFT && lag < KDICT_CLOCK_DRIFT))
		return boot - __atomic_load_n(&table->clock_offset, __ATOMIC_RELAXED);
	kdict_clock_ask(table);
	return INT64_MAX - KDICT_CLOCK_MARGIN;
}

#endif /* LIBKDICT_CLOCK_H */
