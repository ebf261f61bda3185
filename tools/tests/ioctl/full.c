// SPDX-License-Identifier: MIT
/*
 * Tables with random limits, settings and mixes of sizes are filled, and then
 * get random operations.  full/model.c holds each outcome to the promises about limits.
 *
 * The test starts new tables for $FULL_SECONDS.  A table's plan follows from
 * $SEED and its number, and $FULL_TABLE runs the table of that number alone.
 */
#include "full/model.h"

#define DEFAULT_SECONDS	15
#define MOST_RANGES	4

/* What is written to one table. */
static struct {
	struct kdict_settings settings;
	struct { uint32_t low, high; } ranges[MOST_RANGES];	/* of the values' lengths */
	unsigned int nr_ranges;
	unsigned int timed, short_lived;	/* percent of all values, and of the timed ones */
	unsigned int capacity;			/* about how many entries fit */
	unsigned int most_keys;
} plan;

static unsigned int table_number, step_number;

static bool one_in(unsigned int n)
{
	return !below(n);
}

static uint32_t between(uint32_t low, uint32_t high)
{
	return low + below(high - low + 1);
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
	return getenv(name) ? strtoull(getenv(name), NULL, 0) : otherwise;
}

/* Each range is drawn from half as often as the one before it. */
static uint32_t draw_len(void)
{
	unsigned int i = 0;

	while (i + 1 < plan.nr_ranges && one_in(2))
		i++;
	return log_uniform(random64(), plan.ranges[i].low + 1, plan.ranges[i].high + 1) - 1;
}

static uint64_t draw_ttl(void)
{
	if (below(100) >= plan.timed)
		return 0;
	return below(100) < plan.short_lived ? between(1, SHORT_TTL_MS) : HOUR_MS + below(HOUR_MS);
}

static struct entry draw_entry(void)
{
	struct entry entry = { .id = random64() };

	entry.len = draw_len();
	entry.ttl_ms = draw_ttl();
	return entry;
}

/* A range is one size, a wide spread, or the sizes around a border between kinds of block. */
static void plan_range(unsigned int i, uint32_t longest)
{
	static const uint32_t borders[] = { 2 << 10, 4 << 10, 8 << 10, 16 << 10, 32 << 10 };
	uint32_t low = log_uniform(random64(), 1, longest) - 1, high;
	uint32_t border = borders[below(ARRAY_SIZE(borders))];

	/* Entries of these sizes share blocks, a few to each, and so leave the most awkward holes. */
	if (one_in(3))
		low = log_uniform(random64(), 100, PAGE);
	high = low;
	if (one_in(3)) {
		high = log_uniform(random64(), low + 1, longest);
	} else if (one_in(3) && border < longest) {
		low = border - 56;
		high = border + 8;
	}
	plan.ranges[i].low = low;
	plan.ranges[i].high = high;
}

/* Draws mixes of sizes until it has one that fills @room in a bearable time. */
static void plan_values(uint32_t room)
{
	static const unsigned int percents[] = { 0, 0, 10, 50, 100 };

	do {
		uint64_t sum = 0;

		plan.nr_ranges = between(1, MOST_RANGES);
		for (unsigned int i = 0; i < plan.nr_ranges; i++)
			plan_range(i, room < LONGEST_VALUE ? room : LONGEST_VALUE);
		for (int i = 0; i < 256; i++)
			sum += 32 + draw_len();
		plan.capacity = 1 + room / (sum / 256);
	} while (plan.capacity > scaled(30000));
	plan.most_keys = 8 * plan.capacity + 1000;
	plan.timed = percents[below(ARRAY_SIZE(percents))];
	plan.short_lived = percents[below(ARRAY_SIZE(percents))];
}

static uint32_t draw_eviction(void)
{
	if (!one_in(3))
		return 0;
	return one_in(2) ? KDICT_TABLE_EVICT : KDICT_TABLE_RECLAIMABLE;
}

static void await_no_memory_held(void)
{
	eventually(info().module_bytes == 0);
}

