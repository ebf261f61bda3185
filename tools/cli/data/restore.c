// SPDX-License-Identifier: MIT
/* kdict restore. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "explain.h"
#include "filler.h"
#include "input.h"
#include "names.h"
#include "output.h"
#include "parse.h"
#include "report.h"
#include "savefile.h"
#include "successor.h"

#define DRAWS_AT_LIMIT	3
#define SMALLEST_RAISE	64	/* a 64th of the limit; the largest doubles it */

struct restore {
	struct input input;
	struct savefile file;
	struct kdict_stat saved;	/* what the table is to be like */
	struct table table;
	struct filler filler;
};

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

static __noreturn void die_refusing(const struct restore *restore)
{
	die("%s: %s; nothing was restored", restore->input.name, restore->file.error);
}

static void read_header(struct restore *restore, struct kdict_stat *saved)
{
	struct savefile *file = &restore->file;

	free(file->buf);
	*file = (struct savefile){ .stream = file->stream };
	if (fseeko(file->stream, restore->input.start, SEEK_SET))
		die("%s: cannot read: %m", restore->input.name);
	if (savefile_read_header(file, saved))
		die_refusing(restore);
}

/* Makes a new table and reads the whole file into it.  Returns the table's error. */
static int attempt(struct restore *restore, const char *name)
{
	struct savefile *file = &restore->file;
	struct filler *filler = &restore->filler;
	struct kdict_stat unused;
	struct row row;
	int ret;

	kdict_close(restore->table.handle);
	restore->table = successor_create(name, &restore->saved);
	*filler = (struct filler){ .handle = restore->table.handle };
	read_header(restore, &unused);

	/* To the end even after a refusal, which damage may have caused. */
	while ((ret = savefile_read_row(file, &row)) > 0) {
		filler_add(filler, &row);
		if (file->rows % 1024 == 0 || row.value.len > 4096)
			progress("restoring", file->bytes, restore->input.end - restore->input.start);
	}
	if (ret)
		die_refusing(restore);
	return filler_flush(filler);
}

/*
 * The size of an index depends on its hash function, so a table that was full
 * may just not fit under a new one.  Better a little more memory than no table.
 */
static int attempt_until_it_fits(struct restore *restore, const char *name)
{
	const uint64_t limit = restore->saved.settings.max_bytes;
	char from[SIZE_TEXT_MAX], to[SIZE_TEXT_MAX];
	int err = -ENOSPC;

	for (int draw = 0; err == -ENOSPC && draw < DRAWS_AT_LIMIT; draw++)
		err = attempt(restore, name);
	for (int part = SMALLEST_RAISE; err == -ENOSPC && limit && part; part /= 2) {
		restore->saved.settings.max_bytes = limit + limit / part;
		err = attempt(restore, name);
		if (!err)
			note("warning: raised the limit of table '%s' from %s to %s, to fit its entries",
			     name, format_size(from, limit), format_size(to, limit + limit / part));
	}
	return err;
}

int cmd_restore(const struct args *args)
{
	const char *name = table_name(args), *limit = args->option[OPT_MAX_BYTES];
	static struct restore restore;
	struct kdict_stat *saved = &restore.saved, now;
	int err;

	restore.input = input_open(args->operand[0]);
	restore.file.stream = must(fdopen(restore.input.fd, "r"));
	read_header(&restore, saved);
	if (saved->settings.scheme >= scheme_names.count ||
	    saved->settings.family >= family_names.count)
		die("%s: its scheme or hash is newer than this kdict; upgrade it",
		    restore.input.name);
	if (limit)
		saved->settings.max_bytes = parse_size("--max-bytes", limit);
	protect_default_table(args, saved->name);
	choose_access(saved, name);

	err = limit ? attempt(&restore, name) : attempt_until_it_fits(&restore, name);
	if (err)
		die("%s: %s; nothing was restored", restore.input.name,
		    explain(&restore.table, err));
	table_stat(&restore.table, &now);
	successor_publish(&restore.table, saved);
	progress_end();
	if (now.evictions)
		note("cache '%s' is full, and evicted %llu of the saved entries", name,
		     (unsigned long long)now.evictions);
	return EXIT_DONE;
}
