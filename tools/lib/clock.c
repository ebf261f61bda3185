// SPDX-License-Identifier: MIT
#include "clock.h"

void kdict_clock_set(struct kdict *table, int64_t offset)
{
	int64_t skew = read_ns(CLOCK_BOOTTIME) - read_ns(CLOCK_REALTIME);

	__atomic_store_n(&table->clock_offset, offset, __ATOMIC_RELAXED);
	/* Pairs with kdict_clock_now(). */
	__atomic_store_n(&table->clock_skew, skew, __ATOMIC_RELEASE);
}

void kdict_clock_ask(struct kdict *table)
{
	struct kdict_live_info info = {};

	if (!kdict_ioctl(table->fd, KDICT_IOC_LIVE, &info))
		kdict_clock_set(table, info.clock_offset);
}
