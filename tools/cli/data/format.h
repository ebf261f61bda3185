/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_FORMAT_H
#define KDICT_CLI_DATA_FORMAT_H

enum format {
	FORMAT_UNKNOWN,
	FORMAT_LINES,
	FORMAT_TSV,
	FORMAT_CSV,
	FORMAT_JSONL,
	FORMAT_JSON,
	FORMAT_ENV,
	FORMAT_COLUMNS,
	NR_FORMATS
};

extern const char *const format_names[NR_FORMATS];

enum format format_by_name(const char *path);

#endif /* KDICT_CLI_DATA_FORMAT_H */
