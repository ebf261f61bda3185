/* SPDX-License-Identifier: GPL-2.0-only */
/* A table is a map with an owner, a mode and perhaps a name. */
#ifndef _KDICT_TABLE_H
#define _KDICT_TABLE_H

#include <linux/rbtree.h>
#include <linux/refcount.h>

#include "map/map.h"

struct kdict_table {
	struct kdict_map map;
	refcount_t refs;	/* one for each holder, and one while it is named */
	kuid_t uid;

	/* Once others can reach the table, the registry's lock guards these. */
	kgid_t gid;
	umode_t mode;
	struct user_namespace *user_ns;	/* whose capabilities count */
	u64 net;			/* the number of the name's namespace */
	char name[KDICT_NAME_SIZE];	/* kept after a drop, to find the successor */
	struct rb_node node;
	struct list_head followers;
	bool was_followed;		/* lookups that hold no reference may remain */
	struct work_struct dispose_work;
};

/* It holds a reference, and is handed on to each table that replaces that one. */
struct kdict_follower {
	struct kdict_table __rcu *table;
	struct list_head node;
};

static inline struct kdict_table *kdict_table_get(struct kdict_table *table)
{
	refcount_inc(&table->refs);
	return table;
}

struct kdict_table *kdict_table_create(const struct kdict_settings *settings, kuid_t uid,
				       kgid_t gid, struct user_namespace *user_ns,
				       struct kdict_account *account);
void kdict_table_put(struct kdict_table *table);

#endif /* _KDICT_TABLE_H */
