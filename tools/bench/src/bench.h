/* SPDX-License-Identifier: MIT */
#ifndef BENCH_H
#define BENCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARRAY_SIZE(a)	(sizeof(a) / sizeof((a)[0]))
#define MIN(a, b)	((a) < (b) ? (a) : (b))
#define MAX(a, b)	((a) > (b) ? (a) : (b))

struct options {
	bool quick;
	bool icount;
	unsigned int rounds;
	const char *peers;	/* lists with commas; NULL selects all */
	const char *workloads;
	const char *works;
	const char *profile;
};

extern struct options options;

/* What a sample is a sample of. */
struct series {
	const char *part;
	const char *workload;
	const char *work;
	const char *peer;
};

void part_calls(void);
void part_growth(void);
void part_frozen(void);
void part_mapped(void);
void part_fallbacks(void);
void part_scaling(void);
void part_memory(void);
void part_load(void);
void part_full(void);

void die(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));
void *zalloc(size_t count, size_t size);
void *zalloc_shared(size_t count, size_t size);
char *scratch_path(const char *name);
bool selected(const char *list, const char *name);
uint64_t now_ns(void);
void find_two_cpus(void);
void pin_to_cpu(unsigned int which);
void sleep_ms(unsigned int ms);
void emit(const struct series *series, const char *unit, double value);

#endif /* BENCH_H */
