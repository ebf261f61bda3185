// SPDX-License-Identifier: MIT
/* kdict restore. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "commands.h"
#include "explain.h"
#include "filler.h"
#include "names.h"
#include "parse.h"
#include "report.h"
#include "savefile.h"
#include "successor.h"

/* Whoever leaves -t out here has more likely forgotten it than meant this. */
static void protect_default_table(const struct args *args, const char *saved_name)
{
	struct kdict_stat stat;
	struct table table;

	if (args->option[OPT_TABLE] || *saved_name == '@' ||
	    !table_is_own_default(table_name(args)))
		return;
	table = table_open(args, TABLE_READ);
	table_stat(&table, &stat);
	kdict_close(table.handle);
	if (stat.entries)
		die("this is a save of table '%s'; add -t %s to restore that, or -t @ to overwrite your default table",
		    saved_name, saved_name);
}

static void choose_access(struct kdict_stat *saved, const char *name)
{
	struct kdict_access *access = &saved->access;
	char group[ID_TEXT_MAX];

	/* A default table is its user's, and private unless it was saved otherwise. */
	if (*name == '@' && strcmp(name, saved->name)) {
		*access = (struct kdict_access){ .set = KDICT_SET_UID };
		access->uid = strtoul(name + 1, NULL, 10);
		return;
	}
	if (!geteuid())
		return;

	access->uid = geteuid();
	if (access->gid == getegid() || group_member(access->gid))
		return;
	if (access->mode & 0070)
		note("warning: you are not in the group %s, so the table is not shared with it",
		     group_name(group, access->gid));
	access->gid = getegid();
	access->mode &= ~0070;
}

static __noreturn void die_refusing(const char *path, const struct savefile *file)
{
	die("%s: %s; nothing was restored", path, file->error);
}

static void fill(const struct table *table, struct savefile *file, const char *path)
{
	static struct filler filler;
	struct stat st = {};
	struct row row;
	int ret;

	fstat(fileno(file->stream), &st);
	filler.handle = table->handle;
	/* To the end even after a refusal, which damage may have caused. */
	while ((ret = savefile_read_row(file, &row)) > 0) {
		filler_add(&filler, &row);
		if (file->rows % 1024 == 0 || row.value.len > 4096)
			progress("restoring", file->bytes, st.st_size);
	}
	if (ret)
		die_refusing(path, file);
	if (filler_flush(&filler))
		die("%s: %s; nothing was restored", path, explain(table, filler.error));
}

int cmd_restore(const struct args *args)
{
	const char *path = args->operand[0], *name = table_name(args);
	struct savefile file = { .stream = strcmp(path, "-") ? fopen(path, "re") : stdin };
	struct kdict_stat saved;
	struct table table;

	if (!file.stream)
		die("cannot open %s: %m", path);
	if (file.stream == stdin)
		path = "standard input";
	if (savefile_read_header(&file, &saved))
		die_refusing(path, &file);
	if (saved.settings.scheme >= scheme_names.count ||
	    saved.settings.family >= family_names.count)
		die("%s: its scheme or hash is newer than this kdict; upgrade it", path);
	if (args->option[OPT_MAX_BYTES])
		saved.settings.max_bytes = parse_size("--max-bytes", args->option[OPT_MAX_BYTES]);

	protect_default_table(args, saved.name);
	choose_access(&saved, name);
	table = successor_create(name, &saved);
	fill(&table, &file, path);
	successor_publish(&table, &saved);
	progress_end();
	free(file.buf);
	return EXIT_DONE;
}
