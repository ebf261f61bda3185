/* SPDX-License-Identifier: GPL-2.0-only */
/* Frees small objects after a grace period, without an rcu_head in each. */
#ifndef _KDICT_DEFERRED_H
#define _KDICT_DEFERRED_H

#include <linux/types.h>

/* For the tables' background work, which may wait for their locks. */
extern struct workqueue_struct *kdict_wq;
/* For freeing what no limit counts any more, which therefore must wait for nobody. */
extern struct workqueue_struct *kdict_free_wq;

void kdict_defer_free(void *object, size_t bytes);
int kdict_deferred_init(void);
void kdict_deferred_exit(void);

#endif /* _KDICT_DEFERRED_H */
