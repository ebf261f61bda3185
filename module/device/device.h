/* SPDX-License-Identifier: GPL-2.0-only */
/* The three kinds of descriptor: the only layer that touches user memory. */
#ifndef _KDICT_DEVICE_H
#define _KDICT_DEVICE_H

#include <linux/fs.h>

#include "core/lease.h"
#include "registry/table.h"

/* About what a descriptor takes, with its struct file. */
#define KDICT_FD_COST	512

/* An open table descriptor. */
struct kdict_handle {
	struct kdict_table *table;
	bool writable;
	struct kdict_account *account;	/* of whoever opened it */
	u64 seen;			/* changes, when last acknowledged */
	struct kdict_lease_holder holder;
};

/* control.c */
int kdict_control_init(void);
void kdict_control_exit(void);

/* handle.c */
int kdict_handle_open(struct kdict_table *(*opener)(void *arg), void *arg, bool writable);
struct kdict_handle *kdict_handle_of(struct file *file);

/* op.c */
#define KDICT_OP_CODES	GENMASK(KDICT_OP_WAIT, KDICT_OP_GET)
#define KDICT_OP_FLAGS	(2 * KDICT_F_RENEW - 1)

long kdict_op_ioctl(struct kdict_handle *handle, struct kdict_op __user *uop, size_t size);
long kdict_batch_ioctl(struct kdict_handle *handle, const struct kdict_batch *batch);
int kdict_fetch(struct kdict_map *map, struct kdict_key *key, struct kdict_op *op);

/* scan_file.c */
int kdict_scan_open(struct kdict_table *table, const struct kdict_scan *args);

/* mmap.c */
int kdict_mmap(struct kdict_map *map, struct vm_area_struct *vma);

/* live.c */
int kdict_live_mmap(struct kdict_map *map, struct vm_area_struct *vma);
void kdict_live_set_space(struct kdict_map *map, struct file *file);
int kdict_live_describe(struct kdict_map *map, struct kdict_live_info *info);

#endif /* _KDICT_DEVICE_H */
