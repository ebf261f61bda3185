// SPDX-License-Identifier: GPL-2.0-only
#include "schemes_rig.h"

#define SEED	0x736368656d6573ULL

struct decimal {
	char text[12];
};

static struct decimal decimal(u32 number)
{
	struct decimal d;

	snprintf(d.text, sizeof(d.text), "%u", number);
	return d;
}

int kdict_rig_init(struct kunit *test)
{
	struct kdict_rig *rig = kunit_kzalloc(test, sizeof(*rig), GFP_KERNEL);

	if (!rig || kdict_test_heap_init(&rig->entries))
		return -ENOMEM;
	/* A limit that tests can lower. */
	kdict_quota_init(&rig->quota, kdict_account_root(), SZ_1G);
	rig->test = test;
	rig->rng.seed.key[0] = SEED;
	test->priv = rig;
	return 0;
}

static void destroy_index(struct kdict_rig *rig)
{
	if (rig->index)
		kdict_index_call(destroy, rig->index);
	rig->index = NULL;
}

void kdict_rig_exit(struct kunit *test)
{
	struct kdict_rig *rig = test->priv;

	if (!rig)
		return;
	if (test->status == KUNIT_FAILURE)
		kunit_info(test, "seed %#llx\n", SEED);
	destroy_index(rig);
	kdict_test_heap_destroy(&rig->entries);
	kdict_quota_destroy(&rig->quota);
}

static struct kdict_array *default_array(struct kdict_rig *rig)
{
	return rcu_dereference_raw(kdict_chain_of(rig->index)->array);
}

/* In place of the index that the rig has, if any. */
int kdict_rig_try_create(struct kdict_rig *rig, const struct kdict_settings *settings)
{
	siphash_key_t seed = { { kdict_rng_next(&rig->rng) } };
	struct kdict_index *index;

	destroy_index(rig);
	if (settings->scheme || settings->family)
		index = kdict_adapter_create(settings, &rig->quota, rig->name, &seed);
	else
		index = kdict_chain_create(settings, &rig->entries.heap, &rig->quota, rig->name);
	if (IS_ERR(index))
		return PTR_ERR(index);
	rig->index = index;
	if (!index->ops)
		kdict_universal_draw(&default_array(rig)->hash, &rig->rng);
	return 0;
}

struct kdict_rig *kdict_rig_create(struct kunit *test, const struct kdict_settings *settings)
{
	KUNIT_ASSERT_EQ(test, kdict_rig_try_create(test->priv, settings), 0);
	return test->priv;
}

/* Store @entry, or remove the key if that is NULL. */
static int write_key(struct kdict_rig *rig, struct kdict_key *key, struct kdict_entry *entry)
{
	struct kdict_index *index = rig->index;
	struct kdict_pos pos = {};
	int err;

	for (;;) {
		err = 0;
		kdict_index_lock(index, key, &pos);
		if (pos.entry && entry)
			kdict_index_replace(index, &pos, entry, kdict_ref_of(entry));
		else if (pos.entry)
			kdict_index_call(erase, index, &pos);
		else
			err = entry ? kdict_index_call(insert, index, key, &pos, entry) : -ENOENT;
		kdict_index_unlock(index, &pos);
		if (err != KDICT_NO_SLOT)
			break;
		err = kdict_index_call(make_room, index, key, &pos);
		if (err)
			break;
	}
	if (pos.entry)
		kdict_heap_discard(&rig->entries.heap, pos.entry);
	kdict_index_call(finish, index, &pos);
	cond_resched();
	return err;
}

int kdict_rig_put_text(struct kdict_rig *rig, const char *text)
{
	struct kdict_key key = KDICT_KEY(text, strlen(text));
	struct kdict_entry *entry = kdict_test_entry(rig->test, &rig->entries, &key, 0);
	int err = write_key(rig, &key, entry);

	if (err)
		kdict_heap_discard(&rig->entries.heap, entry);
	return err;
}

int kdict_rig_put(struct kdict_rig *rig, u32 number)
{
	struct decimal d = decimal(number);

	return kdict_rig_put_text(rig, d.text);
}

