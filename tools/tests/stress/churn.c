// SPDX-License-Identifier: MIT
/*
 * Writers of values of all sizes crowd a few small tables, so that blocks are
 * always being filled, swept, moved and freed.  Meanwhile the limits
 * swing, the kernel reclaims, and allocations fail at random.  Each writer has
 * keys of its own, and knows what they must hold.
 */
#include "stress.h"

#define WRITERS		3
#define KEYS		(DIRECT_KEYS / WRITERS)
#define VALUE_SIZE	40000
#define STEPS		1500	/* per writer and round */
#define DEBUGFS		"/sys/kernel/debug/"

struct known {
	uint64_t version, id;	/* no version if it is absent */
	uint32_t len;
	bool leased, expires;
};

struct table {
	int fd;
	struct kdict *reader;
	struct kdict_settings settings;
	struct known keys[WRITERS * KEYS];
};

static struct table tables[3];
static atomic_int writers_left;
static atomic_ulong refused, failed;
static unsigned int round_number;

static bool is_cache(const struct table *t)
{
	return t->settings.flags & (KDICT_TABLE_EVICT | KDICT_TABLE_RECLAIMABLE);
}

static void note_absent(struct table *t, struct known *known)
{
	assert_true(!known->version || known->expires || (is_cache(t) && !known->leased));
	*known = (struct known){};
}

static void verify(struct table *t, unsigned int i)
{
	char key[KEY_SIZE], buf[VALUE_SIZE], expected[VALUE_SIZE];
	struct known *known = &t->keys[i];
	struct kdict_op op = OP(GET, .key = ADDR(key), .key_len = decimal(key, i), BUF(buf));
	int ret;

	assert_ok(kdict_batch(t->reader, &op, 1, NULL));
	last = op.result;
	ret = last.error;
	if (ret == -ENOENT) {
		note_absent(t, known);
		return;
	}
	assert_ret(ret, 0);
	assert_ret(last.version, known->version);
	assert_ret(last.len, known->len);
	assert_ret(!!(last.flags & KDICT_R_LEASED), known->leased);
	pattern(expected, known->len, known->id);
	assert_false(memcmp(buf, expected, known->len));
}

/* False if a limit or an allocation stopped the write, which then changed nothing. */
static bool went_through(int ret)
{
	if (ret == -ENOSPC || ret == -EDQUOT)
		refused++;
	else if (ret == -ENOMEM)
		failed++;
	else
		assert_ret(ret, 0);
	return !ret;
}

static void store(struct table *t, unsigned int i, uint32_t usual_len)
{
	char key[KEY_SIZE], value[VALUE_SIZE];
	struct known new = { .id = random64(), .leased = !below(100) };
	uint64_t ttl_ms = new.leased || below(3) ? 0 : below(2) ? 1 + below(50) : HOUR_MS;
	int ret;

	new.len = below(4) ? usual_len : below(below(8) ? 5000 : VALUE_SIZE);
	new.expires = ttl_ms && ttl_ms < HOUR_MS;
	decimal(key, i);
	pattern(value, new.len, new.id);
	ret = DO(t->fd, PUT, KEY(key), .value = ADDR(value), .value_len = new.len,
		 .ttl_ms = ttl_ms, .flags = new.leased ? KDICT_F_LEASE : 0);
	if (!went_through(ret))
		return;
	new.version = last.version;
	t->keys[i] = new;
}

static void renew_or_remove(struct table *t, unsigned int i, bool removes)
{
	uint64_t ttl_ms = below(2) ? 1 + below(50) : below(2) * HOUR_MS;
	struct known *known = &t->keys[i];
	char key[KEY_SIZE], buf[VALUE_SIZE];
	int ret;

	decimal(key, i);
	if (removes)
		ret = DO(t->fd, REMOVE, KEY(key));
	else if (below(2))
		ret = DO(t->fd, EXPIRE, KEY(key), .ttl_ms = ttl_ms);
	else
		ret = DO(t->fd, GET, KEY(key), BUF(buf), .flags = KDICT_F_RENEW, .ttl_ms = ttl_ms);
	if (ret == -ENOENT) {
		note_absent(t, known);
	} else if (removes) {
		assert_ret(ret, 0);
		assert_ret(last.version, known->version);
		*known = (struct known){};
	} else if (known->leased) {
		assert_ret(ret, -EBUSY);
	} else if (went_through(ret)) {
		assert_true(known->version);
		known->version = last.version;
		known->expires = ttl_ms && ttl_ms < HOUR_MS;
	}
}

