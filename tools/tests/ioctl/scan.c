// SPDX-License-Identifier: MIT
/* Scans. */
#include <pthread.h>

#include "support.h"

#define KEYS 2000

/* Counts the decimal keys below KEYS, whose values must be their numbers. */
static void tally(const struct kdict_record *record, void *data)
{
	uint64_t i = parse_decimal(record->data, record->key_len);
	atomic_uint *seen = data;

	assert_ret(parse_decimal(record->data + record->key_len, record->value_len), i);
	if (i < KEYS)
		seen[i]++;
}

static atomic_uint *new_tally(void)
{
	return shared(KEYS * sizeof(atomic_uint));
}

static void assert_each_once(atomic_uint *seen)
{
	for (int i = 0; i < KEYS; i++)
		assert_ret(atomic_exchange(&seen[i], 0), 1);
}

static int filled_table(const char *name)
{
	int t = new_table(name);

	fill(t, 0, KEYS);
	return t;
}

static void empty_table(void)
{
	int scan = assert_ok(scan_open(new_table(""), SCAN_ALL, NULL));
	uint64_t buf[8];

	assert_ret(scan_step(scan, buf, sizeof(buf), NULL, NULL), 0);
	assert_ret(scan_step(scan, buf, sizeof(buf), NULL, NULL), 0);
}

static void any_buffer_size(void)
{
	static const uint32_t sizes[] = { 1, 32, 33, 100, PAGE, MIB };
	atomic_uint *seen = new_tally();
	int t = filled_table("");

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		assert_ret(scan_rest(scan_open(t, SCAN_ALL, NULL), sizes[i], tally, seen), KEYS);
		assert_each_once(seen);
	}
}

static void keys_values_or_both(void)
{
	static const char *const data[] = { NULL, "key", "value", "keyvalue" };
	uint64_t buf[16], version;
	struct kdict_record *record = (void *)buf;
	int t = new_table("");

	assert_ret(DO(t, PUT, KEY("key"), VALUE("value"), .ttl_ms = HOUR_MS), 0);
	version = last.version;
	for (uint32_t flags = 1; flags <= SCAN_ALL; flags++) {
		memset(buf, 0xff, sizeof(buf));
		assert_ret(scan_step(scan_open(t, flags, NULL), buf, sizeof(buf), NULL, NULL), 1);
		assert_ret(record->key_len, flags & KDICT_SCAN_KEYS ? 3 : 0);
		assert_ret(record->value_len, flags & KDICT_SCAN_VALUES ? 5 : 0);
		assert_memory_equal(record->data, data[flags], strlen(data[flags]));
		assert_ret(record->flags, 0);
		assert_ret(record->version, version);
		assert_in_range(record->ttl_ms, HOUR_MS / 2, HOUR_MS);
	}
}

static void by_prefix(void)
{
	int t = filled_table("");

	assert_ret(scan_rest(scan_open(t, SCAN_ALL, "12"), 64, NULL, NULL), 1 + 10 + 100);
	assert_ret(scan_rest(scan_open(t, KDICT_SCAN_VALUES, "1999"), 64, NULL, NULL), 1);
	assert_ret(scan_rest(scan_open(t, SCAN_ALL, "19999"), 64, NULL, NULL), 0);
	assert_ret(scan_rest(scan_open(t, SCAN_ALL, ""), PAGE, NULL, NULL), KEYS);
}

