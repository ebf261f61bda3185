/* SPDX-License-Identifier: GPL-2.0-only */
/* A default index on its own, driven by hand: nothing resizes it unless a test says so. */
#ifndef _KDICT_FIXTURE_H
#define _KDICT_FIXTURE_H

#include <kunit/test.h>
#include <linux/prandom.h>

#include "index/dispatch.h"

/* Entries with no map, on a quota of their own. */
struct kdict_test_heap {
	struct kdict_quota quota;
	struct kdict_heap heap;
};

struct kdict_fixture {
	struct kunit *test;
	struct kdict_test_heap entries;
	struct kdict_quota quota;	/* counts the index alone */
	struct kdict_chain *chain;
	struct rnd_state rng;
	char name[KDICT_NAME_SIZE];
};

/* Two limbs: enough freedom to give a key any hash. */
struct kdict_test_key {
	u8 bytes[2 * KDICT_LIMB_BYTES];
};

void kdict_test_seed(struct kunit *test, struct rnd_state *rng);
u64 kdict_test_random(struct rnd_state *rng);
void kdict_test_draw(struct rnd_state *rng, struct kdict_hash *hash);
struct kdict_test_key kdict_test_numbered(u64 number);
struct kdict_test_key kdict_test_craft(struct rnd_state *rng, const struct kdict_hash *hash,
				       u64 like, u64 mask);

int kdict_test_heap_init(struct kdict_test_heap *h);
void kdict_test_heap_destroy(struct kdict_test_heap *h);
struct kdict_entry *kdict_test_entry(struct kunit *test, struct kdict_test_heap *h,
				     struct kdict_key *key, u32 value_len);
long kdict_test_bytes(struct kdict_test_heap *h, struct kdict_quota *quota);

int kdict_fixture_init(struct kunit *test);
void kdict_fixture_exit(struct kunit *test);
struct kdict_array *kdict_fixture_array(struct kdict_fixture *f);
int kdict_fixture_insert(struct kdict_fixture *f, struct kdict_test_key key);
void kdict_fixture_erase(struct kdict_fixture *f, struct kdict_test_key key);
bool kdict_fixture_has(struct kdict_fixture *f, struct kdict_test_key key);
int kdict_fixture_step(struct kdict_fixture *f);

#endif /* _KDICT_FIXTURE_H */
