// SPDX-License-Identifier: GPL-2.0-only
#include <linux/slab.h>
#include <linux/user_namespace.h>

#include "table.h"

/* About what a new table takes. */
static long first_bytes(const struct kdict_settings *settings)
{
	return SZ_16K + settings->capacity * 16 + settings->min_buckets * 128;
}

static int init_map(struct kdict_table *table, const struct kdict_settings *settings,
		    struct kdict_account *account)
{
	memset(&table->map, 0, sizeof(table->map));
	return kdict_map_init(&table->map, settings, account, table->name, sizeof(*table));
}

/* An anonymous table with the default mode.  @settings are checked. */
struct kdict_table *kdict_table_create(const struct kdict_settings *settings, kuid_t uid,
				       kgid_t gid, struct user_namespace *user_ns,
				       struct kdict_account *account)
{
	struct kdict_request req = { .account = account, .need.bytes = first_bytes(settings) };
	struct kdict_table *table;
	int err;

	err = kdict_account_charge(account, KDICT_TABLES, 1);
	if (err)
		return ERR_PTR(err);
	table = kzalloc(sizeof(*table), KDICT_GFP);
	do {
		req.need.limit = table ? init_map(table, settings, account) : -ENOMEM;
	} while (kdict_reclaim(&req));
	err = req.need.limit;
	if (err) {
		kfree(table);
		kdict_account_uncharge(account, KDICT_TABLES, 1);
		return ERR_PTR(err);
	}

	refcount_set(&table->refs, 1);
	INIT_LIST_HEAD(&table->followers);
	table->uid = uid;
	table->gid = gid;
	table->mode = 0600;
	table->user_ns = get_user_ns(user_ns);
	return table;
}

/* May sleep. */
void kdict_table_put(struct kdict_table *table)
{
	struct kdict_account *account = table->map.core.quota.account;

	might_sleep();
	if (!refcount_dec_and_test(&table->refs))
		return;
	kdict_map_destroy(&table->map);
	put_user_ns(table->user_ns);
	kfree(table);
	kdict_account_uncharge(account, KDICT_TABLES, 1);
}
