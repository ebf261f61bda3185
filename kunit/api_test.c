// SPDX-License-Identifier: GPL-2.0-only
/* include/linux/kdict.h, as another module uses it. */
#include <kunit/test.h>
#include <linux/anon_inodes.h>
#include <linux/delay.h>
#include <linux/fdtable.h>
#include <linux/interrupt.h>
#include <linux/kdict.h>
#include <linux/nsproxy.h>
#include <net/net_namespace.h>

#include "device/device.h"
#include "registry/registry.h"

static int api_init(struct kunit *test)
{
	struct kdict_table *table = kdict_create(NULL);

	test->priv = IS_ERR(table) ? NULL : table;
	return PTR_ERR_OR_ZERO(table);
}

static void api_exit(struct kunit *test)
{
	if (test->priv)
		kdict_close(test->priv);
}

static void store_lookup_and_remove(struct kunit *test)
{
	struct kdict_table *table = test->priv;
	struct kdict_stat stat;
	char buf[8] = "";

	KUNIT_EXPECT_EQ(test, kdict_store(table, "k", 1, "a", 1, KDICT_F_IF_PRESENT, 0), -ENOENT);
	KUNIT_EXPECT_EQ(test, kdict_store(table, "k", 1, "one", 3, KDICT_F_IF_ABSENT, 0), 0);
	KUNIT_EXPECT_EQ(test, kdict_store(table, "k", 1, "b", 1, KDICT_F_IF_ABSENT, 0), -EEXIST);
	KUNIT_EXPECT_EQ(test, kdict_lookup(table, "k", 1, buf, 2), -ERANGE);
	KUNIT_EXPECT_EQ(test, kdict_lookup(table, "k", 1, buf, 3), 3);
	KUNIT_EXPECT_STREQ(test, buf, "one");
	KUNIT_EXPECT_EQ(test, kdict_get_stat(table, &stat), 0);
	KUNIT_EXPECT_EQ(test, stat.entries, 1);
	KUNIT_EXPECT_EQ(test, kdict_remove(table, "k", 1), 0);
	KUNIT_EXPECT_EQ(test, kdict_remove(table, "k", 1), -ENOENT);
	KUNIT_EXPECT_EQ(test, kdict_lookup(table, "k", 1, buf, 3), -ENOENT);
}

