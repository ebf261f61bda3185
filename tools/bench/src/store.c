// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "store.h"

#define CHUNK	1024
#define SAMPLE	256	/* keys whose deadlines, or places in a cache, are checked */
/* Redis's buffers count against its limit, and take the room of up to this many keys. */
#define BUFFER_KEYS	256

bool peer_selected(const struct peer *peer)
{
	return (options.peers || !peer->on_request) && selected(options.peers, peer->name);
}

/* The harness's side of a store; the peer's create() comes next. */
struct store store_new(const struct peer *peer, struct dataset *set)
{
	if (peer->prepare)
		peer->prepare();
	return (struct store){
		.peer = peer, .set = set, .stamps = zalloc_shared(set->count, sizeof(uint32_t)),
	};
}

void store_free(struct store *store)
{
	store->peer->destroy(store);
	munmap(store->stamps, store->set->count * sizeof(uint32_t));
}

void store_quiesce(struct store *store)
{
	while (store->peer->working && store->peer->working(store))
		sleep_ms(10);
}

/* Puts the next set->count ids. */
static void load_keys(struct store *store)
{
	struct dataset *set = store->set;
	struct trace trace = trace_new(set, CHUNK);
	bool counters = set->usage == USAGE_COUNTERS;

	for (uint32_t first = 0; first < set->count; first += CHUNK) {
		trace.count = MIN(CHUNK, set->count - first);
		trace_count_up(&trace, store->next_id);
		store->next_id += trace.count;
		for (size_t i = 0; i < trace.count; i++)
			store->stamps[first + i] = counters ? 1 : trace.ops[i].stamp;
		store->peer->load(store, trace.ops, trace.count);
	}
	trace_free(&trace);
}

/* Creates the store and puts every key of its dataset; into a cache, as many again. */
void store_fill(struct store *store)
{
	const struct peer *peer = store->peer;

	peer->create(store);
	if (peer->holds_nothing)
		return;

	load_keys(store);
	if (peer->seal)
		peer->seal(store);
	if (store->set->usage == USAGE_CACHE)
		load_keys(store);
	store_quiesce(store);
}

static void check_get(const struct store *store, const struct op *op)
{
	const struct dataset *set = store->set;

	if (op->id >= set->count ? op->found == -ENOENT :
	    op->found == (int)set->value_len &&
	    value_matches(set, op->id, store->stamps[op->id], op->value))
		return;
	die("%s gave a wrong answer for the key '%.*s' (result %d)", store->peer->name,
	    (int)op->key_len, op->key, op->found);
}

static void read_back(struct store *store, const struct op *ops, size_t count, bool all)
{
	ops_fn get = store->peer->get_batch ?: store->peer->get;
	struct trace trace = trace_new(store->set, CHUNK);
	size_t next = 0;

	while (next < count) {
		size_t n = 0;

		for (; next < count && n < CHUNK; next++)
			if (all || ops[next].stamp)
				trace_set(&trace, n++, ops[next].id, false);
		get(store, trace.ops, n);
		for (size_t i = 0; i < n; i++)
			check_get(store, &trace.ops[i]);
	}
	trace_free(&trace);
}

/* Replays operations that have run, comparing each get, then reads back each put. */
void store_check(struct store *store, struct op *ops, size_t count)
{
	if (store->peer->holds_nothing)
		return;
	for (size_t i = 0; i < count; i++) {
		if (ops[i].stamp)
			store->stamps[ops[i].id] = ops[i].stamp;
		else
			check_get(store, &ops[i]);
	}
	read_back(store, ops, count, false);
}

/* A pass of gets, unmeasured, that touches every page of a mapping. */
void store_touch(struct store *store)
{
	struct trace trace = trace_new(store->set, store->set->count);

	for (size_t i = 0; i < trace.count; i++)
		trace_set(&trace, i, i, false);
	store->peer->get(store, trace.ops, trace.count);
	store_check(store, trace.ops, trace.count);
	trace_free(&trace);
}

/* For operations that must have left the values as they were. */
void store_check_values(struct store *store, const struct op *ops, size_t count)
{
	read_back(store, ops, count, true);
}

