/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Everything that differs between the kernels and builds that kdict supports.
 * KDICT_HAVE_NAME is defined if probes/name.c compiles against this kernel.
 */
#ifndef _KDICT_COMPAT_H
#define _KDICT_COMPAT_H

#include <linux/export.h>
#include <linux/fs.h>
#include <linux/list_lru.h>
#include <linux/memcontrol.h>
#include <linux/mm.h>
#include <linux/percpu_counter.h>
#include <linux/rbtree.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/swap.h>
#include <linux/version.h>
#include <linux/vmalloc.h>

#include "probed.h"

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

#ifndef KDICT_HAVE_KMEM_CACHE_ALLOC_LRU
static inline void *kmem_cache_alloc_lru(struct kmem_cache *cache, struct list_lru *lru, gfp_t gfp)
{
	return kmem_cache_alloc(cache, gfp);
}
#endif

#ifndef KDICT_HAVE_LIST_LRU_ADD_OBJ
#define list_lru_add_obj	list_lru_add
#define list_lru_del_obj	list_lru_del
#endif

/* The parameters of a list_lru_walk_cb. */
#ifdef KDICT_HAVE_LIST_LRU_WALK_LOCK
#define KDICT_LRU_WALK_ARGS(item, arg) \
	struct list_head *item, struct list_lru_one *list, spinlock_t *lock, void *arg
#else
#define KDICT_LRU_WALK_ARGS(item, arg) \
	struct list_head *item, struct list_lru_one *list, void *arg
#endif

/* The pages that shrinkers have freed for the current task, and reclaim has not yet noted. */
static inline unsigned long *kdict_reclaimed_pages(void)
{
	if (!current->reclaim_state)
		return NULL;
#ifdef KDICT_HAVE_RECLAIMED_SLAB
	return &current->reclaim_state->reclaimed_slab;
#else
	return &current->reclaim_state->reclaimed;
#endif
}

/* A registered shrinker with the methods of @model, and @lru ready for it; or NULL. */
static inline struct shrinker *kdict_shrinker_start(struct shrinker *model, struct list_lru *lru)
{
#ifdef KDICT_HAVE_SHRINKER_ALLOC
	struct shrinker *shrinker = shrinker_alloc(model->flags, "kdict");

	if (!shrinker || list_lru_init_memcg(lru, shrinker)) {
		shrinker_free(shrinker);
		return NULL;
	}
	shrinker->count_objects = model->count_objects;
	shrinker->scan_objects = model->scan_objects;
	shrinker->batch = model->batch;
	shrinker->seeks = model->seeks;
	shrinker_register(shrinker);
	return shrinker;
#else
	/* A module gets the id that @lru needs only by registering. */
#ifdef KDICT_HAVE_SHRINKER_NAME
	if (register_shrinker(model, "kdict"))
#else
	if (register_shrinker(model))
#endif
		return NULL;
	if (!list_lru_init_memcg(lru, model))
		return model;
	unregister_shrinker(model);
	return NULL;
#endif
}

#ifndef KDICT_HAVE_SHRINKER_ALLOC
#define shrinker_free	unregister_shrinker
#endif

/* Whether @memcg, or one above it, uses more than its memory.max or memory.high. */
static inline bool kdict_memcg_over_limit(struct mem_cgroup *memcg)
{
#ifdef CONFIG_MEMCG
	struct page_counter *counter;

	for (counter = memcg ? &memcg->memory : NULL; counter; counter = counter->parent)
		if (page_counter_read(counter) > min(READ_ONCE(counter->max),
						     READ_ONCE(counter->high) ?: ULONG_MAX))
			return true;
#endif
	return false;
}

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

/* A reference to the cgroup that pays for @page, or NULL if none does or it is a slab's. */
static inline struct mem_cgroup *kdict_memcg_get_from_page(struct page *page)
{
	struct mem_cgroup *memcg = NULL;

#ifdef CONFIG_MEMCG
	page = compound_head(page);
	if (PageSlab(page))
		return NULL;
	rcu_read_lock();
#ifdef KDICT_HAVE_FOLIO_MEMCG
	memcg = folio_memcg(page_folio(page));
#else
	memcg = page_memcg(page);
#endif
	if (memcg && !css_tryget(&memcg->css))
		memcg = NULL;
	rcu_read_unlock();
#endif
	return memcg;
}

/* The page of an @address in the direct map or the vmalloc area.  Every overwrite asks for one. */
static inline struct page *kdict_page_of(const void *address)
{
#if defined(CONFIG_X86_64) && !defined(CONFIG_UML)
	/* The direct map lies below the vmalloc area.  The general helpers take thrice as long. */
	if (likely((unsigned long)address < VMALLOC_START))
		return pfn_to_page(((unsigned long)address - PAGE_OFFSET) >> PAGE_SHIFT);
#endif
	return is_vmalloc_addr(address) ? vmalloc_to_page(address) : virt_to_page(address);
}

/* Linux 6.19 warns of __GFP_RETRY_MAYFAIL here, and 7.3 does not.  No probe can tell. */
static inline void *kdict_vmalloc(size_t size, gfp_t gfp)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 19, 0) && LINUX_VERSION_CODE < KERNEL_VERSION(7, 3, 0)
	gfp = (gfp & ~__GFP_RETRY_MAYFAIL) | __GFP_NORETRY;
#endif
	return __vmalloc(size, gfp);
}

/*
 * percpu_counter_sum_positive(), which before Linux 6.3 leaves out a CPU that has
 * gone offline until its share has been handed over.  No probe can tell.
 */
static inline s64 kdict_counter_sum(struct percpu_counter *counter)
{
#if defined(CONFIG_SMP) && LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
	unsigned long flags;
	s64 sum = 0;
	int cpu;

	/* A share is handed over under this lock, so it is counted once. */
	raw_spin_lock_irqsave(&counter->lock, flags);
	for_each_possible_cpu(cpu)
		sum += *per_cpu_ptr(counter->counters, cpu);
	sum += counter->count;
	raw_spin_unlock_irqrestore(&counter->lock, flags);
	return max_t(s64, sum, 0);
#else
	return percpu_counter_sum_positive(counter);
#endif
}

/* Keeps a large buffer that is always filled first from being zeroed on every call. */
#ifndef __uninitialized
#if __has_attribute(__uninitialized__)
#define __uninitialized	__attribute__((__uninitialized__))
#else
#define __uninitialized
#endif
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
