// SPDX-License-Identifier: MIT
/* libkdict's gets on a mapped table. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "support.h"

static const char *read_key(struct kdict *reader, const char *key)
{
	static __thread char buf[256];
	ssize_t len = kdict_get(reader, key, strlen(key), buf, sizeof(buf) - 1);

	if (len < 0)
		return strerrorname_np(-len);
	buf[len] = '\0';
	return buf;
}

static void read_filled(struct kdict *reader, unsigned int keys)
{
	char key[KEY_SIZE];

	for (unsigned int i = 0; i < keys; i++) {
		decimal(key, i);
		assert_string_equal(read_key(reader, key), key);
	}
}

static uint64_t kernel_gets(int t)
{
	struct kdict_stat s = stats(t);

	return s.hits + s.misses;
}

/* From now on, system calls whose word at @offset is @value get @action, and others @otherwise. */
static void filter_calls(uint32_t offset, uint32_t value, uint32_t action, uint32_t otherwise)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, action),
		BPF_STMT(BPF_RET | BPF_K, otherwise),
	};

	assert_sys(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
			 &(struct sock_fprog){ ARRAY_SIZE(code), code }));
}

static void million_gets_make_no_system_call(void)
{
	int t = new_mapped("", KDICT_TABLE_EVICT, 64 * MIB);
	struct kdict *reader = reader_of(t);
	char buf[8];

	fill(t, 0, 1000);
	read_filled(reader, 1000);
	eventually(!(stats(t).state & KDICT_STAT_RESIZING));
	in_child() {
		filter_calls(offsetof(struct seccomp_data, nr), SYS_exit_group, SECCOMP_RET_ALLOW,
			     SECCOMP_RET_KILL_PROCESS);
		for (int i = 0; i < 1000; i++) {
			struct kdict_op ops[] = { OP(GET, KEY("7"), BUF(buf)), OP(GET, KEY("no")) };

			read_filled(reader, 1000);
			assert_ok(kdict_batch(reader, ops, ARRAY_SIZE(ops), NULL));
			assert_true(ops[0].result.len == 1 && ops[1].result.error == -ENOENT);
		}
	}
}

static void few_gets_map_nothing(void)
{
	int t = new_mapped("t", 0, 0);
	struct kdict *reader;

	fill(t, 0, 1000);
	assert_ok(kdict_open(&reader, "t", 0));
	read_filled(reader, 200);
	assert_ret(mappings(), 0);
	read_filled(reader, 1000);
	assert_ret(mappings(), 2);
	assert_ret(kernel_gets(t), 256);
	kdict_close(reader);
	assert_ret(mappings(), 0);
}

static void table_that_is_not_mapped_costs_no_other_call(void)
{
	int t = new_table("");
	struct kdict *reader = reader_of(t);

	fill(t, 0, 1000);
	assert_ret(kdict_batch(reader, NULL, 1, NULL), -EFAULT);
	in_child() {
		filter_calls(offsetof(struct seccomp_data, args[1]), KDICT_IOC_LIVE,
			     SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_ALLOW);
		read_filled(reader, 1000);
	}
}

static void locked_process_does_not_fill_the_window(void)
{
	int t = assert_ok(create("", NULL, SETTINGS(.flags = KDICT_TABLE_MAPPED,
						    .min_buckets = 1 << 17)));
	uint64_t before = read_number("/proc/self/status", "VmPTE:");

	assert_sys(mlockall(MCL_FUTURE));
	reader_of(t);
	assert_ret(mappings(), 2);
	assert_in_range(read_number("/proc/self/status", "VmPTE:") - before, 0, 100);
	assert_in_range(read_number("/proc/self/status", "VmLck:"), 0, 10000);
}

