/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _KDICT_SCALE_H
#define _KDICT_SCALE_H

#include <linux/kconfig.h>

/*
 * Under KASAN in an emulator, storing one key can take a millisecond, so long
 * tests divide their work by this or its square.  A mean over the square times
 * fewer samples strays this many times as far.
 */
#define SCALE	(IS_ENABLED(CONFIG_KASAN) ? 4 : 1)

#endif /* _KDICT_SCALE_H */
