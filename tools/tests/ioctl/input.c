// SPDX-License-Identifier: MIT
/* Bad input gets its errno, changes nothing and logs nothing; structures can grow. */
#include "support.h"

#define KERNEL_ADDRESS	0xffffffff81000000
#define RESIZED(request, size) \
	_IOC(_IOC_DIR(request), KDICT_IOC_MAGIC, _IOC_NR(request), size)

enum kind { CONTROL, TABLE, SCAN, KINDS };

static const struct {
	enum kind kind;
	unsigned long number;
} requests[] = {
	{ CONTROL, KDICT_IOC_INFO }, { CONTROL, KDICT_IOC_OPEN }, { CONTROL, KDICT_IOC_DROP },
	{ CONTROL, KDICT_IOC_CHMOD }, { CONTROL, KDICT_IOC_LIST }, { TABLE, KDICT_IOC_OP },
	{ TABLE, KDICT_IOC_BATCH }, { TABLE, KDICT_IOC_COUNT }, { TABLE, KDICT_IOC_STAT },
	{ TABLE, KDICT_IOC_SHAPE }, { TABLE, KDICT_IOC_SCAN }, { TABLE, KDICT_IOC_PUBLISH },
	{ TABLE, KDICT_IOC_REOPEN }, { TABLE, KDICT_IOC_CLEAR }, { TABLE, KDICT_IOC_REHASH },
	{ TABLE, KDICT_IOC_FREEZE }, { TABLE, KDICT_IOC_ACK }, { SCAN, KDICT_IOC_SCAN_NEXT },
	{ TABLE, KDICT_IOC_PRUNE }, { TABLE, KDICT_IOC_ALTER }, { TABLE, KDICT_IOC_METRICS },
};

static int fds[KINDS], t, kernel_log, next_fd;
static uint64_t contents;

static int lowest_free_fd(void)
{
	int fd = assert_sys(dup(0));

	close(fd);
	return fd;
}

static void begin(void)
{
	static char large[10000];

	t = new_table("t");
	assert_ret(put(t, "k", "1"), 0);
	assert_ret(DO(t, PUT, KEY("large"), .value = ADDR(large), .value_len = sizeof(large)), 0);
	fds[CONTROL] = control();
	fds[TABLE] = t;
	fds[SCAN] = assert_ok(scan_open(t, KDICT_SCAN_KEYS, NULL));
	contents = digest(t, true);
	kernel_log = log_open();
	next_fd = lowest_free_fd();
}

static void assert_untouched(void)
{
	struct kdict_stat entry = {};

	assert_ret(lowest_free_fd(), next_fd);
	assert_ret(digest(t, true), contents);
	assert_ret(scan_rest(fds[SCAN], PAGE, NULL, NULL), 2);
	assert_ret(call(control(), KDICT_IOC_LIST, &entry), 0);
	assert_string_equal(entry.name, "t");
	assert_ret(entry.access.mode, 0600);
	assert_ret(call(control(), KDICT_IOC_LIST, &entry), -ENOENT);
	assert_log_empty(kernel_log);
}

static bool takes(enum kind kind, unsigned int nr)
{
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		if (requests[i].kind == kind && _IOC_NR(requests[i].number) == nr)
			return true;
	return false;
}

static void unknown_requests(void)
{
	char arg[PAGE] = {};

	begin();
	for (enum kind kind = 0; kind < KINDS; kind++)
		for (unsigned int nr = 0; nr < 256; nr++)
			if (!takes(kind, nr))
				assert_ret(call(fds[kind], _IOWR(KDICT_IOC_MAGIC, nr, arg), arg),
					   -ENOTTY);
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		unsigned long number = requests[i].number;
		int fd = fds[requests[i].kind];

		assert_ret(call(fd, number ^ 1 << _IOC_TYPESHIFT, arg), -ENOTTY);
		assert_ret(call(fd, number ^ IOC_IN, arg), -ENOTTY);
		assert_ret(call(fd, number ^ IOC_OUT, arg), -ENOTTY);
		for (enum kind kind = 0; kind < KINDS; kind++)
			if (kind != requests[i].kind)
				assert_ret(call(fds[kind], number, arg), -ENOTTY);
	}
	assert_untouched();
}

