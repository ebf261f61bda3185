// SPDX-License-Identifier: MIT
/* Turning an errno from the module into its cause and its mend. */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "explain.h"
#include "feature.h"
#include "names.h"
#include "output.h"
#include "report.h"

#define PARAMETERS "/sys/module/kdict/parameters/"

static __printf(1, 2) const char *say(const char *format, ...)
{
	static char text[512];
	va_list ap;

	va_start(ap, format);
	vsnprintf(text, sizeof(text), format, ap);
	va_end(ap);
	return text;
}

/* NULL if the device opens, and so is not the cause. */
static const char *explain_device(void)
{
	int fd = open(KDICT_DEVICE, O_RDONLY | O_CLOEXEC);
	char group[ID_TEXT_MAX];
	struct stat st;

	if (fd >= 0) {
		close(fd);
		return NULL;
	}
	if (errno == ENOENT && !access("/sys/module/kdict", F_OK))
		return say("the module is loaded, but %s is missing; give this container the device",
			   KDICT_DEVICE);
	if (errno == ENOENT || errno == ENODEV || errno == ENXIO)
		return "the kdict module is not loaded; run 'modprobe kdict' as root";
	if (errno != EACCES || stat(KDICT_DEVICE, &st))
		return say("cannot open %s: %m", KDICT_DEVICE);
	if (!st.st_gid || !(st.st_mode & 0040))
		return say("%s is for root only; install kdict's udev rule, and join the group kdict",
			   KDICT_DEVICE);
	group_name(group, st.st_gid);
	return say("%s is for the group %s, which you are not in; as root, run 'usermod -aG %s USER', then log in again",
		   KDICT_DEVICE, group, group);
}

static bool look_up(const char *name, struct kdict_stat *stat)
{
	*stat = (struct kdict_stat){};
	while (kdict_next_table(stat) > 0)
		if (!strcmp(stat->name, name))
			return true;
	return false;
}

static const char *explain_refusal(const char *name, int err)
{
	char owner[ID_TEXT_MAX], group[ID_TEXT_MAX];
	struct kdict_stat stat;

	if (!look_up(name, &stat))
		return say("table '%s': %s", name,
			   *name == '@' ? "it is another user's default table" : strerror(-err));
	user_name(owner, stat.access.uid);
	if (err == -EPERM)
		return say("table '%s' belongs to %s; only its owner or root may do that", name,
			   owner);
	return say("permission denied: table '%s' is %s:%s, mode %04o; its owner can run 'kdict chmod'",
		   name, owner, group_name(group, stat.access.gid), stat.access.mode);
}

/* Why a cache did not evict its way out of a shortage beyond its own limit. */
static const char *despite_eviction(const struct table *table)
{
	struct kdict_stat stat;

	if (!table->handle || kdict_stat(table->handle, &stat) ||
	    !(stat.settings.flags & KDICT_TABLE_EVICT))
		return "";
	if (stat.settings.flags & KDICT_TABLE_RECLAIMABLE)
		return ", and evicting cannot make enough room";
	return ", and only a --reclaimable cache evicts for that";
}

static const char *explain_limit(const char *what, const char *remark, const char *parameter)
{
	return say("%s%s; drop a table, or raise %s%s", what, remark, PARAMETERS, parameter);
}

static const char *explain_full(const struct table *table)
{
	char size[SIZE_TEXT_MAX];
	struct kdict_stat stat;

	if (!table->handle || kdict_stat(table->handle, &stat))
		return "--max-bytes is too small for the empty table; raise it";
	format_size(size, stat.settings.max_bytes);
	if (stat.settings.flags & KDICT_TABLE_EVICT)
		return say("the value cannot fit in cache '%s', whose limit is %s (--max-bytes)",
			   table->name, size);
	return say("table '%s' is at its limit of %s; remove keys, or use 'kdict alter' with a larger --max-bytes or --evict",
		   table->name, size);
}

static const char *explain_invalid(const struct table *table)
{
	struct kdict_stat stat;

	if (!table->handle || kdict_stat(table->handle, &stat) ||
	    stat.settings.scheme == KDICT_SCHEME_CHAIN)
		return say("table '%s': %s", table->name, strerror(EINVAL));
	if (stat.settings.scheme == KDICT_SCHEME_DIRECT)
		return say("table '%s' is direct: its keys are plain decimal numbers below %llu",
			   table->name, (unsigned long long)stat.settings.capacity);
	return say("scheme %s with hash %s cannot hold that key; choose another --hash",
		   name_of(&scheme_names, stat.settings.scheme),
		   name_of(&family_names, stat.settings.family));
}