void store_check_counters(struct store *store, const struct op *ops, size_t count)
{
	for (const struct op *op = ops; op < ops + count; op++)
		if ((uint32_t)op->found != ++store->stamps[op->id])
			die("%s counted to %d, not %u", store->peer->name, op->found,
			    store->stamps[op->id]);
}

/* The last keys have a time to live, which began no earlier than @since_ns. */
void store_check_deadlines(struct store *store, const struct op *ops, size_t count,
			   uint64_t since_ns)
{
	int64_t ttl_ms = store->set->ttl_ms;

	if (!ttl_ms || !store->peer->ms_left)
		return;
	for (size_t i = count - MIN(count, SAMPLE); i < count; i++) {
		int64_t left = store->peer->ms_left(store, &ops[i]);
		int64_t age = (now_ns() - since_ns) / 1000000;

		/* The margin is for clocks that move in ticks. */
		if (left <= 0 || left > ttl_ms + 10 || left < ttl_ms - age - 10)
			die("%s gave the key '%.*s' a wrong time to live (%lld ms)",
			    store->peer->name, (int)ops[i].key_len, ops[i].key, (long long)left);
	}
}

/* A cache has nearly all of the last keys that were put, with their values and deadlines. */
void store_check_newest(struct store *store, const struct op *ops, size_t count)
{
	struct trace trace = trace_new(store->set, MIN(count, SAMPLE));
	size_t missing = 0;

	ops += count - trace.count;
	for (size_t i = 0; i < trace.count; i++)
		trace_set(&trace, i, ops[i].id, false);
	store->peer->get(store, trace.ops, trace.count);
	for (size_t i = 0; i < trace.count; i++) {
		const struct op *op = &trace.ops[i];

		if (op->found == -ENOENT)
			missing++;
		else if (op->found == (int)store->set->value_len &&
			 value_matches(store->set, op->id, ops[i].stamp, op->value))
			store_check_deadlines(store, op, 1, 0);
		else
			die("%s's cache gave a wrong answer (result %d)", store->peer->name,
			    op->found);
	}
	if (missing > trace.count / 10)
		die("%s's cache lacks %zu of its %zu newest keys", store->peer->name, missing,
		    trace.count);
	trace_free(&trace);
}

/* A cache had @held keys before @puts of new ones: it is full, and evicted as many. */
void store_check_full(struct store *store, uint64_t held, uint64_t puts)
{
	int64_t now = store->peer->entries(store), count = store->set->count;
	int64_t drift = puts / 8 + BUFFER_KEYS;

	if (llabs(now - count) > count / 5 || llabs(now - (int64_t)held) > drift)
		die("%s's cache for %lld keys went from %llu to %lld in %llu puts",
		    store->peer->name, (long long)count, (unsigned long long)held, (long long)now,
		    (unsigned long long)puts);
}

struct scan_check {
	const struct store *store;
	char *key;
	bool *seen;
	uint32_t count;
};

static void check_entry(void *context, const void *key, size_t key_len,
			const void *value, size_t value_len)
{
	struct scan_check *check = context;
	const struct store *store = check->store;
	const struct dataset *set = store->set;
	uint32_t id = value_len == set->value_len ? value_id(value) : UINT32_MAX;

	if (id >= set->count || check->seen[id] ||
	    !value_matches(set, id, store->stamps[id], value) ||
	    (make_key(set, id, check->key) != key_len && key_len != set->key_size) ||
	    memcmp(key, check->key, key_len))
		die("a scan of %s gave a wrong entry for the key '%.*s'", store->peer->name,
		    (int)key_len, (const char *)key);
	check->seen[id] = true;
	check->count++;
}

/* Compares all that the store holds with all that it should. */
void store_check_scan(struct store *store)
{
	const struct dataset *set = store->set;
	struct scan_check check = {
		.store = store,
		.key = zalloc(1, set->key_size),
		.seen = zalloc(set->count, sizeof(bool)),
	};

	store->peer->scan(store, check_entry, &check);
	if (check.count != set->count)
		die("a scan of %s gave %u of %u keys", store->peer->name, check.count, set->count);
	free(check.key);
	free(check.seen);
}
