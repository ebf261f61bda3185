// SPDX-License-Identifier: MIT
/*
 * In each round, workers record their calls on a few hot keys while another
 * thread grows, shrinks, redraws, clears, scans and freezes the table.  In
 * some the table is a cache, which that thread overfills and has reclaimed.  Every
 * key's history must be linearizable, and every value whole.  If the table is
 * mapped, one worker only reads the mapping, and is stopped at random instructions;
 * and the table is also replaced and dropped.
 */
#include <sys/time.h>

#include "history.h"
#include "stress.h"

#define WORKERS		(HISTORY_THREADS - 1)
#define DISTURBER	WORKERS
#define HOT_KEYS	3
#define CALLS		400	/* operations per worker and round */
#define BATCH		12
#define VALUE_SIZE	6000
#define NAME		"history"
#define CACHE_SIZE	(512 << 10)

static const char *const hot[HOT_KEYS] = { "0", "1", "2" };
static struct history histories[HOT_KEYS];
static atomic_ullong ticks;
static atomic_int workers_left;
static unsigned int round_number;
static bool freezing;	/* this round: so it has no leases or expiry */
static bool caching;	/* this round */
static bool mapped;	/* this round */
static struct kdict_settings these;
static struct kdict *handle;
static int table;	/* its descriptor */
static atomic_uint stops;
static uint64_t mapped_gets;

static uint32_t length_of(int64_t id)
{
	return 9 + mix(id) % (id % 16 ? 100 : VALUE_SIZE - 9);
}

/* A negative value is '*', its own 8 bytes, and a pattern that depends on them. */
static uint32_t encode(char *bytes, int64_t value)
{
	if (value >= 0)
		return decimal(bytes, value);
	bytes[0] = '*';
	memcpy(bytes + 1, &value, 8);
	pattern(bytes + 9, length_of(value) - 9, value);
	return length_of(value);
}

static int64_t decode(const void *bytes, uint32_t len)
{
	char whole[VALUE_SIZE];
	int64_t value;

	if (len < 9 || *(const char *)bytes != '*')
		return parse_decimal(bytes, len);
	memcpy(&value, bytes + 1, 8);
	if (encode(whole, value) != len || memcmp(whole, bytes, len))
		fail_msg("a value of %u bytes is torn", len);
	return value;
}

static struct kdict_op random_op(struct event *e, uint64_t version, char *value, char *buf)
{
	static const struct kdict_op kinds[] = {
		{ .code = KDICT_OP_GET }, { .code = KDICT_OP_GET }, { .code = KDICT_OP_GET },
		{ .code = KDICT_OP_GET }, { .code = KDICT_OP_PEEK }, { .code = KDICT_OP_WAIT },
		{ .code = KDICT_OP_INCR }, { .code = KDICT_OP_INCR }, { .code = KDICT_OP_EXPIRE },
		{ .code = KDICT_OP_PUT }, { .code = KDICT_OP_PUT, .flags = KDICT_F_OLD },
		{ .code = KDICT_OP_PUT, .flags = KDICT_F_IF_ABSENT },
		{ .code = KDICT_OP_PUT, .flags = KDICT_F_IF_PRESENT | KDICT_F_OLD },
		{ .code = KDICT_OP_PUT, .flags = KDICT_F_IF_VERSION },
		{ .code = KDICT_OP_REMOVE }, { .code = KDICT_OP_REMOVE, .flags = KDICT_F_OLD },
		{ .code = KDICT_OP_REMOVE, .flags = KDICT_F_IF_VERSION },
		{ .code = KDICT_OP_GET, .flags = KDICT_F_RENEW },
		{ .code = KDICT_OP_PUT, .flags = KDICT_F_KEEP_TTL },
		{ .code = KDICT_OP_INCR, .flags = KDICT_F_IF_PRESENT },
	};
	struct kdict_op op = kinds[below(ARRAY_SIZE(kinds))];

