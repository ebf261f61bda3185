/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef KDICT_BENCH_ENGINE_H
#define KDICT_BENCH_ENGINE_H

#include <linux/types.h>

#define BENCH_BATCH	64
#define BENCH_PEERS	2

struct bench_key {
	u64 word[2];
};

struct bench_value {
	u64 word[4];
};

/* Returns zero, -EBADMSG for a wrong answer, or the table's error. */
typedef int (*bench_fn)(void *table, const struct bench_key *keys, unsigned int count);

/* Each peer runs its own loops, so that its inline lookups stay inline. */
struct bench_peer {
	const char *name;
	void *(*create)(void);
	void (*destroy)(void *table);
	s64 (*count)(void *table);
	bool (*resizing)(void *table);
	bench_fn insert, replace, hit, miss;
	bench_fn hit_batch;	/* NULL if it has none */
};

extern const struct bench_peer bench_kdict, bench_rhashtable;
extern const struct bench_peer *const bench_peers[BENCH_PEERS];

static inline struct bench_value bench_value_of(const struct bench_key *key)
{
	return (struct bench_value){ { key->word[0], key->word[1], ~key->word[0], ~key->word[1] } };
}

/* Reads both ends, and so every cache line that the value lies in. */
static inline bool bench_value_ok(const struct bench_key *key, const void *value)
{
	const struct bench_value *found = value;

	return found->word[0] == key->word[0] && found->word[3] == ~key->word[1];
}

/* Keys are known by their ids. */
struct bench_key bench_key_of(u64 id);
u32 bench_random_below(u64 seed, u32 index, u32 limit);
u64 bench_settle(void);
void bench_touch_memory(void);
void bench_emit(const char *workload, const char *work, const struct bench_peer *peer,
		u64 ns, u32 ops);

int bench_throughput(u32 nr_keys, unsigned int round);
int bench_latency(const struct bench_peer *peer, u32 nr_keys, unsigned int round);

#endif /* KDICT_BENCH_ENGINE_H */
