// SPDX-License-Identifier: MIT
/*
 * A depth-first search for an order of the events that respects real time and
 * in which each gives the result it gave.  A position in the search is how far
 * each thread has got and the state of the key; none is explored twice.
 */
#include <search.h>

#include "history.h"

/* No padding, as positions are compared as bytes. */
struct position {
	uint16_t next[HISTORY_THREADS];
	uint64_t version;	/* 0 if the key is absent */
	int64_t value;
	uint32_t leased, frozen;
};

void history_add(struct history *history, unsigned int thread, struct event event)
{
	assert_true(history->length[thread] < HISTORY_LENGTH);
	history->events[thread][history->length[thread]++] = event;
}

static int expected_error(const struct position *at, const struct event *e)
{
	bool creates = (e->code == KDICT_OP_INCR || e->code == KDICT_OP_PUT) &&
		       !(e->flags & (KDICT_F_IF_PRESENT | KDICT_F_IF_VERSION));

	if (e->code == KDICT_OP_WAIT)
		return at->version ? 0 : -ETIMEDOUT;
	if (!at->version)
		return creates ? 0 : -ENOENT;
	if (e->flags & KDICT_F_IF_ABSENT)
		return -EEXIST;
	if (e->flags & KDICT_F_IF_VERSION && e->if_version != at->version)
		return -ECANCELED;
	if (at->leased &&
	    (e->code == KDICT_OP_INCR || e->code == KDICT_OP_EXPIRE || e->flags & KDICT_F_RENEW))
		return -EBUSY;
	return e->code == KDICT_OP_INCR && at->value < 0 ? -EDOM : 0;
}

static void make_absent(struct position *at)
{
	at->version = 0;
	at->value = 0;
	at->leased = false;
}

static bool is_walk(const struct event *e)
{
	return e->code == EVENT_CLEAR || e->code == EVENT_PRUNE;
}

/* Could @e have happened in this state?  If so, moves to the state after it. */
static bool advance(struct position *at, const struct event *e)
{
	bool writes = e->code >= KDICT_OP_PUT && e->code <= KDICT_OP_EXPIRE;
	bool copies = e->code == KDICT_OP_GET || e->flags & KDICT_F_OLD;
	const struct kdict_result *result = &e->result;

	if (is_walk(e) || e->code == EVENT_REPLACE) {
		if (e->code != EVENT_PRUNE || !at->leased)
			make_absent(at);
		return true;
	}
	if (e->code == EVENT_FREEZE) {
		at->version = at->version ? result->version : 0;
		at->frozen = true;
		return true;
	}
	if ((writes || e->flags & KDICT_F_RENEW) && at->frozen)
		return result->error == -EROFS;
	if (result->error != expected_error(at, e) ||
	    !(result->flags & KDICT_R_FOUND) != !at->version)
		return false;
	if (!result->error && copies && at->version && e->seen != at->value)
		return false;
	if (result->error || !writes || e->code == KDICT_OP_REMOVE) {
		if (result->version != at->version && !e->unversioned)
			return false;
		if (!result->error && writes)
			make_absent(at);
		return true;
	}

	if (result->version == at->version)
		return false;
	at->version = result->version;
	at->leased = !!(e->flags & KDICT_F_LEASE);
	if (e->code == KDICT_OP_PUT)
		at->value = e->argument;
	if (e->code == KDICT_OP_INCR)
		at->value += e->argument;
	return e->code != KDICT_OP_INCR || result->counter == at->value;
}

static int compare_positions(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct position));
}

static bool first_visit(void **visited, const struct position *at)
{
	struct position *copy;

	if (tfind(at, visited, compare_positions))
		return false;
	copy = malloc(sizeof(*copy));
	*copy = *at;
	assert_non_null(tsearch(copy, visited, compare_positions));
	return true;
}

static const struct event *pending(const struct history *history, const struct position *at,
				   int thread)
{
	return at->next[thread] < history->length[thread] ?
		&history->events[thread][at->next[thread]] : NULL;
}

static bool search(const struct history *history, const struct position *at, void **visited)
{
	bool evictable = history->evicts && at->version && !at->leased && !at->frozen;
	uint64_t first_end = UINT64_MAX;

	for (int thread = 0; thread < HISTORY_THREADS; thread++) {
		const struct event *e = pending(history, at, thread);

		if (e && e->end < first_end)
			first_end = e->end;
	}
	if (first_end == UINT64_MAX)
		return true;

	/* An event can be next only if it began before every other had ended. */
	for (int thread = 0; thread < HISTORY_THREADS; thread++) {
		const struct event *e = pending(history, at, thread);

		if (!e || e->start >= first_end)
			continue;
		for (int evicted = 0; evicted <= evictable; evicted++) {
			struct position then = *at;

			then.next[thread]++;
			if (evicted)
				make_absent(&then);
			if (advance(&then, e) && first_visit(visited, &then) &&
			    search(history, &then, visited))
				return true;
		}
		/* A walk removes the key and goes on, so the same event stays pending. */
		if (is_walk(e)) {
			struct position then = *at;

			if (advance(&then, e) && first_visit(visited, &then) &&
			    search(history, &then, visited))
				return true;
		}
	}
	return false;
}

bool history_is_linearizable(const struct history *history)
{
	void *visited = NULL;
	bool found = search(history, &(struct position){}, &visited);

	tdestroy(visited, free);
	return found;
}

void history_print(const struct history *history)
{
	note("thread start end code flags if_version argument: error flags version seen counter");
	for (int thread = 0; thread < HISTORY_THREADS; thread++) {
		for (unsigned int i = 0; i < history->length[thread]; i++) {
			const struct event *e = &history->events[thread][i];

			note("%d %" PRIu64 " %" PRIu64 " %u %#x %" PRIu64 " %" PRId64
			     ": %d %#x %llu %" PRId64 " %lld", thread, e->start, e->end, e->code,
			     e->flags, e->if_version, e->argument, e->result.error, e->result.flags,
			     e->result.version, e->seen, e->result.counter);
		}
	}
}
