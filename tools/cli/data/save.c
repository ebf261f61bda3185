// SPDX-License-Identifier: MIT
/* kdict save. */
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "draft.h"
#include "explain.h"
#include "export.h"
#include "output.h"
#include "report.h"
#include "savefile.h"

#define ATTEMPTS 10

struct save {
	struct savefile file;
	const char *path;
};

static __noreturn void die_writing(const struct save *save)
{
	die("cannot write %s: %m; any earlier file is unchanged", save->path);
}

static void save_row(const struct row *row, void *context)
{
	struct save *save = context;

	savefile_write_row(&save->file, row);
	output_check();
	if (ferror_unlocked(save->file.stream))
		die_writing(save);
}

static int write_table(const struct table *table, struct save *save, FILE *stream)
{
	struct kdict_stat stat;
	int err;

	save->file = (struct savefile){ .stream = stream };
	table_stat(table, &stat);
	savefile_write_header(&save->file, &stat);
	err = export_rows(table, "saving", save_row, save);
	if (!err)
		savefile_write_end(&save->file);
	return err;
}

static int save_to_file(const struct table *table, struct save *save)
{
	FILE *stream = draft_open(save->path);
	int err, attempts = ATTEMPTS;

	while ((err = write_table(table, save, stream)) == -ESTALE && --attempts)
		if (fseek(stream, 0, SEEK_SET) || ftruncate(fileno(stream), 0))
			die_writing(save);
	if (!err)
		draft_commit(stream);
	return err;
}

int cmd_save(const struct args *args)
{
	struct table table = table_open(args, TABLE_READ);
	struct save save = { .path = args->operand[0] };
	int err;

	/* So that passing 'ulimit -f' is an error with a message. */
	signal(SIGXFSZ, SIG_IGN);
	if (strcmp(save.path, "-"))
		err = save_to_file(&table, &save);
	else if (!output_is_terminal())
		err = write_table(&table, &save, stdout);
	else
		die("a saved table is binary; redirect it, or read it with 'kdict dump'");
	if (err)
		die_using(&table, err);
	return EXIT_DONE;
}
