/* SPDX-License-Identifier: GPL-2.0-only */
/* What each user has taken, against that user's limits and the module's. */
#ifndef _KDICT_ACCOUNT_H
#define _KDICT_ACCOUNT_H

#include <linux/atomic.h>
#include <linux/gfp.h>
#include <linux/uidgid.h>
#include <uapi/linux/kdict.h>

/*
 * Charged to the caller's cgroup.  Killing a process frees no table, so a full
 * cgroup or host gets ENOMEM rather than the OOM killer.
 */
#define KDICT_GFP	(GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

/* What the cgroup code spends on each slab object to remember its payer. */
#define KDICT_SLAB_OVERHEAD	sizeof(void *)

enum kdict_resource {
	KDICT_BYTES,		/* the only one that the module limits too */
	KDICT_FD_BYTES,		/* apart, so that a full user can still list and remove */
	KDICT_TABLES,
	KDICT_WAITERS,
	KDICT_NR_RESOURCES,
};

/* An account lasts until the module is unloaded. */
struct kdict_account {
	atomic_long_t used[KDICT_NR_RESOURCES];
	bool root;
};

struct kdict_account *kdict_account_of(kuid_t uid);
struct kdict_account *kdict_account_root(void);
int kdict_account_overdraw(struct kdict_account *account, enum kdict_resource what, long amount,
			   long overdraft);
void kdict_account_uncharge(struct kdict_account *account, enum kdict_resource what,
			    long amount);
long kdict_account_room(struct kdict_account *account, int *limit);
void kdict_account_info(struct kdict_account *account, struct kdict_info *info);
void kdict_account_init(void);
void kdict_account_exit(void);

static inline int kdict_account_charge(struct kdict_account *account, enum kdict_resource what,
				       long amount)
{
	return kdict_account_overdraw(account, what, amount, 0);
}

#endif /* _KDICT_ACCOUNT_H */