	*e = (struct event){};
	if (op.code == KDICT_OP_PUT) {
		e->argument = below(2) ? below(10000000) : -1 - (int64_t)(random64() >> 2);
		op.value = ADDR(value);
		op.value_len = encode(value, e->argument);
		if (!freezing && !(op.flags & KDICT_F_KEEP_TTL) && !below(10))
			op.flags |= KDICT_F_LEASE;
	}
	if (op.code == KDICT_OP_INCR) {
		e->argument = 1 + below(9);
		op.delta = e->argument;
	}
	if ((op.code == KDICT_OP_EXPIRE || op.flags & KDICT_F_RENEW) && !freezing)
		op.ttl_ms = HOUR_MS;
	if (op.flags & KDICT_F_IF_VERSION)
		op.if_version = version;
	if (op.code == KDICT_OP_GET || op.flags & KDICT_F_OLD) {
		op.buf = ADDR(buf);
		op.buf_size = VALUE_SIZE;
	}
	e->code = op.code;
	e->flags = op.flags;
	e->if_version = op.if_version;
	return op;
}

/* A batch can meet a table that is gone, and is then cut short. */
static void run_in_library(struct kdict_op *ops, unsigned int nr, size_t *done)
{
	int err = kdict_batch(handle, ops, nr, done);

	assert_true(!err || err == -EIDRM);
	*operations += *done;
}

static void work_once(unsigned int thread, unsigned int nr, uint64_t *versions)
{
	char values[BATCH][VALUE_SIZE], bufs[BATCH][VALUE_SIZE];
	struct kdict_op ops[BATCH];
	struct event events[BATCH];
	unsigned int keys[BATCH];
	uint64_t start, end;
	size_t done = nr;

	for (unsigned int i = 0; i < nr; i++) {
		keys[i] = below(HOT_KEYS);
		ops[i] = random_op(&events[i], versions[keys[i]], values[i], bufs[i]);
		ops[i].key = ADDR(hot[keys[i]]);
		ops[i].key_len = 1;
	}
	start = ++ticks;
	if (mapped)
		run_in_library(ops, nr, &done);
	else if (nr > 1)
		assert_ret(run_batch(table, ops, nr), nr);
	else
		run_op(table, ops);
	end = ++ticks;
	for (unsigned int i = 0; i < done; i++) {
		struct event *e = &events[i];

		e->start = start;
		e->end = end;
		e->result = ops[i].result;
		if (ops[i].buf && !e->result.error && e->result.flags & KDICT_R_FOUND)
			e->seen = decode(bufs[i], e->result.len);
		versions[keys[i]] = e->result.version ?: 1;
		history_add(&histories[keys[i]], thread, *e);
	}
}

static void *work(void *arg)
{
	unsigned int thread = ADDR(arg);
	uint64_t versions[HOT_KEYS] = { 1, 1, 1 };

	random_stream(1 + round_number * WORKERS + thread);
	for (unsigned int done = 0, nr; done < CALLS; done += nr) {
		nr = below(3) ? 1 : 1 + below(BATCH);
		work_once(thread, nr, versions);
	}
	workers_left--;
	return NULL;
}

static void stop_here(int signal)
{
	poll(NULL, 0, 1 << mix(++stops) % 9);
}

static void set_stopping(bool on)
{
	struct itimerval often = { { .tv_usec = 1000 * on }, { .tv_usec = 1000 * on } };

	assert_sys(setitimer(ITIMER_VIRTUAL, &often, NULL));
}

static void allow_stops(int how)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGVTALRM);
	assert_ret(pthread_sigmask(how, &set, NULL), 0);
}

