// SPDX-License-Identifier: GPL-2.0-only
/* A packet path that looks keys up while its table is reloaded. */
#include <kunit/test.h>
#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/kdict.h>
#include <linux/kthread.h>

#include "registry/registry.h"

#define REPLACEMENTS	1000

struct packet_path {
	struct tasklet_struct tasklet;
	struct kdict_follower *follower;
	unsigned int lookups;
	unsigned int wrong;
	u32 newest;
};

static struct kdict_name name = { .name = "blocklist" };

/* Publish a table in which "k" is @generation, and with @follower follow it. */
static int reload(u32 generation, struct kdict_follower **follower)
{
	struct kdict_table *table = kdict_create(NULL);
	int err;

	if (IS_ERR(table))
		return PTR_ERR(table);
	err = kdict_store(table, "k", 1, &generation, sizeof(generation), 0, 0);
	if (!err && follower) {
		*follower = kdict_follow(table);
		err = PTR_ERR_OR_ZERO(*follower);
	}
	err = err ?: kdict_registry_publish(table, &name);
	kdict_close(table);
	return err;
}

static long generation_in(const void *value)
{
	return IS_ERR(value) ? PTR_ERR(value) : (long)get_unaligned((const u32 *)value);
}

static long generation_of(struct kdict_follower *follower)
{
	long generation;
	u32 len;

	rcu_read_lock();
	generation = generation_in(kdict_follower_lookup_rcu(follower, "k", 1, &len));
	rcu_read_unlock();
	return generation;
}

static void note_lookup(struct packet_path *path, long generation)
{
	path->lookups++;
	if (generation < path->newest || !in_serving_softirq())
		path->wrong++;
	else
		path->newest = generation;
}

static void receive_packets(struct tasklet_struct *tasklet)
{
	struct packet_path *path = from_tasklet(path, tasklet, tasklet);
	struct kdict_query queries[8];
	int i;

	for (i = 0; i < ARRAY_SIZE(queries); i++) {
		queries[i] = (struct kdict_query){ .key = "k", .key_len = 1 };
		note_lookup(path, generation_of(path->follower));
	}
	rcu_read_lock();
	kdict_follower_lookup_batch_rcu(path->follower, queries, ARRAY_SIZE(queries));
	for (i = 0; i < ARRAY_SIZE(queries); i++)
		note_lookup(path, generation_in(queries[i].value));
	rcu_read_unlock();
}

static int raise_softirqs(void *arg)
{
	struct packet_path *path = arg;

	while (!kthread_should_stop()) {
		local_bh_disable();
		tasklet_schedule(&path->tasklet);
		local_bh_enable();
		/* A lone CPU has the reloading to do as well. */
		if (num_online_cpus() == 1)
			usleep_range(100, 200);
		cond_resched();
	}
	return 0;
}

static void softirq_lookup_never_misses(struct kunit *test)
{
	struct packet_path path = {};
	struct task_struct *sender;
	int err = 0;
	u32 i;

	KUNIT_ASSERT_EQ(test, reload(0, &path.follower), 0);
	tasklet_setup(&path.tasklet, receive_packets);
	sender = kthread_run(raise_softirqs, &path, "kdict-packets");
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, sender);
	for (i = 1; i <= REPLACEMENTS && !err; i++) {
		err = reload(i, NULL);
		usleep_range(100, 200);
	}
	kthread_stop(sender);
	tasklet_kill(&path.tasklet);

	KUNIT_EXPECT_EQ(test, err, 0);
	KUNIT_EXPECT_GT(test, path.lookups, REPLACEMENTS);
	KUNIT_EXPECT_EQ(test, path.wrong, 0);
	KUNIT_EXPECT_EQ(test, generation_of(path.follower), REPLACEMENTS);
	kdict_unfollow(path.follower);
	KUNIT_EXPECT_EQ(test, kdict_registry_drop(&name), 0);
}

static void followers_move_together_and_end_at_a_drop(struct kunit *test)
{
	struct kdict_follower *first, *second;
	struct kdict_table *table;

	KUNIT_ASSERT_EQ(test, reload(1, &first), 0);
	table = kdict_follower_open(first);
	KUNIT_ASSERT_EQ(test, reload(2, &second), 0);
	KUNIT_EXPECT_EQ(test, kdict_lookup(table, "k", 1, NULL, 0), -EIDRM);
	KUNIT_EXPECT_EQ(test, PTR_ERR(kdict_follow(table)), -EIDRM);
	kdict_close(table);

	KUNIT_EXPECT_EQ(test, reload(3, NULL), 0);
	KUNIT_EXPECT_EQ(test, generation_of(first), 3);
	table = kdict_follower_open(second);
	KUNIT_EXPECT_EQ(test, kdict_remove(table, "k", 1), 0);
	kdict_close(table);
	KUNIT_EXPECT_EQ(test, generation_of(first), -ENOENT);
	kdict_unfollow(first);

	KUNIT_EXPECT_EQ(test, kdict_registry_drop(&name), 0);
	KUNIT_EXPECT_EQ(test, reload(4, NULL), 0);
	KUNIT_EXPECT_EQ(test, generation_of(second), -EIDRM);
	kdict_unfollow(second);
	KUNIT_EXPECT_EQ(test, kdict_registry_drop(&name), 0);
}

static struct kunit_case follow_cases[] = {
	KUNIT_CASE(softirq_lookup_never_misses),
	KUNIT_CASE(followers_move_together_and_end_at_a_drop),
	{}
};

static struct kunit_suite follow_suite = {
	.name = "kdict_follow",
	.test_cases = follow_cases,
};

kunit_test_suite(follow_suite);
