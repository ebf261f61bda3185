// SPDX-License-Identifier: GPL-2.0-only
/* New in Linux 5.12. */
#include <linux/rbtree.h>

void *probe = rb_add;
