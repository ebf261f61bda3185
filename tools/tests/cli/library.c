// SPDX-License-Identifier: MIT
/* libkdict: its calls, following a replaced table, and reading frozen ones. */
#include <errno.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

#include "kdict.h"

#define NAME		"library"
#define SECOND		1000000000LL
#define THREADS		3

#define assert_ok(call)	assert_int_equal(call, 0)

static struct kdict *table;
static atomic_bool stop;

static int setup(void **state)
{
	stop = false;
	return kdict_create(&table, NAME, KDICT_OPEN_EXCL, NULL, NULL);
}

static int teardown(void **state)
{
	kdict_close(table);
	kdict_drop(NAME);
	return 0;
}

/* Publishes a table that maps each number below @keys to 16 copies of @generation. */
static void replace(uint32_t generation, uint32_t keys, bool frozen)
{
	struct kdict *next;
	uint32_t value[16];

	for (int i = 0; i < 16; i++)
		value[i] = generation;
	assert_ok(kdict_create(&next, NULL, 0, NULL, NULL));
	for (uint32_t key = 0; key < keys; key++)
		assert_ok(kdict_put(next, &key, sizeof(key), value, sizeof(value), 0));
	if (frozen)
		assert_ok(kdict_freeze(next));
	assert_ok(kdict_publish(next, NAME, 0));
	kdict_close(next);
}

/* The generation that @key shows, or an error; -EILSEQ for a torn value. */
static long generation_of(uint32_t key)
{
	uint32_t value[16];
	ssize_t len = kdict_get(table, &key, sizeof(key), value, sizeof(value));

	if (len < 0)
		return len;
	if (len != sizeof(value) || memcmp(value, value + 1, sizeof(value) - sizeof(*value)))
		return -EILSEQ;
	return value[0];
}

static void assert_exits_well(pid_t child)
{
	int status;

	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);
}

static void until_someone_waits(void)
{
	struct kdict_info info;

	do {
		usleep(1000);
		assert_ok(kdict_info(&info));
	} while (!info.user_waiters);
}

static void operations(void **state)
{
	struct kdict_result result;
	char buf[8], *value;
	int64_t counter;

	assert_int_equal(kdict_get(table, "k", 1, buf, sizeof(buf)), -ENOENT);
	assert_ok(kdict_put(table, "k", 1, "41", 2, 0));
	assert_int_equal(kdict_get(table, "k", 1, buf, 1), -ERANGE);
	assert_ok(kdict_incr(table, "k", 1, 1, 0, &counter));
	assert_int_equal(counter, 42);
	assert_int_equal(kdict_get_alloc(table, "k", 1, &value, &result), 2);
	assert_string_equal(value, "42");
	free(value);

	assert_int_equal(kdict_put_if(table, "k", 1, "a", 1, 0, 0), -ECANCELED);
	assert_ok(kdict_put_if(table, "k", 1, "a", 1, 0, result.version));
	assert_int_equal(kdict_put_if(table, "k", 1, "b", 1, 0, result.version), -ECANCELED);
	assert_ok(kdict_expire(table, "k", 1, 3600000));
	assert_ok(kdict_peek(table, "k", 1, &result));
	assert_in_range(result.ttl_ms, 3000000, 3600000);
	assert_ok(kdict_remove(table, "k", 1));
	assert_int_equal(kdict_put_if(table, "k", 1, "b", 1, 0, result.version), -ECANCELED);

	/* Lengths that would be valid if cut to 32 bits. */
	assert_int_equal(kdict_put(table, "k", (1UL << 32) + 1, "v", 1, 0), -E2BIG);
	assert_int_equal(kdict_put(table, "k", 1, "v", (1UL << 32) + 1, 0), -E2BIG);
	assert_int_equal(kdict_drop(""), -EINVAL);
}

