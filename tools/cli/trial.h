/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_TRIAL_H
#define KDICT_CLI_TRIAL_H

#include "figures.h"
#include "util.h"

/**
 * struct keys - the distinct keys of a file
 * @handle: a table of them, with empty values
 * @count: how many
 * @numbers_below: if all are plain decimal numbers, one more than the largest; else zero
 */
struct keys {
	struct kdict *handle;
	uint64_t count, numbers_below;
};

/**
 * struct trial - how keys fared in one kind of table
 * @name: of the scheme or family on trial
 * @skipped: why there are no figures, or NULL
 * @shape: as the kernel measured it
 * @figures: what follows from that
 * @bytes_per_key: the table's memory
 */
struct trial {
	const char *name;
	const char *skipped;
	struct kdict_shape shape;
	struct figures figures;
	double bytes_per_key;
};

/* @load is the keys per bucket to measure at, or zero for what the table chooses. */
void trial_scheme(struct trial *trial, const struct keys *keys, unsigned int scheme, double load);
void trial_family(struct trial *trial, const struct keys *keys, unsigned int family, double load);

#endif /* KDICT_CLI_TRIAL_H */
