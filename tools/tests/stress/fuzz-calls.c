// SPDX-License-Identifier: MIT
/*
 * Turns choices into ioctls that are mostly well formed.  Addresses point into
 * an arena that ends at a hole, or nowhere, so no call can damage the fuzzer.
 */
#include "fuzz.h"

#define SLOTS		4
#define ARENA		(64 << 10)
#define BATCH		6

#define LIST(...)	((const uint64_t[]){ __VA_ARGS__ })
#define ONE_OF(...)	(LIST(__VA_ARGS__)[choose(ARRAY_SIZE(LIST(__VA_ARGS__)))])

static int tables[SLOTS], scans[SLOTS];
static char *source, *sink;
static const struct fuzz_call *current;
static unsigned int cursor;

/* A call that runs out of choices reuses them, scrambled. */
static unsigned int choose(unsigned int limit)
{
	unsigned int at = cursor++, byte = current->choices[at % FUZZ_CHOICES];

	return (at < FUZZ_CHOICES ? byte : mix(byte + 256 * at)) % limit;
}

static bool rarely(void)
{
	return choose(32) == 31;
}

static uint64_t odd_number(void)
{
	return (1ULL << choose(64)) - choose(3);
}

/* Usually @value. */
static uint64_t spoil(uint64_t value)
{
	return choose(128) == 127 ? odd_number() : value;
}

static uint64_t address(const void *good, char *arena)
{
	if (choose(64) != 63)
		return ADDR(good);
	return ONE_OF(0, -1, 1ULL << 47, 0xffffffff81000000, ADDR(arena + ARENA - 3));
}

static void checked(int ret)
{
	static const int documented[] = {
		ENOTTY, EINVAL, E2BIG, EFAULT, EBADF, EACCES, EPERM, ENOENT, EEXIST, ECANCELED,
		ERANGE, EDOM, EOVERFLOW, EBUSY, EROFS, ENODEV, EIDRM, ESTALE, EOPNOTSUPP, ENOSPC,
		EDQUOT, ENOBUFS, EMLINK, EAGAIN, EMFILE, ETIMEDOUT, ENOPKG,
	};

	for (size_t i = 0; i < ARRAY_SIZE(documented); i++)
		if (ret >= 0 || ret == -documented[i])
			return;
	fail_msg("call %u gave %d", current->choices[0], ret);
}

/* Sends @arg, now and then as a longer or shorter structure. */
static int submit(int fd, unsigned long request, const void *arg)
{
	static char *longest;
	size_t size = _IOC_SIZE(request), sent = size;
	char *copy;
	int ret;

	if (!longest)
		longest = before_hole(2 * PAGE) + 2 * PAGE;
	if (size && rarely())
		sent = ONE_OF(0, size - 8, size + 8, size + 200, PAGE + 8);
	copy = memset(longest - sent, 0, sent);
	if (arg)
		memcpy(copy, arg, sent < size ? sent : size);
	if (sent > size && !choose(4))
		copy[sent - 1] = 1;
	request = (request & ~IOCSIZE_MASK) | sent << IOCSIZE_SHIFT;
	ret = call(fd, request, size ? copy + (rarely() ? 8 : 0) : (void *)spoil(0));
	checked(ret);
	return ret;
}

static int some_table(void)
{
	return tables[ONE_OF(0, 0, 0, 0, 1, 1, 2, 3)];
}

static void keep(int *slots, int fd)
{
	int *slot = &slots[choose(SLOTS)];

	if (fd < 0)
		return;
	close(*slot);
	*slot = fd;
}

static void make_name(char *name)
{
	static const char *const names[] = { "a", "a", "b", "", "", "@", "@0", "@1000" };

	strcpy(name, names[choose(ARRAY_SIZE(names))]);
	if (rarely())
		name[ONE_OF(0, 1, 2, KDICT_NAME_SIZE - 1)] = choose(256);
}

static struct kdict_access make_access(void)
{
	struct kdict_access access = { .set = spoil(ONE_OF(0, 0, 1, 1, 2, 4, 5, 7)) };

