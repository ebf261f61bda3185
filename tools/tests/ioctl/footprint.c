// SPDX-License-Identifier: MIT
/* What tables really hold, by the kernel's own count of free memory. */
#include "support.h"

#define AUTOGROUP "/proc/sys/kernel/sched_autogroup_enabled"

#define CACHE_SIZE	(8 * MIB)

/* Real-time kernels have no such groups. */
static void set_autogroup(bool on)
{
	if (!access(AUTOGROUP, F_OK))
		assert_ok(write_file(AUTOGROUP, "%d", on));
}

/* With the pages that each CPU keeps at hand, which /proc/meminfo leaves out. */
static int64_t free_bytes(void)
{
	FILE *zones = fopen("/proc/zoneinfo", "r");
	int64_t pages = 0;
	char line[256];
	long some;

	assert_non_null(zones);
	while (fgets(line, sizeof(line), zones))
		if (sscanf(line, " pages free %ld", &some) == 1 ||
		    sscanf(line, " count: %ld", &some) == 1)
			pages += some;
	fclose(zones);
	return pages * PAGE;
}

/* Once the counters that each CPU keeps are folded in. */
static int64_t exact_free_bytes(void)
{
	assert_ok(write_file("/proc/sys/vm/stat_refresh", "1"));
	return free_bytes();
}

struct watch {
	int64_t start, peak;
};

/* After all that this process will touch has been touched, and earlier tables have gone. */
static struct watch start_watch(void)
{
	int t = new_table("");
	int64_t before;

	fill_sized(t, 0, 1, 2 * MIB, 0);
	bulk(t, OP(GET), decimal, 1, 300);
	close(t);
	eventually(info().module_bytes == 0);
	do {
		before = exact_free_bytes();
		usleep(300000);
	} while (exact_free_bytes() > before + 64 * 1024);
	return (struct watch){ .start = exact_free_bytes() };
}

static int64_t held(struct watch *watch)
{
	int64_t bytes = watch->start - exact_free_bytes();

	watch->peak = bytes > watch->peak ? bytes : watch->peak;
	return bytes;
}

static bool stats_agree(int t, struct watch *watch)
{
	int64_t counted = stats(t).bytes, real = held(watch);

	return llabs(real - counted) <= real / 10;
}

static void check_cache(int t, struct watch *watch)
{
	eventually(stats_agree(t, watch));
	note("at most %" PRId64 " bytes held; now %" PRId64 ", and %llu counted", watch->peak,
	     held(watch), stats(t).bytes);
	assert_true(watch->peak <= 10 * MIB);
}

static int new_cache(void)
{
	return assert_ok(create("", NULL,
				SETTINGS(.flags = KDICT_TABLE_EVICT, .max_bytes = CACHE_SIZE)));
}

/* A few entries of each size stay in use, among those that go. */
static void cache_whose_sizes_drift(void)
{
	struct watch watch = start_watch();
	unsigned int first = 0;
	int t = new_cache();

	for (uint32_t len = 300; len < 3000; len += len / 6) {
		unsigned int nr = CACHE_SIZE / 4 / len;
		static char buf[3000];

		for (int part = 0; part < 3; part++, first += nr) {
			fill_sized(t, first, nr, len, 0);
			for (unsigned int i = 0; i < first / 24; i++) {
				char key[KEY_SIZE];

				decimal(key, 24 * i);
				DO(t, GET, KEY(key), BUF(buf));
			}
			held(&watch);
		}
	}
	check_cache(t, &watch);
}

static void cache_of_all_sizes_at_once(void)
{
	struct watch watch = start_watch();
	int t = new_cache();

	random_stream(0);
	for (int i = 0; i < 600; i++) {
		uint32_t len = below(2 << below(21));

		fill_sized(t, below(200000), 1 + below(len < 200 ? 1000 : 200000 / len + 1), len,
			   below(2) * HOUR_MS);
		held(&watch);
	}
	check_cache(t, &watch);
}

static void table_of_few_survivors(void)
{
	struct watch watch = start_watch();
	unsigned int first = 0;
	int t = new_table("");

	for (uint32_t len = 300; len < 1000; len += len / 8) {
		unsigned int nr = 6 * MIB / len / 16 * 16;

		fill_sized(t, first, nr, len, 0);
		for (; nr; nr -= 16, first += 16)
			unfill(t, first + 1, 15);
	}
	eventually(held(&watch) < 7 * MIB && stats_agree(t, &watch));
}

