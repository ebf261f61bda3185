// SPDX-License-Identifier: MIT
/*
 * A BPF hash map, preallocated, and told the exact number of keys.  Its keys
 * have one size, so shorter ones are padded.  It has no batched lookup by key.
 */
#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "store.h"

#define DUMP_ENTRIES	1024

static void map_create(struct store *store)
{
	const struct dataset *set = store->set;

	store->fd = bpf_map_create(BPF_MAP_TYPE_HASH, "kdict_bench", set->key_size,
				   set->value_len, set->count, NULL);
	if (store->fd < 0)
		die("cannot create a BPF map: %m; be root, or leave bpf out of --peers");
	store->handle = zalloc(DUMP_ENTRIES, set->key_size + set->value_len);
}

static void map_destroy(struct store *store)
{
	close(store->fd);
	free(store->handle);
}

static void map_get(struct store *store, struct op *ops, size_t count)
{
	int len = store->set->value_len, fd = store->fd;

	for (struct op *op = ops, *end = ops + count; op < end; op++)
		op->found = bpf_map_lookup_elem(fd, op->key, op->value) ?: len;
}

static void map_put(struct store *store, struct op *ops, size_t count)
{
	int fd = store->fd;

	for (struct op *op = ops, *end = ops + count; op < end; op++)
		if (bpf_map_update_elem(fd, op->key, op->value, BPF_ANY))
			die("a BPF update failed: %m");
}

static void map_put_batch(struct store *store, struct op *ops, size_t count)
{
	for (size_t i = 0; i < count; i += BATCH) {
		__u32 n = MIN(BATCH, count - i);

		if (bpf_map_update_batch(store->fd, ops[i].key, ops[i].value, &n, NULL))
			die("a BPF batch update failed: %m");
	}
}

static void map_scan(struct store *store, visit_fn visit, void *context)
{
	size_t key_size = store->set->key_size, value_len = store->set->value_len;
	char *keys = store->handle, *values = keys + DUMP_ENTRIES * key_size;
	__u32 position, *from = NULL;
	int err;

	do {
		__u32 n = DUMP_ENTRIES;

		err = bpf_map_lookup_batch(store->fd, from, &position, keys, values, &n, NULL);
		if (err && err != -ENOENT)
			die("a BPF batch dump failed: %s", strerror(-err));
		for (size_t i = 0, got = n; i < got; i++)
			visit(context, keys + i * key_size, key_size, values + i * value_len,
			      value_len);
		from = &position;
	} while (!err);
}

const struct peer peer_bpf = {
	.name = "bpf",
	.create = map_create,
	.destroy = map_destroy,
	.load = map_put_batch,
	.get = map_get,
	.put = map_put,
	.put_batch = map_put_batch,
	.scan = map_scan,
};
