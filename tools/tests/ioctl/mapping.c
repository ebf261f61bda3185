// SPDX-License-Identifier: MIT
/* What the kernel shows of a mapped table, and what it does not allow. */
#include <sys/uio.h>

#include "support.h"

#define SPAN	(2 * MIB)
#define SECRET	"SECRET.."
#define FOREIGN	"FOREIGN."

static int map_error(int fd, int prot, int flags, uint64_t offset, size_t len)
{
	void *at = mmap(NULL, len, prot, flags, fd, offset);

	return at == MAP_FAILED ? -errno : munmap(at, len);
}

static void assert_unmappable(int fd, int error)
{
	assert_ret(call(fd, KDICT_IOC_LIVE, &(struct kdict_live_info){}), error);
	assert_ret(map_error(fd, PROT_READ, MAP_SHARED, KDICT_LIVE_INDEX, PAGE), error);
}

static void only_a_live_mapped_table_can_be_mapped(void)
{
	int t = new_mapped("t", 0, 0);
	struct kdict_live_info about;

	assert_ret(stats(t).settings.flags, KDICT_TABLE_MAPPED);
	assert_ret(call(t, KDICT_IOC_LIVE, &about), 0);
	assert_ret(about.format, KDICT_LIVE_FORMAT);
	assert_ret(about.clock_offset, 0);
	assert_in_range(about.span, PAGE, SPAN);
	assert_ret(map_error(reopen(t, 0), PROT_READ, MAP_SHARED, KDICT_LIVE_INDEX, PAGE), 0);
	assert_ret(map_error(t, PROT_READ, MAP_SHARED, 0, PAGE), -ENODEV);
	for (uint64_t at = KDICT_LIVE_INDEX; at <= KDICT_LIVE_ENTRIES; at *= 2) {
		assert_ret(map_error(t, PROT_READ, MAP_SHARED, at, KDICT_LIVE_SPAN), 0);
		assert_ret(map_error(t, PROT_READ, MAP_SHARED, at + PAGE, KDICT_LIVE_SPAN), -EINVAL);
		assert_ret(map_error(t, PROT_READ, MAP_SHARED, at + KDICT_LIVE_SPAN, 1), -EINVAL);
	}

	assert_unmappable(new_table(""), -ENODEV);
	assert_ret(freeze(t), 0);
	assert_unmappable(t, -ENODEV);
	image_verify(image_map(t), t);
	assert_ret(drop("t"), 0);
	assert_unmappable(t, -EIDRM);

	assert_ret(create("", NULL, SETTINGS(.flags = KDICT_TABLE_MAPPED,
					     .scheme = KDICT_SCHEME_CUCKOO)),
		   -EOPNOTSUPP);
	assert_ret(create("", NULL, SETTINGS(.flags = KDICT_TABLE_MAPPED,
					     .family = KDICT_FAMILY_SIPHASH)),
		   -EOPNOTSUPP);
}

static void assert_untouchable(const void *page, int direct)
{
	struct iovec there = { (void *)page, 8 };
	int mem = assert_sys(open("/proc/self/mem", O_RDWR)), pipes[2];
	uint64_t before = *(const uint64_t *)page;

	assert_ret(or_errno(mprotect((void *)page, PAGE, PROT_READ | PROT_WRITE)), -EACCES);
	assert_ret(or_errno(mprotect((void *)page, PAGE, PROT_READ | PROT_EXEC)), -EACCES);
	assert_ret(or_errno(pwrite(mem, "scribble", 8, ADDR(page))), -EIO);
	assert_sys(pipe(pipes));
	assert_ret(or_errno(vmsplice(pipes[1], &there, 1, 0)), -EFAULT);
	assert_ret(write(pipes[1], "scribble", 8), 8);
	assert_ret(or_errno(read(pipes[0], (void *)page, 8)), -EFAULT);
	assert_true(pwrite(direct, page, PAGE, 0) < 0);
	assert_true(pread(direct, (void *)page, PAGE, 0) < 0);
	assert_ret(*(const volatile uint64_t *)page, before);
}

static void pages_can_be_neither_written_nor_pinned(void)
{
	int direct = assert_sys(open("/share/direct", O_RDWR | O_CREAT | O_DIRECT, 0600));
	int t = new_mapped("", 0, 0);
	struct regions regions = regions_map(t, SPAN);
	const struct kdict_live *header = (const void *)regions.index;

	assert_ret(pwrite(direct, shared(PAGE), PAGE, 0), PAGE);
	fill(t, 0, 10);
	assert_untouchable(header, direct);
	assert_untouchable(regions.index + header->arrays[0].buckets, direct);
	assert_untouchable(regions.entries, direct);
	assert_untouchable((void *)(ADDR(memmem(regions.entries, SPAN, "99", 2)) & -PAGE), direct);
	assert_sys(unlink("/share/direct"));

	assert_ret(map_error(t, PROT_READ | PROT_WRITE, MAP_SHARED, KDICT_LIVE_INDEX, 1), -EACCES);
	assert_ret(map_error(t, PROT_READ | PROT_WRITE, MAP_PRIVATE, KDICT_LIVE_INDEX, 1), -EACCES);
	assert_ret(map_error(t, PROT_READ, MAP_PRIVATE, KDICT_LIVE_INDEX, 1), -EINVAL);
	assert_filled(t, 0, 10);
}

