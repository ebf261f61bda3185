// SPDX-License-Identifier: MIT
/* Counters, the shape of a table, and tracepoints. */
#include "support.h"

#define TRACING "/sys/kernel/tracing/"

static void hits_and_misses(void)
{
	int t = new_table("");

	fill(t, 0, 70);
	assert_ret(bulk(t, OP(GET), decimal, 0, 100), 70);
	in_child() {
		assert_string_equal(get(t, "1"), "1");
		assert_string_equal(get(t, "none"), "ENOENT");
	}
	assert_ret(bulk(t, OP(PEEK), decimal, 0, 100), 70);
	assert_ret(bulk(t, OP(WAIT), decimal, 0, 100), 70);
	assert_ret(scan_table(t, NULL, NULL), 70);
	assert_ret(stats(t).hits, 71);
	assert_ret(stats(t).misses, 31);
}

static void settings_and_sizes(void)
{
	struct kdict_settings settings = { KDICT_TABLE_EVICT, 0, 0, 100, 64, 8 * MIB };
	int t = assert_ok(create("t", NULL, &settings));
	struct kdict_stat empty = stats(t);
	static char value[MIB];

	assert_memory_equal(&empty.settings, &settings, sizeof(settings));
	assert_ret(empty.state, KDICT_STAT_WRITABLE);
	assert_ret(empty.pad | empty.entries | empty.image_bytes | empty.resizes | empty.redraws |
		   empty.hits | empty.misses | empty.expiries | empty.evictions | empty.refusals, 0);
	assert_ret(DO(t, PUT, KEY("k"), .value = ADDR(value), .value_len = MIB), 0);
	assert_in_range(stats(t).bytes - empty.bytes, MIB, MIB + MIB / 10);
	assert_ret(DO(t, REMOVE, KEY("k")), 0);
	assert_ret(stats(t).bytes, empty.bytes);
}

static void shape_adds_up(void)
{
	uint64_t buckets = 0, entries = 0, squares = 0, longest = 0;
	int t = new_table("");
	struct kdict_shape s;

	assert_ret(shape(t).entries | shape(t).longest, 0);
	fill(t, 0, 5000);
	s = shape(t);
	for (uint64_t n = 0; n < KDICT_HISTOGRAM_SIZE; n++) {
		buckets += s.histogram[n];
		entries += s.histogram[n] * n;
		squares += s.histogram[n] * n * n;
		longest = s.histogram[n] ? n : longest;
	}
	assert_ret(s.entries, 5000);
	assert_ret(entries, 5000);
	assert_ret(s.buckets, buckets);
	assert_ret(s.sum_squares, squares);
	assert_ret(s.longest, longest);
	assert_ret(s.hit_probes, (squares + entries) / 2);
	assert_ret(s.hit_worst, longest);
	assert_true(s.miss_samples > 0 && s.miss_worst <= longest);
	assert_ret(stats(t).buckets, buckets);
	assert_true(stats(t).resizes > 0);
}

static bool traced(const char *text)
{
	FILE *trace = fopen(TRACING "trace", "r");
	bool found = false;
	char line[512];

	assert_non_null(trace);
	while (!found && fgets(line, sizeof(line), trace))
		found = strstr(line, text);
	fclose(trace);
	return found;
}

/*
 * Recording task names would patch the scheduler while the other CPU runs it.
 * QEMU 7.2 can then execute a breakpoint that is no longer there: "Oops: int3".
 */
static void start_tracing(const char *enable)
{
	assert_ok(write_file(TRACING "options/record-cmd", "0"));
	assert_ok(write_file(enable, "1"));
}

static void tracepoints(void)
{
	int t = create("t", NULL, SETTINGS(.flags = KDICT_TABLE_EVICT, .max_bytes = MIB));
	static char value[MIB / 4];

	assert_ok(write_file(TRACING "trace", "\n"));
	start_tracing(TRACING "events/kdict/enable");
	assert_false(traced(" kdict_"));
	fill(t, 0, 1000);
	eventually(traced(" kdict_resize:"));
	assert_false(traced(" kdict_redraw:"));
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	assert_true(traced(" kdict_redraw:"));
	assert_false(traced(" kdict_evict:"));
	assert_ret(bulk(t, OP(PUT, .value = ADDR(value), .value_len = sizeof(value)),
			decimal, 0, 5), 5);
	assert_true(traced(" kdict_evict:"));
	assert_ok(write_file(TRACING "events/kdict/enable", "0"));
}

/* With its header and key an entry takes 1,024 bytes, so that a page holds four. */
static void refusals_and_compaction_are_traced(void)
{
	int full = create("full", NULL, SETTINGS(.max_bytes = 6 * PAGE));
	int sparse = create("sparse", NULL, SETTINGS(.max_bytes = 64 * PAGE));
	unsigned int nr;

	assert_ok(write_file(TRACING "trace", "\n"));
	start_tracing(TRACING "events/kdict/enable");
	assert_ret(put_pattern(full, 0, 1000, 0), 0);
	assert_false(traced(" kdict_refuse:"));
	fill_with_patterns(full, -ENOSPC, 1000);
	assert_true(traced(" kdict_refuse: table=full key_len=8 value_len=1000 error=-28\n"));

	assert_false(traced(" kdict_compact:"));
	assert_ret(put_pattern(full, 0, 1000, 1), 0);
	assert_true(traced(" kdict_compact: table=full moved=3072 emptied=1 replaced=1\n"));

	nr = fill_with_patterns(sparse, -ENOSPC, 1000);
	for (unsigned int key = 0; key < nr; key++)
		if (key % 4)
			assert_ret(DO(sparse, REMOVE, NUMBER(key)), 0);
	eventually(traced(" kdict_compact: table=sparse moved=1024 emptied=1 replaced=0\n"));
	assert_ok(write_file(TRACING "events/kdict/enable", "0"));
}

/* Work items are traced with their function and its module. */
static void table_without_expiring_entries_causes_no_work(void)
{
	int t = new_table("");

	start_tracing(TRACING "events/workqueue/workqueue_execute_start/enable");
	fill(t, 0, 10);
	assert_ret(DO(t, PUT, KEY("k"), .ttl_ms = 1), 0);
	eventually(traced("[kdict]"));
	sleep(2);
	assert_ok(write_file(TRACING "trace", "\n"));
	sleep(3);
	assert_false(traced("[kdict]"));
	assert_ok(write_file(TRACING "events/workqueue/workqueue_execute_start/enable", "0"));
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(hits_and_misses),
		TEST(settings_and_sizes),
		TEST(shape_adds_up),
		TEST(tracepoints),
		TEST(refusals_and_compaction_are_traced),
		TEST(table_without_expiring_entries_causes_no_work),
	};

	return cmocka_run_group_tests_name("stats", tests, NULL, NULL);
}
