// SPDX-License-Identifier: MIT
/* Tables that were written from a CPU which then goes offline. */
#include "support.h"

#define ONLINE	"/sys/devices/system/cpu/cpu1/online"
#define ROUNDS	(debug_kernel() ? 1 : 5)
/* Too few for their CPU to have added them to the table's shared count. */
#define KEYS	20

static int table_of_the_second_cpu(void)
{
	int t = new_table("");

	assert_ok(write_file(ONLINE, "1"));
	run_on(1);
	fill(t, 0, KEYS);
	run_on(0);
	return t;
}

static pid_t start_going_offline(void)
{
	pid_t pid = spawn();

	if (!pid)
		_exit(!!write_file(ONLINE, "0"));
	return pid;
}

static void count_is_exact_throughout(void)
{
	for (int round = 0; round < ROUNDS; round++) {
		int t = table_of_the_second_cpu(), status;
		pid_t pid = start_going_offline();

		while (!assert_sys(waitpid(pid, &status, WNOHANG)))
			assert_ret(count(t), KEYS);
		assert_ret(status, 0);
		assert_ret(count(t), KEYS);
	}
}

/* The CPU is off the list of those online some time before its keys are handed over. */
static void freeze_takes_every_key(void)
{
	for (int round = 0; round < ROUNDS; round++) {
		int t = table_of_the_second_cpu();
		pid_t pid = start_going_offline();
		double end = now() + PATIENCE;

		while (sysconf(_SC_NPROCESSORS_ONLN) == sysconf(_SC_NPROCESSORS_CONF))
			assert_true(now() < end);
		assert_ret(freeze(t), 0);
		reap(pid);
		assert_filled(t, 0, KEYS);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(count_is_exact_throughout),
		TEST(freeze_takes_every_key),
	};
	int failures = cmocka_run_group_tests_name("hotplug", tests, NULL, NULL);

	return write_file(ONLINE, "1") || failures;
}
