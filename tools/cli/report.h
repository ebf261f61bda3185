/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_REPORT_H
#define KDICT_CLI_REPORT_H

#include "util.h"

enum {
	EXIT_DONE,
	EXIT_NO,	/* no such key, condition not met, or timed out */
	EXIT_ERROR,
};

void note(const char *format, ...) __printf(1, 2);
__noreturn void die(const char *format, ...) __printf(1, 2);
void *must(void *allocation);

void progress(const char *doing, uint64_t done, uint64_t total);
void progress_end(void);

#endif /* KDICT_CLI_REPORT_H */
