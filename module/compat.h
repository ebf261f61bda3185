/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Everything that differs between the kernels and builds that kdict supports.
 * KDICT_HAVE_NAME is defined if probes/name.c compiles against this kernel.
 */
#ifndef _KDICT_COMPAT_H
#define _KDICT_COMPAT_H

#include <linux/export.h>
#include <linux/memcontrol.h>
#include <linux/mm.h>
#include <linux/rbtree.h>
#include <linux/sched.h>

#include "probed.h"

#ifdef CONFIG_SLOB
#error "kdict frees objects of its own slab caches with kfree(), which SLOB cannot do"
#endif

#ifdef KDICT_HAVE_LINUX_UNALIGNED_H
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif

#ifndef KDICT_HAVE_VM_FLAGS_MOD
static inline void vm_flags_mod(struct vm_area_struct *vma, unsigned long set,
				unsigned long clear)
{
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
}
#endif

#ifndef KDICT_HAVE_RB_ADD
static inline void rb_add(struct rb_node *node, struct rb_root *root,
			  bool (*less)(struct rb_node *, const struct rb_node *))
{
	struct rb_node *above = NULL, **place;

	for (place = &root->rb_node; *place;
	     place = less(node, above) ? &above->rb_left : &above->rb_right)
		above = *place;
	rb_link_node(node, above, place);
	rb_insert_color(node, root);
}
#endif

/*
 * Charge the current task's allocations to @memcg, and return the previous
 * choice.  This is set_active_memcg() without its case for interrupts, whose
 * variable Linux 5.10 does not export.
 */
static inline struct mem_cgroup *kdict_memcg_switch(struct mem_cgroup *memcg)
{
#ifdef CONFIG_MEMCG
	swap(current->active_memcg, memcg);
#endif
	return memcg;
}

/*
 * A reference to the cgroup that pays for the current task's allocations.  For
 * a worker, Linux 5.10's get_mem_cgroup_from_mm() would give the root instead.
 */
static inline struct mem_cgroup *kdict_memcg_get_current(void)
{
#ifdef CONFIG_MEMCG
	if (current->active_memcg) {
		css_get(&current->active_memcg->css);
		return current->active_memcg;
	}
#endif
	return get_mem_cgroup_from_mm(current->mm);
}

#ifndef __flatten
#define __flatten	__attribute__((flatten))
#endif

/* Returns the high half of the product. */
static __always_inline u64 kdict_mul_wide(u64 a, u64 b, u64 *low)
{
#ifdef CONFIG_X86_64
	u64 high;

	/* GCC 12 passes an __int128 through the stack, which it realigns for that. */
	asm("mulq %3" : "=a" (*low), "=d" (high) : "%0" (a), "rm" (b) : "cc");
	return high;
#else
	*low = a * b;
	return (__uint128_t)a * b >> 64;
#endif
}

#if IS_ENABLED(CONFIG_KDICT_KUNIT_TEST)
#define EXPORT_SYMBOL_FOR_TESTS(sym)	EXPORT_SYMBOL_GPL(sym)
#else
#define EXPORT_SYMBOL_FOR_TESTS(sym)	static_assert(sizeof(typeof(sym) *))
#endif

#endif /* _KDICT_COMPAT_H */
