/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_SOURCE_H
#define KDICT_CLI_DATA_SOURCE_H

#include "args.h"
#include "reader.h"
#include "report.h"

struct reader *source_open(const struct args *args, bool keys_only);

/* Cheap enough to call for every row. */
static inline void source_progress(const struct reader *reader, const char *doing)
{
	const struct text *text = &reader->text;
	static off_t last;

	if (text->offset == last)
		return;
	last = text->offset;
	progress(doing, last - text->input.start, text->input.end - text->input.start);
}

#endif /* KDICT_CLI_DATA_SOURCE_H */
