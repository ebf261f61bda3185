// SPDX-License-Identifier: GPL-2.0-only
#include <linux/cred.h>
#include <linux/string.h>
#include <uapi/linux/kdict.h>

#include "name.h"

#define NAME_CHARS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.:+"

static int default_name(char *name, struct user_namespace *user_ns, kuid_t uid)
{
	if (!kuid_has_mapping(user_ns, uid))
		return -EINVAL;
	snprintf(name, KDICT_NAME_SIZE, KDICT_DEFAULT_NAME "%u", from_kuid(user_ns, uid));
	return 0;
}

/* Each id has one spelling. */
static bool is_default_name(const char *name)
{
	char canonical[KDICT_NAME_SIZE];
	uid_t id;

	if (kstrtouint(name + 1, 10, &id) || id == (uid_t)-1)
		return false;
	snprintf(canonical, sizeof(canonical), KDICT_DEFAULT_NAME "%u", id);
	return !strcmp(name, canonical);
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
		return is_default_name(name) ? 0 : -EINVAL;
	return name[0] != '-' && name[0] != '.' && strspn(name, NAME_CHARS) == len ? 0 : -EINVAL;
}

/* A default name is only for a table of that user. */
bool kdict_name_allowed(const char *name, struct user_namespace *user_ns, kuid_t owner)
{
	char own[KDICT_NAME_SIZE];

	return name[0] != KDICT_DEFAULT_NAME[0] ||
	       (!default_name(own, user_ns, owner) && !strcmp(name, own));
}
