// SPDX-License-Identifier: MIT
/* Real data, the spread of keys, and growing and shrinking. */
#include "support.h"

#define WORD_LIST	"/usr/share/dict/american-english-insane"
#define WORDS		663473
#define DRAWS		(debug_kernel() ? 4 : 20)
#define SLACK		(debug_kernel() ? MIB / 4 : MIB)

static char *words[WORDS];

static unsigned int read_words(void)
{
	FILE *file = fopen(WORD_LIST, "r");
	char *text = calloc(1, 8 * MIB);
	unsigned int nr = 0;

	assert_non_null(file);
	assert_in_range(fread(text, 1, 8 * MIB, file), 1, 8 * MIB - 1);
	for (char *line = strtok(text, "\n"); line; line = strtok(NULL, "\n")) {
		assert_true(nr < WORDS);
		words[nr++] = line;
	}
	assert_ret(nr, WORDS);
	return debug_kernel() ? WORDS / 100 : WORDS;
}

static int word(char *key, unsigned int i)
{
	return stpcpy(key, words[i]) - key;
}

static int page_multiple(char *key, unsigned int i)
{
	return decimal(key, i * 4096);
}

static int binary(char *key, unsigned int i)
{
	memcpy(key, &(uint64_t){ i }, 8);
	return 8;
}

static int binary_page_multiple(char *key, unsigned int i)
{
	return binary(key, i * 4096);
}

static int table_of(key_fn *key, unsigned int nr)
{
	int t = new_table("");

	assert_ret(bulk(t, OP(PUT, .flags = KDICT_F_IF_ABSENT), key, 0, nr), nr);
	return t;
}

/*
 * For a random function C has a standard deviation of sqrt(2m) / n: under
 * 0.004 with the fewest keys used here, and 0.013 on a debug kernel.  The bounds
 * are more than six of those away.
 */
static void check_clustering(const char *what, int t, unsigned int nr)
{
	double lowest = 1e9, highest = 0, margin = debug_kernel() ? 0.1 : 0.05;
	uint64_t previous = 0;
	int changes = 0;

	for (int draw = 0; draw < DRAWS; draw++) {
		struct kdict_shape s;
		double c;

		assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
		s = shape(t);
		assert_ret(s.entries, nr);
		c = s.buckets / (nr - 1.0) * ((double)s.sum_squares / nr - 1);
		lowest = c < lowest ? c : lowest;
		highest = c > highest ? c : highest;
		changes += s.sum_squares != previous;
		previous = s.sum_squares;
	}
	note("%u %s: C from %.4f to %.4f over %d draws", nr, what, lowest, highest, DRAWS);
	assert_true(lowest >= 1 - margin && highest <= 1 + margin);
	assert_true(changes > DRAWS / 2);
	assert_ret(stats(t).redraws, DRAWS);
}

static void words_read_back_and_spread_evenly(void)
{
	unsigned int nr = read_words();
	int t = table_of(word, nr);

	assert_ret(count(t), nr);
	assert_ret(bulk(t, OP(GET), word, 0, nr), nr);
	note("all %u words read back, after %llu resizes", nr, stats(t).resizes);
	check_clustering("words", t, nr);
	assert_ret(bulk(t, OP(GET), word, 0, nr), nr);
}

static void regular_keys_spread_evenly(void)
{
	unsigned int nr = scaled(100000);

	check_clustering("sequential integers", table_of(decimal, nr), nr);
	check_clustering("multiples of 4096", table_of(page_multiple, nr), nr);
	if (debug_kernel())
		return;
	check_clustering("sequential 64-bit integers", table_of(binary, nr), nr);
	check_clustering("64-bit multiples of 4096", table_of(binary_page_multiple, nr), nr);
}

static void note_order(const struct kdict_record *record, void *data)
{
	uint64_t *order = data;

	*order = mix(*order + parse_decimal(record->data, record->key_len));
}

static void each_table_draws_its_own_function(void)
{
	uint64_t first = 0, second = 0;

	assert_ret(scan_table(table_of(decimal, 1000), note_order, &first), 1000);
	assert_ret(scan_table(table_of(decimal, 1000), note_order, &second), 1000);
	assert_int_not_equal(first, second);
}

static void check_memory_returns(const char *how, void (*empty)(int t, unsigned int nr))
{
	uint64_t base = stats(new_table("")).bytes, full;
	unsigned int nr = read_words();
	int t = table_of(word, nr);

	full = stats(t).bytes;
	assert_true(full > base + SLACK);
	empty(t, nr);
	assert_ret(count(t), 0);
	/* The module's figure, as asking the table itself might prod it. */
	eventually(info().module_bytes <= 2 * base + SLACK);
	assert_true(stats(t).bytes <= base + SLACK);
	note("%u words in %" PRIu64 " bytes, %s: %llu bytes left; a new table has %" PRIu64,
	     nr, full, how, stats(t).bytes, base);
}

static void remove_as_inserted(int t, unsigned int nr)
{
	assert_ret(bulk(t, OP(REMOVE), word, 0, nr), nr);
}

static void append_word(const struct kdict_record *record, void *data)
{
	char ***next = data;

	*(*next)++ = strndup((const char *)record->data, record->key_len);
}

/* This order empties the buckets from one end, and leaves the rest full. */
static void remove_as_scanned(int t, unsigned int nr)
{
	char **next = words;

	assert_ret(scan_table(t, append_word, &next), nr);
	remove_as_inserted(t, nr);
}

static void clear(int t, unsigned int nr)
{
	assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
}

static void memory_returns_after_removal_in_insertion_order(void)
{
	check_memory_returns("removed in insertion order", remove_as_inserted);
}

static void memory_returns_after_removal_in_scan_order(void)
{
	check_memory_returns("removed in scan order", remove_as_scanned);
}

static void memory_returns_after_clear(void)
{
	check_memory_returns("cleared", clear);
}

static void capacity_is_a_floor_and_no_limit(void)
{
	int t = assert_ok(create("", NULL, SETTINGS(.capacity = 2000)));
	uint64_t buckets = stats(t).buckets;

	fill(t, 0, 2000);
	assert_ret(shape(t).buckets, buckets);
	assert_ret(stats(t).resizes, 0);
	fill(t, 2000, 8000);
	assert_true(shape(t).buckets > buckets);
	unfill(t, 0, 10000);
	eventually(shape(t).buckets == buckets);
	assert_true(stats(create("", NULL, SETTINGS(.min_buckets = 5000))).buckets >= 5000);
}

static void redraw_goes_on_when_its_caller_is_killed(void)
{
	unsigned int nr = scaled(200000);
	int t = table_of(decimal, nr);
	uint64_t redraws;
	pid_t pid;

	shape(t);
	pid = spawn();
	while (!pid)
		assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	eventually(stats(t).state & KDICT_STAT_RESIZING);
	kill_and_reap(pid);
	eventually(!(stats(t).state & KDICT_STAT_RESIZING));
	redraws = stats(t).redraws;
	assert_true(redraws >= 1);
	assert_filled(t, 0, nr);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(words_read_back_and_spread_evenly),
		TEST(regular_keys_spread_evenly),
		TEST(each_table_draws_its_own_function),
		TEST(memory_returns_after_removal_in_insertion_order),
		TEST(memory_returns_after_removal_in_scan_order),
		TEST(memory_returns_after_clear),
		TEST(capacity_is_a_floor_and_no_limit),
		TEST(redraw_goes_on_when_its_caller_is_killed),
	};

	return cmocka_run_group_tests_name("resize", tests, NULL, NULL);
}
