/* SPDX-License-Identifier: MIT */
/* Usage: stress-NAME SECONDS [SCHEME FAMILY] */
#ifndef STRESS_H
#define STRESS_H

#include "support.h"

/* A direct table takes the decimal keys below this. */
#define DIRECT_KEYS 4096

/* The scheme and family that were asked for. */
extern struct kdict_settings settings;

/* KDICT_TABLE_MAPPED if those allow it, or else zero. */
static inline uint32_t may_map(void)
{
	return settings.scheme || settings.family ? 0 : KDICT_TABLE_MAPPED;
}

/* Whether this test has time left; its share starts at its first call. */
bool running(void);

int stress_main(int argc, char **argv, const struct CMUnitTest *tests, size_t nr);

#endif /* STRESS_H */
