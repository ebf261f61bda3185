// SPDX-License-Identifier: GPL-2.0-only
/* New in Linux 6.3, which made vma->vm_flags read-only. */
#include <linux/mm.h>

void *probe = vm_flags_mod;
