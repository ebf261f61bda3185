/* SPDX-License-Identifier: GPL-2.0-only */
/* Everything that differs between the kernels and builds that kdict supports. */
#ifndef _KDICT_COMPAT_H
#define _KDICT_COMPAT_H

#include <linux/export.h>
#include <linux/mm.h>
#include <linux/version.h>

#ifdef CONFIG_SLOB
#error "kdict frees objects of its own slab caches with kfree(), which SLOB cannot do"
#endif

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 12, 0)
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
static inline void vm_flags_mod(struct vm_area_struct *vma, unsigned long set,
				unsigned long clear)
{
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
}
#endif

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
