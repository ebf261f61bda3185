/* SPDX-License-Identifier: GPL-2.0-only */
/* What a table may be called.  Names are buffers of KDICT_NAME_SIZE bytes. */
#ifndef _KDICT_NAME_H
#define _KDICT_NAME_H

#include <linux/uidgid.h>

int kdict_name_resolve(char *name, struct user_namespace *user_ns);
bool kdict_name_allowed(const char *name, struct user_namespace *user_ns, kuid_t owner);

#endif /* _KDICT_NAME_H */
