/* SPDX-License-Identifier: MIT */
/* The model of one table that test-full keeps, and the calls that it checks against that model. */
#ifndef TEST_FULL_MODEL_H
#define TEST_FULL_MODEL_H

#include "support.h"

#define LONGEST_VALUE	(160 << 10)
#define LONGEST_BATCH	64
/* No time to live lies between this and an hour. */
#define SHORT_TTL_MS	100

/* What the table should hold under one key. */
struct entry {
	bool present;		/* it was written, and has not been seen to be gone */
	bool leased;
	bool counter;		/* the value is @id in decimal, and not pattern(@id) */
	uint32_t len;
	uint64_t id;
	uint64_t ttl_ms;	/* as it was given, or zero */
	double earliest, latest; /* with @ttl_ms, the deadline lies between these */
};

struct model {
	int fd;
	struct kdict *reader;	/* reads through the mapping, if the table has one */
	bool owners_limit;	/* @limit is user_max_bytes, and not the table's own */
	bool evicts;
	uint64_t limit;
	uint64_t bare;		/* the bytes that the table holds when it is empty */
	uint64_t data, leases;	/* generous bytes for all present entries, and for the leases */
	uint64_t refusals;
	unsigned int nr_keys;	/* the keys from this one on have never been written */
	struct entry *entries;
};

extern struct model model;

/* Keys start with one of this many letters from 'a', so that a prefix selects a share of them. */
#define KEY_LETTERS 8

void check_limit(void);
void check_get(unsigned int key);
void check_all(void);
bool check_put(unsigned int key, struct entry new, uint16_t flags);
bool check_new_keys(const struct entry *new, unsigned int nr);
void check_incr(unsigned int key, uint64_t delta);
void check_expire(unsigned int key, uint64_t ttl_ms);
void check_remove(unsigned int key);
void check_prune(unsigned int letter);
void await_short_deadlines(void);

#endif /* TEST_FULL_MODEL_H */
