// SPDX-License-Identifier: MIT
/* kdict dump. */
#include <stdlib.h>

#include "commands.h"
#include "emit.h"
#include "explain.h"
#include "export.h"
#include "names.h"
#include "output.h"
#include "report.h"

enum { DUMP_JSONL, DUMP_RESP };

static void dump_jsonl(const struct row *row, void *unused)
{
	emit_jsonl(stdout, row);
	output_check();
}

static void dump_resp(const struct row *row, void *unused)
{
	emit_resp(stdout, row);
	output_check();
}

static void show_resp(const struct row *row, void *unused)
{
	char *command;
	size_t len;
	FILE *stream = must(open_memstream(&command, &len));

	emit_resp(stream, row);
	if (fclose(stream))
		die("out of memory");
	output_field((struct span){ command, len });
	putchar('\n');
	free(command);
}

int cmd_dump(const struct args *args)
{
	static const char *const formats[] = { [DUMP_JSONL] = "jsonl", [DUMP_RESP] = "resp" };
	static const struct names format_names = { formats, ARRAY_SIZE(formats) };
	int format = names_parse("--format", &format_names, args->option[OPT_FORMAT] ?: "jsonl");
	struct table table = table_open(args, TABLE_READ);
	bool terminal = output_is_terminal();
	int err;

	err = export_rows(&table, terminal ? NULL : "dumping",
			  format == DUMP_JSONL ? dump_jsonl : terminal ? show_resp : dump_resp,
			  NULL);
	if (err)
		die_using(&table, err);
	return EXIT_DONE;
}