	access.mode = spoil(access.set & KDICT_SET_MODE ? ONE_OF(0, 0400, 0660, 0666) : 0);
	access.uid = spoil(access.set & KDICT_SET_UID ? ONE_OF(0, ALICE, BOB) : 0);
	access.gid = spoil(access.set & KDICT_SET_GID ? ONE_OF(0, STAFF) : 0);
	return access;
}

static void do_open(void)
{
	struct kdict_open arg = { .flags = spoil(ONE_OF(3, 3, 3, 3, 7, 2, 1, 0)), .pad = spoil(0) };
	struct kdict_settings *s = &arg.settings;

	make_name(arg.name);
	if (arg.flags & KDICT_OPEN_CREATE) {
		arg.access = make_access();
		s->max_bytes = spoil(ONE_OF(0, 0, 8 << 10, 24 << 10, 100 << 10, MIB));
		s->flags = spoil((s->max_bytes ? choose(4) : 0) | ONE_OF(0, 0, KDICT_TABLE_MAPPED));
		s->scheme = spoil(choose(2) ? choose(KDICT_SCHEME_DIRECT + 1) : 0);
		s->family = spoil(choose(2) ? choose(KDICT_FAMILY_XOR + 1) : 0);
		s->capacity = spoil(ONE_OF(0, 0, 1, 100, 1000));
		s->min_buckets = spoil(ONE_OF(0, 0, 0, 1, 100));
	}
	keep(tables, submit(control(), KDICT_IOC_OPEN, &arg));
}

static void do_name(void)
{
	struct kdict_chmod mode = { .access = make_access() };
	struct kdict_name name = { .flags = spoil(0), .pad = spoil(0) };
	struct kdict_stat entry = {};

	make_name(name.name);
	memcpy(mode.name, name.name, KDICT_NAME_SIZE);
	memcpy(entry.name, name.name, KDICT_NAME_SIZE);
	switch (choose(4)) {
	case 0:
		submit(control(), KDICT_IOC_DROP, &name);
		break;
	case 1:
		submit(control(), KDICT_IOC_CHMOD, &mode);
		break;
	case 2:
		submit(control(), KDICT_IOC_LIST, &entry);
		break;
	default:
		name.flags |= choose(2);
		submit(some_table(), KDICT_IOC_PUBLISH, &name);
	}
}

/* The arena starts with the digits 0 to 9, so short keys and values are numbers. */
static struct kdict_op make_op(int fd)
{
	struct kdict_op op = { .code = spoil(ONE_OF(1, 2, 3, 3, 3, 4, 5, 6, 7)) };
	uint64_t ttl_ms = ONE_OF(0, 0, 0, 1, 3, HOUR_MS, KDICT_TTL_MAX_MS);

	op.key = address(source + choose(3), source);
	op.key_len = spoil(ONE_OF(1, 1, 1, 1, 1, 2, 8, 300, KDICT_KEY_MAX));
	if (op.code == KDICT_OP_PUT) {
		op.flags = ONE_OF(0, 0, 1, 2, 4) | ONE_OF(0, 0, KDICT_F_OLD, KDICT_F_LEASE) |
			   ONE_OF(0, 0, 0, KDICT_F_KEEP_TTL);
		op.value = address(source, source);
		op.value_len = ONE_OF(0, 3, 19, 25, 200, 1100, 5000, 40000);
	} else if (op.code == KDICT_OP_REMOVE) {
		op.flags = ONE_OF(0, KDICT_F_IF_VERSION) | ONE_OF(0, KDICT_F_OLD);
	} else if (op.code == KDICT_OP_INCR) {
		op.delta = ONE_OF(1, -1, INT64_MAX, INT64_MIN);
		op.flags = ONE_OF(0, 0, KDICT_F_IF_PRESENT) | ONE_OF(0, 0, KDICT_F_ENSURE_TTL);
	} else if (op.code == KDICT_OP_GET) {
		op.flags = ONE_OF(0, KDICT_F_RENEW);
	} else if (op.code == KDICT_OP_WAIT) {
		op.flags = ONE_OF(0, KDICT_F_IF_ABSENT, KDICT_F_CHANGED);
		op.timeout_ns = ONE_OF(0, 1, 2000000);
	}
	if (op.flags & (KDICT_F_IF_VERSION | KDICT_F_CHANGED)) {
		DO(fd, PEEK, .key = op.key, .key_len = op.key_len);
		op.if_version = last.version + !choose(4);
	}
	if (op.code == KDICT_OP_GET || op.flags & KDICT_F_OLD) {
		op.buf = address(sink, sink);
		op.buf_size = ONE_OF(0, 20, ARENA, ARENA, UINT32_MAX);
	}
	if (op.code == KDICT_OP_INCR || op.code == KDICT_OP_EXPIRE || op.flags & KDICT_F_RENEW ||
	    (op.code == KDICT_OP_PUT && !(op.flags & KDICT_F_LEASE)))
		op.ttl_ms = ttl_ms;
	op.flags = spoil(op.flags);
	op.value_len = spoil(op.value_len);
	op.buf_size = spoil(op.buf_size);
	op.ttl_ms = spoil(op.ttl_ms);
	return op;
}