/* Around the largest entry that is shown, too. */
static void keys_and_values_of_any_length(void)
{
	static char key[KDICT_KEY_MAX + 1], value[5000], buf[5000];
	int t = new_mapped("", 0, 0);
	struct kdict *reader = reader_of(t);

	pattern(key, sizeof(key), 1);
	for (uint32_t len = 1; len <= KDICT_KEY_MAX; len += len < 70 || len > 4060 ? 1 : 211) {
		uint32_t value_len = len % 2 ? len % 70 : 4090 - len % 32 - len % 4050;
		struct kdict_result result;
		char *copy;

		pattern(value, value_len, len);
		assert_ret(kdict_get(reader, key, len, buf, sizeof(buf)), -ENOENT);
		assert_ok(DO(t, PUT, .key = ADDR(key), .key_len = len, .value = ADDR(value),
			     .value_len = value_len, .ttl_ms = len % 3 ? 0 : HOUR_MS));
		assert_ret(kdict_get(reader, key, len, buf, value_len), value_len);
		assert_memory_equal(buf, value, value_len);
		if (value_len)
			assert_ret(kdict_get(reader, key, len, buf, value_len - 1), -ERANGE);
		assert_ret(kdict_get_alloc(reader, key, len, &copy, &result), value_len);
		assert_memory_equal(copy, value, value_len);
		assert_ret(result.version, last.version);
		assert_in_range(last.ttl_ms - result.ttl_ms, 0, PATIENCE * 1000);
		free(copy);
	}
	assert_ret(kdict_get(reader, key, 0, buf, sizeof(buf)), -EINVAL);
	assert_ret(kdict_get(reader, key, sizeof(key), buf, sizeof(buf)), -E2BIG);
}

static void reader_follows_growth_freeze_replacement_and_drop(void)
{
	int t = new_mapped("t", 0, 0), next = new_mapped("", 0, 0);
	struct kdict *reader = reader_of(t);
	uint64_t before;

	/* A large value takes an id, and so room in the mapping. */
	fill_sized(t, 5000, 1200, 5000, 0);
	fill(t, 0, 2000);
	read_filled(reader, 2000);
	before = kernel_gets(t);
	read_filled(reader, 2000);
	assert_in_range(kernel_gets(t) - before, 0, 100);

	assert_ret(freeze(t), 0);
	read_filled(reader, 2000);
	assert_ret(mappings(), 1);

	fill(next, 0, 300);
	assert_ret(publish(next, "t", 0), 0);
	assert_string_equal(read_key(reader, "300"), "ENOENT");
	read_filled(reader, 300);
	assert_ret(mappings(), 2);

	assert_ret(drop("t"), 0);
	assert_string_equal(read_key(reader, "1"), "EIDRM");
	assert_ret(mappings(), 0);
}

static void mapping_keeps_no_lease_alive(void)
{
	int t = new_mapped("t", 0, 0);
	struct kdict *holder;

	fill(t, 0, 300);
	assert_ok(kdict_open(&holder, "t", RW));
	assert_ok(kdict_lock(holder, "lock", 4, "", 0, 0, NULL));
	read_filled(holder, 300);
	assert_ret(mappings(), 2);
	close(kdict_fd(holder));
	eventually(peek(t, "lock") == -ENOENT);
}

/* A key is there in every get that ends before its deadline, and in none that starts after. */
static void check_deadline(int t, struct kdict *reader)
{
	double start, earliest = now() + 0.3, latest;
	uint64_t gets = 0, before = kernel_gets(t);
	struct kdict_result result;
	char *value;

	assert_ok(DO(t, PUT, KEY("soon"), VALUE("v"), .ttl_ms = 300));
	latest = now() + 0.3;
	for (start = now(); !strcmp(read_key(reader, "soon"), "v"); start = now())
		assert_true(start < latest);
	assert_true(now() > earliest);

	assert_ok(DO(t, PUT, KEY("late"), VALUE("v"), .ttl_ms = HOUR_MS));
	assert_ret(kdict_get_alloc(reader, "late", 4, &value, &result), 1);
	assert_in_range(result.ttl_ms, HOUR_MS - PATIENCE * 1000, HOUR_MS);
	before = kernel_gets(t);
	for (gets = 0; gets < 1000; gets++)
		assert_string_equal(read_key(reader, "late"), "v");
	assert_in_range(kernel_gets(t) - before, 0, 500);
}

