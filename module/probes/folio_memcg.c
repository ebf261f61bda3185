// SPDX-License-Identifier: GPL-2.0-only
/* Linux 5.16 added this, and 6.12 removed page_memcg(). */
#include <linux/memcontrol.h>

void *probe = folio_memcg;
