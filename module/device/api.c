// SPDX-License-Identifier: GPL-2.0-only
/* The functions of include/linux/kdict.h. */
#include <linux/file.h>
#include <linux/kdict.h>
#include <linux/user_namespace.h>

#include "device.h"
#include "map/write.h"
#include "registry/registry.h"

/* Lookups whose cache misses overlap.  They share the stack with KASAN's red zones. */
#define PIPELINE	(IS_ENABLED(CONFIG_KASAN) ? 8 : 16)

struct kdict_table *kdict_create(const struct kdict_settings *settings)
{
	static const struct kdict_settings defaults;
	int err = settings ? kdict_settings_check(settings) : 0;

	if (err)
		return ERR_PTR(err);
	return kdict_table_create(settings ?: &defaults, GLOBAL_ROOT_UID, GLOBAL_ROOT_GID,
				  &init_user_ns, kdict_account_root());
}
EXPORT_SYMBOL_GPL(kdict_create);

struct kdict_table *kdict_open(struct net *net, const char *name)
{
	return kdict_registry_find(net, name);
}
EXPORT_SYMBOL_GPL(kdict_open);

struct kdict_table *kdict_open_fd(int fd, bool write)
{
	struct kdict_table *table = ERR_PTR(-EBADF);
	struct file *file = fget(fd);
	struct kdict_handle *handle;

	if (!file)
		return table;
	handle = kdict_handle_of(file);
	if (handle && (handle->writable || !write))
		table = kdict_table_get(handle->table);
	fput(file);
	return table;
}
EXPORT_SYMBOL_GPL(kdict_open_fd);

void kdict_close(struct kdict_table *table)
{
	kdict_table_put(table);
}
EXPORT_SYMBOL_GPL(kdict_close);

static __always_inline const void *lookup(struct kdict_map *map, struct kdict_key *key,
					  const struct kdict_probe *probe, u32 *value_len)
{
	struct kdict_view view __uninitialized;
	int err = kdict_key_check_len(key->len);

	if (err)
		return ERR_PTR(err);
	err = kdict_map_peek_probed(map, key, probe, &view);
	if (likely(err != -EIDRM))
		kdict_map_touch(map, &view);
	if (err)
		return ERR_PTR(err);
	*value_len = view.len;
	return view.value;
}

const void *kdict_lookup_rcu(struct kdict_table *table, const void *key, u32 key_len,
			     u32 *value_len)
{
	return lookup(&table->map, &KDICT_KEY(key, key_len), NULL, value_len);
}
EXPORT_SYMBOL_GPL(kdict_lookup_rcu);

void kdict_lookup_batch_rcu(struct kdict_table *table, struct kdict_query *queries,
			    unsigned int count)
{
	struct kdict_map *map = &table->map;
	struct kdict_array *array = kdict_index_array(map->core.index);
	struct kdict_probe probes[PIPELINE] __uninitialized;
	struct kdict_key keys[PIPELINE] __uninitialized;
	unsigned int i, n;

	for (; count; queries += n, count -= n) {
		n = min_t(unsigned int, count, PIPELINE);
		for (i = 0; i < n; i++) {
			keys[i] = KDICT_KEY(queries[i].key, queries[i].key_len);
			probes[i].bucket = NULL;
			probes[i].entry = NULL;
			if (array && !kdict_key_check_len(keys[i].len))
				kdict_probe_bucket(&probes[i], array, &keys[i]);
		}
		for (i = 0; i < n; i++)
			if (probes[i].bucket)
				kdict_probe_entry(&probes[i], array, &keys[i]);
		for (i = 0; i < n; i++)
			queries[i].value = lookup(map, &keys[i], &probes[i], &queries[i].value_len);
	}
}
EXPORT_SYMBOL_GPL(kdict_lookup_batch_rcu);

int kdict_lookup(struct kdict_table *table, const void *key, u32 key_len, void *buf, size_t size)
{
	const void *value;
	u32 len;
	int err;

	rcu_read_lock();
	value = kdict_lookup_rcu(table, key, key_len, &len);
	err = PTR_ERR_OR_ZERO(value) ?: len > size ? -ERANGE : 0;
	if (!err)
		memcpy(buf, value, len);
	rcu_read_unlock();
	return err ?: len;
}
EXPORT_SYMBOL_GPL(kdict_lookup);

int kdict_store(struct kdict_table *table, const void *key, u32 key_len, const void *value,
		u32 value_len, unsigned int flags, u64 ttl_ms)
{
	struct kdict_key k = KDICT_KEY(key, key_len);
	struct kdict_result result = {};
	struct kdict_write w __uninitialized;
	void *place;
	int err;

	if ((flags && flags != KDICT_F_IF_ABSENT && flags != KDICT_F_IF_PRESENT) ||
	    ttl_ms > KDICT_TTL_MAX_MS)
		return -EINVAL;
	err = value_len > KDICT_VALUE_MAX ? -E2BIG : kdict_key_check_len(key_len);
	if (err)
		return err;

	kdict_write_init(&w, &k, &result, flags, 0, ttl_ms);
	w.spec.value_len = value_len;
	place = kdict_write_begin(&table->map, &w);
	if (likely(place)) {
		memcpy(place, value, value_len);
		err = kdict_write_commit(&table->map, &w);
		if (likely(err <= 0))
			return err;
	}
	place = kdict_write_stage(&table->map, &w, true);
	if (IS_ERR(place))
		return PTR_ERR(place);
	memcpy(place, value, value_len);
	err = kdict_map_write(&table->map, &w);
	kdict_write_unstage(&table->map, &w);
	return err;
}
EXPORT_SYMBOL_GPL(kdict_store);

int kdict_remove(struct kdict_table *table, const void *key, u32 key_len)
{
	struct kdict_result result = {};
	struct kdict_key k = KDICT_KEY(key, key_len);
	struct kdict_write w __uninitialized;

	kdict_write_init(&w, &k, &result, KDICT_F_IF_PRESENT, 0, 0);
	return kdict_key_check_len(key_len) ?: kdict_map_write(&table->map, &w);
}
EXPORT_SYMBOL_GPL(kdict_remove);

int kdict_get_stat(struct kdict_table *table, struct kdict_stat *stat)
{
	*stat = (struct kdict_stat){};
	kdict_registry_describe(table, stat);
	return kdict_map_fresh_stat(&table->map, stat);
}
EXPORT_SYMBOL_GPL(kdict_get_stat);