static void deadlines_hold_in_any_time_namespace(void)
{
	static const char *const offsets[] = { "boottime 7200 0", "boottime -1 0" };
	int t = new_mapped("", 0, 0), home = assert_sys(open("/proc/self/ns/time", O_RDONLY));
	struct kdict *reader = reader_of(t);

	check_deadline(t, reader);
	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
		assert_sys(unshare(CLONE_NEWTIME));
		assert_ok(write_file("/proc/self/timens_offsets", "%s", offsets[i]));
		in_child() {
			check_deadline(t, reader);
			check_deadline(t, reader_of(t));
			assert_sys(setns(home, CLONE_NEWTIME));
			check_deadline(t, reader);
		}
	}
}

static void assert_falls_back(int t)
{
	struct kdict *reader = reader_of(t);
	uint64_t before = kernel_gets(t);

	read_filled(reader, 300);
	assert_ret(mappings(), 0);
	assert_ret(kernel_gets(t) - before, 300);
}

static void gets_work_without_a_mapping(void)
{
	int t = new_mapped("", 0, 0);

	fill(t, 0, 300);
	in_child() {
		rlim_t limit = read_number("/proc/self/status", "VmSize:") * 1024 + MIB;

		assert_sys(setrlimit(RLIMIT_AS, &(struct rlimit){ limit, limit }));
		assert_falls_back(t);
	}
	/* The ioctl succeeds and fills nothing in, which makes the format zero. */
	in_child() {
		filter_calls(offsetof(struct seccomp_data, args[1]), KDICT_IOC_LIVE,
			     SECCOMP_RET_ERRNO, SECCOMP_RET_ALLOW);
		assert_falls_back(t);
	}
}

#define VICTIM_KEYS	64

/* Its first word says what the rest must be. */
static uint32_t make_value(uint64_t *value, uint64_t id, unsigned int key)
{
	value[0] = id;
	pattern(value + 1, id % 500, id ^ key);
	return 8 + id % 500;
}

static void use_until_killed(int t, struct kdict *reader, bool writes, atomic_int *calls)
{
	uint64_t value[64], expected[64];

	for (;; ++*calls) {
		unsigned int key = below(VICTIM_KEYS);
		ssize_t len;

		if (writes) {
			assert_ok(DO(t, PUT, .key = ADDR(&key), .key_len = sizeof(key),
				     .value = ADDR(value),
				     .value_len = make_value(value, random64(), key)));
			continue;
		}
		len = assert_ok(kdict_get(reader, &key, sizeof(key), value, sizeof(value)));
		assert_ret(len, make_value(expected, value[0], key));
		assert_false(memcmp(value, expected, len));
	}
}

static void killed_readers_and_writers_harm_nobody(void)
{
	atomic_int *calls = shared(2 * sizeof(*calls));
	int t = new_mapped("", 0, 0);
	struct kdict *reader = reader_of(t);
	pid_t pids[2] = {};

	random_stream(0);
	for (unsigned int key = 0; key < VICTIM_KEYS; key++)
		assert_ok(DO(t, PUT, .key = ADDR(&key), .key_len = sizeof(key),
			     .value = ADDR(&(uint64_t){ 0 }), .value_len = 8));
	for (unsigned int i = 0; i < 2 * scaled(1000); i++) {
		int writes = i % 2, goal;

		if (pids[writes])
			kill_and_reap(pids[writes]);
		goal = calls[writes] + 1 + below(20);
		pids[writes] = spawn();
		if (!pids[writes]) {
			random_stream(1 + i);
			use_until_killed(t, reader, writes, &calls[writes]);
		}
		eventually(calls[writes] >= goal);
	}
	kill_and_reap(pids[0]);
	kill_and_reap(pids[1]);
	note("%d gets, of which the kernel ran %" PRIu64 ", and %d puts", calls[0], kernel_gets(t),
	     calls[1]);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(million_gets_make_no_system_call),
		TEST(few_gets_map_nothing),
		TEST(table_that_is_not_mapped_costs_no_other_call),
		TEST(locked_process_does_not_fill_the_window),
		TEST(keys_and_values_of_any_length),
		TEST(reader_follows_growth_freeze_replacement_and_drop),
		TEST(mapping_keeps_no_lease_alive),
		TEST(deadlines_hold_in_any_time_namespace),
		TEST(gets_work_without_a_mapping),
		TEST(killed_readers_and_writers_harm_nobody),
	};

	return cmocka_run_group_tests_name("mapped", tests, NULL, NULL);
}
