/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _KDICT_SCALE_H
#define _KDICT_SCALE_H

#include <linux/kconfig.h>

/*
 * Under KASAN in an emulator, storing one key can take a millisecond, so long
 * tests divide their work by this or its square.  Dividing the samples by the
 * square makes a mean stray this many times as far.  The figures in the tests'
 * comments are those for a scale of 1.
 */
#define SCALE	(IS_ENABLED(CONFIG_KASAN) ? 4 : 1)

#endif /* _KDICT_SCALE_H */
