// SPDX-License-Identifier: MIT
/* The names of the formats, and of their files. */
#include <strings.h>

#include "codec.h"
#include "format.h"

const char *const format_names[NR_FORMATS] = {
	[FORMAT_LINES] = "lines", [FORMAT_TSV] = "tsv", [FORMAT_CSV] = "csv",
	[FORMAT_JSONL] = "jsonl", [FORMAT_JSON] = "json", [FORMAT_ENV] = "env",
	[FORMAT_COLUMNS] = "columns",
};

enum format format_by_name(const char *path)
{
	static const struct {
		struct span extension;
		enum format format;
	} known[] = {
		{ SPAN(".tsv"), FORMAT_TSV }, { SPAN(".csv"), FORMAT_CSV },
		{ SPAN(".jsonl"), FORMAT_JSONL }, { SPAN(".ndjson"), FORMAT_JSONL },
		{ SPAN(".json"), FORMAT_JSON }, { SPAN(".env"), FORMAT_ENV },
	};
	struct span name = codec_inner_name(basename(path));

	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		struct span end = known[i].extension;

		if (name.len >= end.len &&
		    !strncasecmp(name.data + name.len - end.len, end.data, end.len))
			return known[i].format;
	}
	/* As in .env.local and .env.example. */
	return starts_with(name, ".env.") ? FORMAT_ENV : FORMAT_UNKNOWN;
}
