/* SPDX-License-Identifier: GPL-2.0-only */
/* Frees small objects after a grace period, without an rcu_head in each. */
#ifndef _KDICT_LIMBO_H
#define _KDICT_LIMBO_H

#include <linux/types.h>

/* For the tables' background work, which may wait for their locks. */
extern struct workqueue_struct *kdict_wq;
/* For freeing what no limit counts any more, which therefore must wait for nobody. */
extern struct workqueue_struct *kdict_free_wq;

void kdict_limbo_add(void *object, size_t bytes);
int kdict_limbo_init(void);
void kdict_limbo_exit(void);

#endif /* _KDICT_LIMBO_H */
