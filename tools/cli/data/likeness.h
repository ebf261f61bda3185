/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_LIKENESS_H
#define KDICT_CLI_DATA_LIKENESS_H

#include "format.h"
#include "util.h"

struct span first_line(struct span *head, const char *comment);
enum format likeness(struct span head, const char *comment);
bool is_web_page(struct span head);

/* What makes a line look like a comment, or NULL.  Every row is asked. */
static inline const char *comment_marker(struct span line)
{
	if (!line.len || (*line.data > '/' && *line.data != ';'))
		return NULL;
	return *line.data == '#' ? "#" : starts_with(line, "//") ? "//" :
	       starts_with(line, "; ") ? ";" : starts_with(line, "! ") ? "!" : NULL;
}

#endif /* KDICT_CLI_DATA_LIKENESS_H */
