// SPDX-License-Identifier: MIT
/*
 * Fails the 1st, 2nd, ... allocation or user copy of every call, until the call
 * has no more of them.  A call that fails must leave things as they were, and
 * one that succeeds all the same must do what it does without a fault.
 */
#include "stress.h"

#define DEBUGFS "/sys/kernel/debug/"

static int fail_nth, table, other;
static unsigned int nth, fixture_size;
static unsigned long injected;
static bool fired;
static char large[9000], buf[sizeof(large)];

/* Keys of the fixture besides 0, 1, ...; all are decimal, for direct tables. */
#define LARGE	"4000"
#define NEW	"4001"

static void enable_faults(void)
{
	static const char *const zeroed[] = {
		DEBUGFS "failslab/verbose", DEBUGFS "failslab/ignore-gfp-wait",
		DEBUGFS "fail_page_alloc/verbose", DEBUGFS "fail_page_alloc/ignore-gfp-wait",
		DEBUGFS "fail_page_alloc/ignore-gfp-highmem", DEBUGFS "fail_page_alloc/min-order",
		DEBUGFS "fail_usercopy/verbose",
	};

	for (size_t i = 0; i < ARRAY_SIZE(zeroed); i++)
		assert_ok(write_file(zeroed[i], "0"));
	fail_nth = assert_sys(open("/proc/thread-self/fail-nth", O_RDWR));
	pattern(large, sizeof(large), 1);
	random_stream(0);
}

static void report(void)
{
	note("%lu faults injected", injected);
	assert_true(injected > 0);
}

/* The nth chance to fail, from now on, does so; none if nth is 0. */
static void arm(void)
{
	char text[16];
	int len = decimal(text, nth);

	assert_ret(pwrite(fail_nth, text, len, 0), len);
}

static void disarm(void)
{
	char text[16];

	/* A fault that has not fired yet may hit these two instead. */
	fired = pread(fail_nth, text, sizeof(text), 0) > 0 && text[0] == '0';
	while (!fired && pwrite(fail_nth, "0", 1, 0) != 1)
		;
	injected += nth && fired;
}

static int faulty(int fd, unsigned long request, const void *arg)
{
	int ret;

	arm();
	ret = call(fd, request, arg);
	disarm();
	return ret;
}

static void assert_is_a_fault(int ret)
{
	if (!fired || (ret != -ENOMEM && ret != -EFAULT))
		fail_msg("fault %u, which %s, gave %d", nth, fired ? "fired" : "did not fire", ret);
}

static void build_fixture(void)
{
	if (table) {
		close(table);
		close(other);
		drop_all();
	}
	table = assert_ok(create("t", NULL, &settings));
	other = assert_ok(create("", NULL, &settings));
	fill(table, 0, fixture_size);
	assert_ret(DO(table, PUT, KEY(LARGE), .value = ADDR(large), .value_len = sizeof(large)), 0);
}

/* Sums up the namespace, the fixture's contents, and the descriptors in use. */
static uint64_t snapshot(bool versions)
{
	int free_fd = assert_sys(dup(0));
	struct kdict_stat entry = {};
	uint64_t sum = free_fd;

	close(free_fd);
	while (!call(control(), KDICT_IOC_LIST, &entry))
		sum = mix(sum + entry.name[0] + (entry.access.mode << 8) + (entry.entries << 32) +
			  (entry.state & KDICT_STAT_FROZEN) + entry.settings.max_bytes);
	return peek(table, "0") == -EIDRM ? sum : sum + digest(table, versions);
}

enum target { CONTROL, TABLE, OTHER };

struct scenario {
	const char *name;
	enum target target;
	unsigned long request;
	const void *arg;
};

/* Makes the call, and closes any descriptor that it returns. */
static int attempt(const struct scenario *s)
{
	int fd = s->target == CONTROL ? control() : s->target == TABLE ? table : other, ret;
	union {
		struct kdict_op op;
		struct kdict_shape largest;
	} arg = {};
	struct kdict_batch batch = { .ops = ADDR(&arg), .count = 1, .op_size = sizeof(arg.op) };

	if (s->request == KDICT_IOC_BATCH) {
		arg.op = *(const struct kdict_op *)s->arg;
		ret = faulty(fd, s->request, &batch);
		return ret == 1 ? arg.op.result.error : ret;
	}
	if (s->arg)
		memcpy(&arg, s->arg, _IOC_SIZE(s->request));
	ret = faulty(fd, s->request, _IOC_SIZE(s->request) ? &arg : NULL);
	if (ret > 0 && s->request != KDICT_IOC_PRUNE)
		close(ret);
	return ret > 0 ? 0 : ret;
}