static void sessions_counters_and_upkeep(void **state)
{
	struct kdict_alter limit = { .set = KDICT_ALTER_MAX_BYTES, .max_bytes = 1 << 20 };
	struct kdict_result result, renewed;
	struct kdict_metrics metrics;
	char long_value[1000] = "", *value;

	assert_int_equal(kdict_incr_flags(table, "n", 1, 1, 0, KDICT_F_IF_PRESENT, NULL), -ENOENT);
	assert_ok(kdict_put(table, "n", 1, "1", 1, 0));
	assert_ok(kdict_incr_flags(table, "n", 1, 1, 3600000, KDICT_F_ENSURE_TTL, &result));
	assert_int_equal(result.counter, 2);
	assert_ok(kdict_put_flags(table, "n", 1, long_value, sizeof(long_value), 0,
				  KDICT_F_KEEP_TTL | KDICT_F_IF_VERSION, result.version));
	assert_int_equal(kdict_put_flags(table, "n", 1, "", 0, 0, KDICT_F_LEASE, 0), -EINVAL);
	assert_ok(kdict_peek(table, "n", 1, &result));
	assert_in_range(result.ttl_ms, 3000000, 3600000);
	assert_int_equal(kdict_get_renew(table, "n", 1, 9000000, &value, &renewed), 1000);
	assert_memory_equal(value, long_value, sizeof(long_value));
	free(value);
	assert_int_equal(renewed.version, result.version);
	assert_int_equal(renewed.ttl_ms, 9000000);

	assert_ok(kdict_alter(table, &limit));
	assert_int_equal(kdict_prune(table, "m", 1), 0);
	assert_int_equal(kdict_prune(table, NULL, 0), 1);
	assert_ok(kdict_metrics(table, &metrics));
	assert_int_equal(metrics.max_bytes, limit.max_bytes);
	assert_int_equal(metrics.hits, 1);
}

static void long_batches_values_and_scans(void **state)
{
	enum { COUNT = 3 * KDICT_BATCH_MAX + 1, LARGE = 1 << 20 };
	static char large[LARGE], seen[COUNT];
	static struct kdict_op ops[COUNT];
	const struct kdict_record *record;
	struct kdict_cursor *cursor;
	static uint32_t keys[COUNT];
	char *value;
	size_t done;

	for (uint32_t i = 0; i < COUNT; i++) {
		keys[i] = i;
		ops[i] = (struct kdict_op){
			.code = KDICT_OP_PUT, .key = (uintptr_t)&keys[i], .key_len = 4,
			.value = (uintptr_t)large, .value_len = i == 7 ? LARGE : 1,
		};
	}
	assert_ok(kdict_batch(table, ops, COUNT, &done));
	assert_int_equal(done, COUNT);
	assert_int_equal(kdict_get_alloc(table, &keys[7], 4, &value, NULL), LARGE);
	free(value);

	assert_ok(kdict_scan_open(&cursor, table, KDICT_SCAN_KEYS | KDICT_SCAN_VALUES, NULL, 0));
	for (int i = 0; i < COUNT; i++) {
		uint32_t key;

		assert_int_equal(kdict_scan_next(cursor, &record), 1);
		memcpy(&key, record->data, sizeof(key));
		assert_int_equal(record->value_len, key == 7 ? LARGE : 1);
		assert_false(seen[key]++);
	}
	assert_int_equal(kdict_scan_next(cursor, &record), 0);
	kdict_scan_close(cursor);

	assert_ok(kdict_scan_open(&cursor, table, KDICT_SCAN_KEYS, NULL, 0));
	replace(1, 1, false);
	assert_int_equal(kdict_scan_next(cursor, &record), -ESTALE);
	kdict_scan_close(cursor);
}

static void locks(void **state)
{
	struct kdict *other;
	uint64_t version;

	assert_ok(kdict_open(&other, NAME, KDICT_OPEN_WRITE));
	assert_ok(kdict_lock(table, "k", 1, "me", 2, 0, &version));
	assert_int_equal(kdict_lock(other, "k", 1, "", 0, 0, NULL), -ETIMEDOUT);
	assert_int_equal(kdict_lock(other, "k", 1, "", 0, SECOND / 100, NULL), -ETIMEDOUT);
	assert_ok(kdict_unlock(table, "k", 1, version));
	assert_ok(kdict_lock(other, "k", 1, "", 0, KDICT_FOREVER, NULL));
	assert_int_equal(kdict_unlock(table, "k", 1, version), -ECANCELED);
	kdict_close(other);
	assert_ok(kdict_lock(table, "k", 1, "", 0, 0, NULL));
}

