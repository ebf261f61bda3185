// SPDX-License-Identifier: MIT
/*
 * Tables beside the host's other users of memory.  The sizes are for a guest of
 * 512 MiB, in which the kernel also does without transparent huge pages.
 */
#include "support.h"

#define VALUE_LEN	1000
#define KEYS		(96 * 1000)

static uint64_t free_bytes(void)
{
	return read_number("/proc/meminfo", "MemFree:") * 1024;
}

/* Whatever earlier tests left in the page cache would be reclaimed first, and hide the outcome. */
static void drop_page_cache(void)
{
	force_reclaim();
	assert_ok(write_file("/proc/sys/vm/drop_caches", "1"));
}

/* Reads the file several times, by which the kernel knows that it is in use. */
static int use_file(void)
{
	int fd = open_cached_file();
	static char buf[64 << 10];

	for (int pass = 0; pass < 3; pass++) {
		assert_sys(lseek(fd, 0, SEEK_SET));
		while (assert_sys(read(fd, buf, sizeof(buf))))
			;
	}
	return fd;
}

static unsigned int percent_cached(int fd)
{
	size_t pages = assert_sys(lseek(fd, 0, SEEK_END)) / PAGE, cached = 0;
	void *file = mmap(NULL, pages * PAGE, PROT_READ, MAP_SHARED, fd, 0);
	unsigned char *resident = malloc(pages);

	assert_sys(mincore(file, pages * PAGE, resident));
	for (size_t i = 0; i < pages; i++)
		cached += resident[i] & 1;
	assert_sys(munmap(file, pages * PAGE));
	free(resident);
	return cached * 100 / pages;
}

/*
 * Leaves half of the free memory free, but in runs of two pages.  Two pipes take
 * all of it in turns, and one is closed.  The kernel cannot move a pipe's pages,
 * so it cannot join the runs.
 */
static void fragment_free_memory(void)
{
	static const char page[PAGE];
	int pipes[2][2];

	for (int i = 0; i < 2; i++) {
		assert_sys(pipe(pipes[i]));
		assert_sys(fcntl(pipes[i][1], F_SETPIPE_SZ, 256 * MIB));
	}
	while (free_bytes() > 22 * MIB)
		for (int i = 0; i < 256; i++)
			assert_ret(write(pipes[i / 2 % 2][1], page, PAGE), PAGE);
	close(pipes[1][0]);
	close(pipes[1][1]);
	assert_true(free_bytes() > 3 * KEYS * VALUE_LEN / 2);
}

static void cache_keeps_its_keys_in_fragmented_memory(void)
{
	int t = new_limited(KDICT_TABLE_RECLAIMABLE, 1024 * MIB);

	drop_page_cache();
	fragment_free_memory();
	fill_sized(t, 0, KEYS, VALUE_LEN, 0);
	note("%" PRIu64 " of %u keys are left, and %" PRIu64 " MiB are free", count(t), KEYS,
	     free_bytes() / MIB);
	assert_in_range(count(t), KEYS / 100 * 95, KEYS);
}

static void table_spares_the_page_cache_in_fragmented_memory(void)
{
	int file, t = new_table("");

	drop_page_cache();
	file = use_file();
	fragment_free_memory();
	assert_in_range(percent_cached(file), 95, 100);
	fill_sized(t, 0, KEYS, VALUE_LEN, 0);
	note("%u%% of the file is still cached, and %" PRIu64 " MiB are free", percent_cached(file),
	     free_bytes() / MIB);
	assert_in_range(percent_cached(file), 80, 100);
}

/* The cache could give three times what the process lacks. */
static void cold_cache_gives_way_before_page_cache_in_use(void)
{
	enum { CACHE_BYTES = 240 * MIB, LACK = CACHE_BYTES / 3, SPARE = 40 * MIB, LEN = 16000 };
	int file, t = new_limited(KDICT_TABLE_RECLAIMABLE, 1024 * MIB);

	set_parameter("max_bytes", 0);
	drop_page_cache();
	file = use_file();
	fill_sized(t, 0, CACHE_BYTES / LEN, LEN, 0);
	assert_in_range(percent_cached(file), 95, 100);
	in_child() {
		size_t rest = LACK + SPARE;

		touch_memory(free_bytes() - SPARE);
		/* A burst would outrun the shrinker where grace periods are slow, as on real-time kernels. */
		for (; rest; rest -= MIB) {
			touch_memory(MIB);
			usleep(50000);
		}
	}
	note("%u%% of the file is still cached, and the cache has %llu MiB", percent_cached(file),
	     metrics(t).bytes / MIB);
	/* The kernel takes from the page cache before it asks any shrinker, so some of the file always goes. */
	assert_in_range(percent_cached(file), 33, 100);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(cold_cache_gives_way_before_page_cache_in_use),
		TEST(cache_keeps_its_keys_in_fragmented_memory),
		TEST(table_spares_the_page_cache_in_fragmented_memory),
	};

	return cmocka_run_group_tests_name("neighbour", tests, NULL, NULL);
}
