// SPDX-License-Identifier: MIT
/*
 * Short jobs use tables, each in a cgroup that is then removed.  A removed cgroup
 * that something still refers to is "dying", and holds memory that no limit counts.
 *
 * Before Linux 5.13, any page charged to a cgroup refers to it.  So the tables
 * are held to what a pipe does, to which the same number of jobs have written.
 */
#include <sys/stat.h>

#include "support.h"

#define JOBS	20
#define JOB	CGROUP "/job"
/* The kernel's caches for each CPU may refer to a cgroup or two of their own accord. */
#define STRAYS	2

static int tables[JOBS], control_pipe[2];

static void run_jobs(void (*job)(unsigned int i))
{
	for (unsigned int i = 0; i < JOBS; i++) {
		assert_sys(mkdir(JOB, 0755));
		in_child() {
			assert_ok(write_file(JOB "/cgroup.procs", "0"));
			job(i);
		}
		eventually(!rmdir(JOB));
	}
}

/* Returns the number of dying cgroups, as soon as it is down to @goal, or else after @seconds. */
static uint64_t await_dying(uint64_t goal, double seconds)
{
	double end = now() + seconds;
	uint64_t dying;

	do {
		/* Pages of files that a job was the first to read are charged to it too. */
		force_reclaim();
		assert_ok(write_file("/proc/sys/vm/drop_caches", "1"));
		usleep(100000);
		dying = read_number(CGROUP "/cgroup.stat", "nr_dying_descendants ");
	} while (dying > goal && now() < end);
	return dying;
}

static void write_to_the_pipe(unsigned int i)
{
	static const char page[PAGE];

	assert_ret(write(control_pipe[1], page, PAGE), PAGE);
}

static void assert_cgroups_are_let_go(void (*job)(unsigned int i))
{
	uint64_t by_pipe, most;

	for (unsigned int i = 0; i < JOBS; i++)
		tables[i] = new_table("");
	cgroup_create(0);
	assert_ok(write_file(CGROUP "/cgroup.subtree_control", "+memory"));
	assert_sys(pipe(control_pipe));
	assert_sys(fcntl(control_pipe[1], F_SETPIPE_SZ, JOBS * PAGE));
	run_jobs(write_to_the_pipe);
	by_pipe = await_dying(0, 3);
	note("a pipe keeps %" PRIu64 " of %u cgroups", by_pipe, JOBS);

	/* The count goes on to include those that the pipe keeps. */
	most = 2 * by_pipe + STRAYS;
	run_jobs(job);
	assert_in_range(await_dying(most, PATIENCE / 4), 0, most);
}

/* The values are of each kind: for a shared block, a longer one, and one with a block of its own. */
static void store_values(unsigned int i)
{
	static const uint32_t lens[] = { 3000, 6000, 40000 };

	for (size_t j = 0; j < ARRAY_SIZE(lens); j++)
		assert_ret(put_pattern(tables[i], j, lens[j], j), 0);
}

static void cgroup_that_stored_values_is_let_go(void)
{
	assert_cgroups_are_let_go(store_values);
}

static void create_tables(unsigned int i)
{
	char name[KEY_SIZE];

	decimal(name, i);
	assert_ok(create(name, NULL, SETTINGS(.flags = i % 2 ? KDICT_TABLE_MAPPED : 0,
					      .capacity = i % 4 < 2 ? 0 : 10000)));
}

static void cgroup_that_created_a_table_is_let_go(void)
{
	assert_cgroups_are_let_go(create_tables);
}

static void grow_index(unsigned int i)
{
	fill(tables[i], 0, 2000);
	assert_true(stats(tables[i]).resizes > 0);
}

static void cgroup_that_grew_an_index_is_let_go(void)
{
	assert_cgroups_are_let_go(grow_index);
}

static void lease_in_a_cache(unsigned int i)
{
	assert_ret(alter(tables[i], BOTH, KDICT_TABLE_RECLAIMABLE, MIB), 0);
	/* Only a lease is sure to outlast the reclaim that await_dying() forces. */
	assert_ret(lease(tables[i], "key", "value"), 0);
}

static void cgroup_that_wrote_to_a_reclaimable_cache_is_let_go(void)
{
	assert_cgroups_are_let_go(lease_in_a_cache);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(cgroup_that_stored_values_is_let_go),
		TEST(cgroup_that_created_a_table_is_let_go),
		TEST(cgroup_that_grew_an_index_is_let_go),
		TEST(cgroup_that_wrote_to_a_reclaimable_cache_is_let_go),
	};

	return cmocka_run_group_tests_name("cgroups", tests, NULL, NULL);
}
