// SPDX-License-Identifier: MIT
/* Frozen tables and their images. */
#include <sys/uio.h>

#include "support.h"

static int frozen_table(const char *name, unsigned int nr)
{
	int t = new_table(name);

	fill(t, 0, nr);
	assert_ret(freeze(t), 0);
	return t;
}

static int map_error(int fd, size_t len, int prot, int flags, off_t offset)
{
	return mmap(NULL, len, prot, flags, fd, offset) == MAP_FAILED ? -errno : 0;
}

static void reads_work_as_before(void)
{
	int t = new_table("");
	uint64_t contents, version;

	fill(t, 0, 2000);
	contents = digest(t, false);
	assert_ret(peek(t, "7"), 0);
	version = last.version;
	assert_ret(freeze(t), 0);

	assert_ret(digest(t, false), contents);
	assert_ret(bulk(t, OP(GET), decimal, 0, 2500), 2000);
	assert_ret(stats(t).hits, 2000);
	assert_ret(stats(t).misses, 500);
	assert_ret(DO(t, GET, KEY("1234")), -ERANGE);
	assert_ret(last.len, 4);
	assert_string_equal(get(t, "7"), "7");
	assert_ret(last.flags, KDICT_R_FOUND | KDICT_R_FROZEN);
	assert_int_not_equal(last.version, version);
	assert_ret(last.version, image_map(t)->version);
	assert_ret(peek(t, "none"), -ENOENT);
	assert_ret(last.flags, KDICT_R_FROZEN);
	assert_ret(DO(t, WAIT, KEY("7")), 0);
	assert_ret(scan_rest(scan_open(t, KDICT_SCAN_KEYS, "12"), 1, NULL, NULL), 111);
	assert_true(stats(t).state & KDICT_STAT_FROZEN);
	assert_ret(shape(t).entries, 2000);
	assert_in_range(shape(t).hit_worst, 1, 2);
	assert_in_range(shape(t).miss_worst, 1, 2);
}

static void writes_are_refused(void)
{
	int t = frozen_table("", 10);
	uint64_t before = digest(t, true);

	assert_ret(put(t, "1", "v"), -EROFS);
	assert_ret(lease(t, "new", "v"), -EROFS);
	assert_ret(DO(t, REMOVE, KEY("1")), -EROFS);
	assert_ret(DO(t, INCR, KEY("1"), .delta = 1), -EROFS);
	assert_ret(DO(t, EXPIRE, KEY("1"), .ttl_ms = 1), -EROFS);
	assert_ret(call(t, KDICT_IOC_CLEAR, NULL), -EROFS);
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), -EROFS);
	assert_ret(freeze(t), 0);
	assert_ret(digest(t, true), before);
}

static void image_is_as_the_header_says(void)
{
	const unsigned int sizes[] = { 0, 1, 2, 3, 17, 1000, scaled(100000) };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		int t = frozen_table("", sizes[i]);
		const struct kdict_image *image = image_map(t);
		uint64_t payload = 0;
		char key[KEY_SIZE];

		image_verify(image, t);
		assert_ret(image->entries, sizes[i]);
		assert_ret(image->retired, 0);
		for (unsigned int k = 0; k < sizes[i]; k++) {
			assert_non_null(image_find(image, key, decimal(key, k)));
			payload += 2 * strlen(key);
			assert_null(image_find(image, key, decimal(key, sizes[i] + k)));
		}
		assert_ret(stats(t).hits | stats(t).misses, 0);
		if (sizes[i] <= 1000)
			continue;
		note("%u entries: %.2f bytes each beyond keys and values", sizes[i],
		     (double)(image->size - payload) / sizes[i]);
		assert_true(image->size - payload <= 24ULL * sizes[i]);
	}
}

static void image_of_odd_entries_holds_no_stale_byte(void)
{
	char *data = malloc(KDICT_VALUE_MAX);
	int t = new_table("");
	uint64_t contents;

	/* Dirty the memory that the image is likely to get. */
	memset(data, 0xa5, KDICT_VALUE_MAX);
	assert_ret(bulk(t, OP(PUT, .value = ADDR(data), .value_len = MIB), decimal, 0, 32), 32);
	unfill(t, 0, 32);

	pattern(data, KDICT_VALUE_MAX, 1);
	for (uint32_t len = 1; len <= KDICT_KEY_MAX; len += len < 300 ? 1 : 73)
		assert_ret(DO(t, PUT, .key = ADDR(data), .key_len = len, .value = ADDR(data),
			      .value_len = len == 9 ? KDICT_VALUE_MAX : len * 7 % 601), 0);
	contents = digest(t, false);
	assert_ret(freeze(t), 0);
	image_verify(image_map(t), t);
	assert_ret(digest(t, false), contents);
	assert_ret(DO(t, GET, .key = ADDR(data), .key_len = 9, .buf = ADDR(malloc(KDICT_VALUE_MAX)),
		      .buf_size = KDICT_VALUE_MAX), 0);
}

