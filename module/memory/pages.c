// SPDX-License-Identifier: GPL-2.0-only
/* Getting memory from the kernel, and choosing the cgroup that pays for it. */
#include "pages.h"

/* A longer run of pages is seldom free, and is better left to those who need one. */
#define CONTIGUOUS_MAX	SZ_256K

/* Change @gfp so that it takes only what is free now, and leaves the kernel's reserves alone. */
static gfp_t if_free(gfp_t gfp)
{
	return (gfp & ~(__GFP_RECLAIM | __GFP_RETRY_MAYFAIL)) | __GFP_NOMEMALLOC | __GFP_NOWARN;
}

/* As kvmalloc(), which would reclaim for contiguous pages before it tried single ones. */
void *kdict_kvmalloc(size_t size, gfp_t gfp)
{
	if (size <= PAGE_SIZE)
		return kmalloc(size, gfp);
	return kmalloc(size, if_free(gfp)) ?: kdict_vmalloc(size, gfp);
}
EXPORT_SYMBOL_GPL(kdict_kvmalloc);

/*
 * Map single pages side by side.  Unlike vmalloc(), this takes them all from the
 * node of the first, so that the shrinker can tell which node they would relieve.
 */
static void *map_single_pages(unsigned int count, gfp_t gfp)
{
	struct page **pages = kdict_kvmalloc(count * sizeof(*pages), KDICT_GFP);
	void *base = NULL;
	unsigned int i;

	for (i = 0; pages && i < count; i++) {
		pages[i] = i ? alloc_pages_node(page_to_nid(pages[0]), gfp, 0) : alloc_page(gfp);
		if (!pages[i])
			break;
		cond_resched();
	}
	if (i == count)
		base = vmap(pages, count, VM_MAP, PAGE_KERNEL);
	while (!base && i--)
		__free_page(pages[i]);
	kvfree(pages);
	return base;
}

/*
 * Allocate @size bytes at consecutive addresses.  @size is a multiple of the page
 * size, or a power of two below it.
 */
void *kdict_pages_alloc(size_t size, gfp_t extra)
{
	gfp_t gfp = KDICT_GFP | extra;
	void *base;

	if (size <= PAGE_SIZE)
		return size < PAGE_SIZE ? kmalloc(size, gfp) : alloc_pages_exact(size, gfp);
	base = size <= CONTIGUOUS_MAX ? alloc_pages_exact(size, if_free(gfp)) : NULL;
	return base ?: map_single_pages(size / PAGE_SIZE, gfp);
}

/* May sleep. */
void kdict_pages_free(void *base, size_t size)
{
	size_t offset;

	if (size < PAGE_SIZE) {
		kfree(base);
	} else if (!is_vmalloc_addr(base)) {
		free_pages_exact(base, size);
	} else {
		/* Only the mapping knows the pages, and nobody uses it any more. */
		for (offset = 0; offset < size; offset += PAGE_SIZE)
			__free_page(vmalloc_to_page(base + offset));
		vunmap(base);
	}
	cond_resched();
}

/*
 * Until kdict_payer_leave(), charge this task's allocations to the cgroup that pays
 * for the memory at @address.  A worker that replaces memory thus leaves the charge
 * where it was.  The page is asked each time, because a reference that was kept
 * would stop a removed cgroup from being freed.  Memory from a slab names no payer.
 */
struct mem_cgroup *kdict_payer_enter(const void *address)
{
	return kdict_memcg_switch(kdict_memcg_get_from_page(kdict_page_of(address)));
}
EXPORT_SYMBOL_GPL(kdict_payer_enter);

void kdict_payer_leave(struct mem_cgroup *previous)
{
	mem_cgroup_put(kdict_memcg_switch(previous));
}
EXPORT_SYMBOL_GPL(kdict_payer_leave);