static void bad_argument_addresses(void)
{
	void *const bad[] = { (void *)1, (void *)KERNEL_ADDRESS, (void *)-4L, before_hole(4) };

	begin();
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		for (size_t j = 0; j < ARRAY_SIZE(bad); j++)
			assert_ret(call(fds[requests[i].kind], requests[i].number, bad[j]),
				   _IOC_SIZE(requests[i].number) ? -EFAULT : -EINVAL);
	assert_untouched();
}

static void bad_addresses_inside_arguments(void)
{
	const uint64_t bad[] = { 0, KERNEL_ADDRESS, 1ULL << 63, -1, ADDR(before_hole(0)) };
	uint64_t torn = ADDR(before_hole(9999));

	begin();
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		struct kdict_scan scan = { .flags = SCAN_ALL, .prefix = bad[i], .prefix_len = 1 };

		for (int code = KDICT_OP_GET; code <= KDICT_OP_WAIT; code++) {
			struct kdict_op op = { .code = code, .key = bad[i], .key_len = 1 };

			assert_ret(run_op(t, &op), -EFAULT);
			op.key_len = KDICT_KEY_MAX;
			assert_ret(run_op(t, &op), -EFAULT);
		}
		assert_ret(DO(t, PUT, KEY("k"), .value = bad[i], .value_len = 1), -EFAULT);
		assert_ret(DO(t, GET, KEY("k"), .buf = bad[i], .buf_size = 1), -EFAULT);
		assert_ret(DO(t, PUT, KEY("k"), .buf = bad[i], .buf_size = 1,
			      .flags = KDICT_F_OLD), -EFAULT);
		assert_ret(DO(t, REMOVE, KEY("k"), .buf = bad[i], .buf_size = 1,
			      .flags = KDICT_F_OLD), -EFAULT);
		assert_ret(call(t, KDICT_IOC_SCAN, &scan), -EFAULT);
		assert_ret(run_batch(t, (void *)bad[i], 1), -EFAULT);
		assert_ret(scan_step(fds[SCAN], (void *)bad[i], PAGE, NULL, NULL), -EFAULT);
	}
	assert_ret(DO(t, PUT, KEY("k"), .value = torn, .value_len = 10000), -EFAULT);
	assert_ret(DO(t, GET, KEY("large"), .buf = torn, .buf_size = 10000), -EFAULT);
	assert_ret(DO(t, REMOVE, KEY("large"), .buf = torn, .buf_size = 10000,
		      .flags = KDICT_F_OLD), -EFAULT);
	assert_untouched();
}

/* The result is put on a page of its own, whole or in part. */
static void unwritable_result(void)
{
	const struct kdict_op ops[] = {
		OP(GET, KEY("missing")), OP(PUT, KEY("k"), VALUE("2")), OP(REMOVE, KEY("k")),
		OP(INCR, KEY("k"), .delta = 1), OP(EXPIRE, KEY("k"), .ttl_ms = 1),
	};
	static const size_t writable[] = { 0, offsetof(struct kdict_op, result.counter) };
	char *page = shared(2 * PAGE) + PAGE;

	begin();
	for (size_t i = 0; i < ARRAY_SIZE(ops); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(writable); j++) {
			struct kdict_op *op = (void *)(page - writable[j]);

			assert_sys(mprotect(page, PAGE, PROT_READ | PROT_WRITE));
			*op = ops[i];
			assert_sys(mprotect(page, PAGE, PROT_READ));
			assert_ret(run_op(t, op), -EFAULT);
			assert_ret(run_batch(t, op, 1), -EFAULT);
		}
	}
	assert_untouched();
}

static void assert_invalid(struct kdict_op op)
{
	op.key = ADDR("k");
	op.key_len = 1;
	if (run_op(t, &op) != -EINVAL || last.error != -EINVAL)
		fail_msg("code %u, flags %#x gave %d", op.code, op.flags, last.error);
	op.result.error = 0;
	assert_ret(run_batch(t, &op, 1), 1);
	assert_ret(op.result.error, -EINVAL);
}

