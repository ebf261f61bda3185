// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>
#include <linux/nsproxy.h>
#include <linux/user_namespace.h>
#include <net/net_namespace.h>
#include <net/netns/generic.h>

#include "access.h"
#include "name.h"
#include "registry.h"

/*
 * Every user needs this lock to open a table, so nothing slow happens under it:
 * no allocation, no user copy and no freeing of a table.
 */
static DEFINE_MUTEX(registry_lock);
static struct rb_root tables = RB_ROOT;	/* by namespace, then by name */

static unsigned int pernet_id __read_mostly;

/*
 * A number that no other namespace ever has.  The kernel's net_cookie will not
 * do: Linux 5.10 leaves it zero until a BPF program asks for it.
 */
static u64 *net_number(struct net *net)
{
	return net_generic(net, pernet_id);
}

static struct net *current_net(void)
{
	return current->nsproxy->net_ns;
}

static int compare(u64 net, const char *name, const struct rb_node *node)
{
	const struct kdict_table *table = rb_entry(node, struct kdict_table, node);

	if (net != table->net)
		return net < table->net ? -1 : 1;
	return strcmp(name, table->name);
}

static bool sorts_before(struct rb_node *a, const struct rb_node *b)
{
	const struct kdict_table *table = rb_entry(a, struct kdict_table, node);

	return compare(table->net, table->name, b) < 0;
}

/* The table called @name or, with @after, the first in @net that sorts after it. */
static struct kdict_table *lookup(u64 net, const char *name, bool after)
	__must_hold(&registry_lock)
{
	struct rb_node *node = tables.rb_node;
	struct kdict_table *next = NULL;

	lockdep_assert_held(&registry_lock);
	while (node) {
		struct kdict_table *table = rb_entry(node, struct kdict_table, node);
		int order = compare(net, name, node);

		if (!order && !after)
			return table;
		if (order < 0)
			next = table;
		node = order < 0 ? node->rb_left : node->rb_right;
	}
	return after && next && next->net == net ? next : NULL;
}

static void name_table(struct kdict_table *table, struct net *net, const char *name)
	__must_hold(&registry_lock)
{
	struct user_namespace *user_ns = table->user_ns;

	table->user_ns = get_user_ns(net->user_ns);
	put_user_ns(user_ns);
	table->net = *net_number(net);
	/* See kdict_trace_name(). */
	data_race(memcpy(table->name, name, KDICT_NAME_SIZE));
	rb_add(&kdict_table_get(table)->node, &tables, sorts_before);
	/* Unloading would lose the table. */
	__module_get(THIS_MODULE);
}

/* The caller passes the name's reference to dispose(), once it has unlocked. */
static void unname_table(struct kdict_table *table)
	__must_hold(&registry_lock)
{
	rb_erase(&table->node, &tables);
	kdict_map_kill(&table->map);
}

static void dispose(struct kdict_table *table)
{
	if (refcount_read(&table->refs) > 1 || table->was_followed)
		kdict_map_purge(&table->map);
	kdict_table_put(table);
	/* The caller's descriptor, or the workqueue, still keeps us loaded. */
	module_put(THIS_MODULE);
}

/* With no check of permission: for the kernel's own use. */
struct kdict_table *kdict_registry_find(struct net *net, const char *name)
{
	struct kdict_table *table;

	mutex_lock(&registry_lock);
	table = lookup(*net_number(net), name, false);
	table = table ? kdict_table_get(table) : ERR_PTR(-ENOENT);
	mutex_unlock(&registry_lock);
	return table;
}

static struct kdict_table *open_named(u64 net, const char *name, u32 flags)
	__must_hold(&registry_lock)
{
	struct kdict_table *table = lookup(net, name, false);

	if (!table)
		return ERR_PTR(-ENOENT);
	if (flags & KDICT_OPEN_EXCL)
		return ERR_PTR(-EEXIST);
	if (!kdict_may_open(table, flags & KDICT_OPEN_WRITE))
		return ERR_PTR(-EACCES);
	return kdict_table_get(table);
}

static struct kdict_table *create(const struct kdict_open *args, struct net *net)
{
	struct kdict_account *account;
	struct kdict_table *table;
	kuid_t uid;
	kgid_t gid;
	int err;

	err = kdict_access_owner(&args->access, net->user_ns, &uid, &gid);
	if (err)
		return ERR_PTR(err);
	if (!kdict_name_allowed(args->name, net->user_ns, uid))
		return ERR_PTR(-EPERM);
	account = kdict_account_of(uid);
	if (IS_ERR(account))
		return ERR_CAST(account);
	table = kdict_table_create(&args->settings, uid, gid, net->user_ns, account);
	if (!IS_ERR(table) && args->access.set & KDICT_SET_MODE)
		table->mode = args->access.mode;
	return table;
}

