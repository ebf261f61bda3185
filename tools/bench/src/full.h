/* SPDX-License-Identifier: MIT */
/* What the measurements of full tables share. */
#ifndef BENCH_FULL_H
#define BENCH_FULL_H

#include <kdict.h>

#include "data.h"

#define KIB		1024ULL
#define MIB		(1024 * KIB)
#define SECOND_NS	1000000000ULL
#define FULL_KEY_LEN	16
#define FULL_VALUE_MAX	MIB
#define RCU_NORMAL_FILE	"/sys/kernel/rcu_normal"

void full_overwrites(void);
void full_background(void);
void full_eviction(void);
void full_density(void);
void full_churn(void);
void full_waits(void);
void full_quota(void);

bool full_wanted(const char *workload, const char *work);
void full_emit(const char *workload, const char *work, const char *unit, double value);
void full_seed(void);
uint64_t full_random(void);
uint64_t full_own_ns(void);
unsigned long long full_exchange_setting(const char *path, unsigned long long value);

struct kdict *full_create(unsigned int flags, uint64_t max_bytes);
struct kdict_metrics full_metrics(struct kdict *table);
bool full_try_put(struct kdict *table, uint64_t id, size_t len, uint64_t ttl_ms);
void full_put(struct kdict *table, uint64_t id, size_t len, uint64_t ttl_ms);
void full_remove(struct kdict *table, uint64_t id);
bool full_get(struct kdict *table, uint64_t id, size_t len);
bool full_has(struct kdict *table, uint64_t id);

#endif /* BENCH_FULL_H */