static void bad_codes_and_flags(void)
{
	enum { IF_ANY = KDICT_F_IF_ABSENT | KDICT_F_IF_PRESENT | KDICT_F_IF_VERSION };
	static const uint16_t allowed[] = {
		[KDICT_OP_GET] = KDICT_F_RENEW,
		[KDICT_OP_PUT] = IF_ANY | KDICT_F_OLD | KDICT_F_LEASE | KDICT_F_KEEP_TTL,
		[KDICT_OP_INCR] = KDICT_F_IF_PRESENT,
		[KDICT_OP_REMOVE] = KDICT_F_IF_VERSION | KDICT_F_OLD,
		[KDICT_OP_WAIT] = KDICT_F_IF_ABSENT | KDICT_F_CHANGED,
	};

	begin();
	assert_invalid((struct kdict_op){ .code = 0 });
	assert_invalid((struct kdict_op){ .code = KDICT_OP_WAIT + 1 });
	assert_invalid((struct kdict_op){ .code = UINT16_MAX });
	for (int code = KDICT_OP_GET; code <= KDICT_OP_WAIT; code++)
		for (int flag = 1; flag <= UINT16_MAX; flag <<= 1)
			if (!(allowed[code] & flag))
				assert_invalid((struct kdict_op){ .code = code, .flags = flag });
	for (int flags = 1; flags <= IF_ANY; flags++)
		if (flags & (flags - 1))
			assert_invalid(OP(PUT, .flags = flags));
	assert_invalid(OP(WAIT, .flags = KDICT_F_IF_ABSENT | KDICT_F_CHANGED));
	assert_invalid(OP(PUT, .flags = KDICT_F_LEASE, .ttl_ms = 1));
	assert_invalid(OP(PUT, .flags = KDICT_F_LEASE | KDICT_F_KEEP_TTL));
	assert_invalid(OP(PUT, .flags = KDICT_F_ENSURE_TTL, .ttl_ms = 1));
	assert_invalid(OP(GET, .flags = KDICT_F_RENEW, .ttl_ms = KDICT_TTL_MAX_MS + 1));
	assert_invalid(OP(GET, .flags = KDICT_F_RENEW, .delta = 1));
	assert_invalid(OP(PUT, .ttl_ms = KDICT_TTL_MAX_MS + 1));
	assert_invalid(OP(INCR, .ttl_ms = UINT64_MAX));
	assert_invalid(OP(EXPIRE, .ttl_ms = KDICT_TTL_MAX_MS + 1));
	assert_untouched();
}

static void unused_inputs(void)
{
	begin();
	for (int code = KDICT_OP_GET; code <= KDICT_OP_WAIT; code++) {
		if (code != KDICT_OP_PUT) {
			assert_invalid((struct kdict_op){ .code = code, .value = 1 });
			assert_invalid((struct kdict_op){ .code = code, .value_len = 1 });
		}
		if (code != KDICT_OP_GET) {
			assert_invalid((struct kdict_op){ .code = code, .buf = 1 });
			assert_invalid((struct kdict_op){ .code = code, .buf_size = 1 });
		}
		if (code != KDICT_OP_PUT && code != KDICT_OP_INCR && code != KDICT_OP_EXPIRE)
			assert_invalid((struct kdict_op){ .code = code, .ttl_ms = 1 });
		if (code != KDICT_OP_INCR && code != KDICT_OP_WAIT)
			assert_invalid((struct kdict_op){ .code = code, .delta = 1 });
		assert_invalid((struct kdict_op){ .code = code, .if_version = 1 });
	}
	assert_ret(DO(t, PEEK, KEY("k"), .result = { -1, -1, -1, -1, -1, -1 }), 0);
	assert_ret(last.ttl_ms | last.counter, 0);
	assert_untouched();
}