static int check_open(const struct kdict_open *args)
{
	if (args->flags & ~(KDICT_OPEN_WRITE | KDICT_OPEN_CREATE | KDICT_OPEN_EXCL) || args->pad)
		return -EINVAL;
	if (args->flags & KDICT_OPEN_CREATE)
		return kdict_access_check(&args->access) ?: kdict_settings_check(&args->settings);
	if (args->flags & KDICT_OPEN_EXCL || memchr_inv(&args->access, 0, sizeof(args->access)) ||
	    memchr_inv(&args->settings, 0, sizeof(args->settings)))
		return -EINVAL;
	return 0;
}

struct kdict_table *kdict_registry_open(struct kdict_open *args)
{
	struct kdict_table *table, *new;
	struct net *net = current_net();
	int err = check_open(args);

	if (err)
		return ERR_PTR(err);
	if (args->flags & KDICT_OPEN_CREATE && !memchr_inv(args->name, 0, KDICT_NAME_SIZE))
		return create(args, net);
	err = kdict_name_resolve(args->name, net->user_ns);
	if (err)
		return ERR_PTR(err);

	mutex_lock(&registry_lock);
	table = open_named(*net_number(net), args->name, args->flags);
	mutex_unlock(&registry_lock);
	if (table != ERR_PTR(-ENOENT) || !(args->flags & KDICT_OPEN_CREATE))
		return table;

	new = create(args, net);
	if (IS_ERR(new))
		return new;
	mutex_lock(&registry_lock);
	table = open_named(*net_number(net), args->name, args->flags);
	if (table == ERR_PTR(-ENOENT)) {
		name_table(new, net, args->name);
		table = kdict_table_get(new);
	}
	mutex_unlock(&registry_lock);
	kdict_table_put(new);
	return table;
}

/* @table while it lives, and afterwards whichever has its name. */
struct kdict_table *kdict_registry_follow(struct kdict_table *table, bool write)
{
	mutex_lock(&registry_lock);
	if (kdict_map_state(&table->map) == KDICT_DEAD)
		table = open_named(table->net, table->name, write ? KDICT_OPEN_WRITE : 0);
	else
		kdict_table_get(table);
	mutex_unlock(&registry_lock);
	return table;
}

/* -EIDRM if @table has been dropped or replaced already. */
int kdict_registry_attach(struct kdict_follower *follower, struct kdict_table *table)
{
	int err = -EIDRM;

	mutex_lock(&registry_lock);
	if (kdict_map_state(&table->map) != KDICT_DEAD) {
		RCU_INIT_POINTER(follower->table, kdict_table_get(table));
		list_add(&follower->node, &table->followers);
		err = 0;
	}
	mutex_unlock(&registry_lock);
	return err;
}

static struct kdict_table *table_of(struct kdict_follower *follower)
	__must_hold(&registry_lock)
{
	return rcu_dereference_protected(follower->table, lockdep_is_held(&registry_lock));
}

void kdict_registry_detach(struct kdict_follower *follower)
{
	struct kdict_table *table;

	mutex_lock(&registry_lock);
	table = table_of(follower);
	list_del(&follower->node);
	mutex_unlock(&registry_lock);
	kdict_table_put(table);
}

struct kdict_table *kdict_registry_followed(struct kdict_follower *follower)
{
	struct kdict_table *table;

	mutex_lock(&registry_lock);
	table = kdict_table_get(table_of(follower));
	mutex_unlock(&registry_lock);
	return table;
}

/* Before @old is killed.  Its name's reference outlasts the grace period in dispose(). */
static void hand_followers_on(struct kdict_table *old, struct kdict_table *new)
	__must_hold(&registry_lock)
{
	struct kdict_follower *follower;

	list_for_each_entry(follower, &old->followers, node) {
		rcu_assign_pointer(follower->table, kdict_table_get(new));
		refcount_dec(&old->refs);
		old->was_followed = true;
	}
	list_splice_init(&old->followers, &new->followers);
}

static int may_publish(struct kdict_table *table, struct kdict_table *old,
		       const struct kdict_name *args, struct net *net)
	__must_hold(&registry_lock)
{
	if (table->name[0])
		return kdict_map_state(&table->map) == KDICT_DEAD ? -EIDRM : -EINVAL;
	if (!kdict_may_administer(table, net->user_ns) ||
	    !kdict_name_allowed(args->name, net->user_ns, table->uid))
		return -EPERM;
	if (!old)
		return 0;
	if (args->flags & KDICT_PUBLISH_EXCL)
		return -EEXIST;
	return kdict_may_administer(old, old->user_ns) ? 0 : -EPERM;
}

