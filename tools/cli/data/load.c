// SPDX-License-Identifier: MIT
/*
 * kdict load.  So that a malformed row changes nothing, the file is read twice:
 * to check it, then to put it.  A replacement, which nobody sees yet, needs once.
 */
#include <errno.h>
#include <stdio.h>

#include "commands.h"
#include "explain.h"
#include "filler.h"
#include "parse.h"
#include "report.h"
#include "source.h"
#include "successor.h"

#define SEEN_MAX_BYTES (256 << 20)

/**
 * struct load - a load in progress
 * @reader: the file
 * @table: where its rows go
 * @before: the named table, before the load
 * @filler: puts them there
 * @seen: where the table has keys already, a put that finds its key may or may
 *	not be a duplicate.  The check puts the file's keys into an empty table to tell.
 */
struct load {
	struct reader *reader;
	struct table table;
	struct kdict_stat before;
	struct filler filler, seen;
};

static __noreturn void die_malformed(const struct load *load, unsigned long long stored)
{
	const struct text *text = &load->reader->text;

	if (stored)
		die("%s: %s; the file changed, and %llu rows went in", text->input.name,
		    text->error, stored);
	die("%s: %s; nothing was loaded", text->input.name, text->error);
}

static void check(struct load *load)
{
	const struct kdict_settings small = { .max_bytes = SEEN_MAX_BYTES };
	struct filler *seen = &load->seen;
	struct row row;
	int ret;

	/* If this fails, only the summary is the poorer. */
	seen->error = load->before.entries ?
			kdict_create(&seen->handle, NULL, 0, NULL, &small) : -ENODATA;
	while ((ret = reader_next(load->reader, &row)) > 0) {
		row.value.len = 0;
		if (!seen->error)
			filler_add(seen, &row);
		source_progress(load->reader, "checking");
	}
	if (ret || reader_rewind(load->reader))
		die_malformed(load, 0);
	if (!seen->error)
		filler_flush(seen);
	/* Closing would free its memory too, but perhaps not before the table needs it. */
	if (seen->handle)
		kdict_clear(seen->handle);
	kdict_close(seen->handle);
}

static void fill(struct load *load, bool replacing)
{
	struct filler *filler = &load->filler;
	struct row row;
	int ret;

	filler->handle = load->table.handle;
	while ((ret = reader_next(load->reader, &row)) > 0 && !filler_add(filler, &row))
		source_progress(load->reader, "loading");
	if (ret < 0)
		die_malformed(load, replacing ? 0 : filler->stored);
	if (!filler_flush(filler))
		return;

	die("%s: line %llu: %s; %llu row%s went in%s", load->reader->text.input.name,
	    filler->error_line, explain(&load->table, filler->error), filler->stored,
	    plural(filler->stored), replacing ? "to the new table; the old one is unchanged" : "");
}

static size_t add_count(char *text, size_t size, unsigned long long count, const char *what)
{
	return count ? snprintf(text, size, ", %llu %s", count, what) : 0;
}

static void summarize(const struct load *load, bool was_empty)
{
	const struct filler *filler = &load->filler;
	unsigned long long duplicates = was_empty ? filler->overwrote : load->seen.overwrote;
	unsigned long long evicted = 0, keys = filler->stored - duplicates;
	struct kdict_stat after;
	char more[160] = "";
	size_t len;

	if (!kdict_stat(load->table.handle, &after) && after.evictions > load->before.evictions)
		evicted = after.evictions - load->before.evictions;
	len = add_count(more, sizeof(more), filler->expired, "expired and left out");
	len += add_count(more + len, sizeof(more) - len, evicted, "evicted");

	if (!was_empty && load->seen.error) {
		note("loaded %llu row%s: %llu were duplicates or in the table already%s%s",
		     filler->stored, plural(filler->stored), filler->overwrote, more,
		     load->reader->remarks);
		return;
	}
	if (filler->overwrote > duplicates)
		add_count(more + len, sizeof(more) - len, filler->overwrote - duplicates,
			  "in the table already");
	note("loaded %llu row%s: %llu key%s, %llu duplicate%s%s%s", filler->stored,
	     plural(filler->stored), keys, plural(keys), duplicates, plural(duplicates), more,
	     load->reader->remarks);
}

static void replace(struct load *load, const struct args *args)
{
	struct table old = table_open(args, TABLE_READ);
	int err;

	table_stat(&old, &load->before);
	kdict_close(old.handle);
	load->before.evictions = 0;
	load->table = successor_create(old.name, &load->before);
	load->reader = source_open(args, false);
	fill(load, true);

	/* An export or a download that failed leaves just such a file. */
	if (!load->filler.stored && !load->filler.expired && load->before.entries &&
	    !args->option[OPT_ALLOW_EMPTY])
		die("%s has no rows; to empty table '%s' all the same, add --allow-empty",
		    load->reader->text.input.name, old.name);
	err = successor_freeze(&load->table, &load->before);
	if (err)
		die("%s; nothing was changed", explain(&load->table, err));
	successor_publish(&load->table);
	summarize(load, true);
}

static void merge(struct load *load, const struct args *args)
{
	load->table = table_open(args, TABLE_CHANGE);
	table_stat(&load->table, &load->before);
	if (load->before.state & KDICT_STAT_FROZEN)
		die_using(&load->table, -EROFS);
	load->reader = source_open(args, false);
	check(load);

	/* Only now is a missing default table made. */
	kdict_close(load->table.handle);
	load->table = table_open(args, TABLE_ADD);
	fill(load, false);
	summarize(load, !load->before.entries);
}

int cmd_load(const struct args *args)
{
	static struct load load;

	load.filler.ttl_ms = parse_ttl_ms("--ttl", args->option[OPT_TTL]);
	if (args->option[OPT_REPLACE])
		replace(&load, args);
	else
		merge(&load, args);
	return EXIT_DONE;
}
