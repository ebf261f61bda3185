// SPDX-License-Identifier: MIT
/* Whole calls, from the client library down and back. */
#include "work.h"

#define COMMON_WORKS	(WORK(GET) | WORK(PUT) | WORK(GET_BATCH) | WORK(PUT_BATCH) | WORK(SCAN))

static void run(struct dataset set, const struct peer *const *peers, unsigned int works,
		size_t nr_ops)
{
	struct contest contest = contest_open("calls", &set, peers);

	contest_run(&contest, works, nr_ops);
	contest_close(&contest);
	dataset_free(&set);
}

void part_calls(void)
{
	static const struct peer *const all[] = {
		&peer_ioctl, &peer_kdict, &peer_bpf, &peer_redis, &peer_redis_multi, NULL
	};
	static const struct peer *const stores[] = { &peer_kdict, &peer_bpf, &peer_redis, NULL };
	const char *workloads = options.workloads ?: options.quick ? "plain" : NULL;
	/* An eighth of the keys leaves a table at the same load. */
	unsigned int shift = options.quick ? 3 : 0;
	size_t nr_ops = options.quick ? 8192 : 32768;

	if (selected(workloads, "plain"))
		run(dataset_generated("plain", 100000 >> shift, 32), all,
		    COMMON_WORKS | WORK(MISS) | WORK(INSERT) | WORK(INSERT_BATCH), nr_ops);
	if (selected(workloads, "words"))
		run(dataset_words(1000000 >> shift), stores, COMMON_WORKS, nr_ops / 2);
	if (selected(workloads, "1k"))
		run(dataset_generated("1k", 25000 >> shift, 1024), stores, COMMON_WORKS,
		    nr_ops / 4);
	if (selected(workloads, "zipf"))
		run(dataset_generated("zipf", 100000 >> shift, 32), stores, WORK(MIX), nr_ops);
}