int kdict_registry_publish(struct kdict_table *table, struct kdict_name *args)
{
	struct net *net = current_net();
	struct kdict_table *old;
	int err;

	if (args->flags & ~KDICT_PUBLISH_EXCL || args->pad)
		return -EINVAL;
	err = kdict_name_resolve(args->name, net->user_ns);
	if (err)
		return err;

	mutex_lock(&registry_lock);
	old = lookup(*net_number(net), args->name, false);
	err = may_publish(table, old, args, net);
	if (!err) {
		if (old) {
			hand_followers_on(old, table);
			unname_table(old);
		}
		name_table(table, net, args->name);
	}
	mutex_unlock(&registry_lock);

	if (!err && old)
		dispose(old);
	return err;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_registry_publish);

int kdict_registry_drop(struct kdict_name *args)
{
	struct net *net = current_net();
	struct kdict_table *table;
	int err;

	err = args->flags || args->pad ? -EINVAL : kdict_name_resolve(args->name, net->user_ns);
	if (err)
		return err;

	mutex_lock(&registry_lock);
	table = lookup(*net_number(net), args->name, false);
	if (!table)
		err = -ENOENT;
	else if (!kdict_may_administer(table, table->user_ns))
		err = -EPERM;
	else
		unname_table(table);
	mutex_unlock(&registry_lock);

	if (!err)
		dispose(table);
	return err;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_registry_drop);

int kdict_registry_chmod(struct kdict_chmod *args)
{
	struct net *net = current_net();
	struct kdict_table *table;
	int err;

	if (args->access.set & KDICT_SET_UID)
		return -EINVAL;
	err = kdict_access_check(&args->access) ?: kdict_name_resolve(args->name, net->user_ns);
	if (err)
		return err;

	mutex_lock(&registry_lock);
	table = lookup(*net_number(net), args->name, false);
	err = table ? kdict_access_change(table, &args->access) : -ENOENT;
	mutex_unlock(&registry_lock);
	return err;
}

bool kdict_registry_may_administer(struct kdict_table *table)
{
	bool may;

	mutex_lock(&registry_lock);
	may = kdict_may_administer(table, table->user_ns);
	mutex_unlock(&registry_lock);
	return may;
}

/* The name and the access of @stat. */
void kdict_registry_describe(struct kdict_table *table, struct kdict_stat *stat)
{
	mutex_lock(&registry_lock);
	memcpy(stat->name, table->name, KDICT_NAME_SIZE);
	kdict_access_describe(table, &stat->access);
	mutex_unlock(&registry_lock);
}

static void hide_activity(struct kdict_stat *stat)
{
	stat->resizes = 0;
	stat->redraws = 0;
	stat->hits = 0;
	stat->misses = 0;
	stat->expiries = 0;
	stat->evictions = 0;
	stat->refusals = 0;
}

/* Fill in a zeroed @stat for the first table whose name sorts after @after. */
int kdict_registry_list(const char *after, struct kdict_stat *stat)
{
	struct kdict_table *table;
	bool readable;

	if (strnlen(after, KDICT_NAME_SIZE) == KDICT_NAME_SIZE)
		return -EINVAL;

	mutex_lock(&registry_lock);
	table = lookup(*net_number(current_net()), after, true);
	readable = table && kdict_may_open(kdict_table_get(table), false);
	mutex_unlock(&registry_lock);
	if (!table)
		return -ENOENT;

	kdict_map_stat(&table->map, stat);
	kdict_registry_describe(table, stat);
	kdict_table_put(table);
	if (!readable)
		hide_activity(stat);
	return 0;
}

static void dispose_work(struct work_struct *work)
{
	dispose(container_of(work, struct kdict_table, dispose_work));
}

static int __net_init number_namespace(struct net *net)
{
	static atomic64_t namespaces;

	*net_number(net) = atomic64_inc_return(&namespaces);
	return 0;
}

/* The whole host's namespaces are torn down one at a time: leave the slow part. */
static void __net_exit drop_namespace(struct net *net)
{
	for (;;) {
		struct kdict_table *table;

		mutex_lock(&registry_lock);
		table = lookup(*net_number(net), "", true);
		if (table)
			unname_table(table);
		mutex_unlock(&registry_lock);
		if (!table)
			return;
		INIT_WORK(&table->dispose_work, dispose_work);
		queue_work(kdict_wq, &table->dispose_work);
	}
}

static struct pernet_operations pernet_ops = {
	.init = number_namespace,
	.exit = drop_namespace,
	.id = &pernet_id,
	.size = sizeof(u64),
};

int kdict_registry_init(void)
{
	return register_pernet_subsys(&pernet_ops);
}

void kdict_registry_exit(void)
{
	unregister_pernet_subsys(&pernet_ops);
}
