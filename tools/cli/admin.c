// SPDX-License-Identifier: MIT
/* The commands that are one request about a whole table. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "explain.h"
#include "feature.h"
#include "names.h"
#include "parse.h"
#include "report.h"

static int finish(const struct table *table, int err)
{
	if (err < 0)
		die_using(table, err);
	return EXIT_DONE;
}

int cmd_count(const struct args *args)
{
	struct table table = table_open(args, TABLE_READ);
	uint64_t count;
	int err = kdict_count(table.handle, &count);

	if (!err)
		printf("%" PRIu64 "\n", count);
	return finish(&table, err);
}

int cmd_clear(const struct args *args)
{
	struct table table = table_open(args, TABLE_CHANGE);

	if (!args->option[OPT_KEEP_LOCKS])
		return finish(&table, kdict_clear(table.handle));
	require_feature(KDICT_FEATURE_PRUNE, "--keep-locks");
	return finish(&table, kdict_prune(table.handle, NULL, 0));
}

int cmd_rehash(const struct args *args)
{
	struct table table = table_open(args, TABLE_CHANGE);

	return finish(&table, kdict_rehash(table.handle));
}

int cmd_freeze(const struct args *args)
{
	struct table table = table_open(args, TABLE_ADD);
	int err = kdict_freeze(table.handle);

	if (err == -EBUSY)
		die("table '%s' has a lease or a key with an expiry; remove those, or run 'kdict expire KEY never'",
		    table.name);
	if (err == -ENOSPC)
		die("the frozen image of table '%s' would pass its limit; use a larger --max-bytes",
		    table.name);
	if (err == -EFBIG)
		die("table '%s' is too large to freeze; the limit is 16 GiB", table.name);
	return finish(&table, err);
}

static struct kdict_access parse_access(const char *what, const char *mode, const char *group)
{
	struct kdict_access access = {};

	if (mode) {
		access.set |= KDICT_SET_MODE;
		access.mode = parse_mode(what, mode);
	}
	if (group) {
		access.set |= KDICT_SET_GID;
		access.gid = parse_group("--group", group);
	}
	return access;
}

static uint32_t parse_eviction(const char *const *option)
{
	if (option[OPT_RECLAIMABLE])
		return KDICT_TABLE_EVICT | KDICT_TABLE_RECLAIMABLE;
	return option[OPT_EVICT] ? KDICT_TABLE_EVICT : 0;
}

static struct kdict_settings parse_settings(const char *const *option)
{
	struct kdict_settings settings = { .flags = parse_eviction(option) };

	if (option[OPT_SCHEME])
		settings.scheme = names_parse("--scheme", &scheme_names, option[OPT_SCHEME]);
	if (option[OPT_HASH])
		settings.family = names_parse("--hash", &family_names, option[OPT_HASH]);
	if (option[OPT_CAPACITY])
		settings.capacity = parse_unsigned("--capacity", option[OPT_CAPACITY]);
	if (option[OPT_MAX_BYTES])
		settings.max_bytes = parse_size("--max-bytes", option[OPT_MAX_BYTES]);
	if (option[OPT_MAPPED])
		settings.flags |= KDICT_TABLE_MAPPED;

	if (option[OPT_RECLAIMABLE] && !settings.max_bytes)
		die("--reclaimable needs --max-bytes, the most that the cache may hold");
	if (option[OPT_EVICT] && !settings.max_bytes)
		die("--evict needs --max-bytes, to know when to evict");
	if (settings.scheme == KDICT_SCHEME_DIRECT && !settings.capacity)
		die("--scheme direct needs --capacity: its keys are the numbers below that");
	return settings;
}

int cmd_create(const struct args *args)
{
	struct kdict_access access = parse_access("--mode", args->option[OPT_MODE],
						  args->option[OPT_GROUP]);
	struct kdict_settings settings = parse_settings(args->option);
	const char *name = table_resolve(args->operand[0]);
	struct kdict *handle;
	int err;

	err = kdict_create(&handle, name, KDICT_OPEN_EXCL, &access, &settings);
	if (err == -EEXIST && args->option[OPT_IF_ABSENT])
		return EXIT_DONE;
	if (err == -EEXIST)
		die("table '%s' exists already; use it with -t, or drop it first", name);
	if (err)
		die_creating(name, &access, &settings, err);
	kdict_close(handle);
	return EXIT_DONE;
}

static struct kdict_alter parse_alter(const struct args *args)
{
	struct kdict_alter alter = { .flags = parse_eviction(args->option) };
	const char *limit = args->option[OPT_MAX_BYTES];

	args_at_most_one(args, OPT(EVICT) | OPT(RECLAIMABLE) | OPT(NO_EVICT));
	if (alter.flags || args->option[OPT_NO_EVICT])
		alter.set |= KDICT_ALTER_EVICTION;
	if (limit)
		alter.set |= KDICT_ALTER_MAX_BYTES;
	if (limit && strcmp(limit, "none"))
		alter.max_bytes = parse_size("--max-bytes", limit);
	if (!alter.set)
		die("nothing to alter; give --max-bytes, --evict, --reclaimable or --no-evict");
	return alter;
}

int cmd_alter(const struct args *args)
{
	struct table table = { .name = table_resolve(args->operand[0]) };
	struct kdict_alter alter = parse_alter(args);
	int err;

	require_feature(KDICT_FEATURE_ALTER, "alter");
	err = kdict_open(&table.handle, table.name, KDICT_OPEN_WRITE);
	if (err)
		die_naming(table.name, err);
	err = kdict_alter(table.handle, &alter);
	if (err)
		die_altering(&table, &alter, err);
	return EXIT_DONE;
}

/* Another user's tables are passed over, unless the caller has power over them. */
static int drop_all(void)
{
	struct kdict_stat stat = {};
	int ret;

	while ((ret = kdict_next_table(&stat)) > 0) {
		ret = kdict_drop(stat.name);
		if (ret && ret != -ENOENT && ret != -EPERM)
			break;
	}
	return finish(&(struct table){ .name = stat.name }, ret);
}

int cmd_drop(const struct args *args)
{
	const char *name;
	int err;

	if (!args->count == !args->option[OPT_ALL])
		die("give a table's name or --all; usage: kdict drop NAME|--all");
	if (!args->count)
		return drop_all();

	name = table_resolve(args->operand[0]);
	err = kdict_drop(name);
	if (err == -ENOENT)
		die("there is no table '%s'; see 'kdict tables'", name);
	if (err)
		die_naming(name, err);
	return EXIT_DONE;
}

int cmd_chmod(const struct args *args)
{
	const char *group = args->option[OPT_GROUP], *name = table_resolve(args->operand[1]);
	struct kdict_access access = parse_access("MODE", args->operand[0], group);
	int err = kdict_chmod(name, &access);

	if (err == -EPERM && group && access.gid != getegid() && !group_member(access.gid))
		die("you are not in the group %s; only root may give a table to another group",
		    group);
	if (err)
		die_naming(name, err);
	return EXIT_DONE;
}
