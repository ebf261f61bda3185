// SPDX-License-Identifier: MIT
/* A reclaimable cache gives way on whichever node is short.  The guest has two nodes of 256 MiB. */
#include <linux/mempolicy.h>
#include <sys/syscall.h>

#include "support.h"

#define CACHE_BYTES (220 * MIB)

/* @nodes has a bit for each node. */
static void set_policy(int mode, unsigned long nodes)
{
	assert_sys(syscall(SYS_set_mempolicy, mode, &nodes, 8 * sizeof(nodes)));
}

static uint64_t free_on_node_1(void)
{
	return read_number("/sys/devices/system/node/node1/meminfo", "Node 1 MemFree:") * 1024;
}

/* The cache's pages come from both nodes in turn.  Then a process needs nearly all of node 1. */
static void need_one_node(uint32_t len)
{
	int t = new_limited(KDICT_TABLE_RECLAIMABLE, 1024 * MIB);
	uint64_t need = free_on_node_1() - 30 * MIB;

	set_parameter("max_bytes", 0);
	set_policy(MPOL_INTERLEAVE, 1 << 0 | 1 << 1);
	fill_sized(t, 0, CACHE_BYTES / len, len, 0);
	set_policy(MPOL_DEFAULT, 0);
	note("%" PRIu64 " MiB are needed of node 1, which has %" PRIu64 " free beside a cache of %llu",
	     need / MIB, free_on_node_1() / MIB, metrics(t).bytes / MIB);
	assert_true(free_on_node_1() + 20 * MIB < need);
	in_child() {
		assert_ok(write_file("/proc/self/oom_score_adj", "1000"));
		set_policy(MPOL_BIND, 1 << 1);
		touch_memory(need);
	}
	assert_true(metrics(t).pressure_evictions > 0);
}

static void cache_of_short_values_gives_way(void)
{
	need_one_node(3000);
}

static void cache_of_16_kb_values_gives_way(void)
{
	need_one_node(16000);
}

static void cache_of_1_mib_values_gives_way(void)
{
	need_one_node(MIB);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(cache_of_short_values_gives_way),
		TEST(cache_of_16_kb_values_gives_way),
		TEST(cache_of_1_mib_values_gives_way),
	};

	return cmocka_run_group_tests_name("nodes", tests, NULL, NULL);
}
