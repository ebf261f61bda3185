// SPDX-License-Identifier: MIT
/* Linked into the command, so that the module seems to have only the first release's features. */
#include <errno.h>

#include "kdict.h"

typeof(kdict_create) __real_kdict_create, __wrap_kdict_create;
typeof(kdict_info) __real_kdict_info, __wrap_kdict_info;

int __wrap_kdict_create(struct kdict **table, const char *name, unsigned int flags,
			const struct kdict_access *access, const struct kdict_settings *settings)
{
	if (settings && (settings->flags & (KDICT_TABLE_RECLAIMABLE | KDICT_TABLE_MAPPED)))
		return -EINVAL;
	return __real_kdict_create(table, name, flags, access, settings);
}

int __wrap_kdict_info(struct kdict_info *info)
{
	int err = __real_kdict_info(info);

	if (err)
		return err;
	info->features &= KDICT_FEATURE_RECLAIM - 1;
	info->op_flags &= KDICT_F_KEEP_TTL - 1;
	return 0;
}
