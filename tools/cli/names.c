// SPDX-License-Identifier: MIT
/* The names of schemes, hash families, users and groups. */
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>

#include "kdict.h"
#include "names.h"
#include "report.h"
#include "utf8.h"

static const char *const schemes[] = {
	[KDICT_SCHEME_CHAIN] = "chain",
	[KDICT_SCHEME_TWO_CHOICE] = "two-choice",
	[KDICT_SCHEME_TREE] = "tree",
	[KDICT_SCHEME_LINEAR] = "linear",
	[KDICT_SCHEME_ROBIN_HOOD] = "robin-hood",
	[KDICT_SCHEME_QUADRATIC] = "quadratic",
	[KDICT_SCHEME_DOUBLE] = "double",
	[KDICT_SCHEME_CUCKOO] = "cuckoo",
	[KDICT_SCHEME_DIRECT] = "direct",
};

static const char *const families[] = {
	[KDICT_FAMILY_UNIVERSAL] = "universal",
	[KDICT_FAMILY_CARTER_WEGMAN] = "carter-wegman",
	[KDICT_FAMILY_K_INDEPENDENT] = "k-independent",
	[KDICT_FAMILY_TABULATION] = "tabulation",
	[KDICT_FAMILY_MATRIX] = "matrix",
	[KDICT_FAMILY_DOT_PRODUCT] = "dot-product",
	[KDICT_FAMILY_SIPHASH] = "siphash",
	[KDICT_FAMILY_DIVISION] = "division",
	[KDICT_FAMILY_FIBONACCI] = "fibonacci",
	[KDICT_FAMILY_POLY33] = "poly33",
	[KDICT_FAMILY_SUM] = "sum",
	[KDICT_FAMILY_XOR] = "xor",
};

const struct names scheme_names = { schemes, ARRAY_SIZE(schemes) };
const struct names family_names = { families, ARRAY_SIZE(families) };

const char *name_of(const struct names *names, unsigned int value)
{
	return value < names->count ? names->name[value] : "unknown";
}

unsigned int names_parse(const char *what, const struct names *names, const char *text)
{
	char all[256];
	size_t len = 0;

	for (unsigned int i = 0; i < names->count; i++)
		if (!strcasecmp(names->name[i], text))
			return i;
	for (unsigned int i = 0; i < names->count && len < sizeof(all); i++)
		len += snprintf(all + len, sizeof(all) - len, "%s%s", i ? ", " : "",
				names->name[i]);
	die("%s: '%s' is not one of %s", what, text, all);
}

void names_print(const char *title, const struct names *names)
{
	int column = printf("\n%s:", title);

	for (unsigned int i = 0; i < names->count; i++) {
		if (column > 64)
			column = printf("\n ");
		column += printf(" %s%s", names->name[i], i + 1 < names->count ? "," : ".\n");
	}
}

/* The number stands in for a name that is missing, or that JSON could not carry. */
static const char *id_name(char text[ID_TEXT_MAX], const char *name, unsigned int id)
{
	size_t len = name ? strlen(name) : 0;

	if (len && len < ID_TEXT_MAX && utf8_is_text((struct span){ name, len }))
		memcpy(text, name, len + 1);
	else
		snprintf(text, ID_TEXT_MAX, "%u", id);
	return text;
}

const char *user_name(char text[ID_TEXT_MAX], uid_t uid)
{
	const struct passwd *user = getpwuid(uid);

	return id_name(text, user ? user->pw_name : NULL, uid);
}

const char *group_name(char text[ID_TEXT_MAX], gid_t gid)
{
	const struct group *group = getgrgid(gid);

	return id_name(text, group ? group->gr_name : NULL, gid);
}
