// SPDX-License-Identifier: MIT
/* Read-only stores, looked up through a mapping with no system call. */
#include <string.h>

#include "work.h"

static double payload(const struct dataset *set)
{
	double bytes = (double)set->count * set->value_len;

	for (uint32_t id = 0; id < set->count; id++)
		bytes += set->words ? strlen(set->words[id]) : set->key_size;
	return bytes;
}

static void run(struct dataset set, unsigned int works)
{
	static const struct peer *const peers[] = { &peer_frozen, &peer_lmdb, &peer_cdb, NULL };
	struct contest contest = contest_open("frozen", &set, peers);

	for (size_t i = 0; i < contest.count; i++) {
		struct store *store = &contest.stores[i];

		emit(&(struct series){ "frozen", set.name, "overhead", store->peer->name }, "bytes",
		     (store->peer->bytes(store) - payload(&set)) / set.count);
		store_touch(store);
	}
	contest_run(&contest, works, options.icount ? 32768 : 262144);
	contest_close(&contest);
	dataset_free(&set);
}

void part_frozen(void)
{
	const char *workloads = options.workloads ?: options.quick ? "plain" : NULL;

	if (selected(workloads, "plain"))
		run(dataset_generated("plain", 100000, 32), WORK(GET) | WORK(MISS));
	if (selected(workloads, "words"))
		run(dataset_words(1000000), WORK(GET));
}