static void largest_record(void)
{
	size_t size = KDICT_RECORD_SIZE(KDICT_KEY_MAX, KDICT_VALUE_MAX);
	struct kdict_record *record = before_hole(size);
	struct kdict_scan_next next = { .buf = ADDR(record), .size = size - 1 };
	char *data = malloc(size);
	int t = new_table(""), scan;

	pattern(data, size, 1);
	assert_ret(DO(t, PUT, .key = ADDR(data), .key_len = KDICT_KEY_MAX,
		      .value = ADDR(data + KDICT_KEY_MAX), .value_len = KDICT_VALUE_MAX), 0);
	scan = assert_ok(scan_open(t, SCAN_ALL, NULL));
	assert_ret(call(scan, KDICT_IOC_SCAN_NEXT, &next), -ERANGE);
	assert_ret(next.len, size);
	assert_ret(scan_step(scan, record, size, NULL, NULL), 1);
	assert_false(memcmp(record->data, data, KDICT_KEY_MAX + KDICT_VALUE_MAX));
}

static void goes_on_after_an_error(void)
{
	struct kdict_scan_next *read_only = shared(PAGE);
	int scan = scan_open(filled_table(""), SCAN_ALL, NULL), nr;
	atomic_uint *seen = new_tally();
	void *torn = before_hole(16);
	uint64_t buf[64];

	*read_only = (struct kdict_scan_next){ .buf = ADDR(buf), .size = sizeof(buf) };
	assert_sys(mprotect(read_only, PAGE, PROT_READ));
	for (int total = 0; total < KEYS; total += nr) {
		assert_ret(scan_step(scan, buf, 8, NULL, NULL), -ERANGE);
		assert_ret(scan_step(scan, NULL, PAGE, NULL, NULL), -EFAULT);
		assert_ret(scan_step(scan, torn, PAGE, NULL, NULL), -EFAULT);
		assert_ret(call(scan, KDICT_IOC_SCAN_NEXT, read_only), -EFAULT);
		nr = scan_step(scan, buf, sizeof(buf), tally, seen);
		assert_true(nr > 0);
	}
	assert_each_once(seen);
}

struct ambush {
	struct stall stall;
	struct kdict_scan_next *next;
};

static void *protect_during_the_stall(void *data)
{
	struct ambush *ambush = data;

	stall_await(ambush->stall);
	assert_sys(mprotect(ambush->next, PAGE, PROT_READ));
	stall_release(ambush->stall, "", 0);
	return NULL;
}

static void stale_once_records_go_unreported(void)
{
	struct ambush ambush = { stall_create(), shared(PAGE) };
	int scan = scan_open(filled_table(""), SCAN_ALL, NULL);
	pthread_t thread;
	uint64_t buf[64];

	*ambush.next = (struct kdict_scan_next){ .buf = ADDR(ambush.stall.page), .size = PAGE };
	assert_ret(pthread_create(&thread, NULL, protect_during_the_stall, &ambush), 0);
	assert_ret(call(scan, KDICT_IOC_SCAN_NEXT, ambush.next), -EFAULT);
	assert_ret(pthread_join(thread, NULL), 0);
	assert_ret(scan_step(scan, buf, sizeof(buf), NULL, NULL), -ESTALE);
}

static void stale_after(unsigned long request)
{
	int t = filled_table(""), scan = scan_open(t, SCAN_ALL, NULL);
	uint64_t buf[64];

	assert_true(scan_step(scan, buf, sizeof(buf), NULL, NULL) > 0);
	assert_ret(call(t, request, NULL), 0);
	assert_ret(scan_rest(dup(scan), sizeof(buf), NULL, NULL), -ESTALE);
	assert_ret(scan_step(scan, buf, sizeof(buf), NULL, NULL), -ESTALE);
	assert_ret(scan_table(t, NULL, NULL), KEYS);
}

static void stale_after_a_redraw_or_a_freeze(void)
{
	stale_after(KDICT_IOC_REHASH);
	stale_after(KDICT_IOC_FREEZE);
}

static void outlives_its_descriptor_but_not_its_table(void)
{
	int t = filled_table(""), scan = scan_open(t, SCAN_ALL, NULL);

	close(t);
	assert_ret(scan_rest(scan, PAGE, NULL, NULL), KEYS);
	scan = scan_open(filled_table("t"), SCAN_ALL, NULL);
	assert_ret(drop("t"), 0);
	assert_ret(scan_rest(scan, PAGE, NULL, NULL), -EIDRM);
}

