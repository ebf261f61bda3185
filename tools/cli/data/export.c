// SPDX-License-Identifier: MIT
/* Going through a table for 'kdict dump' and 'kdict save'. */
#include "export.h"
#include "record.h"
#include "report.h"

/* Shows progress unless @doing is NULL.  Returns zero, or the scan's error. */
int export_rows(const struct table *table, const char *doing,
		void (*emit)(const struct row *row, void *context), void *context)
{
	const struct kdict_record *record;
	uint64_t total = 0, done = 0;
	struct kdict_cursor *cursor;
	int ret;

	ret = kdict_count(table->handle, &total) ?:
	      kdict_scan_open(&cursor, table->handle, KDICT_SCAN_KEYS | KDICT_SCAN_VALUES, NULL, 0);
	if (ret)
		return ret;

	while ((ret = kdict_scan_next(cursor, &record)) > 0) {
		struct row row = {
			.key = record_key(record),
			.value = record_value(record),
			.expires_ms = expiry_date(record->ttl_ms),
		};

		/* A lease would come back as a lock that nobody can release. */
		if (!(record->flags & KDICT_R_LEASED))
			emit(&row, context);
		if (doing && (++done % 1024 == 0 || row.value.len > 4096))
			progress(doing, done, total);
	}
	progress_end();
	kdict_scan_close(cursor);
	return ret;
}
