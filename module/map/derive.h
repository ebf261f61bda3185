/* SPDX-License-Identifier: GPL-2.0-only */
/* Making a new entry from the one that it replaces. */
#ifndef _KDICT_DERIVE_H
#define _KDICT_DERIVE_H

#include "write.h"

int kdict_derive_sum(struct kdict_core *core, struct kdict_write *w, struct kdict_entry *old,
		     ktime_t old_expires);
int kdict_derive_deadline(struct kdict_core *core, struct kdict_write *w, struct kdict_entry *old);
int kdict_derive_keep_ttl(struct kdict_write *w, struct kdict_entry *old);

/*
 * With the key locked: make w->entry the successor of @old, which is NULL if the key
 * is absent, and set w->expires.  If it leaves no entry, @old only needs that deadline.
 * Returns zero, KDICT_NEEDS_ENTRY or an error.
 */
static inline int kdict_derive(struct kdict_core *core, struct kdict_write *w,
			       struct kdict_entry *old, ktime_t old_expires)
{
	if (w->change == KDICT_CHANGE_SUM)
		return kdict_derive_sum(core, w, old, old_expires);
	if (unlikely(w->change == KDICT_CHANGE_KEEP_TTL))
		return kdict_derive_keep_ttl(w, old);
	return kdict_derive_deadline(core, w, old);
}

#endif /* _KDICT_DERIVE_H */