static void do_op(void)
{
	int fd = some_table();
	struct kdict_op op = make_op(fd);

	submit(fd, KDICT_IOC_OP, &op);
}

static void do_batch(void)
{
	static struct kdict_op *ops;
	struct kdict_batch batch = { .op_size = sizeof(*ops), .flags = spoil(0), .pad = spoil(0) };
	int fd = some_table(), ran;

	if (!ops)
		ops = before_hole(BATCH * sizeof(*ops));
	batch.ops = address(ops, sink);
	batch.count = spoil(choose(BATCH + 2));
	/* A stride that ends inside the array would make addresses of other fields. */
	if (rarely())
		batch.op_size = ONE_OF(0, 8, 3 * sizeof(*ops), PAGE, UINT32_MAX);
	for (int i = 0; i < BATCH; i++)
		ops[i] = make_op(fd);
	ran = submit(fd, KDICT_IOC_BATCH, &batch);
	for (int i = 0; i < ran && batch.op_size == sizeof(*ops); i++)
		checked(ops[i].result.error);
}

/* Enough keys at once to start a resize, or fill a small table. */
static void do_many(void)
{
	static char keys[64][KEY_SIZE];
	int fd = some_table(), first = 64 * choose(3), ran;
	struct kdict_op like = make_op(fd), ops[64];

	if (like.code == KDICT_OP_WAIT)
		like.timeout_ns = 0;
	if (like.value_len > 5000)
		like.value_len = 8;
	for (int i = 0; i < 64; i++) {
		ops[i] = like;
		ops[i].key = ADDR(keys[i]);
		ops[i].key_len = decimal(keys[i], first + i);
	}
	ran = run_batch(fd, ops, 64);
	checked(ran);
	for (int i = 0; i < ran; i++)
		checked(ops[i].result.error);
}

static void do_scan(void)
{
	struct kdict_scan scan = { .flags = spoil(1 + choose(3)) };

	scan.prefix_len = spoil(ONE_OF(0, 0, 0, 1, 300));
	scan.prefix = address(scan.prefix_len ? source + 1 : NULL, source);
	keep(scans, submit(some_table(), KDICT_IOC_SCAN, &scan));
}

static void do_scan_next(void)
{
	struct kdict_scan_next next = { .buf = address(sink, sink), .len = spoil(0) };
	int slot = choose(SLOTS);

	next.size = spoil(ONE_OF(0, 32, 100, 2000, ARENA, UINT32_MAX));
	for (int i = 0; i < SLOTS && scans[slot] < 0; i++)
		slot = (slot + 1) % SLOTS;
	submit(scans[slot], KDICT_IOC_SCAN_NEXT, &next);
}

static void do_whole_table(void)
{
	int fd = rarely() ? control() : some_table();

	submit(fd, ONE_OF(KDICT_IOC_COUNT, KDICT_IOC_STAT, KDICT_IOC_SHAPE, KDICT_IOC_CLEAR,
			  KDICT_IOC_REHASH, KDICT_IOC_FREEZE, KDICT_IOC_ACK, KDICT_IOC_INFO,
			  KDICT_IOC_LIVE, KDICT_IOC_METRICS), NULL);
}

