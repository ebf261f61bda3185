/* SPDX-License-Identifier: GPL-2.0-only */
/* A default index on its own, driven by hand: nothing resizes it unless a test says so. */
#ifndef _KDICT_FIXTURE_H
#define _KDICT_FIXTURE_H

#include <kunit/test.h>
#include <linux/prandom.h>

#include "index/dispatch.h"

struct kdict_fixture {
	struct kunit *test;
	struct kdict_quota quota;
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

int kdict_fixture_init(struct kunit *test);
void kdict_fixture_exit(struct kunit *test);
struct kdict_array *kdict_fixture_array(struct kdict_fixture *f);
int kdict_fixture_insert(struct kdict_fixture *f, struct kdict_test_key key);
void kdict_fixture_erase(struct kdict_fixture *f, struct kdict_test_key key);
bool kdict_fixture_has(struct kdict_fixture *f, struct kdict_test_key key);
int kdict_fixture_step(struct kdict_fixture *f);

#endif /* _KDICT_FIXTURE_H */