static void bad_arguments(struct kunit *test)
{
	const struct kdict_settings unlimited_cache = { .flags = KDICT_TABLE_EVICT };
	struct kdict_table *table = test->priv;

	KUNIT_EXPECT_EQ(test, PTR_ERR(kdict_create(&unlimited_cache)), -EINVAL);
	KUNIT_EXPECT_EQ(test, PTR_ERR(kdict_open_fd(INT_MAX, false)), -EBADF);
	KUNIT_EXPECT_EQ(test, kdict_store(table, "", 0, "", 0, 0, 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, kdict_store(table, "k", 1, "", 0, KDICT_F_LEASE, 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, kdict_store(table, "k", 1, "", 0, 0, U64_MAX), -EINVAL);
	KUNIT_EXPECT_EQ(test, kdict_store(table, "k", 1, "", KDICT_VALUE_MAX + 1, 0, 0), -E2BIG);
	KUNIT_EXPECT_EQ(test, kdict_lookup(table, "", KDICT_KEY_MAX + 1, NULL, 0), -E2BIG);
	KUNIT_EXPECT_EQ(test, kdict_remove(table, "", 0), -EINVAL);
}

/* Through every size class, and past the last. */
static void values_of_every_size(struct kunit *test)
{
	const u32 max = KDICT_SMALL_MAX + 100;
	u8 *value = kunit_kmalloc(test, max, GFP_KERNEL);
	u8 *buf = kunit_kmalloc(test, max, GFP_KERNEL);
	u32 len;

	KUNIT_ASSERT_TRUE(test, value && buf);
	for (len = 0; len <= max; len++) {
		memset(value, len, len);
		KUNIT_ASSERT_EQ(test, kdict_store(test->priv, &len, 4, value, len, 0, 0), 0);
	}
	for (len = 0; len <= max; len++) {
		KUNIT_ASSERT_EQ(test, kdict_lookup(test->priv, &len, 4, buf, max), len);
		KUNIT_ASSERT_NULL(test, memchr_inv(buf, len, len));
	}
}

static void entry_expires(struct kunit *test)
{
	KUNIT_ASSERT_EQ(test, kdict_store(test->priv, "soon", 4, "", 0, 0, 1), 0);
	KUNIT_ASSERT_EQ(test, kdict_store(test->priv, "late", 4, "", 0, 0, KDICT_TTL_MAX_MS), 0);
	msleep(20);
	KUNIT_EXPECT_EQ(test, kdict_lookup(test->priv, "soon", 4, NULL, 0), -ENOENT);
	KUNIT_EXPECT_EQ(test, kdict_lookup(test->priv, "late", 4, NULL, 0), 0);
}

/* A lookup that was held up until the deadline of an entry that has been replaced since. */
static void renewed_key_is_not_taken_for_expired(struct kunit *test)
{
	struct kdict_map *map = &((struct kdict_table *)test->priv)->map;
	struct kdict_entry *first, *again[3];
	ktime_t expires;

	KUNIT_ASSERT_EQ(test, kdict_store(test->priv, "k", 1, "", 0, 0, 100000), 0);
	rcu_read_lock();
	first = kdict_index_find(map->core.index, &KDICT_KEY("k", 1));
	expires = kdict_entry_expires(first);
	again[0] = kdict_map_look_again(map, "k", 1, first, expires);
	again[1] = kdict_map_look_again(map, "k", 1, first, expires - 1);
	again[2] = kdict_map_look_again(map, "k", 1, first + 1, expires);
	rcu_read_unlock();
	KUNIT_EXPECT_NULL_MSG(test, again[0], "the same entry and deadline");
	KUNIT_EXPECT_PTR_EQ_MSG(test, again[1], first, "renewed in place");
	KUNIT_EXPECT_PTR_EQ_MSG(test, again[2], first, "replaced");
}

static void batch_answers_each_query(struct kunit *test)
{
	struct kdict_query queries[37];
	long answers[ARRAY_SIZE(queries)];
	u32 keys[ARRAY_SIZE(queries)], i;

	for (i = 0; i < ARRAY_SIZE(queries); i++) {
		keys[i] = i;
		queries[i] = (struct kdict_query){ .key = &keys[i], .key_len = i == 20 ? 0 : 4 };
		if (i % 2)
			KUNIT_ASSERT_EQ(test, kdict_store(test->priv, &i, 4, &i, 4, 0, 0), 0);
	}
	rcu_read_lock();
	kdict_lookup_batch_rcu(test->priv, queries, ARRAY_SIZE(queries));
	for (i = 0; i < ARRAY_SIZE(queries); i++)
		answers[i] = IS_ERR(queries[i].value) ? PTR_ERR(queries[i].value) :
							get_unaligned((u32 *)queries[i].value);
	rcu_read_unlock();
	for (i = 0; i < ARRAY_SIZE(queries); i++)
		KUNIT_EXPECT_EQ(test, answers[i], i == 20 ? -EINVAL : i % 2 ? (long)i : -ENOENT);
}

struct packet_path {
	struct tasklet_struct tasklet;
	struct kdict_table *table;
	unsigned int lookups;
	unsigned int wrong;
};

static void look_up_in_softirq(struct tasklet_struct *tasklet)
{
	struct packet_path *path = from_tasklet(path, tasklet, tasklet);
	char buf[4];

	path->lookups++;
	path->wrong += !in_serving_softirq() || kdict_lookup(path->table, "k", 1, buf, 4) != 4 ||
		       memcmp(buf, "deny", 4);
}

static void lookup_from_softirq_while_the_table_grows(struct kunit *test)
{
	struct packet_path path = { .table = test->priv };
	int err = kdict_store(path.table, "k", 1, "deny", 4, 0, 0);
	u32 i;

	tasklet_setup(&path.tasklet, look_up_in_softirq);
	for (i = 0; i < 5000 && !err; i++) {
		local_bh_disable();
		tasklet_schedule(&path.tasklet);
		local_bh_enable();
		err = kdict_store(path.table, &i, 4, "", 0, 0, 0);
	}
	tasklet_kill(&path.tasklet);
	KUNIT_EXPECT_EQ(test, err, 0);
	KUNIT_EXPECT_GT(test, path.lookups, 0);
	KUNIT_EXPECT_EQ(test, path.wrong, 0);
}

static void named_table_until_it_is_dropped(struct kunit *test)
{
	struct kdict_name name = { .name = "kunit" };
	struct net *net = current->nsproxy->net_ns;
	struct kdict_table *table;

	KUNIT_ASSERT_EQ(test, PTR_ERR(kdict_open(net, "kunit")), -ENOENT);
	KUNIT_ASSERT_EQ(test, kdict_store(test->priv, "k", 1, "", 0, 0, 0), 0);
	KUNIT_ASSERT_EQ(test, kdict_registry_publish(test->priv, &name), 0);
	table = kdict_open(net, "kunit");
	KUNIT_EXPECT_EQ(test, kdict_registry_drop(&name), 0);

	KUNIT_ASSERT_PTR_EQ(test, table, test->priv);
	KUNIT_EXPECT_EQ(test, kdict_lookup(table, "k", 1, NULL, 0), -EIDRM);
	KUNIT_EXPECT_EQ(test, kdict_store(table, "k", 1, "", 0, 0, 0), -EIDRM);
	kdict_close(table);
}

static void frozen_table_answers_and_refuses_writes(struct kunit *test)
{
	struct kdict_table *table = test->priv;
	u32 i, value;

	for (i = 0; i < 5000; i++)
		KUNIT_ASSERT_EQ(test, kdict_store(table, &i, 4, &i, 4, 0, 0), 0);
	KUNIT_ASSERT_EQ(test, kdict_map_freeze(&table->map), 0);
	for (i = 0; i < 5000; i++) {
		KUNIT_ASSERT_EQ(test, kdict_lookup(table, &i, 4, &value, 4), 4);
		KUNIT_ASSERT_EQ(test, value, i);
		KUNIT_ASSERT_EQ(test, kdict_lookup(table, &i, 3, &value, 4), -ENOENT);
	}
	KUNIT_EXPECT_EQ(test, kdict_store(table, "k", 1, "", 0, 0, 0), -EROFS);
	KUNIT_EXPECT_EQ(test, kdict_remove(table, &value, 4), -EROFS);
}

static struct kdict_table *open_again(void *table)
{
	return kdict_table_get(table);
}

/* Also closes @fd. */
static void expect_open_fd(struct kunit *test, int fd, bool write, int err)
{
	struct kdict_table *table;

	KUNIT_ASSERT_GE(test, fd, 0);
	table = kdict_open_fd(fd, write);
	close_fd(fd);
	KUNIT_EXPECT_EQ(test, PTR_ERR_OR_ZERO(table), err);
	if (IS_ERR(table))
		return;
	KUNIT_EXPECT_PTR_EQ(test, (void *)table, test->priv);
	kdict_close(table);
}

static void descriptor_gives_its_table_with_its_rights(struct kunit *test)
{
	static const struct file_operations other = { .owner = THIS_MODULE };

	expect_open_fd(test, kdict_handle_open(open_again, test->priv, true), true, 0);
	expect_open_fd(test, kdict_handle_open(open_again, test->priv, true), false, 0);
	expect_open_fd(test, kdict_handle_open(open_again, test->priv, false), false, 0);
	expect_open_fd(test, kdict_handle_open(open_again, test->priv, false), true, -EBADF);
	expect_open_fd(test, anon_inode_getfd("other", &other, test->priv, O_RDWR), false, -EBADF);
	KUNIT_EXPECT_EQ(test, kdict_store(test->priv, "k", 1, "", 0, 0, 0), 0);
}

static struct kunit_case api_cases[] = {
	KUNIT_CASE(store_lookup_and_remove),
	KUNIT_CASE(bad_arguments),
	KUNIT_CASE(values_of_every_size),
	KUNIT_CASE(entry_expires),
	KUNIT_CASE(renewed_key_is_not_taken_for_expired),
	KUNIT_CASE(batch_answers_each_query),
	KUNIT_CASE(lookup_from_softirq_while_the_table_grows),
	KUNIT_CASE(named_table_until_it_is_dropped),
	KUNIT_CASE(descriptor_gives_its_table_with_its_rights),
	KUNIT_CASE(frozen_table_answers_and_refuses_writes),
	{}
};

static struct kunit_suite api_suite = {
	.name = "kdict_api",
	.init = api_init,
	.exit = api_exit,
	.test_cases = api_cases,
};

kunit_test_suite(api_suite);