/* There are too many gets to record, so keep those that were stopped, and a few others. */
static void *read_mapping(void *arg)
{
	unsigned int thread = ADDR(arg);
	char buf[VALUE_SIZE];

	random_stream(1 + round_number * WORKERS + thread);
	allow_stops(SIG_UNBLOCK);
	for (; workers_left; mapped_gets++) {
		unsigned int key = mapped_gets % HOT_KEYS, before = stops;
		struct event e = { .start = ++ticks, .code = KDICT_OP_GET, .unversioned = true };
		ssize_t len = kdict_get(handle, hot[key], 1, buf, sizeof(buf));

		e.end = ++ticks;
		if (len == -EIDRM || (stops == before && mapped_gets % 1009))
			continue;
		e.result.error = len < 0 ? len : 0;
		e.result.flags = len < 0 ? 0 : KDICT_R_FOUND;
		e.seen = len < 0 ? 0 : decode(buf, len);
		if (histories[key].length[thread] < HISTORY_LENGTH)
			history_add(&histories[key], thread, e);
	}
	return NULL;
}

static void add_to_all(struct event *events, uint64_t start, uint64_t end)
{
	for (int key = 0; key < HOT_KEYS; key++) {
		events[key].start = start;
		events[key].end = end;
		history_add(&histories[key], DISTURBER, events[key]);
	}
}

static void note_record(const struct kdict_record *record, void *data)
{
	uint64_t key = parse_decimal(record->data, record->key_len);
	struct event *events = data;

	if (key >= HOT_KEYS)
		return;
	/* Only a key that was removed and put again may come twice; the last will do. */
	events[key].result = (struct kdict_result){ 0, KDICT_R_FOUND, .version = record->version };
	events[key].seen = decode(record->data + record->key_len, record->value_len);
}

/* A key that a scan returns had that value at some moment; one it omits was absent at some. */
static void scan(void)
{
	struct event events[HOT_KEYS];
	uint64_t start = ++ticks;
	int ret;

	for (int key = 0; key < HOT_KEYS; key++)
		events[key] = (struct event){ .code = KDICT_OP_GET, .result.error = -ENOENT };
	ret = scan_rest(assert_ok(scan_open(table, SCAN_ALL, NULL)), 1 + below(4000),
			note_record, events);
	if (ret == -ESTALE && (settings.scheme || settings.family))
		return;
	assert_ok(ret);
	add_to_all(events, start, ++ticks);
}

static void change_all(uint16_t code)
{
	struct event events[HOT_KEYS];
	uint64_t start = ++ticks, end, version = 0;

	if (code == EVENT_PRUNE)
		assert_ok(prune(table, ""));
	else
		assert_ret(code == EVENT_CLEAR ? call(table, KDICT_IOC_CLEAR, NULL) : freeze(table), 0);
	end = ++ticks;
	if (code == EVENT_FREEZE) {
		const struct kdict_image *image = image_map(table);

		version = image->version;
		assert_sys(munmap((void *)image, image->size));
	}
	for (int key = 0; key < HOT_KEYS; key++)
		events[key] = (struct event){ .code = code, .result.version = version };
	add_to_all(events, start, end);
}

static void replace_or_drop(void)
{
	struct event events[HOT_KEYS];
	int next = assert_ok(create("", NULL, &these));
	uint64_t entries, start = ++ticks;

	if (below(2))
		assert_ret(drop(NAME), 0);
	assert_ret(publish(next, NAME, 0), 0);
	for (int key = 0; key < HOT_KEYS; key++)
		events[key] = (struct event){ .code = EVENT_REPLACE };
	add_to_all(events, start, ++ticks);
	close(next);
	assert_ok(kdict_count(handle, &entries));
}

/* Reclaim moves the hot keys, which are in use, out of the blocks that it takes. */
static void press(void)
{
	static char value[VALUE_SIZE];
	struct kdict_op op = OP(PUT, .value = ADDR(value), .value_len = below(VALUE_SIZE),
				.ttl_ms = below(2) * below(20));

	assert_ret(bulk(table, op, decimal, HOT_KEYS + below(300), 100), 100);
	if (below(2))
		force_reclaim();
}