static void handles_follow_the_name(void **state)
{
	struct pollfd watch = { .fd = kdict_watch(table), .events = POLLIN };
	struct kdict *reader, *received;
	int fd = kdict_fd(table);
	uint64_t count;

	assert_ok(kdict_open(&reader, NAME, 0));
	assert_ok(kdict_put(table, "k", 1, "v", 1, 0));
	assert_int_equal(poll(&watch, 1, 0), 1);
	assert_ok(kdict_ack(watch.fd));
	assert_int_equal(poll(&watch, 1, 0), 0);

	replace(1, 10, false);
	assert_int_equal(poll(&watch, 1, 0), 1);
	assert_true(watch.revents & POLLHUP);
	assert_ok(kdict_from_fd(&received, dup(fd)));
	assert_ok(kdict_put(received, "k", 1, "v", 1, 0));
	assert_int_equal(generation_of(0), 1);
	assert_int_equal(kdict_fd(table), fd);
	assert_ok(kdict_count(reader, &count));
	assert_int_equal(count, 11);
	assert_int_equal(kdict_put(reader, "k", 1, "v", 1, 0), -EBADF);

	assert_ok(kdict_drop(NAME));
	assert_int_equal(generation_of(0), -EIDRM);
	replace(2, 1, false);
	assert_int_equal(generation_of(0), 2);
	kdict_close(reader);
	kdict_close(received);
	close(watch.fd);
}

static void *wait_in_batch(void *unused)
{
	static const uint32_t key;
	struct kdict_op ops[] = {
		{ .code = KDICT_OP_INCR, .key = (uintptr_t)"a", .key_len = 1, .delta = 1 },
		{ .code = KDICT_OP_WAIT, .key = (uintptr_t)&key, .key_len = 4,
		  .timeout_ns = 60 * SECOND },
		{ .code = KDICT_OP_INCR, .key = (uintptr_t)"b", .key_len = 1, .delta = 1 },
	};

	return (void *)(long)(kdict_batch(table, ops, 3, NULL) ?: ops[1].result.error);
}

static void a_batch_goes_on_in_the_new_table(void **state)
{
	struct kdict_result result;
	pthread_t thread;
	void *err;

	assert_ok(pthread_create(&thread, NULL, wait_in_batch, NULL));
	until_someone_waits();
	replace(1, 1, false);
	assert_ok(pthread_join(thread, &err));
	assert_null(err);
	assert_int_equal(kdict_peek(table, "a", 1, &result), -ENOENT);
	assert_ok(kdict_peek(table, "b", 1, &result));
}

static void *wait_briefly(void *unused)
{
	long err = kdict_wait(table, "never", 5, 0, 0, SECOND / 2);

	stop = true;
	return (void *)err;
}

static void replacements_do_not_prolong_a_wait(void **state)
{
	pthread_t thread;
	int round;
	void *err;

	assert_ok(pthread_create(&thread, NULL, wait_briefly, NULL));
	for (round = 0; round < 3000 && !stop; round++) {
		replace(round, 0, false);
		usleep(10000);
	}
	assert_ok(pthread_join(thread, &err));
	assert_int_equal((long)err, -ETIMEDOUT);
	assert_in_range(round, 0, 2999);
}

static void ignore(int number)
{
}

