/* SPDX-License-Identifier: GPL-2.0-only */
/* Who may do what to a table: the rules for files, applied to the current task. */
#ifndef _KDICT_ACCESS_H
#define _KDICT_ACCESS_H

#include "table.h"

int kdict_access_check(const struct kdict_access *access);
int kdict_access_owner(const struct kdict_access *access, struct user_namespace *user_ns,
		       kuid_t *uid, kgid_t *gid);
int kdict_access_change(struct kdict_table *table, const struct kdict_access *access);
void kdict_access_describe(const struct kdict_table *table, struct kdict_access *access);
bool kdict_may_open(const struct kdict_table *table, bool write);
bool kdict_may_administer(const struct kdict_table *table, struct user_namespace *user_ns);

#endif /* _KDICT_ACCESS_H */