static uint64_t pages_ever_allocated(void)
{
	return read_number("/proc/vmstat", "pgalloc_dma32 ") +
	       read_number("/proc/vmstat", "pgalloc_normal ");
}

static bool nothing_is_allocated_for_a_while(void)
{
	uint64_t before = pages_ever_allocated();

	sleep(2);
	return pages_ever_allocated() - before < 8;
}

/* Its index alone is more than compaction could ever make up for. */
static void idle_table_is_not_compacted_for_ever(void)
{
	int t = assert_ok(create("", NULL, SETTINGS(.capacity = 4000000)));

	fill_sized(t, 0, 3000, 1000, 0);
	for (unsigned int i = 0; i < 3000; i += 25)
		unfill(t, i, 1);
	eventually(nothing_is_allocated_for_a_while());
}

/* On one CPU they starve whatever worker would free the old values. */
static void replaced_large_values_do_not_pile_up(void)
{
	struct watch watch;
	atomic_int *go = shared(sizeof(*go));
	pid_t pids[150];
	int t;

	assert_ok(create("t", NULL, NULL));
	/* Or the writers together would get no more of their CPU than one worker does. */
	set_autogroup(false);
	for (size_t i = 0; i < ARRAY_SIZE(pids); i++) {
		pids[i] = spawn();
		if (pids[i])
			continue;
		t = open_table("t", RW);
		run_on(0);
		while (!*go)
			usleep(100000);
		for (;;)
			fill_sized(t, 0, 1, 64 << 10, 0);
	}
	sleep(1);
	watch = (struct watch){ .start = exact_free_bytes() };
	*go = 1;
	for (int i = 0; i < 40; i++) {
		usleep(100000);
		if (watch.start - free_bytes() > watch.peak)
			watch.peak = watch.start - free_bytes();
	}
	for (size_t i = 0; i < ARRAY_SIZE(pids); i++)
		kill_and_reap(pids[i]);
	set_autogroup(true);
	note("at most %" PRId64 " bytes held", watch.peak);
	assert_true(watch.peak < 24 * MIB);
}

static void owner_pays_for_no_reserves(void)
{
	int tables[200], cpus = sysconf(_SC_NPROCESSORS_ONLN);
	uint64_t bytes = 0;

	become(ALICE);
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
		tables[i] = new_table("");
	for (int cpu = 0; cpu < cpus; cpu++) {
		run_on(cpu);
		for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
			fill(tables[i], cpu, 1);
	}
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
		bytes += stats(tables[i]).bytes;
	note("%" PRIu64 " bytes a table", bytes / ARRAY_SIZE(tables));
	assert_ret(info().user_bytes, bytes);
	assert_true(bytes < ARRAY_SIZE(tables) * (16 << 10));
}

static void reclaimable_cache_gives_way_to_the_host(void)
{
	int64_t spare = read_number("/proc/meminfo", "MemAvailable:") * 1024;
	int t = assert_ok(create("", NULL, SETTINGS(.flags = KDICT_TABLE_RECLAIMABLE,
						    .max_bytes = spare)));
	uint64_t kills = read_number("/proc/vmstat", "oom_kill ");
	unsigned int nr = spare / 2 / 100000;

	fill_sized(t, 0, nr, 100000, 0);
	in_child() {
		touch_memory(spare * 2 / 3);
		fill_sized(t, nr, nr, 100000, 0);
		fill_sized(t, 2 * nr, 50 * nr, 1000, 0);
		note("%" PRId64 " bytes to share, and the cache has %llu", spare, stats(t).bytes);
	}
	assert_ret(read_number("/proc/vmstat", "oom_kill "), kills);
	assert_ret(stats(t).refusals, 0);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(cache_whose_sizes_drift),
		TEST(cache_of_all_sizes_at_once),
		TEST(table_of_few_survivors),
		TEST(idle_table_is_not_compacted_for_ever),
		TEST(replaced_large_values_do_not_pile_up),
		TEST(owner_pays_for_no_reserves),
		TEST(reclaimable_cache_gives_way_to_the_host),
	};

	return cmocka_run_group_tests_name("footprint", tests, NULL, NULL);
}