static void fill_with(int t, const char *word, unsigned int first, unsigned int nr, uint32_t len)
{
	char value[9000];

	for (size_t i = 0; i < sizeof(value); i++)
		value[i] = word[i % 8];
	assert_ret(bulk(t, OP(PUT, .value = ADDR(value), .value_len = len), decimal, first, nr), nr);
}

/* Blank what the slots of @line refer to, once the ioctl has vouched for it. */
static unsigned int erase_entries(int t, const struct kdict_live_line *line, char *entries)
{
	unsigned int found = 0;

	for (int slot = 0; slot < KDICT_LINE_SLOTS; slot++) {
		uint64_t at = ((uint64_t)line->uppers[slot] << 8 | line->lowers[slot]) * 8;
		struct kdict_live_entry *entry = (void *)(entries + at);
		char buf[KDICT_LIVE_ENTRY_MAX];
		uint32_t key_len;

		assert_true(at < SPAN && !at == !line->tags[slot]);
		found += !!at;
		key_len = entry->shape >> KDICT_LIVE_KEY_SHIFT;
		if (!at || !key_len)
			continue;
		assert_ok(DO(t, GET, .key = ADDR(entry->data), .key_len = key_len, BUF(buf)));
		assert_ret(entry->version, last.version);
		assert_ret(entry->end, sizeof(*entry) + key_len + last.len);
		assert_memory_equal(entry->data + key_len, buf, last.len);
		if (entry->shape & KDICT_LIVE_TIMED) {
			int64_t *deadline = (int64_t *)entry + (entry->end + 7) / 8;

			assert_in_range(*deadline, 0, (now() + 3600) * SECOND_NS);
			*deadline = 0;
		}
		memset(entry, 0, entry->end);
	}
	return found;
}

/* Whether nothing is left once the header, the chains and their entries are taken away. */
static bool is_accounted_for(int t, struct regions regions)
{
	static uint64_t copy[2 * SPAN / 8];
	char *index = memcpy(copy, regions.index, SPAN), *entries = index + SPAN;
	struct kdict_live header = *(struct kdict_live *)copy;
	uint64_t keys = 0, pool = header.arrays[0].pool;

	memcpy(entries, regions.entries, SPAN);
	memset(index, 0, sizeof(header));
	for (uint64_t i = 0; i < 1ULL << (64 - header.arrays[0].shift); i++) {
		uint64_t next = 1, at = header.arrays[0].buckets + i * 64;

		for (; next; at = pool + next * 64) {
			struct kdict_live_line *line = (void *)(index + at);

			assert_true(at < SPAN);
			next = line->control >> 32;
			keys += erase_entries(t, line, entries);
			*line = (struct kdict_live_line){};
		}
	}
	/* The rest: a free line has the number of the next, and a hole has its size. */
	for (size_t i = 0; i < ARRAY_SIZE(copy); i++)
		if (i < SPAN / 8 ? copy[i] & ~(i % 8 ? 0 : 0xffffULL << 32) : copy[i] > 64 << 10)
			return false;
	return keys == count(t);
}

static bool is_at_rest(int t)
{
	struct kdict_stat before = stats(t);

	usleep(700000);
	return stats(t).bytes == before.bytes && !(stats(t).state & KDICT_STAT_RESIZING);
}

static void every_visible_byte_is_accounted_for(void)
{
	int t = new_mapped("", 0, 0), other = new_mapped("", 0, 0);
	struct regions regions = regions_map(t, SPAN);

	random_stream(0);
	fill_with(other, FOREIGN, 0, 1000, 2000);
	assert_ret(call(other, KDICT_IOC_CLEAR, NULL), 0);
	for (int round = 0; round < 12; round++) {
		fill_with(t, SECRET, below(1500), 1 + below(500), below(200));
		fill_with(t, SECRET, below(1500), 2, 9000);
		fill_sized(t, below(1500), 100, below(100), HOUR_MS);
		bulk(t, OP(REMOVE), decimal, below(1500), below(300));
		assert_false(round % 4 == 0 && regions_have(regions, FOREIGN));
	}
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	eventually(is_at_rest(t) && is_accounted_for(t, regions));
}