static void exhaust(const struct scenario *s)
{
	bool on_key = s->request == KDICT_IOC_OP || s->request == KDICT_IOC_BATCH;
	uint64_t before = snapshot(true), done = 0;

	/* The first attempt has no fault, and shows what the call should do. */
	for (nth = 0; nth < 2 || fired; nth++) {
		int ret = attempt(s);
		bool changed = snapshot(true) != before;

		if (!nth) {
			assert_ret(ret, 0);
			done = snapshot(false);
		}
		if (ret)
			assert_is_a_fault(ret);
		/* The one exception: a write whose result could not be copied out. */
		if (ret && changed && !(on_key && ret == -EFAULT))
			fail_msg("%s: fault %u gave %d, and changed something", s->name, nth, ret);
		if ((!ret || changed) && snapshot(false) != done)
			fail_msg("%s: fault %u gave %d, and a wrong outcome", s->name, nth, ret);
		if (changed) {
			build_fixture();
			before = snapshot(true);
		}
	}
}

static void exhaust_key_operations(void)
{
	const struct kdict_op ops[] = {
		OP(GET, KEY("0"), BUF(buf)),
		OP(GET, KEY(LARGE), BUF(buf)),
		OP(PEEK, KEY("0")),
		OP(WAIT, KEY("0"), .timeout_ns = -1),
		OP(PUT, KEY(NEW), VALUE("v")),
		OP(PUT, KEY(NEW), VALUE("v"), .flags = KDICT_F_LEASE),
		OP(PUT, KEY("0"), .value = ADDR(large), .value_len = 700, .ttl_ms = HOUR_MS),
		OP(PUT, KEY("0"), .value = ADDR(large), .value_len = sizeof(large), BUF(buf),
		   .flags = KDICT_F_OLD),
		OP(PUT, KEY(LARGE), VALUE("v"), BUF(buf), .flags = KDICT_F_OLD),
		OP(REMOVE, KEY("0")),
		OP(REMOVE, KEY(LARGE), BUF(buf), .flags = KDICT_F_OLD),
		OP(INCR, KEY("0"), .delta = 5),
		OP(INCR, KEY(NEW), .delta = 5, .ttl_ms = HOUR_MS),
		OP(EXPIRE, KEY("0"), .ttl_ms = HOUR_MS),
		OP(EXPIRE, KEY(LARGE), .ttl_ms = HOUR_MS),
		OP(GET, KEY("0"), BUF(buf), .flags = KDICT_F_RENEW, .ttl_ms = HOUR_MS),
		OP(PUT, KEY("0"), .value = ADDR(large), .value_len = 4000, .flags = KDICT_F_KEEP_TTL),
		OP(INCR, KEY("0"), .flags = KDICT_F_IF_PRESENT | KDICT_F_ENSURE_TTL, .ttl_ms = HOUR_MS),
	};
	char name[32];

	for (size_t i = 0; i < ARRAY_SIZE(ops); i++) {
		snprintf(name, sizeof(name), "operation %zu", i);
		exhaust(&(struct scenario){ name, TABLE, KDICT_IOC_OP, &ops[i] });
		if (!settings.scheme)
			exhaust(&(struct scenario){ name, TABLE, KDICT_IOC_BATCH, &ops[i] });
	}
}

