// SPDX-License-Identifier: MIT
/*
 * The clock of a mapped table's deadlines.  It is CLOCK_BOOTTIME, less the offset
 * of the caller's time namespace.  fork() and setns() can change that offset, and
 * nothing tells a library.  But no namespace shifts CLOCK_REALTIME: so a handle
 * notes how far apart the two are, and asks for the offset again when that changes.
 */
#include "handle.h"

/* The coarse clock lags by a tick, which is at most 10 ms. */
#define DRIFT_NS	20000000

_Static_assert(KDICT_CLOCK_MARGIN - DRIFT_NS > 10000000, "a shift that goes unseen must not matter");

void kdict_clock_set(struct kdict *table, int64_t offset)
{
	int64_t skew = read_ns(CLOCK_BOOTTIME) - read_ns(CLOCK_REALTIME);

	__atomic_store_n(&table->clock_offset, offset, __ATOMIC_RELAXED);
	/* Pairs with kdict_clock_now(). */
	__atomic_store_n(&table->clock_skew, skew, __ATOMIC_RELEASE);
}

static noinline void ask_again(struct kdict *table)
{
	struct kdict_live_info info = {};

	if (!kdict_ioctl(table->fd, KDICT_IOC_LIVE, &info))
		kdict_clock_set(table, info.clock_offset);
}

/* Right to within KDICT_CLOCK_MARGIN.  If it cannot tell, a time later than any deadline. */
int64_t kdict_clock_now(struct kdict *table)
{
	int64_t boot = read_ns(CLOCK_BOOTTIME), lag = boot - read_ns(CLOCK_REALTIME_COARSE);

	/* Pairs with kdict_clock_set(). */
	lag -= __atomic_load_n(&table->clock_skew, __ATOMIC_ACQUIRE);
	if (likely(lag > -DRIFT_NS && lag < DRIFT_NS))
		return boot - __atomic_load_n(&table->clock_offset, __ATOMIC_RELAXED);
	ask_again(table);
	return INT64_MAX - KDICT_CLOCK_MARGIN;
}