void kdict_rig_remove(struct kdict_rig *rig, u32 number)
{
	struct decimal d = decimal(number);

	KUNIT_ASSERT_EQ_MSG(rig->test, write_key(rig, &KDICT_KEY(d.text, strlen(d.text)), NULL), 0,
			    "key %u", number);
}

bool kdict_rig_has_text(struct kdict_rig *rig, const char *text)
{
	struct kdict_key key = KDICT_KEY(text, strlen(text));
	struct kdict_entry *entry;
	bool wrong;

	rcu_read_lock();
	entry = kdict_index_find(rig->index, &key);
	wrong = entry && !kdict_entry_has_key(entry, &key);
	rcu_read_unlock();
	KUNIT_ASSERT_FALSE_MSG(rig->test, wrong, "%s found the entry of another key", text);
	return entry;
}

bool kdict_rig_has(struct kdict_rig *rig, u32 number)
{
	struct decimal d = decimal(number);

	return kdict_rig_has_text(rig, d.text);
}

void kdict_rig_fill(struct kdict_rig *rig, u32 from, u32 to)
{
	for (; from < to; from++)
		KUNIT_ASSERT_EQ_MSG(rig->test, kdict_rig_put(rig, from), 0, "key %u", from);
}

/* These keys and no others. */
void kdict_rig_assert_holds(struct kdict_rig *rig, u32 from, u32 to)
{
	u32 i;

	KUNIT_ASSERT_EQ(rig->test, kdict_rig_stat(rig).entries, to - from);
	for (i = from / 2; i < to + 16; i++)
		KUNIT_ASSERT_EQ_MSG(rig->test, kdict_rig_has(rig, i), i >= from && i < to,
				    "key %u", i);
}

static void tally(struct kdict_entry *entry, void *arg)
{
	u32 number = kdict_horner(entry->data, entry->key_len, 10, '0', KDICT_RIG_KEYS);
	struct kdict_rig *rig = arg;

	rig->visits[number]++;
	rig->haul[rig->hauled++ % KDICT_RIG_KEYS] = number;
}

int kdict_rig_step(struct kdict_rig *rig, struct kdict_cursor *cursor)
{
	int err;

	rig->hauled = 0;
	rcu_read_lock();
	err = kdict_index_call(walk, rig->index, cursor, tally, rig);
	rcu_read_unlock();
	return err;
}

struct kdict_stat kdict_rig_stat(struct kdict_rig *rig)
{
	struct kdict_stat stat = {};

	kdict_index_call(stat, rig->index, &stat);
	return stat;
}

struct kdict_shape *kdict_rig_shape(struct kdict_rig *rig)
{
	struct kdict_shape *shape = kunit_kzalloc(rig->test, sizeof(*shape), GFP_KERNEL);
	int err;

	KUNIT_ASSERT_NOT_NULL(rig->test, shape);
	err = kdict_index_call(shape, rig->index, shape);
	KUNIT_ASSERT_EQ(rig->test, err, 0);
	return shape;
}

struct kdict_layout *kdict_rig_layout(struct kdict_rig *rig)
{
	return kdict_adapter_of(rig->index)->layout;
}

struct kdict_spot kdict_rig_spot(struct kdict_rig *rig, u32 number)
{
	struct decimal d = decimal(number);
	struct kdict_spot spot = {};

	kdict_layout_find(kdict_rig_layout(rig), &KDICT_KEY(d.text, strlen(d.text)), &spot);
	return spot;
}

static unsigned long home_of(struct kdict_rig *rig, u32 number)
{
	struct decimal d = decimal(number);
	struct kdict_array *array;
	struct kdict_line *bucket;

	if (rig->index->ops)
		return kdict_rig_spot(rig, number).home;
	rcu_read_lock();
	array = default_array(rig);
	bucket = kdict_array_bucket(array, kdict_hash(&array->hash, d.text, strlen(d.text)));
	rcu_read_unlock();
	return (unsigned long)bucket;
}

u32 kdict_rig_collider(struct kdict_rig *rig, u32 like, u32 after)
{
	unsigned long home = home_of(rig, like);

	while (home_of(rig, ++after) != home)
		cond_resched();
	return after;
}