static void plan_table(void)
{
	uint32_t room = log_uniform(random64(), PAGE, debug_kernel() ? 4 * MIB : 64 * MIB);
	struct kdict_settings *settings = &plan.settings;
	int empty;

	if (one_in(16))
		room = PAGE;
	if (one_in(5)) {
		settings->scheme = below(KDICT_SCHEME_CUCKOO + 1);
		settings->family = KDICT_FAMILY_SIPHASH;
	} else if (one_in(3)) {
		settings->flags = KDICT_TABLE_MAPPED;
	}
	empty = assert_ok(create("", NULL, settings));
	model.bare = metrics(empty).bytes;
	close(empty);
	await_no_memory_held();

	model.limit = model.bare + room;
	model.owners_limit = one_in(4);
	settings->flags |= draw_eviction();
	settings->max_bytes = model.owners_limit ? 1024 * MIB : model.limit;
	/* Only a reclaimable cache evicts at its owner's limit. */
	model.evicts = settings->flags &
		       (KDICT_TABLE_RECLAIMABLE | (model.owners_limit ? 0 : KDICT_TABLE_EVICT));
	plan_values(room);
}

/* Adds keys until the table refuses one, or has been offered more than it can hold. */
static void fill_table(void)
{
	unsigned int size = plan.capacity / 16 < LONGEST_BATCH ? plan.capacity / 16 + 1 : LONGEST_BATCH;
	unsigned int end = model.nr_keys + plan.capacity + plan.capacity / 8 + 1;
	struct entry batch[LONGEST_BATCH];

	while (model.nr_keys < end && model.nr_keys + size <= plan.most_keys) {
		for (unsigned int i = 0; i < size; i++)
			batch[i] = draw_entry();
		if (!check_new_keys(batch, size))
			break;
	}
}

/* Most keys that this gives are present. */
static unsigned int draw_key(void)
{
	unsigned int key = below(model.nr_keys);

	for (int i = 0; i < 8 && !model.entries[key].present; i++)
		key = below(model.nr_keys);
	return key;
}

static unsigned int new_key(void)
{
	return model.nr_keys < plan.most_keys ? model.nr_keys++ : below(model.nr_keys);
}

static void overwrite(unsigned int key)
{
	const struct entry *old = &model.entries[key];
	struct entry new = draw_entry();
	unsigned int kind = below(10);

	if (kind < 7 && !old->ttl_ms)
		new.ttl_ms = 0;
	if (kind < 6)
		new.len = old->len;
	else if (kind < 7)
		new.len = log_uniform(random64(), 1, old->len + 1) - 1;
	else if (kind < 8 && old->len < LONGEST_VALUE - 64)
		new.len = old->len + between(1, 64);
	check_put(key, new, one_in(4) ? KDICT_F_OLD : 0);
}

/* A run of overwrites that free nothing keeps a table as full as it can be. */
static void overwrite_with_same_sizes(unsigned int nr)
{
	while (nr--) {
		unsigned int key = draw_key();
		const struct entry *old = &model.entries[key];

		check_put(key, (struct entry){ .id = random64(), .len = old->len, .ttl_ms = old->ttl_ms }, 0);
		check_limit();
	}
}

static void take_lease(unsigned int key)
{
	struct entry new = draw_entry();

	new.leased = true;
	new.ttl_ms = 0;
	check_put(key, new, 0);
}

static void change_one_key(void)
{
	unsigned int kind = below(100), key = draw_key();

	if (kind < 50)
		overwrite(key);
	else if (kind < 70)
		check_put(new_key(), draw_entry(), 0);
	else if (kind < 78)
		check_get(key);
	else if (kind < 86)
		check_remove(key);
	else if (kind < 93)
		check_incr(key % 16 % model.nr_keys, log_uniform(random64(), 1, 100000));
	else if (kind < 99)
		check_expire(key, draw_ttl());
	else
		take_lease(one_in(2) ? key : new_key());
}

