// SPDX-License-Identifier: MIT
/* A reclaimable cache gives way on whichever node is short.  The guest has two nodes of 256 MiB. */
#include <linux/mempolicy.h>
#include <sys/syscall.h>

#include "support.h"

#define CACHE_BYTES	(220 * MIB)
#define MIN_FREE_KBYTES	"/proc/sys/vm/min_free_kbytes"

/* @nodes has a bit for each node. */
static void set_policy(int mode, unsigned long nodes)
{
	assert_sys(syscall(SYS_set_mempolicy, mode, &nodes, 8 * sizeof(nodes)));
}

static uint64_t free_on_node_1(void)
{
	return read_number("/sys/devices/system/node/node1/meminfo", "Node 1 MemFree:") * 1024;
}

/* The cache's pages come from both nodes in turn. */
static int cache_on_both_nodes(uint32_t len)
{
	int t = new_limited(KDICT_TABLE_RECLAIMABLE, 1024 * MIB);

	set_parameter("max_bytes", 0);
	set_policy(MPOL_INTERLEAVE, 1 << 0 | 1 << 1);
	fill_sized(t, 0, CACHE_BYTES / len, len, 0);
	set_policy(MPOL_DEFAULT, 0);
	return t;
}

/* Makes the caller the first to be killed, and lets it have memory of node 1 only. */
static void live_on_node_1(void)
{
	assert_ok(write_file("/proc/self/oom_score_adj", "1000"));
	set_policy(MPOL_BIND, 1 << 1);
}

/* A process needs nearly all of node 1. */
static void need_one_node(uint32_t len)
{
	uint64_t need = free_on_node_1() - 30 * MIB;
	int t = cache_on_both_nodes(len);

	note("%" PRIu64 " MiB are needed of node 1, which has %" PRIu64 " free beside a cache of %llu",
	     need / MIB, free_on_node_1() / MIB, metrics(t).bytes / MIB);
	assert_true(free_on_node_1() + 20 * MIB < need);
	in_child() {
		live_on_node_1();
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

/*
 * The kernel raises its watermarks by many megabytes when memory fragments.  Here they rise
 * at a known moment.  A little page cache ends the first pass of reclaim, but all of it
 * would not reach the new watermark, and then the kernel decides to kill.
 */
static void survive_a_jump_of_the_watermarks(int t)
{
	uint64_t min_free = read_number(MIN_FREE_KBYTES, "");
	static char buf[MIB];
	int status;
	pid_t pid;

	assert_ok(write_file("/proc/sys/vm/drop_caches", "1"));
	pid = spawn();
	if (!pid) {
		live_on_node_1();
		assert_ret(read(open_cached_file(), buf, sizeof(buf)), sizeof(buf));
		while (free_on_node_1() > 36 * MIB)
			touch_memory(MIB);
		/* About half of it falls to each node. */
		assert_ok(write_file(MIN_FREE_KBYTES, "%d", 180 << 10));
		touch_memory(MIB);
		_exit(0);
	}
	assert_sys(waitpid(pid, &status, 0));
	assert_ok(write_file(MIN_FREE_KBYTES, "%" PRIu64, min_free));
	note("the cache has %llu MiB left", metrics(t).bytes / MIB);
	assert_int_equal(status, 0);
	assert_true(metrics(t).pressure_evictions > 0);
}

static void cache_gives_way_when_the_watermarks_jump(void)
{
	survive_a_jump_of_the_watermarks(cache_on_both_nodes(16000));
}

static void so_does_one_whose_keys_are_all_in_use(void)
{
	static char buf[16000];
	int t = cache_on_both_nodes(sizeof(buf));
	char key[KEY_SIZE];

	for (unsigned int i = 0; i < CACHE_BYTES / sizeof(buf); i++) {
		decimal(key, i);
		assert_ok(DO(t, GET, KEY(key), BUF(buf)));
		assert_ok(DO(t, GET, KEY(key), BUF(buf)));
	}
	survive_a_jump_of_the_watermarks(t);
}

/* The kernel lists the blocks of the root cgroup, which cannot be evicted here, before any others. */
static void so_does_one_behind_the_leases_of_another_cgroup(void)
{
	enum { LEASES = 64 };
	int leases = new_limited(KDICT_TABLE_RECLAIMABLE, 64 * MIB);
	static char value[40000];

	set_policy(MPOL_INTERLEAVE, 1 << 0 | 1 << 1);
	assert_ret(bulk(leases, OP(PUT, .value = ADDR(value), .value_len = sizeof(value),
				   .flags = KDICT_F_LEASE), decimal, 0, LEASES), LEASES);
	cgroup_create(0);
	cgroup_enter();
	survive_a_jump_of_the_watermarks(cache_on_both_nodes(16000));
	assert_ret(count(leases), LEASES);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(cache_of_short_values_gives_way),
		TEST(cache_of_16_kb_values_gives_way),
		TEST(cache_of_1_mib_values_gives_way),
		TEST(cache_gives_way_when_the_watermarks_jump),
		TEST(so_does_one_whose_keys_are_all_in_use),
		TEST(so_does_one_behind_the_leases_of_another_cgroup),
	};

	return cmocka_run_group_tests_name("nodes", tests, NULL, NULL);
}
