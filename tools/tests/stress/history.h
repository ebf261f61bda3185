/* SPDX-License-Identifier: MIT */
/* What several threads did to one key, and whether one order explains it. */
#ifndef HISTORY_H
#define HISTORY_H

#include "support.h"

#define HISTORY_THREADS	4
#define HISTORY_LENGTH	512

/*
 * Calls on the whole table, as one key sees them.  A scan is a get or a peek.  A clear or a
 * prune is a walk, which may meet a key again if it is put back.  The others take one instant.
 */
enum { EVENT_CLEAR = KDICT_OP_WAIT + 1, EVENT_FREEZE, EVENT_PRUNE, EVENT_REPLACE };

/**
 * struct event - one call
 * @start: a tick of a shared counter, taken before the call
 * @end: and one taken after it; the operations of a batch share both
 * @code: &enum kdict_op_code, or EVENT_*
 * @flags: KDICT_F_*
 * @unversioned: a get that was not told the version
 * @if_version: as in the operation
 * @argument: the value put, or the delta.  A value is a counter if it is not
 *	negative, and else stands for bytes that are no number.
 * @seen: the value copied out, if one was
 * @result: as returned; for a freeze, only the image's version
 */
struct event {
	uint64_t start, end;
	uint16_t code, flags;
	bool unversioned;
	uint64_t if_version;
	int64_t argument, seen;
	struct kdict_result result;
};

/* The key is absent at first.  Each thread's events are in the order it made them. */
struct history {
	bool evicts;	/* the key may go at any moment, unless it is leased */
	unsigned int length[HISTORY_THREADS];
	struct event events[HISTORY_THREADS][HISTORY_LENGTH];
};

void history_add(struct history *history, unsigned int thread, struct event event);
bool history_is_linearizable(const struct history *history);
void history_print(const struct history *history);

#endif /* HISTORY_H */