static void exhaust_table_calls(void)
{
	const struct kdict_open create_named = { "u", KDICT_OPEN_CREATE, .settings = settings };
	const struct kdict_open create_anonymous = { "", KDICT_OPEN_CREATE, .settings = settings };
	const struct kdict_open create_cache = {
		"u", KDICT_OPEN_CREATE,
		.settings = { .flags = KDICT_TABLE_RECLAIMABLE | KDICT_TABLE_MAPPED, .max_bytes = MIB },
	};
	const struct kdict_open open_existing = { .name = "t" };
	const struct kdict_chmod mode = { "t", { .set = KDICT_SET_MODE, .mode = 0644 } };
	const struct kdict_scan scan = { SCAN_ALL, 1, ADDR("1") };
	const struct kdict_prune zeroes = { 0, 1, ADDR("0") };
	const struct kdict_alter limit = { BOTH, KDICT_TABLE_RECLAIMABLE, 2 * MIB };
	const struct kdict_name t = { .name = "t" }, u = { .name = "u" };
	const struct scenario scenarios[] = {
		{ "info", CONTROL, KDICT_IOC_INFO, NULL },
		{ "list", CONTROL, KDICT_IOC_LIST, NULL },
		{ "create", CONTROL, KDICT_IOC_OPEN, &create_named },
		{ "create anonymous", CONTROL, KDICT_IOC_OPEN, &create_anonymous },
		{ "create cache", CONTROL, KDICT_IOC_OPEN, &create_cache },
		{ "open", CONTROL, KDICT_IOC_OPEN, &open_existing },
		{ "chmod", CONTROL, KDICT_IOC_CHMOD, &mode },
		{ "drop", CONTROL, KDICT_IOC_DROP, &t },
		{ "publish", OTHER, KDICT_IOC_PUBLISH, &u },
		{ "replace", OTHER, KDICT_IOC_PUBLISH, &t },
		{ "reopen", TABLE, KDICT_IOC_REOPEN, NULL },
		{ "count", TABLE, KDICT_IOC_COUNT, NULL },
		{ "stat", TABLE, KDICT_IOC_STAT, NULL },
		{ "shape", TABLE, KDICT_IOC_SHAPE, NULL },
		{ "scan", TABLE, KDICT_IOC_SCAN, &scan },
		{ "ack", TABLE, KDICT_IOC_ACK, NULL },
		{ "clear", TABLE, KDICT_IOC_CLEAR, NULL },
		{ "prune", TABLE, KDICT_IOC_PRUNE, &zeroes },
		{ "alter", TABLE, KDICT_IOC_ALTER, &limit },
		{ "metrics", TABLE, KDICT_IOC_METRICS, NULL },
		{ "rehash", TABLE, KDICT_IOC_REHASH, NULL },
		{ "freeze", TABLE, KDICT_IOC_FREEZE, NULL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(scenarios); i++)
		exhaust(&scenarios[i]);
	if (settings.flags & KDICT_TABLE_MAPPED)
		exhaust(&(struct scenario){ "live", TABLE, KDICT_IOC_LIVE, NULL });
}

static void every_call(void)
{
	enable_faults();
	do {
		fixture_size = 1 + below(12);
		settings.flags ^= may_map();
		build_fixture();
		exhaust_key_operations();
		exhaust_table_calls();
	} while (running() || settings.flags);
	report();
}

/* Repeats a put or remove of key @i, each time with a later fault, until it takes effect. */
static void insist(uint16_t code, unsigned int i, unsigned int entries)
{
	char key[KEY_SIZE];
	struct kdict_op op = { .code = code, .key = ADDR(key), .key_len = decimal(key, i) };
	bool putting = code == KDICT_OP_PUT;

	if (putting) {
		op.value = op.key;
		op.value_len = op.key_len;
	}
	/* Starting late lets some calls get as far as a resize before they meet a fault. */
	for (nth = 1 + below(8); ; nth++) {
		int ret = faulty(table, KDICT_IOC_OP, &op);
		bool happened = !peek(table, key) == putting;

		if (ret)
			assert_is_a_fault(ret);
		assert_true(ret == -EFAULT || happened == !ret);
		if (happened)
			return;
		assert_ret(count(table), entries);
	}
}

static void tally(const struct kdict_record *record, void *data)
{
	unsigned int *seen = data;

	seen[parse_decimal(record->data, record->key_len)]++;
}

static void scan_with_faults(unsigned int entries)
{
	struct kdict_scan_next next = { .buf = ADDR(buf), .size = 1000 };
	unsigned int *seen = calloc(entries, sizeof(*seen));
	int scan = assert_ok(scan_open(table, SCAN_ALL, NULL)), ret;

	nth = 1;
	while ((ret = faulty(scan, KDICT_IOC_SCAN_NEXT, &next))) {
		const struct kdict_record *record = (void *)buf;

		if (ret < 0)
			assert_is_a_fault(ret);
		nth = ret < 0 ? nth + 1 : 1;
		for (; ret > 0; ret--) {
			tally(record, seen);
			record = (void *)record + KDICT_RECORD_SIZE(record->key_len, record->value_len);
		}
	}
	for (unsigned int i = 0; i < entries; i++)
		assert_ret(seen[i], 1);
	free(seen);
	close(scan);
}

static void growing_scanning_and_shrinking(void)
{
	enable_faults();
	do {
		unsigned int size = 100 + below(100);

		table = assert_ok(create("", NULL, &settings));
		for (unsigned int i = 0; i < size; i++)
			insist(KDICT_OP_PUT, i, i);
		assert_filled(table, 0, size);
		scan_with_faults(size);
		for (unsigned int i = 0; i < size; i++)
			insist(KDICT_OP_REMOVE, i, size - i);
		assert_ret(count(table), 0);
		close(table);
	} while (running());
	report();
}

/* Exactly the operations that a batch counts have run, and perhaps the next. */
static void batch_cut_short(void)
{
	enum { NR = 20 };
	struct kdict_op ops[NR];
	struct kdict_batch batch = { .ops = ADDR(ops), .count = NR, .op_size = sizeof(ops[0]) };
	char keys[NR][KEY_SIZE];

	enable_faults();
	table = assert_ok(create("", NULL, &settings));
	for (nth = 1; nth == 1 || fired; nth++) {
		int ran;

		for (int i = 0; i < NR; i++)
			ops[i] = OP(INCR, .key = ADDR(keys[i]), .key_len = decimal(keys[i], i));
		ran = faulty(table, KDICT_IOC_BATCH, &batch);
		if (ran < 0) {
			assert_is_a_fault(ran);
			ran = 0;
		}
		for (int i = 0; i < NR; i++) {
			bool stored = !DO(table, REMOVE, KEY(keys[i]));

			if (i < ran && ops[i].result.error)
				assert_is_a_fault(ops[i].result.error);
			if (i != ran)
				assert_ret(stored, i < ran && !ops[i].result.error);
		}
	}
	report();
}

/* It must compact, and may lack the memory for that. */
static void lowering_a_limit(void)
{
	enable_faults();
	for (nth = 1; nth == 1 || fired; nth += 1 + nth / 4) {
		struct kdict_alter limit = { .set = KDICT_ALTER_MAX_BYTES };
		uint64_t contents;
		int ret;

		table = assert_ok(create("", NULL, &settings));
		fill_sized(table, 0, 60, 3000, 0);
		for (unsigned int i = 0; i < 60; i += 4)
			unfill(table, i, 3);
		contents = digest(table, true);
		limit.max_bytes = stats(table).bytes - PAGE;
		ret = faulty(table, KDICT_IOC_ALTER, &limit);
		if (ret)
			assert_is_a_fault(ret == -ENOSPC ? -ENOMEM : ret);
		assert_ret(stats(table).settings.max_bytes, ret ? 0 : limit.max_bytes);
		assert_ret(digest(table, true), contents);
		close(table);
	}
	report();
}

/* A page fault that fails is taken again. */
static void mapping_and_its_page_faults(void)
{
	enable_faults();
	table = new_mapped("", 0, 0);
	assert_ret(put(table, "key", "value"), 0);
	for (nth = 1; nth == 1 || fired; nth++) {
		const char *entries, *found = NULL;
		int err;

		arm();
		entries = mmap(NULL, 1 << 30, PROT_READ, MAP_SHARED, table, KDICT_LIVE_ENTRIES);
		err = -errno;
		if (entries != MAP_FAILED)
			found = memmem(entries, 128 << 10, "keyvalue", 8);
		disarm();
		if (entries == MAP_FAILED) {
			assert_is_a_fault(err);
			continue;
		}
		assert_non_null(found);
		assert_sys(munmap((void *)entries, 1 << 30));
	}
	report();
}

int main(int argc, char **argv)
{
	static const struct CMUnitTest tests[] = {
		TEST(every_call),
		TEST(growing_scanning_and_shrinking),
		TEST(batch_cut_short),
		TEST(lowering_a_limit),
		TEST(mapping_and_its_page_faults),
	};

	return stress_main(argc, argv, tests, ARRAY_SIZE(tests));
}
