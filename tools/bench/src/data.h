/* SPDX-License-Identifier: MIT */
/* Keys, values and the order in which they are used: the same for every peer. */
#ifndef BENCH_DATA_H
#define BENCH_DATA_H

#include "bench.h"

/* Nothing expires during a run, even where the clock leaps over idle time. */
#define TTL_MS		(7 * 24 * 3600 * 1000ULL)

enum usage {
	USAGE_TABLE,		/* greater ids are absent */
	USAGE_COUNTERS,		/* the values are counters */
	USAGE_CACHE,		/* holds about @count keys, and evicts to take greater ids */
};

/* Keys are known by their ids, from 0 to @count - 1. */
struct dataset {
	const char *name;
	uint32_t count;
	enum usage usage;
	uint64_t ttl_ms;	/* of every key, in the stores that have expiry; or 0 */
	uint32_t key_size;	/* at least 16; for words, the longest rounded up to 8 */
	uint32_t value_len;	/* a multiple of 8 */
	char **words;		/* NULL if the keys are generated */
	char *text;		/* what @words point into */
	double *zipf;		/* cumulative weights, made on first use */
};

/*
 * The keys of consecutive operations lie @key_size apart, padded with zeroes,
 * and their values @value_len apart.  A timed loop thus reads its input in
 * order, and every cache miss is the store's own.
 */
struct op {
	char *key;
	char *value;		/* to put, or room for what a get finds */
	uint32_t key_len;
	int found;		/* a get's length or -ENOENT; an incr's new value */
	uint32_t id;
	uint32_t stamp;		/* which value of the key to put; 0 for a get */
};

struct trace {
	struct dataset *set;
	struct op *ops;
	size_t count;
};

enum order {
	ORDER_UNIFORM,
	ORDER_ABSENT,
	ORDER_ZIPF,
};

uint64_t scramble(uint64_t x);

struct dataset dataset_generated(const char *name, uint32_t count, uint32_t value_len);
struct dataset dataset_timed(const char *name, uint32_t count, enum usage usage);
struct dataset dataset_words(uint32_t at_most);
void dataset_free(struct dataset *set);
uint32_t make_key(const struct dataset *set, uint32_t id, char *key);
bool value_matches(const struct dataset *set, uint32_t id, uint32_t stamp, const void *value);
uint32_t value_id(const void *value);

struct trace trace_new(struct dataset *set, size_t count);
void trace_free(struct trace *trace);
void trace_set(struct trace *trace, size_t index, uint32_t id, bool write);
void trace_count_up(struct trace *trace, uint32_t first_id);
void trace_draw(struct trace *trace, enum order order, unsigned int write_percent, uint64_t seed);

#endif /* BENCH_DATA_H */