static void sharers_get_distinct_records(void)
{
	int scan = scan_open(filled_table(""), SCAN_ALL, NULL);
	atomic_uint *seen = new_tally();
	pid_t pid = spawn();

	assert_ok(scan_rest(scan, 64, tally, seen));
	if (!pid)
		_exit(0);
	reap(pid);
	assert_each_once(seen);
}

static void scanned_keys_are_replaced_meanwhile(void)
{
	int t = filled_table(""), scan = scan_open(t, SCAN_ALL, NULL);
	atomic_uint *seen = new_tally();
	uint64_t buf[512];

	while (assert_ok(scan_step(scan, buf, sizeof(buf), tally, seen)))
		fill(t, 0, KEYS / 2);
	assert_each_once(seen);
}

/* Returns false if the machine was too slow to renew the keys within @ttl_ms. */
static bool scan_across_a_renewal(uint32_t flags, unsigned int ttl_ms)
{
	enum { NR = 50 };
	uint32_t one_record = KDICT_RECORD_SIZE(2, 2);
	int t = new_table(""), scan, first;
	uint64_t buf[8];

	assert_ret(bulk(t, OP(PUT, .ttl_ms = ttl_ms), decimal, 0, NR), NR);
	scan = assert_ok(scan_open(t, flags, NULL));
	first = scan_step(scan, buf, one_record, NULL, NULL);
	if (bulk(t, OP(EXPIRE), decimal, 0, NR) != NR)
		return false;
	usleep(ttl_ms * 1000);
	assert_ret(first + scan_rest(scan, one_record, NULL, NULL), NR);
	return true;
}

/* What a scan has read ahead may carry a deadline that no longer holds. */
static void renewed_keys_are_not_taken_for_expired(void)
{
	for (uint32_t flags = 1; flags <= SCAN_ALL; flags++)
		for (unsigned int ttl_ms = 200; !scan_across_a_renewal(flags, ttl_ms); ttl_ms *= 2)
			assert_true(ttl_ms < PATIENCE * 1000);
}

static void beside_a_process_that_grows_and_shrinks_the_table(void)
{
	unsigned int extra = debug_kernel() ? 12000 : 40000, scans = 0, crossed = 0;
	atomic_uint *seen = new_tally();
	int t = filled_table("");
	pid_t pid = spawn();
	uint64_t buf[64];

	while (!pid) {
		fill(t, KEYS, extra);
		unfill(t, KEYS, extra);
		shape(t);
	}
	while (crossed < (debug_kernel() ? 3 : 20)) {
		int scan = assert_ok(scan_open(t, SCAN_ALL, NULL));
		uint64_t resizes = stats(t).resizes;

		while (assert_ok(scan_step(scan, buf, sizeof(buf), tally, seen)))
			;
		close(scan);
		assert_each_once(seen);
		scans++;
		crossed += stats(t).resizes != resizes;
	}
	kill_and_reap(pid);
	note("%u scans, %u of them across some of %llu resizes, met each of %d keys once",
	     scans, crossed, stats(t).resizes, KEYS);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(empty_table),
		TEST(any_buffer_size),
		TEST(keys_values_or_both),
		TEST(by_prefix),
		TEST(largest_record),
		TEST(goes_on_after_an_error),
		TEST(stale_once_records_go_unreported),
		TEST(stale_after_a_redraw_or_a_freeze),
		TEST(outlives_its_descriptor_but_not_its_table),
		TEST(sharers_get_distinct_records),
		TEST(scanned_keys_are_replaced_meanwhile),
		TEST(renewed_keys_are_not_taken_for_expired),
		TEST(beside_a_process_that_grows_and_shrinks_the_table),
	};

	return cmocka_run_group_tests_name("scan", tests, NULL, NULL);
}