/* Leaves scattered survivors among garbage and expired entries, and asks for the room back. */
static void make_garbage(void)
{
	bool by_expiry = one_in(2);
	struct entry large = draw_entry();

	for (unsigned int key = 0; key < model.nr_keys; key++) {
		const struct entry *entry = &model.entries[key];

		if (one_in(10) || !entry->present)
			continue;
		if (by_expiry && entry->ttl_ms)
			check_expire(key, 1);
		else
			check_remove(key);
	}
	await_short_deadlines();
	large.len = model.limit / 16 < LONGEST_VALUE ? model.limit / 16 : LONGEST_VALUE;
	check_put(new_key(), large, 0);
}

static void alter_table(void)
{
	uint64_t limit = model.bare + PAGE + (model.limit - model.bare - PAGE) * between(50, 130) / 100;
	uint32_t flags = draw_eviction();
	bool evicted = model.evicts;
	int ret = alter(model.fd, BOTH, flags, limit);

	if (ret)
		assert_ret(ret, limit < model.limit ? -ENOSPC : 0);
	else
		model.limit = limit;
	check_limit();
	/* The model learns which keys are gone before it holds the table to losing none. */
	model.evicts |= flags;
	check_all();
	model.evicts = ret ? evicted : flags;
}

static void rehash_table(void)
{
	int ret = call(model.fd, KDICT_IOC_REHASH, NULL);

	if (ret)
		assert_ret(ret, model.owners_limit ? -EDQUOT : -ENOSPC);
}

/* On the debug kernel, SHAPE also checks every invariant of the table's memory. */
static void change_whole_table(void)
{
	unsigned int kind = below(8);

	if (kind < 2) {
		make_garbage();
		fill_table();
	} else if (kind < 3) {
		check_prune(below(KEY_LETTERS));
		fill_table();
	} else if (kind < 5 && !model.owners_limit) {
		alter_table();
	} else if (kind < 6) {
		rehash_table();
	} else {
		shape(model.fd);
	}
}

/* A failed assertion aborts, and this then says where the test was. */
static void describe_table(int signal)
{
	note("FULL_TABLE=%u, step %u: %s limit %" PRIu64 ", first flags %#x, scheme %u, family %u, %u keys",
	     table_number, step_number, model.owners_limit ? "owner's" : "own", model.limit,
	     plan.settings.flags, plan.settings.scheme, plan.settings.family, model.nr_keys);
	for (unsigned int i = 0; i < plan.nr_ranges; i++)
		note("values of %u to %u bytes", plan.ranges[i].low, plan.ranges[i].high);
}

/* Returns the number of refusals. */
static uint64_t drive_table(void)
{
	unsigned int steps = debug_kernel() ? 300 : 1000;

	signal(SIGABRT, describe_table);
	random_stream(table_number);
	plan_table();
	set_parameter("user_max_bytes", model.owners_limit ? model.limit : 0);
	become(ALICE);
	model.fd = assert_ok(create("", NULL, &plan.settings));
	model.reader = reader_of(model.fd);
	model.entries = calloc(plan.most_keys, sizeof(*model.entries));
	fill_table();
	if (one_in(2))
		overwrite_with_same_sizes(steps / 2);
	for (step_number = 1; step_number <= steps; step_number++) {
		if (one_in(steps / 4))
			change_whole_table();
		else
			change_one_key();
		check_limit();
	}
	check_all();
	shape(model.fd);
	check_limit();
	return model.refusals;
}

static void random_tables_keep_the_promises_about_limits(void)
{
	double end = now() + setting("FULL_SECONDS", DEFAULT_SECONDS);
	uint64_t *refusals = shared(sizeof(*refusals));
	unsigned int tables = 0;

	random_stream(0);
	table_number = setting("FULL_TABLE", 1);
	do {
		in_child()
			*refusals += drive_table();
		await_no_memory_held();
		table_number++;
		tables++;
	} while (now() < end && !getenv("FULL_TABLE"));
	note("%u tables refused %" PRIu64 " writes, all rightly", tables, *refusals);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(random_tables_keep_the_promises_about_limits),
	};

	return cmocka_run_group_tests_name("full", tests, NULL, NULL);
}
