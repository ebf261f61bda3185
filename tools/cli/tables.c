// SPDX-License-Identifier: MIT
/* kdict tables. */
#include <string.h>

#include "commands.h"
#include "explain.h"
#include "names.h"
#include "output.h"
#include "report.h"
#include "tables.h"

/* What anyone may know of a table; 'kdict stats' adds to it. */
json_t *table_json(const struct kdict_stat *stat)
{
	char owner[ID_TEXT_MAX], group[ID_TEXT_MAX], mode[16];
	const struct kdict_settings *settings = &stat->settings;

	snprintf(mode, sizeof(mode), "%04o", stat->access.mode);
	return must(json_pack("{s:s,s:s,s:s,s:I,s:I,s:s,s:s,s:s,s:I,s:I,s:b,s:b,s:b,s:b,s:I,s:I,s:I}",
			      "name", stat->name,
			      "owner", user_name(owner, stat->access.uid),
			      "group", group_name(group, stat->access.gid),
			      "uid", (json_int_t)stat->access.uid,
			      "gid", (json_int_t)stat->access.gid,
			      "mode", mode,
			      "scheme", name_of(&scheme_names, settings->scheme),
			      "hash", name_of(&family_names, settings->family),
			      "capacity", (json_int_t)settings->capacity,
			      "max_bytes", (json_int_t)settings->max_bytes,
			      "evict", !!(settings->flags & KDICT_TABLE_EVICT),
			      "reclaimable", !!(settings->flags & KDICT_TABLE_RECLAIMABLE),
			      "mapped", !!(settings->flags & KDICT_TABLE_MAPPED),
			      "frozen", !!(stat->state & KDICT_STAT_FROZEN),
			      "entries", (json_int_t)stat->entries,
			      "buckets", (json_int_t)stat->buckets,
			      "bytes", (json_int_t)stat->bytes));
}

/* As kdict_next_table(), but it exits on an error. */
bool next_table(struct kdict_stat *stat)
{
	int ret = kdict_next_table(stat);

	if (ret < 0)
		die_using(&(struct table){ .name = stat->name }, ret);
	return ret;
}

static const char *kind(const struct kdict_stat *stat)
{
	if (stat->state & KDICT_STAT_FROZEN)
		return "frozen";
	if (stat->settings.flags & KDICT_TABLE_RECLAIMABLE)
		return "reclaimable";
	if (stat->settings.flags & KDICT_TABLE_EVICT)
		return "cache";
	return name_of(&scheme_names, stat->settings.scheme);
}

static void print_columns(void)
{
	char owner[ID_TEXT_MAX], group[ID_TEXT_MAX], bytes[SIZE_TEXT_MAX], limit[SIZE_TEXT_MAX];
	struct kdict_stat stat = {};
	int width = 0;

	while (next_table(&stat))
		if ((int)strlen(stat.name) > width)
			width = strlen(stat.name);
	if (!width)
		return;
	if (width < 4)
		width = 4;

	printf("%-*s  %-8s %-8s MODE %10s %10s %10s  KIND\n", width, "NAME", "OWNER", "GROUP",
	       "ENTRIES", "MEMORY", "LIMIT");
	for (stat = (struct kdict_stat){}; next_table(&stat);)
		printf("%-*s  %-8s %-8s %04o %10llu %10s %10s  %s\n", width, stat.name,
		       user_name(owner, stat.access.uid), group_name(group, stat.access.gid),
		       stat.access.mode, (unsigned long long)stat.entries,
		       format_size(bytes, stat.bytes),
		       stat.settings.max_bytes ? format_size(limit, stat.settings.max_bytes) : "-",
		       kind(&stat));
}

int cmd_tables(const struct args *args)
{
	struct kdict_stat stat = {};

	args_at_most_one(args, OPT(JSON) | OPT(NAMES));
	if (args->option[OPT_JSON]) {
		json_t *tables = must(json_array());

		while (next_table(&stat))
			if (json_array_append_new(tables, table_json(&stat)))
				die("out of memory");
		output_json(tables);
	} else if (args->option[OPT_NAMES]) {
		while (next_table(&stat))
			puts(stat.name);
	} else {
		print_columns();
	}
	return EXIT_DONE;
}
