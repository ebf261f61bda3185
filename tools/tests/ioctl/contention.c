// SPDX-License-Identifier: MIT
/*
 * Writers that must not hold each other up.  Nothing is timed: a hardware
 * breakpoint counts a task's calls of the kernel function that would be the cost.
 */
#include <linux/hw_breakpoint.h>
#include <linux/perf_event.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "support.h"

#define WRITERS	8
#define MAX_LOAD	8

static uint64_t address_of(const char *function)
{
	FILE *symbols = fopen("/proc/kallsyms", "r");
	char line[600], *name;

	assert_non_null(symbols);
	do {
		assert_non_null(fgets(line, sizeof(line), symbols));
		line[strcspn(line, "\t\n")] = '\0';
		name = strrchr(line, ' ') + 1;
	} while (strcmp(name, function));
	fclose(symbols);
	return strtoull(line, NULL, 16);
}

static int count_calls(const char *function)
{
	struct perf_event_attr attr = {
		.type = PERF_TYPE_BREAKPOINT,
		.size = sizeof(attr),
		.bp_type = HW_BREAKPOINT_X,
		.bp_addr = address_of(function),
		.bp_len = sizeof(long),
	};

	return assert_sys(syscall(SYS_perf_event_open, &attr, 0, -1, -1, 0));
}

static uint64_t calls(int counter)
{
	uint64_t nr;

	assert_ret(read(counter, &nr, sizeof(nr)), sizeof(nr));
	return nr;
}

static void breakpoints_count(void)
{
	int counter = count_calls("mutex_lock_killable"), t = new_table("");

	for (int i = 0; i < 100; i++)
		assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
	assert_true(calls(counter) >= 100);
}

static pid_t spawn_writer(int t, int number, uint32_t value_len)
{
	pid_t pid = spawn();

	if (pid)
		return pid;
	run_on(number);
	for (unsigned int first = number * 100000000;; first += 16)
		fill_sized(t, first, 16, value_len, 0);
}

static void growing_table_keeps_up_with_its_writers(void)
{
	struct kdict_stat s = {};
	pid_t pids[WRITERS];
	int t = new_table("");
	double worst = 0;

	for (int i = 0; i < WRITERS; i++)
		pids[i] = spawn_writer(t, i, 0);
	while (s.entries < 1200000) {
		usleep(20000);
		s = stats(t);
		if (s.entries > 20000 && s.entries > worst * s.buckets)
			worst = (double)s.entries / s.buckets;
	}
	for (int i = 0; i < WRITERS; i++)
		kill_and_reap(pids[i]);
	note("the load reached %.1f", worst);
	assert_true(worst < 2 * MAX_LOAD);
}

static void writers_to_a_full_cache_seldom_queue(void)
{
	int t = assert_ok(create("", NULL, SETTINGS(.flags = KDICT_TABLE_EVICT,
						    .max_bytes = 8 * MIB)));
	int killable = count_calls("mutex_lock_killable"), plain = count_calls("mutex_lock");
	unsigned int nr = 10000;
	uint64_t locks;
	pid_t pid;

	in_child()
		fill_sized(t, 0, nr, 1000, 0);
	pid = spawn_writer(t, 1, 1000);
	fill_sized(t, nr, nr, 1000, 0);
	locks = calls(killable) + calls(plain);
	kill_and_reap(pid);
	note("%u puts took a mutex %" PRIu64 " times", nr, locks);
	assert_true(locks < nr / 25);
}

/* Each CPU's share of the count is still its own, so the shared one is far too low. */
static void small_table_filled_from_every_cpu_leaves_resizing_alone(void)
{
	int t = new_table(""), cpus = sysconf(_SC_NPROCESSORS_ONLN), counter;

	for (int cpu = 0; cpu < cpus; cpu++) {
		run_on(cpu);
		fill(t, 100 * cpu, 30);
	}
	shape(t);
	counter = count_calls("mutex_trylock");
	for (int i = 0; i < 1000; i++) {
		assert_ret(put(t, "k", ""), 0);
		assert_ret(DO(t, REMOVE, KEY("k")), 0);
	}
	assert_in_range(calls(counter), 0, 100);
}

static void *await_end(void *t)
{
	char key[KEY_SIZE];

	snprintf(key, sizeof(key), "waiter %d", gettid());
	DO(*(int *)t, WAIT, KEY(key), .timeout_ns = -1);
	return NULL;
}

static void puts_pass_waiters_on_other_keys(void)
{
	enum { WAITERS = 200, PUTS = 2000 };
	int t = new_table(""), counter;
	pthread_t thread;

	for (int i = 0; i < WAITERS; i++)
		assert_ret(pthread_create(&thread, NULL, await_end, &t), 0);
	eventually(info().user_waiters == WAITERS);
	counter = count_calls("__wake_up");
	fill(t, 0, PUTS);
	assert_in_range(calls(counter), 0, PUTS / 8);
}

static long sleeps(void)
{
	struct rusage usage;

	assert_sys(getrusage(RUSAGE_THREAD, &usage));
	return usage.ru_nvcsw;
}

static atomic_bool emptied;

static void *empty_table(void *t)
{
	run_on(1);
	unfill(*(int *)t, 0, 100);
	emptied = true;
	return NULL;
}

/* These puts replace too little to wait for their own table. */
static void large_values_do_not_stall_another_table(void)
{
	int busy = new_table("");
	long slept = 0;

	run_on(0);
	for (int round = 0; round < 8; round++) {
		int t = new_table("");
		pthread_t thread;
		long before;

		fill_sized(busy, 0, 100, MIB, 0);
		fill_sized(t, 0, 200, 5000, 0);
		emptied = false;
		assert_ret(pthread_create(&thread, NULL, empty_table, &busy), 0);
		before = sleeps();
		for (int i = 0; i < 200; i++) {
			fill_sized(t, i, 1, 5000, 0);
			for (double until = now() + 0.002; !emptied && now() < until;)
				;
		}
		slept += sleeps() > before;
		assert_ret(pthread_join(thread, NULL), 0);
	}
	note("puts slept in %ld rounds of 8", slept);
	assert_in_range(slept, 0, 3);
}

/*
 * The kernel patches its scheduler when the first counter opens and after the last has
 * closed, which an emulator now and then gets wrong.  So one stays open between the tests.
 */
static int hold_a_counter(void **state)
{
	count_calls("kernel_restart");
	return 0;
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(breakpoints_count),
		TEST(growing_table_keeps_up_with_its_writers),
		TEST(writers_to_a_full_cache_seldom_queue),
		TEST(small_table_filled_from_every_cpu_leaves_resizing_alone),
		TEST(puts_pass_waiters_on_other_keys),
		TEST(large_values_do_not_stall_another_table),
	};

	return cmocka_run_group_tests_name("contention", tests, hold_a_counter, NULL);
}
