// SPDX-License-Identifier: GPL-2.0-only
#include <linux/cred.h>
#include <linux/string.h>
#include <uapi/linux/kdict.h>

#include "name.h"

#define DIGITS		"0123456789"
#define NAME_CHARS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "_-.:+"

static int default_name(char *name, struct user_namespace *user_ns, kuid_t uid)
{
	if (!kuid_has_mapping(user_ns, uid))
		return -EINVAL;
	snprintf(name, KDICT_NAME_SIZE, KDICT_DEFAULT_NAME "%u", from_kuid(user_ns, uid));
	return 0;
}

/* Check a name from user space, and spell out KDICT_DEFAULT_NAME. */
int kdict_name_resolve(char *name, struct user_namespace *user_ns)
{
	size_t len = strnlen(name, KDICT_NAME_SIZE);

	if (!len || len == KDICT_NAME_SIZE || memchr_inv(name + len, 0, KDICT_NAME_SIZE - len))
		return -EINVAL;
	if (!strcmp(name, KDICT_DEFAULT_NAME))
		return default_name(name, user_ns, current_fsuid());
	if (name[0] == KDICT_DEFAULT_NAME[0])
		return strspn(name + 1, DIGITS) == len - 1 ? 0 : -EINVAL;
	return name[0] != '-' && name[0] != '.' && strspn(name, NAME_CHARS) == len ? 0 : -EINVAL;
}

/* A default name is only for a table of that user. */
bool kdict_name_allowed(const char *name, struct user_namespace *user_ns, kuid_t owner)
{
	char own[KDICT_NAME_SIZE];

	return name[0] != KDICT_DEFAULT_NAME[0] ||
	       (!default_name(own, user_ns, owner) && !strcmp(name, own));
}
