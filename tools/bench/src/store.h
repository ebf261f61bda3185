/* SPDX-License-Identifier: MIT */
/* One interface over kdict and its peers, and the checking of what they return. */
#ifndef BENCH_STORE_H
#define BENCH_STORE_H

#include "data.h"

#define BATCH	64

struct store {
	const struct peer *peer;
	struct dataset *set;
	uint32_t *stamps;	/* by id: the value that each key should have */
	uint32_t next_id;	/* of a cache: the first that it has never seen */
	void *handle;		/* these two are the peer's */
	int fd;
};

/* Each peer runs its own loop: the harness adds no call to an operation. */
typedef void (*ops_fn)(struct store *store, struct op *ops, size_t count);
typedef void (*visit_fn)(void *context, const void *key, size_t key_len,
			 const void *value, size_t value_len);

/* What a peer lacks is NULL.  Any failure but a missing key ends the program. */
struct peer {
	const char *name;
	bool holds_nothing;
	bool on_request;		/* takes part only if --peers names it */
	bool slow_calls;		/* makes only the first of the single calls */

	void (*prepare)(void);		/* set-up that is never measured */
	void (*create)(struct store *store);
	void (*destroy)(struct store *store);
	ops_fn load;			/* the quickest way to fill it */
	void (*seal)(struct store *store);	/* once it has all of its dataset */
	bool (*working)(struct store *store);	/* in the background */
	uint64_t (*bytes)(struct store *store);	/* by its own account */
	uint64_t (*buckets)(struct store *store);
	uint64_t (*entries)(struct store *store);
	uint64_t (*kernel_gets)(struct store *store);
	int64_t (*ms_left)(struct store *store, const struct op *op);

	ops_fn get, put, get_batch, put_batch, incr, expire;
	void (*scan)(struct store *store, visit_fn visit, void *context);
};

extern const struct peer peer_ioctl, peer_kdict, peer_frozen, peer_bpf, peer_bpf_lru,
	peer_bpf_rhash, peer_redis, peer_redis_multi, peer_lmdb, peer_cdb, peer_mapped,
	peer_unmapped, peer_boost;

bool peer_selected(const struct peer *peer);
const char *redis_socket(void);

struct store store_new(const struct peer *peer, struct dataset *set);
void store_fill(struct store *store);
void store_quiesce(struct store *store);
void store_free(struct store *store);
void store_check(struct store *store, struct op *ops, size_t count);
void store_touch(struct store *store);
void store_check_scan(struct store *store);
void store_check_values(struct store *store, const struct op *ops, size_t count);
void store_check_counters(struct store *store, const struct op *ops, size_t count);
void store_check_deadlines(struct store *store, const struct op *ops, size_t count,
			   uint64_t since_ns);
void store_check_newest(struct store *store, const struct op *ops, size_t count);
void store_check_full(struct store *store, uint64_t held, uint64_t puts);

#endif /* BENCH_STORE_H */