const char *explain(const struct table *table, int err)
{
	switch (-err) {
	case ENXIO:
	case EACCES:
	case EPERM:
		return explain_device() ?: explain_refusal(table->name, err);
	case EINVAL:
		return explain_invalid(table);
	case ENOSPC:
		return explain_full(table);
	case EDQUOT:
		return explain_limit("the table's owner is at the memory limit for one user",
				     despite_eviction(table), "user_max_bytes");
	case ENOBUFS:
		return explain_limit("the module is at its memory limit", despite_eviction(table),
				     "max_bytes");
	case EMLINK:
		return explain_limit("the user has too many tables", "", "user_max_tables");
	case EAGAIN:
		return "too many of your processes wait; raise " PARAMETERS "user_max_waiters";
	case EMFILE:
		return "too many descriptors; raise 'ulimit -n' or " PARAMETERS "user_max_fd_bytes";
	case ENOMEM:
		return say("out of memory, on the host or in this cgroup (memory.max)%s",
			   despite_eviction(table));
	case EROFS:
		return say("table '%s' is frozen; update it with 'kdict load --replace'",
			   table->name);
	case EIDRM:
		return say("table '%s' was dropped", table->name);
	case ESTALE:
		return say("table '%s' was rehashed or replaced while being read; try again",
			   table->name);
	case EDOM:
		return "the key's value is not a whole number; put one, or remove the key";
	case EOVERFLOW:
		return "the counter would overflow 64 bits; it is unchanged";
	case EBUSY:
		return "the key is a lease, which cannot expire or count; use another key";
	case ENOPKG:
		return "that scheme or hash needs a module; run 'modprobe kdict_schemes' as root";
	default:
		return say("table '%s': %s", table->name, kdict_strerror(err));
	}
}

/* For an error from an open table. */
void die_using(const struct table *table, int err)
{
	die("%s", explain(table, err));
}

/* For an error from a request that takes a table's name. */
void die_naming(const char *name, int err)
{
	if (err == -ENOENT)
		die("there is no table '%s'; see 'kdict tables', or run 'kdict create %s'", name,
		    name);
	if (err == -EINVAL)
		die("'%s' is not a table name: use 1 to 63 letters, digits and _-.:+, not starting with - or .",
		    name);
	die_using(&(struct table){ .name = name }, err);
}

void die_altering(const struct table *table, const struct kdict_alter *alter, int err)
{
	char held[SIZE_TEXT_MAX], limit[SIZE_TEXT_MAX];
	struct kdict_stat stat;
	uint32_t flags;

	if ((err != -EINVAL && err != -ENOSPC) || kdict_stat(table->handle, &stat))
		die_using(table, err);
	flags = alter->set & KDICT_ALTER_EVICTION ? alter->flags : stat.settings.flags;
	if (alter->set & KDICT_ALTER_MAX_BYTES)
		stat.settings.max_bytes = alter->max_bytes;
	format_size(limit, stat.settings.max_bytes);

	if (err == -ENOSPC && (flags & KDICT_TABLE_EVICT))
		die("cache '%s' is unchanged: its index and locks do not fit in %s; use a larger --max-bytes",
		    table->name, limit);
	if (err == -ENOSPC)
		die("table '%s' is unchanged: it holds %s, and does not fit in %s; remove keys, or add --evict",
		    table->name, format_size(held, stat.bytes), limit);
	if (stat.settings.max_bytes)
		die("table '%s' refuses those settings", table->name);
	die("a cache needs a limit; give table '%s' a size with --max-bytes, or use --no-evict",
	    table->name);
}

/* Which part of a refused creation was at fault?  Try the parts alone. */
static int try_creating(const struct kdict_access *access, const struct kdict_settings *settings)
{
	struct kdict *handle = NULL;
	int err = kdict_create(&handle, NULL, 0, access, settings);

	kdict_close(handle);
	return err;
}

void die_creating(const char *name, const struct kdict_access *access,
		  const struct kdict_settings *settings, int err)
{
	const char *scheme = name_of(&scheme_names, settings->scheme);
	const char *family = name_of(&family_names, settings->family);
	char id[ID_TEXT_MAX];

	if ((err == -EINVAL || err == -EOPNOTSUPP) && (settings->flags & KDICT_TABLE_MAPPED)) {
		if (module_lacks(KDICT_FEATURE_MAPPED))
			die("the loaded kdict module has no --mapped tables; upgrade and reload it");
		if (err == -EOPNOTSUPP)
			die("scheme %s with hash %s cannot be --mapped; leave out --scheme and --hash",
			    scheme, family);
	}
	if (err == -EOPNOTSUPP)
		die("scheme %s cannot work with hash %s; choose another --hash", scheme, family);
	if ((err != -EPERM && err != -EINVAL && err != -E2BIG) || explain_device())
		die_naming(name, err);

	if (err == -EINVAL && (settings->flags & KDICT_TABLE_RECLAIMABLE))
		require_feature(KDICT_FEATURE_RECLAIM, "a --reclaimable cache");
	if (try_creating(NULL, settings) == err) {
		if (err == -EPERM)
			die("hash %s guarantees nothing, so only root may use it; choose another",
			    family);
		die("scheme %s with hash %s refuses that --capacity or --max-bytes", scheme,
		    family);
	}
	if (try_creating(access, NULL) != err)
		die_naming(name, err);
	if (err == -EINVAL)
		die("the table's owner or group does not exist in this user namespace");
	if ((access->set & KDICT_SET_UID) && access->uid != geteuid())
		die("table '%s' belongs to %s; only its owner or root may do that", name,
		    user_name(id, access->uid));
	die("you are not in the group %s; only root may give a table to another group",
	    group_name(id, access->gid));
}