static void fail_a_put(int t)
{
	char *value = memcpy(before_hole(64), SECRET SECRET, 16);

	assert_ret(DO(t, PUT, KEY("1"), VALUE(SECRET), .flags = KDICT_F_IF_ABSENT), -EEXIST);
	assert_ret(DO(t, PUT, KEY("new"), .value = ADDR(value), .value_len = 100), -EFAULT);
}

static void removed_values_are_wiped(void)
{
	enum { REMOVE, OVERWRITE, EXPIRE, FAIL, CLEAR, DROP, WAYS };
	double slowest = 0;

	for (int way = 0; way < WAYS; way++) {
		int t = new_mapped("t", 0, 0);
		struct regions regions = regions_map(t, SPAN / 16);
		double start;

		fill(t, 0, 100);
		assert_ok(put(t, "key", way == FAIL ? "value" : SECRET));
		fill(t, 100, 100);
		assert_ret(regions_have(regions, SECRET), way != FAIL);
		if (way == REMOVE)
			assert_ok(DO(t, REMOVE, KEY("key")));
		else if (way == OVERWRITE)
			assert_ok(put(t, "key", "other"));
		else if (way == EXPIRE)
			assert_ok(DO(t, EXPIRE, KEY("key"), .ttl_ms = 1));
		else if (way == FAIL)
			fail_a_put(t);
		else
			assert_ok(way == CLEAR ? call(t, KDICT_IOC_CLEAR, NULL) : drop("t"));
		start = now();
		eventually(!regions_have(regions, SECRET));
		if (now() - start > slowest)
			slowest = now() - start;
		drop_all();
	}
	note("wiped within %.2f s", slowest);
}

static atomic_int laps;

static void *fault_for_ever(void *arg)
{
	for (;; laps++) {
		struct regions regions = regions_map(ADDR(arg), SPAN / 8);

		assert_false(regions_have(regions, FOREIGN));
		regions_unmap(regions);
	}
	return NULL;
}

/* Each table's freed pages are the next ones that the other gets. */
static void faults_racing_frees_show_no_freed_page(void)
{
	uintptr_t t = new_mapped("", 0, 0);
	struct regions regions = regions_map(t, SPAN);
	int other = new_table("");
	pthread_t thread;

	for (int i = 0; i < 2; i++)
		assert_ret(pthread_create(&thread, NULL, fault_for_ever, (void *)t), 0);
	for (int round = 0; round < 20 || laps < 100; round++) {
		fill_with(t, SECRET, 0, 20, 1000);
		assert_true(memmem(regions.entries, SPAN / 8, SECRET, 8));
		assert_ret(call(other, KDICT_IOC_CLEAR, NULL), 0);
		assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
		assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
		fill_with(other, FOREIGN, 0, 40, 1000);
		assert_false(memmem(regions.entries, SPAN / 8, FOREIGN, 8));
	}
	eventually(is_at_rest(t) && is_accounted_for(t, regions));
}

static void *redraw_for_ever(void *arg)
{
	for (;; laps++)
		assert_ret(call(ADDR(arg), KDICT_IOC_REHASH, NULL), 0);
	return NULL;
}

static void next_hash_function_stays_secret(void)
{
	uintptr_t t = new_mapped("", 0, 0);
	const volatile struct kdict_live *header = (const void *)regions_map(t, PAGE).index;
	pthread_t thread;

	fill(t, 0, 5000);
	assert_ret(pthread_create(&thread, NULL, redraw_for_ever, (void *)t), 0);
	while (laps < 20) {
		uint64_t generation = header->generation;
		bool same = header->arrays[0].point == header->arrays[1].point;

		assert_true(same || generation & KDICT_LIVE_BUSY || header->generation != generation);
	}
}

/* Each fault needs a new page table, and for that the table must give up pages. */
static void fault_can_reclaim_its_own_table(void)
{
	int t = new_mapped("", KDICT_TABLE_RECLAIMABLE, 64 * MIB);
	const volatile char *entries = regions_map(t, 1ULL << 33).entries;
	uint64_t before;

	cgroup_create(8 * MIB);
	in_child() {
		cgroup_enter();
		fill_sized(t, 0, 3000, 3000, 0);
		before = stats(t).evictions;
		for (uint64_t page_table = 1; page_table <= 768; page_table++)
			assert_ret(entries[page_table * 2 * MIB + (1ULL << 30)], 0);
		assert_true(stats(t).evictions > before);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(only_a_live_mapped_table_can_be_mapped),
		TEST(pages_can_be_neither_written_nor_pinned),
		TEST(every_visible_byte_is_accounted_for),
		TEST(removed_values_are_wiped),
		TEST(faults_racing_frees_show_no_freed_page),
		TEST(next_hash_function_stays_secret),
		TEST(fault_can_reclaim_its_own_table),
	};

	return cmocka_run_group_tests_name("mapping", tests, NULL, NULL);
}
