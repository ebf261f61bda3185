// SPDX-License-Identifier: MIT
/* All that goes to standard error: messages of one line each, and progress. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "output.h"
#include "report.h"

#define PROGRESS_INTERVAL_MS 250

static bool progress_shown;

/* Shows a percentage, or a count if @total is zero, once the work has taken a while. */
void progress(const char *doing, uint64_t done, uint64_t total)
{
	uint64_t now = clock_ms(CLOCK_MONOTONIC_COARSE);
	static uint64_t last;

	if (!last)
		last = now;
	if (now - last < PROGRESS_INTERVAL_MS)
		return;
	last = now;
	if (!isatty(STDERR_FILENO))
		return;
	if (total)
		fprintf(stderr, "\r%s: %" PRIu64 "%%\033[K", doing,
			done < total ? 100 * done / total : 100);
	else
		fprintf(stderr, "\r%s: %" PRIu64 "\033[K", doing, done);
	progress_shown = true;
}

void progress_end(void)
{
	if (progress_shown)
		fputs("\r\033[K", stderr);
	progress_shown = false;
}

/* One write, so that the messages of several processes do not mix. */
static __printf(1, 0) void vnote(const char *format, va_list ap)
{
	char message[8192], line[4 * sizeof(message)] = "";
	FILE *escaped;

	vsnprintf(message, sizeof(message), format, ap);
	escaped = fmemopen(line, sizeof(line), "w");
	if (escaped) {
		write_escaped(escaped, (struct span){ message, strlen(message) }, false);
		fclose(escaped);
	}
	progress_end();
	fprintf(stderr, "kdict: %s\n", escaped ? line : "out of memory");
}

void note(const char *format, ...)
{
	va_list ap;

	va_start(ap, format);
	vnote(format, ap);
	va_end(ap);
}

void die(const char *format, ...)
{
	va_list ap;

	va_start(ap, format);
	vnote(format, ap);
	va_end(ap);
	exit(EXIT_ERROR);
}

void *must(void *allocation)
{
	if (!allocation)
		die("out of memory");
	return allocation;
}