static void do_prune(void)
{
	struct kdict_prune arg = { .flags = spoil(0), .prefix_len = spoil(ONE_OF(0, 1, 1, 300)) };

	arg.prefix = address(source + choose(3), source);
	submit(some_table(), KDICT_IOC_PRUNE, &arg);
}

static void do_alter(void)
{
	struct kdict_alter arg = { .set = spoil(choose(4)) };

	arg.flags = spoil(arg.set & KDICT_ALTER_EVICTION ? choose(4) : 0);
	arg.max_bytes = spoil(arg.set & KDICT_ALTER_MAX_BYTES ?
			      ONE_OF(0, 8 << 10, 24 << 10, 100 << 10, MIB) : 0);
	submit(some_table(), KDICT_IOC_ALTER, &arg);
}

static void do_reopen(void)
{
	struct kdict_reopen arg = { .flags = spoil(choose(2)), .pad = spoil(0) };

	keep(tables, submit(some_table(), KDICT_IOC_REOPEN, &arg));
}

static void do_map_and_poll(void)
{
	int fd = some_table(), prot = rarely() ? PROT_READ | PROT_WRITE : PROT_READ;
	size_t len = ONE_OF(1, PAGE, 3 * PAGE);
	int flags = ONE_OF(MAP_SHARED, MAP_PRIVATE);
	off_t offset = ONE_OF(0, 0, 0, PAGE, 1ULL << 40, KDICT_LIVE_INDEX, KDICT_LIVE_ENTRIES + 8 * PAGE,
			      KDICT_LIVE_INDEX + 128 * PAGE, KDICT_LIVE_ENTRIES + KDICT_LIVE_SPAN - PAGE);
	struct kdict_image *image = mmap(NULL, len, prot, flags, fd, offset);

	assert_sys(poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, 0));
	if (image == MAP_FAILED) {
		checked(-errno);
		return;
	}
	assert_ret(prot, PROT_READ);
	assert_true(offset || image->magic == KDICT_IMAGE_MAGIC);
	for (size_t at = 0; offset >= (off_t)KDICT_LIVE_INDEX && at < len; at += PAGE)
		(void)((volatile char *)image)[at];
	assert_sys(munmap(image, len));
}

static void do_switch_user(void)
{
	assert_sys(seteuid(0));
	assert_sys(seteuid(ONE_OF(0, ALICE, BOB)));
}

void fuzz_execute(const struct fuzz_call *call)
{
	static void (*const calls[])(void) = {
		do_open, do_open, do_name, do_op, do_op, do_op, do_op, do_batch, do_many, do_scan,
		do_scan_next, do_whole_table, do_whole_table, do_reopen, do_map_and_poll,
		do_switch_user, do_prune, do_alter,
	};

	current = call;
	cursor = 0;
	calls[choose(ARRAY_SIZE(calls))]();
}

/* Limits that a short program can reach, and that no table can harm the guest within. */
void fuzz_prepare(void)
{
	set_parameter("max_bytes", 4 * MIB);
	set_parameter("user_max_bytes", 200 << 10);
	set_parameter("user_max_fd_bytes", 20 << 10);
	set_parameter("user_max_tables", 2);
	source = before_hole(ARENA);
	sink = before_hole(ARENA);
	for (int i = 0; i < ARENA; i++)
		source[i] = i < 1000 ? '0' + i % 10 : i;
}

void fuzz_begin(void)
{
	for (int i = 0; i < SLOTS; i++) {
		tables[i] = -1;
		scans[i] = -1;
	}
	eventually((tables[0] = create("a", MODE(0666), NULL)) >= 0);
	tables[1] = create("", NULL, SETTINGS(.flags = KDICT_TABLE_MAPPED));
}

/* Whatever was done to a table, it must hold as many keys as it counts. */
static void audit(int fd)
{
	uint64_t before, after;
	int scanned;

	if (call(fd, KDICT_IOC_COUNT, &before))
		return;
	scanned = scan_table(fd, NULL, NULL);
	after = count(fd);
	if (scanned != -ESTALE)
		assert_in_range(scanned, after, before);
}

void fuzz_end(void)
{
	assert_sys(seteuid(0));
	for (int i = 0; i < SLOTS; i++) {
		audit(tables[i]);
		close(tables[i]);
		close(scans[i]);
	}
	drop_all();
}
