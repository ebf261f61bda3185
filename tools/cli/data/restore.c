// SPDX-License-Identifier: MIT
/* kdict restore. */
#include <errno.h>
#include <fcntl.h>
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

#define REDRAWS		2
#define FIRST_RAISE	64		/* a 64th of the limit */
#define NO_LIMIT	INT64_MAX	/* a cache may not have zero */

/* A limit that a table of this size cannot have met, even while its index grew. */
#define AMPLE(bytes)	(4 * (bytes) + (256 << 10))

struct restore {
	struct input input;
	struct savefile file;
	struct kdict_stat saved;	/* what the table is to be like */
	struct table table;
	struct filler filler;
	bool check_only;
	unsigned long long evicted;	/* in the last attempt */
	uint64_t bytes;			/* that it took */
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
	die("%s: %s%s", restore->input.name, restore->file.error,
	    restore->check_only ? "" : "; nothing was restored");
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

static int check_rows(struct restore *restore)
{
	struct row row;
	int ret;

	/* A file that was just saved would be read from memory, whatever the disk holds. */
	posix_fadvise(restore->input.fd, 0, 0, POSIX_FADV_DONTNEED);
	do
		ret = savefile_read_row(&restore->file, &row);
	while (ret > 0);
	if (ret)
		die_refusing(restore);
	return EXIT_DONE;
}

/* Reads the whole file into the table.  Returns the table's error. */
static int fill(struct restore *restore)
{
	struct savefile *file = &restore->file;
	struct filler *filler = &restore->filler;
	struct kdict_stat unused;
	struct row row;
	int ret;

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

static void measure(struct restore *restore)
{
	struct kdict_stat stat;

	table_stat(&restore->table, &stat);
	restore->evicted = stat.evictions;
	if (stat.bytes > restore->bytes)
		restore->bytes = stat.bytes;
}

/* Builds the table anew, under @limit, as far as it goes.  Returns the table's error. */
static int attempt(struct restore *restore, uint64_t limit)
{
	struct table *table = &restore->table;
	struct kdict_stat *saved = &restore->saved;
	int err;

	/* Closing would free the last attempt's memory too, but perhaps not in time. */
	if (table->handle)
		kdict_clear(table->handle);
	kdict_close(table->handle);
	restore->evicted = 0;
	restore->bytes = 0;
	saved->settings.max_bytes = limit;

	err = successor_try_create(table, saved) ?: fill(restore);
	if (err)
		return err;
	/* Before and after, as an image may be the smaller or the larger. */
	measure(restore);
	err = successor_freeze(table, saved);
	measure(restore);
	return err;
}

static bool lacked_room(const struct restore *restore, int err)
{
	return err ? err == -ENOSPC : restore->evicted;
}

/* Tries @limit again and then ever higher ones, until one that is @ample has failed. */
static int search_for_limit(struct restore *restore, uint64_t limit, uint64_t ample)
{
	uint64_t raise = limit / FIRST_RAISE, page = sysconf(_SC_PAGESIZE);
	int err = -ENOSPC;

	for (int draw = 0; lacked_room(restore, err) && draw < REDRAWS; draw++)
		err = attempt(restore, limit);
	if (raise < page)
		raise = page;
	for (; lacked_room(restore, err) && restore->saved.settings.max_bytes < ample; raise *= 2)
		err = attempt(restore, limit + raise);
	return err;
}

/*
 * A table that was full may not fit in the same limit: its index has a new hash
 * function, its entries pack differently in a new order, and another release may
 * have counted them.  Better a little more memory than a part of the table.
 */
static int attempt_until_whole(struct restore *restore, uint64_t limit)
{
	int err = attempt(restore, limit), last;

	if (!limit || !lacked_room(restore, err))
		return err;

	/* A reclaimable cache does not say why it evicted.  Would any limit do? */
	err = attempt(restore, NO_LIMIT);
	if (!err && !restore->evicted)
		err = search_for_limit(restore, limit, AMPLE(restore->bytes));
	if ((!err && !restore->evicted) || !(restore->saved.settings.flags & KDICT_TABLE_EVICT))
		return err;

	/* Memory is short.  A cache is still of use, with its own limit and fewer entries. */
	last = attempt(restore, limit);
	return last == -ENOSPC && err ? err : last;
}

static void report_raise(const struct restore *restore, uint64_t limit)
{
	uint64_t raised = restore->saved.settings.max_bytes;
	char from[SIZE_TEXT_MAX], to[SIZE_TEXT_MAX];

	if (raised == limit)
		return;
	/* Rounding can hide a small raise. */
	if (!strcmp(format_size(from, limit), format_size(to, raised)))
		note("warning: raised the limit of table '%s' from %s by %s, to fit its entries",
		     restore->table.name, from, format_size(to, raised - limit));
	else
		note("warning: raised the limit of table '%s' from %s to %s, to fit its entries",
		     restore->table.name, from, to);
}

static void report_loss(const struct restore *restore, bool limit_given)
{
	const char *name = restore->table.name;

	if (!restore->evicted)
		return;
	if (!limit_given)
		note("warning: cache '%s' evicted %llu of the %llu saved entries, as its owner's quota, the module's limit, this cgroup or the host is short of memory",
		     name, restore->evicted, restore->filler.stored);
	else if (restore->saved.settings.flags & KDICT_TABLE_RECLAIMABLE)
		note("cache '%s' is full or memory is short, and it evicted %llu of the saved entries",
		     name, restore->evicted);
	else
		note("cache '%s' is full, and evicted %llu of the saved entries", name,
		     restore->evicted);
}

int cmd_restore(const struct args *args)
{
	const char *name = table_name(args), *given = args->option[OPT_MAX_BYTES];
	static struct restore restore;
	struct kdict_stat *saved = &restore.saved;
	uint64_t limit;
	int err;

	args_at_most_one(args, OPT(CHECK) | OPT(MAX_BYTES));
	restore.check_only = args->option[OPT_CHECK];
	restore.input = input_open(args->operand[0]);
	restore.file.stream = must(fdopen(restore.input.fd, "r"));
	read_header(&restore, saved);
	if (saved->settings.scheme >= scheme_names.count ||
	    saved->settings.family >= family_names.count)
		die("%s: its scheme or hash is newer than this kdict; upgrade it",
		    restore.input.name);
	if (restore.check_only)
		return check_rows(&restore);
	limit = given ? parse_size("--max-bytes", given) : saved->settings.max_bytes;
	protect_default_table(args, saved->name);
	choose_access(saved, name);

	restore.table.name = name;
	err = given ? attempt(&restore, limit) : attempt_until_whole(&restore, limit);
	if (err)
		die("%s: %s; nothing was restored", restore.input.name,
		    explain(&restore.table, err));
	successor_publish(&restore.table);
	progress_end();
	report_raise(&restore, limit);
	report_loss(&restore, given);
	return EXIT_DONE;
}