static void bad_opens(void)
{
	enum { CREATE = KDICT_OPEN_CREATE };
	static const struct kdict_open bad[] = {
		{ "new", .flags = CREATE | 1 << 3 },
		{ "new", .flags = CREATE, .pad = 1 },
		{ "t", .flags = KDICT_OPEN_EXCL },
		{ "t", .access = { .set = KDICT_SET_MODE } },
		{ "t", .settings = { .capacity = 1 } },
		{ "new", .flags = CREATE, .access = { .set = 1 << 3 } },
		{ "new", .flags = CREATE, .access = { .mode = 0600 } },
		{ "new", .flags = CREATE, .access = { .uid = 1 } },
		{ "new", .flags = CREATE, .access = { .gid = 1 } },
		{ "new", .flags = CREATE, .access = { .set = KDICT_SET_MODE, .mode = 01000 } },
		{ "new", .flags = CREATE, .access = { .set = KDICT_SET_UID, .uid = -1 } },
		{ "new", .flags = CREATE, .access = { .set = KDICT_SET_GID, .gid = -1 } },
		{ "new", .flags = CREATE, .settings = { .flags = 1 << 30, .max_bytes = MIB } },
		{ "new", .flags = CREATE, .settings = { .flags = KDICT_TABLE_RECLAIMABLE } },
		{ "new", .flags = CREATE, .settings = { .flags = KDICT_TABLE_EVICT } },
		{ "new", .flags = CREATE, .settings = { .scheme = KDICT_SCHEME_DIRECT + 1 } },
		{ "new", .flags = CREATE, .settings = { .family = KDICT_FAMILY_XOR + 1 } },
		{ "new", .flags = CREATE, .settings = { .capacity = UINT64_MAX } },
		{ "new", .flags = CREATE, .settings = { .min_buckets = UINT64_MAX } },
	};

	begin();
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		int ret = call(control(), KDICT_IOC_OPEN, &bad[i]);

		if (ret != -EINVAL)
			fail_msg("case %zu gave %d", i, ret);
	}
	assert_untouched();
}

static void bad_flags_and_padding_elsewhere(void)
{
	struct kdict_batch batch = { ADDR(&OP(REMOVE, KEY("k"))), 1, sizeof(struct kdict_op), 1, 0 };
	struct kdict_scan scan = { .flags = SCAN_ALL, .prefix_len = KDICT_KEY_MAX + 1 };
	struct kdict_name name = { "t", .flags = KDICT_PUBLISH_EXCL };
	int anonymous = new_table("");
	struct kdict_stat unended = {};

	begin();
	assert_ret(call(control(), KDICT_IOC_DROP, &name), -EINVAL);
	assert_ret(publish(anonymous, "t", 1 << 1), -EINVAL);
	name = (struct kdict_name){ "t", .pad = 1 };
	assert_ret(call(control(), KDICT_IOC_DROP, &name), -EINVAL);
	assert_ret(call(anonymous, KDICT_IOC_PUBLISH, &name), -EINVAL);
	assert_ret(change_access("t", MODE(01666)), -EINVAL);
	assert_ret(change_access("t", ACCESS(.mode = 0666)), -EINVAL);
	assert_ret(change_access("t", ACCESS(.set = 1 << 3)), -EINVAL);
	memset(unended.name, 'a', sizeof(unended.name));
	assert_ret(call(control(), KDICT_IOC_LIST, &unended), -EINVAL);
	assert_ret(reopen(t, KDICT_OPEN_CREATE), -EINVAL);
	assert_ret(call(t, KDICT_IOC_REOPEN, &(struct kdict_reopen){ .pad = 1 }), -EINVAL);
	assert_ret(scan_open(t, 0, NULL), -EINVAL);
	assert_ret(scan_open(t, SCAN_ALL | 1 << 2, NULL), -EINVAL);
	assert_ret(call(t, KDICT_IOC_SCAN, &scan), -E2BIG);
	assert_ret(call(t, KDICT_IOC_BATCH, &batch), -EINVAL);
	batch.flags = 0;
	batch.pad = 1;
	assert_ret(call(t, KDICT_IOC_BATCH, &batch), -EINVAL);
	assert_untouched();
}

