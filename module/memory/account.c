// SPDX-License-Identifier: GPL-2.0-only
/* The limits of each user and of the module, and the parameters that set them. */
#include <linux/cred.h>
#include <linux/moduleparam.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>
#include <linux/xarray.h>

#include "account.h"
#include "compat.h"

#define SHARE_OF_RAM	ULONG_MAX	/* until kdict_account_init() */

static unsigned long max_bytes = SHARE_OF_RAM;
static unsigned long user_max[KDICT_NR_RESOURCES] = {
	[KDICT_BYTES] = SHARE_OF_RAM,
	[KDICT_FD_BYTES] = SZ_16M,
	[KDICT_TABLES] = 1024,
	[KDICT_WAITERS] = 1024,
};

/* As for a ulong, but in one store: the limits are read with no lock. */
static int param_set_limit(const char *text, const struct kernel_param *param)
{
	unsigned long *limit = param->arg, value;
	int err = kstrtoul(text, 0, &value);

	if (!err)
		WRITE_ONCE(*limit, value);
	return err;
}

static const struct kernel_param_ops param_ops_limit = {
	.set = param_set_limit,
	.get = param_get_ulong,
};

#define param_check_limit	param_check_ulong

module_param(max_bytes, limit, 0644);
MODULE_PARM_DESC(max_bytes, "Memory for all tables (default: half of RAM; 0: no limit)");
module_param_named(user_max_bytes, user_max[KDICT_BYTES], limit, 0644);
MODULE_PARM_DESC(user_max_bytes, "Memory for one user's tables (default: an eighth of RAM)");
module_param_named(user_max_fd_bytes, user_max[KDICT_FD_BYTES], limit, 0644);
MODULE_PARM_DESC(user_max_fd_bytes, "Memory for one user's descriptors (default: 16 MiB)");
module_param_named(user_max_tables, user_max[KDICT_TABLES], limit, 0644);
MODULE_PARM_DESC(user_max_tables, "Tables of one user (default: 1024)");
module_param_named(user_max_waiters, user_max[KDICT_WAITERS], limit, 0644);
MODULE_PARM_DESC(user_max_waiters, "Waiting threads of one user (default: 1024)");

static const int refusal[KDICT_NR_RESOURCES] = {
	[KDICT_BYTES] = -EDQUOT,
	[KDICT_FD_BYTES] = -EMFILE,
	[KDICT_TABLES] = -EMLINK,
	[KDICT_WAITERS] = -EAGAIN,
};

static atomic_long_t module_bytes;
static struct kdict_account root_account = { .root = true };
static DEFINE_XARRAY_FLAGS(accounts, XA_FLAGS_ACCOUNT);

/*
 * A user namespace has one share for all its ids: that of the user who made it
 * or, if root did, that of the id that is root inside.
 */
static kuid_t payer(kuid_t uid)
{
	struct user_namespace *ns;

	for (ns = current_user_ns(); ns->parent; ns = ns->parent) {
		kuid_t id = uid_eq(ns->owner, GLOBAL_ROOT_UID) ? make_kuid(ns, 0) : ns->owner;

		if (uid_valid(id) && !uid_eq(id, GLOBAL_ROOT_UID))
			uid = id;
	}
	return uid;
}

/* The account that pays when the current task acts as, or for, @uid. */
struct kdict_account *kdict_account_of(kuid_t uid)
{
	unsigned long id = from_kuid(&init_user_ns, payer(uid));
	struct kdict_account *account, *rival;

	if (!id)
		return &root_account;
	account = xa_load(&accounts, id);
	if (account)
		return account;

	account = kzalloc(sizeof(*account), KDICT_GFP);
	if (!account)
		return ERR_PTR(-ENOMEM);
	rival = xa_cmpxchg(&accounts, id, NULL, account, KDICT_GFP);
	if (!rival)
		return account;
	kfree(account);
	return xa_is_err(rival) ? ERR_PTR(xa_err(rival)) : rival;
}

struct kdict_account *kdict_account_root(void)
{
	return &root_account;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_account_root);

static unsigned long user_limit(struct kdict_account *account, enum kdict_resource what)
{
	return account->root ? 0 : READ_ONCE(user_max[what]);
}

static long bound(unsigned long limit)
{
	return limit && limit < LONG_MAX ? limit : LONG_MAX;
}

/* Add to @used, unless that would take it more than @overdraft above @limit. */
static bool add_below(atomic_long_t *used, long amount, unsigned long limit, long overdraft)
{
	long old = atomic_long_read(used);

	do {
		if (amount - overdraft > bound(limit) - old)
			return false;
	} while (!atomic_long_try_cmpxchg(used, &old, old + amount));
	return true;
}

/* As kdict_account_charge(), but the charge may pass the limits by @overdraft. */
int kdict_account_overdraw(struct kdict_account *account, enum kdict_resource what, long amount,
			   long overdraft)
{
	if (!add_below(&account->used[what], amount, user_limit(account, what), overdraft))
		return refusal[what];
	if (what == KDICT_BYTES && !add_below(&module_bytes, amount, READ_ONCE(max_bytes), overdraft)) {
		atomic_long_sub(amount, &account->used[what]);
		return -ENOBUFS;
	}
	return 0;
}

/* A negative @amount is a charge that no limit can refuse. */
void kdict_account_uncharge(struct kdict_account *account, enum kdict_resource what,
			    long amount)
{
	atomic_long_sub(amount, &account->used[what]);
	if (what == KDICT_BYTES)
		atomic_long_sub(amount, &module_bytes);
}

/*
 * The bytes that may still be charged, which are negative past a limit.  *@limit
 * becomes the error of the nearer limit: -EDQUOT for the user's, -ENOBUFS for the module's.
 */
long kdict_account_room(struct kdict_account *account, int *limit)
{
	long user = bound(user_limit(account, KDICT_BYTES)) -
		    atomic_long_read(&account->used[KDICT_BYTES]);
	long module = bound(READ_ONCE(max_bytes)) - atomic_long_read(&module_bytes);

	*limit = user <= module ? -EDQUOT : -ENOBUFS;
	return min(user, module);
}

void kdict_account_info(struct kdict_account *account, struct kdict_info *info)
{
	info->module_bytes = atomic_long_read(&module_bytes);
	info->module_max_bytes = READ_ONCE(max_bytes);
	info->user_bytes = atomic_long_read(&account->used[KDICT_BYTES]);
	info->user_max_bytes = user_limit(account, KDICT_BYTES);
	info->user_tables = atomic_long_read(&account->used[KDICT_TABLES]);
	info->user_max_tables = min(user_limit(account, KDICT_TABLES), 0UL + U32_MAX);
	info->user_waiters = atomic_long_read(&account->used[KDICT_WAITERS]);
	info->user_max_waiters = min(user_limit(account, KDICT_WAITERS), 0UL + U32_MAX);
}

void kdict_account_init(void)
{
	unsigned long ram = totalram_pages() * PAGE_SIZE;

	if (max_bytes == SHARE_OF_RAM)
		max_bytes = ram / 2;
	if (user_max[KDICT_BYTES] == SHARE_OF_RAM)
		user_max[KDICT_BYTES] = ram / 8;
}

static void check_settled(struct kdict_account *account)
{
	int what;

	for (what = 0; what < KDICT_NR_RESOURCES; what++)
		WARN_ON_ONCE(atomic_long_read(&account->used[what]));
}

void kdict_account_exit(void)
{
	struct kdict_account *account;
	unsigned long id;

	xa_for_each(&accounts, id, account) {
		check_settled(account);
		kfree(account);
	}
	xa_destroy(&accounts);
	check_settled(&root_account);
}
