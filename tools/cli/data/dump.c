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
#include "text.h"
#include "utf8.h"

enum { DUMP_JSONL, DUMP_RESP, DUMP_CSV };

/**
 * struct dump - a dump in progress
 * @table: what is dumped
 * @emit: writes a row
 * @escape: what that writes is for a terminal, and may hold control characters
 * @formulas: fields of CSV that a spreadsheet would run
 * @expiring: rows whose expiry CSV has no place for
 */
struct dump {
	struct table table;
	void (*emit)(FILE *stream, const struct row *row);
	bool escape;
	unsigned long long formulas, expiring;
};

static void show_row(const struct dump *dump, const struct row *row)
{
	char *text;
	size_t len;
	FILE *stream = must(open_memstream(&text, &len));

	dump->emit(stream, row);
	if (fclose(stream))
		die("out of memory");
	/* The LF of CSV ends the line; a Redis command's is part of it. */
	output_field((struct span){ text, len - (dump->emit != emit_resp) });
	putchar('\n');
	free(text);
}

static void dump_row(const struct row *row, void *context)
{
	const struct dump *dump = context;

	if (dump->escape)
		show_row(dump, row);
	else
		dump->emit(stdout, row);
	output_check();
}

static void walk(struct dump *dump, const char *doing,
		 void (*visit)(const struct row *row, void *context))
{
	int err = export_rows(&dump->table, output_is_terminal() ? NULL : doing, visit, dump);

	if (err)
		die_using(&dump->table, err);
}

static void check_csv_row(const struct row *row, void *unused)
{
	bool key_is_text = utf8_is_text(row->key);

	if (!key_is_text || !utf8_is_text(row->value))
		die("%s '%.*s' has a NUL or is not UTF-8, and CSV cannot hold that; use --format jsonl",
		    key_is_text ? "the value of" : "the key", shown(row->key), row->key.data);
}

static void dump_csv_row(const struct row *row, void *context)
{
	struct dump *dump = context;

	check_csv_row(row, NULL);
	dump->formulas += is_formula(row->key) + is_formula(row->value);
	dump->expiring += !!row->expires_ms;
	dump_row(row, dump);
}

static void dump_csv(struct dump *dump, bool raw)
{
	/* First, so that whatever reads the output does not get part of a table. */
	walk(dump, "checking", check_csv_row);
	dump->emit = raw ? emit_csv : emit_csv_guarded;
	puts("key,value");
	walk(dump, "dumping", dump_csv_row);
	output_finish();

	if (dump->formulas && !raw)
		note("put ' before %llu field%s that a spreadsheet would run as a formula; --raw writes them exactly",
		     dump->formulas, plural(dump->formulas));
	if (dump->expiring)
		note("CSV leaves out the expiry of %llu key%s; --format jsonl keeps it",
		     dump->expiring, plural(dump->expiring));
}

int cmd_dump(const struct args *args)
{
	static const char *const names[] = {
		[DUMP_JSONL] = "jsonl", [DUMP_RESP] = "resp", [DUMP_CSV] = "csv",
	};
	static const struct names formats = { names, ARRAY_SIZE(names) };
	int format = names_parse("--format", &formats, args->option[OPT_FORMAT] ?: "jsonl");
	struct dump dump = { .escape = format != DUMP_JSONL && output_is_terminal() };

	if (args->option[OPT_RAW] && format != DUMP_CSV)
		die("--raw is for --format csv; the other formats are always exact");
	dump.table = table_open(args, TABLE_READ);
	if (format == DUMP_CSV) {
		dump_csv(&dump, args->option[OPT_RAW]);
	} else {
		dump.emit = format == DUMP_JSONL ? emit_jsonl : emit_resp;
		walk(&dump, "dumping", dump_row);
	}
	return EXIT_DONE;
}
