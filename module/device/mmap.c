// SPDX-License-Identifier: GPL-2.0-only
/*
 * Mapping a frozen table.  A mapping holds the file, and so the table and its image.
 *
 * The pages are mapped by number, which leaves their struct page alone.  They are
 * charged to a cgroup as kernel memory, and Linux 5.10 notes that in the word where
 * an ordinary mapping would count itself.
 */
#include <linux/mm.h>
#include <linux/vmalloc.h>

#include "device.h"

static unsigned long image_pages(const struct kdict_image *image)
{
	return kdict_image_cost(image->size) >> PAGE_SHIFT;
}

static vm_fault_t image_fault(struct vm_fault *vmf)
{
	struct kdict_image *image = vmf->vma->vm_private_data;

	if (vmf->pgoff >= image_pages(image))
		return VM_FAULT_SIGBUS;
	return vmf_insert_pfn(vmf->vma, vmf->address & PAGE_MASK,
			      vmalloc_to_pfn((void *)image + (vmf->pgoff << PAGE_SHIFT)));
}

/* A debugger reads pages that are mapped by number through this. */
static int image_access(struct vm_area_struct *vma, unsigned long address, void *buf, int len,
			int write)
{
	if (write)
		return -EACCES;
	if (address < vma->vm_start || address >= vma->vm_end)
		return -EFAULT;
	len = min_t(unsigned long, len, vma->vm_end - address);
	memcpy(buf, vma->vm_private_data + (vma->vm_pgoff << PAGE_SHIFT) + (address - vma->vm_start),
	       len);
	return len;
}

static const struct vm_operations_struct image_vm_ops = {
	.fault = image_fault,
	.access = image_access,
};

int kdict_mmap(struct kdict_map *map, struct vm_area_struct *vma)
{
	int state = kdict_map_state(map);

	if (state != KDICT_FROZEN)
		return state == KDICT_DEAD ? -EIDRM : -ENODEV;
	if (vma->vm_flags & (VM_WRITE | VM_EXEC))
		return -EACCES;
	if (vma->vm_pgoff > image_pages(map->image) ||
	    vma_pages(vma) > image_pages(map->image) - vma->vm_pgoff)
		return -EINVAL;

	/* The kernel trusts the image: neither mprotect() nor ptrace() may write it. */
	vm_flags_mod(vma, VM_PFNMAP | VM_IO | VM_DONTEXPAND | VM_DONTDUMP, VM_MAYWRITE | VM_MAYEXEC);
	vma->vm_private_data = map->image;
	vma->vm_ops = &image_vm_ops;
	return 0;
}
