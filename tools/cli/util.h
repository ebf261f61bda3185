/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_UTIL_H
#define KDICT_CLI_UTIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/param.h>
#include <time.h>

#include "span.h"

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof((array)[0]))
#define __printf(fmt, args)	__attribute__((__format__(__printf__, fmt, args)))
#define __cold			__attribute__((__cold__, __noinline__))
#define noinline		__attribute__((__noinline__))
#define __noreturn		__attribute__((__noreturn__))

static inline uint64_t clock_ms(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

static inline const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

#endif /* KDICT_CLI_UTIL_H */