static void a_signal_ends_a_wait_in_a_batch(void **state)
{
	struct itimerval often = { { 0, 50000 }, { 0, 50000 } }, never = {};
	struct kdict_op ops[] = {
		{ .code = KDICT_OP_PEEK, .key = (uintptr_t)"a", .key_len = 1 },
		{ .code = KDICT_OP_WAIT, .key = (uintptr_t)"a", .key_len = 1, .timeout_ns = -1 },
	};
	size_t done;
	int err;

	signal(SIGALRM, ignore);
	setitimer(ITIMER_REAL, &often, NULL);
	err = kdict_batch(table, ops, 2, &done);
	setitimer(ITIMER_REAL, &never, NULL);
	assert_int_equal(err, -EINTR);
	assert_int_equal(done, 1);
}

static void *wait_after_a_peek(void *unused)
{
	struct kdict_op ops[] = {
		{ .code = KDICT_OP_PEEK, .key = (uintptr_t)"a", .key_len = 1 },
		{ .code = KDICT_OP_WAIT, .key = (uintptr_t)"a", .key_len = 1, .timeout_ns = -1 },
	};

	return (void *)(long)(kdict_batch(table, ops, 2, NULL) ?: ops[1].result.error);
}

static void a_stop_does_not_end_a_wait_in_a_batch(void **state)
{
	pid_t child = fork();

	if (!child)
		_exit(!!wait_after_a_peek(NULL));
	until_someone_waits();
	assert_ok(kill(child, SIGSTOP));
	assert_int_equal(waitpid(child, NULL, WUNTRACED), child);
	assert_ok(kill(child, SIGCONT));
	assert_ok(kdict_put(table, "a", 1, "", 0, 0));
	assert_exits_well(child);
}

static void replacements_end_no_wait_in_batches_that_share_a_handle(void **state)
{
	pthread_t threads[THREADS];
	void *err;

	for (uint32_t round = 0; round < 20; round++) {
		for (int i = 0; i < THREADS; i++)
			assert_ok(pthread_create(&threads[i], NULL, wait_after_a_peek, NULL));
		until_someone_waits();
		replace(round, 0, false);
		assert_ok(kdict_put(table, "a", 1, "", 0, 0));
		for (int i = 0; i < THREADS; i++) {
			assert_ok(pthread_join(threads[i], &err));
			assert_null(err);
		}
		assert_ok(kdict_remove(table, "a", 1));
	}
}

enum { LONGEST = 300 };

static bool reads_every_length(const char *bytes)
{
	char key[LONGEST], buf[LONGEST + 1];

	for (size_t len = 1; len <= LONGEST; len++) {
		memset(buf, 0, sizeof(buf));
		if (kdict_get(table, bytes, len, buf, len - 1) != (ssize_t)len - 1 ||
		    memcmp(buf, bytes + 1, len - 1) || buf[len - 1] ||
		    (len > 1 && kdict_get(table, bytes, len, buf, len - 2) != -ERANGE))
			return false;
		memcpy(key, bytes, len);
		for (size_t i = 0; i < len; i++) {
			key[i] ^= 1;
			if (kdict_get(table, key, len, buf, sizeof(buf)) != -ENOENT)
				return false;
			key[i] ^= 1;
		}
	}
	return true;
}

static void frozen_gets_make_no_system_call(void **state)
{
	char bytes[LONGEST], buf[1];
	pid_t child;

	for (int i = 0; i < LONGEST; i++)
		bytes[i] = 0xff - i % 251;
	for (size_t len = 1; len <= LONGEST; len++)
		assert_ok(kdict_put(table, bytes, len, bytes + 1, len - 1, 0));
	assert_ok(kdict_freeze(table));
	assert_int_equal(kdict_get(table, "absent", 6, buf, 1), -ENOENT);
	assert_int_equal(kdict_get(table, "", 0, buf, 1), -EINVAL);

	child = fork();
	if (!child) {
		/* From here, any system call but read, write and exit is fatal. */
		if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT))
			_exit(2);
		syscall(SYS_exit, !reads_every_length(bytes));
	}
	assert_exits_well(child);
}

static void frozen_gets_work_in_32_bits(void **state)
{
	assert_ok(system("frozen32"));
}

static uint64_t module_bytes(void)
{
	struct kdict_info info;

	assert_ok(kdict_info(&info));
	return info.module_bytes;
}

