// SPDX-License-Identifier: MIT
/*
 * Whether costs depend on the number of keys.  Tables double, so the least
 * factor above ten that keeps the load equal is sixteen.
 */
#include "work.h"

#define FACTOR	16

static void run(const char *name, uint32_t count)
{
	static const struct peer *const peers[] = { &peer_kdict, NULL };
	struct dataset set = dataset_generated(name, count, 32);
	struct contest contest = contest_open("growth", &set, peers);
	struct store *store = &contest.stores[0];

	if (!contest.count)
		return;
	emit(&(struct series){ "growth", name, "keys", "kdict" }, "keys", count);
	emit(&(struct series){ "growth", name, "load", "kdict" }, "keys/bucket",
	     (double)count / peer_kdict.buckets(store));
	emit(&(struct series){ "growth", name, "entry", "kdict" }, "bytes",
	     (double)peer_kdict.bytes(store) / count);
	contest_run(&contest, WORK(GET) | WORK(MISS) | WORK(PUT) | WORK(GET_BATCH), 32768);
	contest_close(&contest);
}

void part_growth(void)
{
	uint32_t small = options.quick ? 15625 : 62500;

	run("small", small);
	run("large", small * FACTOR);
}
