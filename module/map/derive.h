/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _KDICT_DERIVE_H
#define _KDICT_DERIVE_H

#include "write.h"

enum kdict_derived {
	KDICT_DERIVED_ENTRY,	/* store w->entry */
	KDICT_DERIVED_IN_PLACE,	/* keep the old entry, and give it w->expires */
};

int kdict_derive_sum(struct kdict_map *map, struct kdict_write *w, struct kdict_entry *old,
		     ktime_t old_expires);
int kdict_derive_renewal(struct kdict_map *map, struct kdict_write *w, struct kdict_entry *old);
int kdict_derive_update(struct kdict_write *w, struct kdict_entry *old);

/*
 * With the key locked; @old is NULL if it is absent.  It may set w->expires.
 * Returns &enum kdict_derived, or an error.
 */
static inline int kdict_derive(struct kdict_map *map, struct kdict_write *w,
			       struct kdict_entry *old, ktime_t old_expires)
{
	if (w->change == KDICT_CHANGE_SUM)
		return kdict_derive_sum(map, w, old, old_expires);
	if (unlikely(w->change == KDICT_CHANGE_UPDATE))
		return kdict_derive_update(w, old);
	return kdict_derive_renewal(map, w, old);
}

#endif /* _KDICT_DERIVE_H */
