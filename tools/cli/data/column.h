/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_COLUMN_H
#define KDICT_CLI_DATA_COLUMN_H

#include "util.h"

/* How well a heading answers to a name; a better match wins. */
enum match {
	MATCH_NONE,
	MATCH_LOOSE,	/* but for case, and spaces, '_' and '-' */
	MATCH_EXACT,
};

/* What --key or --value asks for. */
struct column {
	const char *option;
	const char *name;	/* NULL if it goes by number */
	size_t index;		/* from 0 */
};

struct column column_parse(const char *option, const char *text, size_t index);
enum match column_match(const char *name, struct span heading);

#endif /* KDICT_CLI_DATA_COLUMN_H */
