// SPDX-License-Identifier: GPL-2.0-only
#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/user_namespace.h>

#include "access.h"

/* A capability reaches only the ids that are mapped into its namespace. */
static bool privileged(struct user_namespace *user_ns, int cap, kuid_t uid, kgid_t gid)
{
	return kuid_has_mapping(user_ns, uid) && kgid_has_mapping(user_ns, gid) &&
	       ns_capable(user_ns, cap);
}

bool kdict_may_open(const struct kdict_table *table, bool write)
{
	umode_t wanted = write ? 06 : 04, mode = table->mode;

	if (uid_eq(current_fsuid(), table->uid))
		mode >>= 6;
	else if (in_group_p(table->gid))
		mode >>= 3;
	return (mode & wanted) == wanted ||
	       privileged(table->user_ns, CAP_DAC_OVERRIDE, table->uid, table->gid);
}

bool kdict_may_administer(const struct kdict_table *table, struct user_namespace *user_ns)
{
	return uid_eq(current_fsuid(), table->uid) ||
	       privileged(user_ns, CAP_FOWNER, table->uid, table->gid);
}

int kdict_access_check(const struct kdict_access *access)
{
	if (access->set & ~(KDICT_SET_MODE | KDICT_SET_UID | KDICT_SET_GID))
		return -EINVAL;
	if (access->set & KDICT_SET_MODE ? access->mode > 0777 : access->mode)
		return -EINVAL;
	if (access->set & KDICT_SET_UID ? !uid_valid(make_kuid(current_user_ns(), access->uid)) :
					  access->uid)
		return -EINVAL;
	if (access->set & KDICT_SET_GID ? !gid_valid(make_kgid(current_user_ns(), access->gid)) :
					  access->gid)
		return -EINVAL;
	return 0;
}

/* The owner and group that a checked @access gives a new table. */
int kdict_access_owner(const struct kdict_access *access, struct user_namespace *user_ns,
		       kuid_t *uid, kgid_t *gid)
{
	*uid = access->set & KDICT_SET_UID ? make_kuid(current_user_ns(), access->uid) :
					     current_fsuid();
	*gid = access->set & KDICT_SET_GID ? make_kgid(current_user_ns(), access->gid) :
					     current_fsgid();
	if (uid_eq(*uid, current_fsuid()) && in_group_p(*gid))
		return 0;
	return privileged(user_ns, CAP_CHOWN, *uid, *gid) ? 0 : -EPERM;
}

/* Apply a checked @access that leaves the owner alone. */
int kdict_access_change(struct kdict_table *table, const struct kdict_access *access)
{
	if (!kdict_may_administer(table, table->user_ns))
		return -EPERM;
	if (access->set & KDICT_SET_GID) {
		kgid_t gid = make_kgid(current_user_ns(), access->gid);

		if (!gid_eq(gid, table->gid) && !in_group_p(gid) &&
		    !privileged(table->user_ns, CAP_CHOWN, table->uid, gid))
			return -EPERM;
		table->gid = gid;
	}
	if (access->set & KDICT_SET_MODE)
		table->mode = access->mode;
	return 0;
}

void kdict_access_describe(const struct kdict_table *table, struct kdict_access *access)
{
	access->set = KDICT_SET_MODE | KDICT_SET_UID | KDICT_SET_GID;
	access->mode = table->mode;
	access->uid = from_kuid_munged(current_user_ns(), table->uid);
	access->gid = from_kgid_munged(current_user_ns(), table->gid);
}
