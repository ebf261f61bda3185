// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "store.h"

#define CHUNK	1024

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

/* Creates the store and puts every key of its dataset. */
void store_fill(struct store *store)
{
	const struct peer *peer = store->peer;
	struct dataset *set = store->set;
	struct trace trace;

	peer->create(store);
	if (peer->holds_nothing)
		return;

	trace = trace_new(set, CHUNK);
	for (uint32_t first = 0; first < set->count; first += CHUNK) {
		size_t count = MIN(CHUNK, set->count - first);

		for (size_t i = 0; i < count; i++) {
			trace_set(&trace, i, first + i, true);
			store->stamps[first + i] = trace.ops[i].stamp;
		}
		peer->load(store, trace.ops, count);
	}
	trace_free(&trace);
	if (peer->seal)
		peer->seal(store);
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

static void read_back(struct store *store, const struct op *ops, size_t count)
{
	ops_fn get = store->peer->get_batch ?: store->peer->get;
	struct trace trace = trace_new(store->set, CHUNK);
	size_t next = 0;

	while (next < count) {
		size_t n = 0;

		for (; next < count && n < CHUNK; next++)
			if (ops[next].stamp)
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
	read_back(store, ops, count);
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