static void assert_cannot_write(void *image)
{
	struct iovec local = { "x", 1 }, remote = { image, 1 };
	int memory = assert_sys(open("/proc/self/mem", O_RDWR)), status;
	int zero = assert_sys(open("/dev/zero", O_RDONLY));
	pid_t pid;

	assert_ret(or_errno(mprotect(image, PAGE, PROT_READ | PROT_WRITE)), -EACCES);
	assert_ret(or_errno(pwrite(memory, "x", 1, ADDR(image))), -EIO);
	/* The debug kernels are built without this call. */
	if (!debug_kernel())
		assert_ret(or_errno(process_vm_writev(getpid(), &local, 1, &remote, 1, 0)), -EFAULT);
	assert_ret(or_errno(read(zero, image, 1)), -EFAULT);
	assert_true(madvise(image, PAGE, MADV_REMOVE) < 0);
	pid = spawn();
	if (!pid) {
		signal(SIGSEGV, SIG_DFL);
		*(volatile char *)image = 0;
		_exit(0);
	}
	assert_sys(waitpid(pid, &status, 0));
	assert_ret(WTERMSIG(status), SIGSEGV);
}

static void no_route_to_a_writable_mapping(void)
{
	int t = frozen_table("", 1000), fds[] = { t, reopen(t, 0) };
	static const int kinds[] = { MAP_SHARED, MAP_PRIVATE };

	for (int i = 0; i < 4; i++) {
		int fd = fds[i / 2], kind = kinds[i % 2];
		void *image = mmap(NULL, PAGE, PROT_READ, kind, fd, 0);

		assert_ptr_not_equal(image, MAP_FAILED);
		assert_cannot_write(image);
		assert_ret(map_error(fd, PAGE, PROT_READ | PROT_WRITE, kind, 0), -EACCES);
		assert_true(write(fd, "x", 1) < 0);
		assert_true(ftruncate(fd, 0) < 0);
	}
	image_verify(image_map(t), t);
}

static void only_the_image_can_be_mapped(void)
{
	int t = frozen_table("", 1000);
	size_t size = (stats(t).image_bytes + PAGE - 1) / PAGE * PAGE;

	assert_ret(map_error(new_table(""), PAGE, PROT_READ, MAP_SHARED, 0), -ENODEV);
	assert_ret(map_error(t, size + PAGE, PROT_READ, MAP_SHARED, 0), -EINVAL);
	assert_ret(map_error(t, PAGE, PROT_READ, MAP_SHARED, size), -EINVAL);
	assert_ptr_equal(mremap((void *)image_map(t), size, size + PAGE, MREMAP_MAYMOVE),
			 MAP_FAILED);
}

/* On Linux 5.10, counting a mapping of a cgroup's kernel memory corrupts the free lists. */
static void read_in_a_cgroup_beside_writes_to_tmpfs(void)
{
	static char chunk[MIB];
	const unsigned int nr = scaled(20000);
	int log = log_open(), file, t;
	char key[KEY_SIZE], value[200];
	struct kdict *reader;

	cgroup_create(0);
	cgroup_enter();
	t = new_table("");
	fill_sized(t, 0, nr, sizeof(value), 0);
	assert_ret(freeze(t), 0);
	assert_true(read_number(CGROUP "/memory.current", "") > stats(t).image_bytes);
	file = assert_sys(open("/dev/shm", O_TMPFILE | O_WRONLY, 0600));

	/* The second reader maps pages that the first has mapped and let go. */
	for (int round = 0; round < 2; round++) {
		assert_ok(kdict_from_fd(&reader, reopen(t, 0)));
		for (unsigned int i = 0; i < nr; i++) {
			assert_ret(kdict_get(reader, key, decimal(key, i), value, sizeof(value)),
				   sizeof(value));
			if (i % 1000 == 0)
				assert_ret(write(file, chunk, sizeof(chunk)), sizeof(chunk));
		}
		assert_ret(mappings(), 1);
		kdict_close(reader);
	}
	close(t);
	eventually(info().module_bytes == 0);
	assert_ret(write(file, chunk, sizeof(chunk)), sizeof(chunk));
	assert_log_empty(log);
}

static void debugger_reads_the_image_but_nobody_pins_it(void)
{
	int t = frozen_table("", 1000), memory = assert_sys(open("/proc/self/mem", O_RDONLY));
	const char *image = (const char *)image_map(t);
	char *second = before_hole(PAGE), copy[PAGE];
	struct iovec range = { second, PAGE };
	int ends[2];

	assert_ptr_equal(mmap(second, PAGE, PROT_READ, MAP_PRIVATE | MAP_FIXED, t, PAGE), second);
	assert_sys(munmap(second + PAGE, PAGE));
	assert_ret(pread(memory, copy, PAGE, ADDR(second + 100)), PAGE - 100);
	assert_memory_equal(copy, image + PAGE + 100, PAGE - 100);
	assert_memory_equal(second, image + PAGE, PAGE);

	/* A pinned page would outlast its image, and what the owner is charged. */
	assert_sys(pipe(ends));
	assert_ret(or_errno(vmsplice(ends[1], &range, 1, 0)), -EFAULT);
}

