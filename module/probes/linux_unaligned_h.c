// SPDX-License-Identifier: GPL-2.0-only
/* Linux 6.12 moved this header from <asm/>. */
#include <linux/unaligned.h>
