/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Memory from the kernel.  Nothing here needs contiguous pages: it takes a run of
 * them only if one is free, and never makes the kernel reclaim or compact for one.
 */
#ifndef _KDICT_PAGES_H
#define _KDICT_PAGES_H

#include "account.h"
#include "compat.h"

void *kdict_pages_alloc(size_t size, gfp_t extra);
void kdict_pages_free(void *base, size_t size);
void *kdict_kvmalloc(size_t size, gfp_t gfp);
struct mem_cgroup *kdict_payer_enter(const void *address);
void kdict_payer_leave(struct mem_cgroup *previous);

#endif /* _KDICT_PAGES_H */
