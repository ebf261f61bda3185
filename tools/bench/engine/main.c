// SPDX-License-Identifier: GPL-2.0-only
/*
 * Times kdict's engine beside rhashtable, under User-Mode Linux.  Loading the
 * module runs the benchmark; the samples go to the kernel log.
 */
#include <linux/module.h>

#include "engine.h"

static unsigned int sizes[8] = { 10000, 1000000, 8000000 };
static unsigned int nr_sizes = 3;
module_param_array(sizes, uint, &nr_sizes, 0);
MODULE_PARM_DESC(sizes, "numbers of keys to measure throughput at; 0 for none");

static unsigned int resize_keys = 1000000;
module_param(resize_keys, uint, 0);
MODULE_PARM_DESC(resize_keys, "time the first resize beyond this many keys; 0 for none");

static unsigned int rounds = 5;
module_param(rounds, uint, 0);
MODULE_PARM_DESC(rounds, "how many times to build each table");

const struct bench_peer *const bench_peers[BENCH_PEERS] = { &bench_kdict, &bench_rhashtable };

static int __init bench_init(void)
{
	unsigned int round, i;
	int err = 0;

	bench_touch_memory();
	for (i = 0; i < nr_sizes; i++)
		for (round = 0; !err && sizes[i] && round < rounds; round++)
			err = bench_throughput(sizes[i], round);

	for (round = 0; resize_keys && round < rounds; round++)
		for (i = 0; !err && i < BENCH_PEERS; i++)
			err = bench_latency(bench_peers[(i + round) % BENCH_PEERS], resize_keys,
					    round);
	return err;
}
module_init(bench_init);

MODULE_DESCRIPTION("Benchmark of kdict beside rhashtable");
MODULE_LICENSE("GPL");