static void retired_when_replaced_or_dropped(void)
{
	int first = frozen_table("t", 10), second = frozen_table("", 20);
	const struct kdict_image *old = image_map(first), *new = image_map(second);

	assert_ret(publish(second, "t", 0), 0);
	assert_true(old->retired);
	assert_false(new->retired);
	assert_ret(peek(first, "1"), -EIDRM);
	assert_ret(map_error(first, PAGE, PROT_READ, MAP_SHARED, 0), -EIDRM);
	assert_ret(image_map(reopen(first, 0))->entries, 20);
	assert_ret(drop("t"), 0);
	assert_true(new->retired);
	close(first);
	assert_non_null(image_find(old, "9", 1));
}

static void counted_until_the_last_mapping_goes(void)
{
	const struct kdict_image *image;
	static char value[MIB];
	size_t size;
	pid_t pid;
	int t;

	become(ALICE);
	t = new_table("t");
	assert_ret(bulk(t, OP(PUT, .value = ADDR(value), .value_len = MIB), decimal, 0, 4), 4);
	assert_ret(freeze(t), 0);
	image = image_map(t);
	size = image->size;
	eventually(stats(t).bytes < size + MIB);
	close(t);
	assert_ret(drop("t"), 0);
	pid = spawn();
	while (!pid)
		pause();
	assert_sys(munmap((void *)image, size));
	usleep(200000);
	assert_true(info().user_bytes >= size && info().module_bytes >= size);
	kill_and_reap(pid);
	eventually(info().user_bytes == 0);
}

static void assert_freeze_fails(int t, int error)
{
	uint64_t before = digest(t, true);

	assert_ret(freeze(t), error);
	assert_ret(digest(t, true), before);
	assert_ret(stats(t).image_bytes, 0);
	assert_ret(DO(t, REMOVE, KEY("0")), 0);
	assert_ret(put(t, "0", "0"), 0);
}

static void refused_with_leases_or_expiring_entries(void)
{
	int t = new_table("");

	fill(t, 0, 100);
	assert_ret(lease(t, "k", "v"), 0);
	assert_freeze_fails(t, -EBUSY);
	assert_ret(DO(t, PUT, KEY("k"), .ttl_ms = HOUR_MS), 0);
	assert_freeze_fails(t, -EBUSY);
	assert_ret(DO(t, EXPIRE, KEY("k")), 0);
	assert_ret(freeze(t), 0);
}

static void refused_over_a_limit(void)
{
	int t;

	set_parameter("user_max_bytes", 2 * MIB);
	become(ALICE);
	t = new_table("");
	fill_until(t, -EDQUOT, 10000);
	assert_freeze_fails(t, -EDQUOT);
}

/* The kill comes later each time, until one comes too late to stop the freeze. */
static void killed_freeze_leaves_the_table_as_it_was(void)
{
	atomic_bool *started = shared(1);
	unsigned int nr = scaled(100000), stopped = 0;
	int t = new_table("");
	uint64_t bytes;

	fill(t, 0, nr);
	shape(t);
	bytes = stats(t).bytes;
	for (int delay = 0; ; delay = 2 * delay + 2000, stopped++) {
		pid_t pid;

		*started = false;
		pid = spawn();
		if (!pid) {
			*started = true;
			assert_ret(freeze(t), 0);
			pause();
		}
		while (!*started)
			sched_yield();
		usleep(delay);
		kill_and_reap(pid);
		if (stats(t).state & KDICT_STAT_FROZEN)
			break;
		assert_ret(count(t), nr);
		assert_ret(put(t, "0", "0"), 0);
		/* The put may have taken a block. */
		eventually(info().module_bytes <= bytes + (40 << 10));
	}
	note("%u freezes were killed part way", stopped);
	assert_filled(t, 0, nr);
	image_verify(image_map(t), t);
}

static void no_acknowledged_write_misses_the_image(void)
{
	atomic_uint *written = shared(sizeof(*written));
	int t = new_table("");
	char key[KEY_SIZE];
	pid_t pid = spawn();

	while (!pid) {
		decimal(key, *written);
		if (put(t, key, key)) {
			assert_ret(last.error, -EROFS);
			_exit(0);
		}
		++*written;
	}
	eventually(*written > 1000);
	assert_ret(freeze(t), 0);
	reap(pid);
	assert_ret(count(t), *written);
	assert_filled(t, 0, *written);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(reads_work_as_before),
		TEST(writes_are_refused),
		TEST(image_is_as_the_header_says),
		TEST(image_of_odd_entries_holds_no_stale_byte),
		TEST(no_route_to_a_writable_mapping),
		TEST(only_the_image_can_be_mapped),
		TEST(read_in_a_cgroup_beside_writes_to_tmpfs),
		TEST(debugger_reads_the_image_but_nobody_pins_it),
		TEST(retired_when_replaced_or_dropped),
		TEST(counted_until_the_last_mapping_goes),
		TEST(refused_with_leases_or_expiring_entries),
		TEST(refused_over_a_limit),
		TEST(killed_freeze_leaves_the_table_as_it_was),
		TEST(no_acknowledged_write_misses_the_image),
	};

	return cmocka_run_group_tests_name("frozen", tests, NULL, NULL);
}
