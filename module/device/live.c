// SPDX-License-Identifier: GPL-2.0-only
/*
 * Mapping a live table.  Its pages are mapped by number, so that nobody can pin
 * one, and zeroes stand in for those that it does not have, so that no reader
 * gets a signal.
 */
#include <linux/mm.h>
#include <linux/time_namespace.h>

#include "device.h"

/* A fault maps all that the table has within these bytes; one page table covers them. */
#define FAULT_AROUND	(16 * PAGE_SIZE)

static void *page_at(struct kdict_heap *heap, u64 offset)
	__must_hold(&heap->mapping->faults)
{
	if (offset >= KDICT_LIVE_ENTRIES)
		return kdict_directory_page(heap, offset - KDICT_LIVE_ENTRIES);
	return kdict_index_page(heap->mapping, offset - KDICT_LIVE_INDEX);
}

static int leave_pte(pte_t *pte, unsigned long address, void *data)
{
	return 0;
}

static vm_fault_t live_fault(struct vm_fault *vmf)
{
	struct vm_area_struct *vma = vmf->vma;
	struct kdict_heap *heap = vma->vm_private_data;
	unsigned long wanted = vmf->address & PAGE_MASK, first = ALIGN_DOWN(wanted, FAULT_AROUND);
	unsigned long address, end = min(first + FAULT_AROUND, vma->vm_end);
	vm_fault_t ret = VM_FAULT_NOPAGE;

	/* Make the page table now: that can enter the shrinker, which waits for the lock. */
	if (apply_to_page_range(vma->vm_mm, wanted, PAGE_SIZE, leave_pte, NULL))
		return VM_FAULT_OOM;

	down_read(&heap->mapping->faults);
	for (address = max(first, vma->vm_start); address < end; address += PAGE_SIZE) {
		void *page = page_at(heap, (vma->vm_pgoff << PAGE_SHIFT) + address - vma->vm_start);

		if (page || address == wanted)
			ret = vmf_insert_pfn(vma, address,
					     page_to_pfn(page ? kdict_page_of(page) : ZERO_PAGE(0)));
		if (ret != VM_FAULT_NOPAGE)
			break;
	}
	up_read(&heap->mapping->faults);
	return ret;
}

static const struct vm_operations_struct live_vm_ops = {
	.fault = live_fault,
};

static int check_live(struct kdict_map *map)
{
	int state = kdict_map_state(map);

	if (state == KDICT_DEAD)
		return -EIDRM;
	return map->core.heap.mapping && state != KDICT_FROZEN ? 0 : -ENODEV;
}

static bool is_within(struct vm_area_struct *vma, u64 region)
{
	unsigned long first = vma->vm_pgoff - (region >> PAGE_SHIFT);

	return first < KDICT_LIVE_SPAN >> PAGE_SHIFT &&
	       vma_pages(vma) <= (KDICT_LIVE_SPAN >> PAGE_SHIFT) - first;
}

int kdict_live_mmap(struct kdict_map *map, struct vm_area_struct *vma)
{
	int err = check_live(map);

	if (err)
		return err;
	if (vma->vm_flags & (VM_WRITE | VM_EXEC))
		return -EACCES;
	if (!(vma->vm_flags & VM_MAYSHARE) ||
	    !(is_within(vma, KDICT_LIVE_INDEX) || is_within(vma, KDICT_LIVE_ENTRIES)))
		return -EINVAL;

	vm_flags_mod(vma, VM_PFNMAP | VM_IO | VM_DONTEXPAND | VM_DONTDUMP, VM_MAYWRITE | VM_MAYEXEC);
	vma->vm_private_data = &map->core.heap;
	vma->vm_ops = &live_vm_ops;
	return 0;
}

/* For a new descriptor, which came with the address space that all anonymous files share. */
void kdict_live_set_space(struct kdict_map *map, struct file *file)
{
	struct kdict_mapping *mapping = map->core.heap.mapping;

	if (!mapping)
		return;
	if (!READ_ONCE(mapping->space.host))
		cmpxchg(&mapping->space.host, NULL, file_inode(file));
	file->f_mapping = &mapping->space;
}

int kdict_live_describe(struct kdict_map *map, struct kdict_live_info *info)
{
	struct timespec64 offset = {};
	int err = check_live(map);

	if (err)
		return err;
	timens_add_boottime(&offset);
	*info = (struct kdict_live_info){
		.format = KDICT_LIVE_FORMAT,
		.span = max(kdict_index_span(map->core.heap.mapping), kdict_directory_span(&map->core.heap)),
		.clock_offset = offset.tv_sec * NSEC_PER_SEC + offset.tv_nsec,
	};
	info->span = min(info->span, KDICT_LIVE_SPAN);
	return 0;
}