static void shorter_structures_and_unknown_fields(void)
{
	begin();
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		unsigned long number = requests[i].number;
		size_t size = _IOC_SIZE(number);
		int fd = fds[requests[i].kind];
		char arg[PAGE] = {};

		if (!size)
			continue;
		assert_ret(call(fd, RESIZED(number, size - 1), arg), -EINVAL);
		assert_ret(call(fd, RESIZED(number, 0), arg), -EINVAL);
		arg[size + 23] = 1;
		if (number & IOC_IN)
			assert_ret(call(fd, RESIZED(number, size + 24), arg), -E2BIG);
	}
	assert_untouched();
}

/* Calls with 24 more bytes, which must come back zero, and updates @arg. */
static int call_longer(int fd, unsigned long request, void *arg)
{
	size_t size = _IOC_SIZE(request);
	static const char zeroes[24];
	char *longer = before_hole(size + 24);
	int ret;

	memcpy(longer, arg, size);
	if (!(request & IOC_IN))
		memset(longer, 0xff, size + 24);
	ret = call(fd, RESIZED(request, size + 24), longer);
	assert_memory_equal(longer + size, zeroes, 24);
	memcpy(arg, longer, size);
	return ret;
}

static void longer_structures(void)
{
	struct kdict_open open_arg = { .flags = KDICT_OPEN_CREATE | RW };
	struct kdict_chmod chmod_arg = { "t", { KDICT_SET_MODE, 0640, 0, 0 } };
	struct kdict_op op = OP(INCR, KEY("n"), .delta = 7);
	struct kdict_batch batch = { ADDR(&op), 1, sizeof(op), 0, 0 };
	struct kdict_scan scan = { .flags = SCAN_ALL };
	struct kdict_name name = { .name = "t" };
	uint64_t buf[16], entries = 0;
	struct kdict_scan_next next = { .buf = ADDR(buf), .size = sizeof(buf) };
	struct kdict_shape spread = {};
	struct kdict_stat entry = {};
	struct kdict_info about = {};

	assert_ret(call_longer(control(), KDICT_IOC_INFO, &about), 0);
	assert_ret(about.abi_version, KDICT_ABI_VERSION);
	t = assert_ok(call_longer(control(), KDICT_IOC_OPEN, &open_arg));
	assert_ret(call_longer(t, KDICT_IOC_OP, &op), 0);
	assert_ret(op.result.counter, 7);
	assert_ret(call_longer(t, KDICT_IOC_BATCH, &batch), 1);
	assert_ret(op.result.counter, 14);
	assert_ret(call_longer(t, KDICT_IOC_COUNT, &entries), 0);
	assert_ret(entries, 1);
	assert_ret(call_longer(t, KDICT_IOC_SHAPE, &spread), 0);
	assert_ret(spread.entries, 1);
	assert_ret(call_longer(call_longer(t, KDICT_IOC_SCAN, &scan), KDICT_IOC_SCAN_NEXT, &next), 1);
	assert_ok(call_longer(t, KDICT_IOC_REOPEN, &(struct kdict_reopen){}));
	assert_ret(call_longer(t, KDICT_IOC_PUBLISH, &name), 0);
	assert_ret(call_longer(control(), KDICT_IOC_CHMOD, &chmod_arg), 0);
	assert_ret(call_longer(control(), KDICT_IOC_LIST, &entry), 0);
	assert_ret(entry.access.mode, 0640);
	assert_ret(call_longer(t, KDICT_IOC_STAT, &entry), 0);
	assert_string_equal(entry.name, "t");
	assert_ret(call_longer(control(), KDICT_IOC_DROP, &name), 0);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(unknown_requests),
		TEST(bad_argument_addresses),
		TEST(bad_addresses_inside_arguments),
		TEST(unwritable_result),
		TEST(bad_codes_and_flags),
		TEST(unused_inputs),
		TEST(bad_opens),
		TEST(bad_flags_and_padding_elsewhere),
		TEST(shorter_structures_and_unknown_fields),
		TEST(longer_structures),
	};

	return cmocka_run_group_tests_name("input", tests, NULL, NULL);
}
