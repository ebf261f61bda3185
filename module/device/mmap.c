// SPDX-License-Identifier: GPL-2.0-only
/* Mapping a frozen table.  A mapping holds the file, and so the table and its image. */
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
	vmf->page = vmalloc_to_page((void *)image + (vmf->pgoff << PAGE_SHIFT));
	get_page(vmf->page);
	return 0;
}

static const struct vm_operations_struct image_vm_ops = {
	.fault = image_fault,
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
	vm_flags_mod(vma, VM_DONTEXPAND | VM_DONTDUMP, VM_MAYWRITE | VM_MAYEXEC);
	vma->vm_private_data = map->image;
	vma->vm_ops = &image_vm_ops;
	return 0;
}