static long address_space_pages(void)
{
	FILE *statm = fopen("/proc/self/statm", "r");
	long pages;

	assert_int_equal(fscanf(statm, "%ld", &pages), 1);
	fclose(statm);
	return pages;
}

static void retired_images_are_let_go(void **state)
{
	uint64_t bytes = module_bytes();
	long pages = 0;

	for (int generation = 1; generation <= 30; generation++) {
		replace(generation, 1000, true);
		assert_int_equal(generation_of(1), generation);
		assert_int_equal(generation_of(2), generation);
		if (generation == 1)
			pages = address_space_pages();
	}
	assert_int_equal(address_space_pages(), pages);

	replace(31, 1, false);
	assert_int_equal(generation_of(0), 31);
	assert_ok(kdict_put(table, "k", 1, "v", 1, 0));
	for (int tries = 0; module_bytes() > bytes + 50000; tries++) {
		assert_in_range(tries, 0, 3000);
		usleep(10000);
	}
}

static atomic_long published;

static void *read_until_stopped(void *unused)
{
	for (uint32_t key = 0; !stop; key++) {
		long least = published, seen = generation_of(key % 20);

		if (seen < least)
			return (void *)(seen < 0 ? seen : -ESTALE);
	}
	return NULL;
}

/* Images of very different sizes, so that a reader caught by a swap meets wild offsets. */
static void threads_and_forks_read_across_replacements(void **state)
{
	pthread_t threads[THREADS];
	void *err;

	replace(1, 20, true);
	published = 1;
	for (int i = 0; i < THREADS; i++)
		assert_ok(pthread_create(&threads[i], NULL, read_until_stopped, NULL));
	for (int generation = 2; generation < 100; generation++) {
		pid_t child;

		replace(generation, generation % 8 ? 20 : 30 * generation, generation % 5);
		published = generation;
		child = fork();
		if (!child)
			_exit(generation_of(0) != generation || generation_of(1) != generation);
		assert_exits_well(child);
	}
	stop = true;
	for (int i = 0; i < THREADS; i++) {
		assert_ok(pthread_join(threads[i], &err));
		assert_int_equal((long)err, 0);
	}
}

static pthread_barrier_t together;

static void *take_own_lease(void *key)
{
	pthread_barrier_wait(&together);
	return (void *)(long)kdict_lock(table, &key, sizeof(key), "", 0, 0, NULL);
}

static void threads_that_follow_together_keep_their_leases(void **state)
{
	pthread_t threads[THREADS];
	uint64_t count;
	void *err;

	assert_ok(pthread_barrier_init(&together, NULL, THREADS));
	for (int round = 0; round < 100; round++) {
		replace(round, 0, false);
		for (long i = 0; i < THREADS; i++)
			assert_ok(pthread_create(&threads[i], NULL, take_own_lease, (void *)i));
		for (int i = 0; i < THREADS; i++) {
			assert_ok(pthread_join(threads[i], &err));
			assert_null(err);
		}
		assert_ok(kdict_count(table, &count));
		assert_int_equal(count, THREADS);
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(operations),
		TEST(sessions_counters_and_upkeep),
		TEST(long_batches_values_and_scans),
		TEST(locks),
		TEST(handles_follow_the_name),
		TEST(a_batch_goes_on_in_the_new_table),
		TEST(replacements_do_not_prolong_a_wait),
		TEST(a_signal_ends_a_wait_in_a_batch),
		TEST(a_stop_does_not_end_a_wait_in_a_batch),
		TEST(replacements_end_no_wait_in_batches_that_share_a_handle),
		TEST(frozen_gets_make_no_system_call),
		TEST(frozen_gets_work_in_32_bits),
		TEST(retired_images_are_let_go),
		TEST(threads_and_forks_read_across_replacements),
		TEST(threads_that_follow_together_keep_their_leases),
	};

	return cmocka_run_group_tests_name("library", tests, NULL, NULL);
}
