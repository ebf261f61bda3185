/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_NAMES_H
#define KDICT_CLI_NAMES_H

#include <sys/types.h>

#include "util.h"

#define ID_TEXT_MAX 64

/* What the values of an enum are called. */
struct names {
	const char *const *name;
	unsigned int count;
};

extern const struct names scheme_names, family_names;

const char *name_of(const struct names *names, unsigned int value);
unsigned int names_parse(const char *what, const struct names *names, const char *text);
void names_print(const char *title, const struct names *names);

const char *user_name(char text[ID_TEXT_MAX], uid_t uid);
const char *group_name(char text[ID_TEXT_MAX], gid_t gid);

#endif /* KDICT_CLI_NAMES_H */