static void *write_keys(void *arg)
{
	unsigned int first = ADDR(arg) * KEYS;
	uint32_t usual_len = 0;

	random_stream(1 + round_number * WRITERS + ADDR(arg));
	assert_ok(write_file("/proc/thread-self/make-it-fail", "%u", round_number % 2));
	for (int step = 0; step < STEPS; step++) {
		struct table *t = &tables[below(ARRAY_SIZE(tables))];
		unsigned int i = first + below(below(2) ? KEYS : 50), pick = below(10);

		if (step % 300 == 0)
			usual_len = below(2 << below(11));
		if (pick < 5)
			store(t, i, usual_len);
		else if (pick < 7)
			renew_or_remove(t, i, pick == 5);
		else
			verify(t, i);
	}
	writers_left--;
	return NULL;
}

static uint64_t random_limit(void)
{
	return (settings.scheme ? 128 << 10 : 40 << 10) << below(6);
}

static void alter_at_random(struct table *t)
{
	uint32_t flags = is_cache(t) ? below(4) : 0;
	uint64_t max_bytes = random_limit();

	if (went_through(alter(t->fd, BOTH, flags, max_bytes)))
		t->settings.max_bytes = max_bytes;
}

static void disturb(void)
{
	while (writers_left) {
		struct table *t = &tables[below(ARRAY_SIZE(tables))];
		unsigned int pick = below(8);

		if (pick < 2)
			force_reclaim();
		else if (pick < 3)
			set_parameter("user_max_bytes", below(2) ? 0 : MIB / 2 + below(MIB));
		else if (pick < 4)
			went_through(call(t->fd, KDICT_IOC_REHASH, NULL));
		else if (pick < 6)
			alter_at_random(t);
		else
			stats(t->fd);
		usleep(below(100000));
	}
}

static void create_tables(void)
{
	static const uint32_t kinds[] = { 0, KDICT_TABLE_EVICT, KDICT_TABLE_RECLAIMABLE };

	set_parameter("user_max_bytes", 0);
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		struct table *t = &tables[i];

		*t = (struct table){ .settings = settings };
		t->settings.flags = kinds[i] | below(2) * may_map();
		t->settings.max_bytes = random_limit();
		t->fd = assert_ok(create("", ACCESS(.set = KDICT_SET_UID, .uid = ALICE),
					 &t->settings));
		t->reader = reader_of(t->fd);
	}
}

/* Returns its evictions. */
static uint64_t check_and_close(struct table *t)
{
	struct kdict_stat s = stats(t->fd);
	uint64_t entries = 0;

	for (unsigned int i = 0; i < ARRAY_SIZE(t->keys); i++) {
		if (t->keys[i].version)
			verify(t, i);
		entries += !!t->keys[i].version;
	}
	assert_true(count(t->fd) <= entries);
	eventually(stats(t->fd).bytes <= t->settings.max_bytes);
	kdict_close(t->reader);
	close(t->fd);
	return s.evictions;
}

/* Only the tasks that ask for it. */
static void set_faults(unsigned int percent)
{
	static const char *const kinds[] = { "failslab", "fail_page_alloc" };
	static const char *const files[][2] = {
		{ "verbose", "0" }, { "ignore-gfp-wait", "0" }, { "times", "-1" },
		{ "task-filter", "1" },
	};
	char path[100];

	assert_ok(write_file(DEBUGFS "fail_page_alloc/min-order", "0"));
	assert_ok(write_file(DEBUGFS "fail_page_alloc/ignore-gfp-highmem", "1"));
	for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
		for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
			snprintf(path, sizeof(path), DEBUGFS "%s/%s", kinds[kind], files[i][0]);
			assert_ok(write_file(path, "%s", files[i][1]));
		}
		snprintf(path, sizeof(path), DEBUGFS "%s/probability", kinds[kind]);
		assert_ok(write_file(path, "%u", percent));
	}
}

static void crowded_tables_lose_nothing(void)
{
	uint64_t evictions = 0;

	random_stream(0);
	set_faults(10);
	for (round_number = settings.scheme; running() || !evictions; round_number++) {
		pthread_t threads[WRITERS];

		create_tables();
		writers_left = WRITERS;
		for (uintptr_t i = 0; i < WRITERS; i++)
			assert_ret(pthread_create(&threads[i], NULL, write_keys, (void *)i), 0);
		disturb();
		for (int i = 0; i < WRITERS; i++)
			assert_ret(pthread_join(threads[i], NULL), 0);
		for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
			evictions += check_and_close(&tables[i]);
	}
	set_faults(0);
	note("%u rounds, with %" PRIu64 " evictions, %lu refusals and %lu failed allocations",
	     round_number - settings.scheme, evictions, refused, failed);
}

int main(int argc, char **argv)
{
	static const struct CMUnitTest tests[] = {
		TEST(crowded_tables_lose_nothing),
	};

	return stress_main(argc, argv, tests, ARRAY_SIZE(tests));
}
