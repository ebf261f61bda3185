// SPDX-License-Identifier: MIT
/* kdict list. */
#include "commands.h"
#include "explain.h"
#include "key.h"
#include "output.h"
#include "record.h"
#include "report.h"

int cmd_list(const struct args *args)
{
	bool keys = !args->option[OPT_VALUES], values = !args->option[OPT_KEYS];
	struct span prefix = key_parse_prefix(args->option[OPT_PREFIX] ?: "");
	const struct kdict_record *record;
	struct kdict_cursor *cursor;
	struct table table;
	int ret;

	args_at_most_one(args, OPT(KEYS) | OPT(VALUES));
	table = table_open(args, TABLE_READ);
	ret = kdict_scan_open(&cursor, table.handle,
			      (keys ? KDICT_SCAN_KEYS : 0) | (values ? KDICT_SCAN_VALUES : 0),
			      prefix.data, prefix.len);
	if (ret)
		die_using(&table, ret);

	while ((ret = kdict_scan_next(cursor, &record)) > 0) {
		output_field(record_key(record));
		if (keys && values)
			putchar_unlocked('\t');
		output_field(record_value(record));
		putchar_unlocked(args->option[OPT_NULL] ? '\0' : '\n');
	}
	if (ret)
		die_using(&table, ret);
	kdict_scan_close(cursor);
	return EXIT_DONE;
}
