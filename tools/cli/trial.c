// SPDX-License-Identifier: MIT
/* Measuring one scheme or hash family, on an anonymous table in the kernel. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "data/filler.h"
#include "explain.h"
#include "names.h"
#include "record.h"
#include "report.h"
#include "trial.h"

/* Sparser than this, a direct table is no contender, and may not fit in memory. */
#define DIRECT_SLOTS_PER_KEY	64

static int copy_keys(struct kdict *to, const struct keys *keys, uint64_t count, const char *doing)
{
	struct filler *filler = must(calloc(1, sizeof(*filler)));
	struct row row = { .value = { "", 0 } };
	const struct kdict_record *record;
	struct kdict_cursor *cursor = NULL;
	int ret;

	filler->handle = to;
	ret = kdict_scan_open(&cursor, keys->handle, KDICT_SCAN_KEYS, NULL, 0);
	for (uint64_t i = 0; !ret && i < count; i++) {
		ret = kdict_scan_next(cursor, &record);
		if (ret <= 0)
			break;
		row.key = record_key(record);
		ret = filler_add(filler, &row);
		if (i % 1024 == 0)
			progress(doing, i, count);
	}
	ret = ret ?: filler_flush(filler);
	kdict_scan_close(cursor);
	free(filler);
	return ret;
}

static const char *why_skipped(int err)
{
	switch (-err) {
	case EPERM:
		return "needs root";
	case EINVAL:
		return "cannot hold these keys";
	case ENOPKG:
	case EOPNOTSUPP:
	case ENOSPC:
		return kdict_strerror(err);
	}
	die_using(&(struct table){ .name = "(analysis)" }, err);
}

static void run(struct trial *trial, const struct keys *keys, struct kdict_settings settings,
		bool frozen, double load)
{
	uint64_t count = keys->count;
	struct kdict *handle = NULL;
	struct kdict_stat stat;
	int err;

	/* Sizes are powers of two, so it is the number of keys that gives way. */
	if (load > 0) {
		for (settings.min_buckets = 1; 2 * settings.min_buckets * load <= keys->count;)
			settings.min_buckets *= 2;
		count = settings.min_buckets * load;
		count = count ?: 1;
	}

	err = kdict_create(&handle, NULL, 0, NULL, &settings) ?:
	      copy_keys(handle, keys, count, trial->name) ?:
	      (frozen ? kdict_freeze(handle) : 0) ?:
	      kdict_shape(handle, &trial->shape) ?:
	      kdict_stat(handle, &stat);
	if (err) {
		trial->skipped = why_skipped(err);
	} else {
		trial->figures = figures_of(&trial->shape, frozen ? SCHEME_FROZEN : settings.scheme);
		trial->bytes_per_key = (double)stat.bytes / stat.entries;
	}
	kdict_close(handle);
}

void trial_scheme(struct trial *trial, const struct keys *keys, unsigned int scheme, double load)
{
	bool frozen = scheme == SCHEME_FROZEN;
	struct kdict_settings settings = { .scheme = frozen ? KDICT_SCHEME_CHAIN : scheme };

	*trial = (struct trial){ .name = frozen ? "frozen" : name_of(&scheme_names, scheme) };
	if (scheme == KDICT_SCHEME_DIRECT) {
		if (!keys->numbers_below ||
		    keys->numbers_below / DIRECT_SLOTS_PER_KEY > keys->count + 1024) {
			trial->skipped = "the keys are not small numbers";
			return;
		}
		settings.capacity = keys->numbers_below;
	}
	run(trial, keys, settings, frozen, frozen || settings.capacity ? 0 : load);
}

void trial_family(struct trial *trial, const struct keys *keys, unsigned int family, double load)
{
	/* Homes are the same in every scheme; trees stay quick when a family is bad. */
	struct kdict_settings settings = { .scheme = KDICT_SCHEME_TREE, .family = family };

	*trial = (struct trial){ .name = name_of(&family_names, family) };
	settings.min_buckets = keys->count;
	run(trial, keys, settings, false, load);
}