/* Writers are paused, and a cache evicts and moves entries. */
static void lower_limit_and_raise_it(void)
{
	assert_ret(set_limit(table, caching ? CACHE_SIZE * 3 / 4 : 64 * MIB), 0);
	assert_ret(set_limit(table, these.max_bytes), 0);
}

static void disturb(void)
{
	for (int i = 0; workers_left && i < HISTORY_LENGTH - 2; i++) {
		unsigned int pick = below(16), nr = 1 + below(300);

		if (caching && below(2)) {
			press();
		} else if (mapped && !below(20)) {
			replace_or_drop();
		} else if (pick < 5) {
			uint64_t ttl_ms = freezing || below(4) ? 0 : 1 + below(20);

			assert_ret(bulk(table, OP(PUT, .ttl_ms = ttl_ms), decimal, HOT_KEYS, nr), nr);
		} else if (pick < 9) {
			bulk(table, OP(REMOVE), decimal, HOT_KEYS, 300);
		} else if (pick < 11) {
			assert_ret(call(table, KDICT_IOC_REHASH, NULL), 0);
		} else if (pick < 13) {
			scan();
		} else if (pick < 14) {
			shape(table);
			lower_limit_and_raise_it();
		} else if (pick < 15 || !freezing) {
			change_all(below(2) ? EVENT_CLEAR : EVENT_PRUNE);
		} else {
			break;
		}
	}
	if (freezing)
		change_all(EVENT_FREEZE);
}

static void play_round(void)
{
	pthread_t threads[WORKERS];

	freezing = round_number % 3 == 1;
	caching = round_number % 3 == 2;
	mapped = round_number % 2 == 0 && may_map();
	these = settings;
	these.flags = mapped ? KDICT_TABLE_MAPPED : 0;
	if (caching) {
		these.flags |= KDICT_TABLE_RECLAIMABLE;
		these.max_bytes = CACHE_SIZE;
	}
	assert_ok(kdict_create(&handle, NAME, KDICT_OPEN_EXCL, NULL, &these));
	table = kdict_fd(handle);
	workers_left = WORKERS - mapped;
	for (int key = 0; key < HOT_KEYS; key++) {
		memset(histories[key].length, 0, sizeof(histories[key].length));
		histories[key].evicts = caching;
	}

	for (uintptr_t i = 0; i < WORKERS; i++)
		assert_ret(pthread_create(&threads[i], NULL, mapped && !i ? read_mapping : work,
					  (void *)i), 0);
	set_stopping(mapped);
	disturb();
	set_stopping(false);
	for (int i = 0; i < WORKERS; i++)
		assert_ret(pthread_join(threads[i], NULL), 0);
	scan();

	for (int key = 0; key < HOT_KEYS; key++) {
		if (history_is_linearizable(&histories[key]))
			continue;
		history_print(&histories[key]);
		fail_msg("round %u: the history of key %d is not linearizable", round_number, key);
	}
}

static void histories_are_linearizable(void)
{
	uint64_t resizes = 0, redraws = 0, evictions = 0;

	random_stream(0);
	signal(SIGVTALRM, stop_here);
	allow_stops(SIG_BLOCK);
	for (; running() || round_number < (may_map() ? 6 : 3); round_number++) {
		play_round();
		resizes += stats(table).resizes;
		redraws += stats(table).redraws;
		evictions += stats(table).evictions;
		kdict_close(handle);
		assert_ret(drop(NAME), 0);
	}
	note("%u rounds, with %" PRIu64 " resizes, %" PRIu64 " redraws and %" PRIu64 " evictions",
	     round_number, resizes, redraws, evictions);
	if (mapped_gets)
		note("%" PRIu64 " gets by the mapped reader, which was stopped %u times", mapped_gets,
		     stops);
}

int main(int argc, char **argv)
{
	static const struct CMUnitTest tests[] = {
		TEST(histories_are_linearizable),
	};

	return stress_main(argc, argv, tests, ARRAY_SIZE(tests));
}
