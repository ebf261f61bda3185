// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes that depend on the value they replace.  The new entry is built with no
 * lock held, and stored only if the old one is still there.
 */
#include <linux/kernel.h>
#include <linux/overflow.h>

#include "write.h"

#define COUNTER_SIZE	32

static int parse_counter(const struct kdict_view *view, s64 *counter)
{
	char text[COUNTER_SIZE];
	int err;

	if (view->len >= sizeof(text) || memchr(view->value, 0, view->len))
		return -EDOM;
	memcpy(text, view->value, view->len);
	text[view->len] = 0;
	err = kstrtos64(text, 10, counter);
	if (err)
		return err == -ERANGE ? -EOVERFLOW : -EDOM;
	return 0;
}

/* Under RCU: look up an entry in order to derive another from it. */
static int peek_source(struct kdict_map *map, struct kdict_key *key, struct kdict_view *view,
		       struct kdict_result *result)
{
	int err = kdict_map_peek(map, key, view);

	if (view->flags & KDICT_R_FROZEN)
		return -EROFS;
	kdict_view_describe(view, result);
	return view->flags & KDICT_R_LEASED ? -EBUSY : err;
}

static int commit(struct kdict_map *map, struct kdict_key *key, struct kdict_entry *entry,
		  u64 version, ktime_t expires, struct kdict_result *result)
{
	int err;

	kdict_entry_set_expiry(entry, expires);
	err = kdict_map_swap(map, key, entry, version, result);
	if (err)
		kdict_entry_put(entry);
	return err;
}

static int try_incr(struct kdict_map *map, struct kdict_key *key, s64 delta, u64 ttl_ms,
		    struct kdict_result *result)
{
	struct kdict_entry *entry;
	struct kdict_view view;
	char text[COUNTER_SIZE];
	s64 counter = 0;
	int err, len;

	rcu_read_lock();
	err = peek_source(map, key, &view, result) ?: parse_counter(&view, &counter);
	rcu_read_unlock();
	if (err == -ENOENT)
		view.expires = kdict_ttl_deadline(ttl_ms);
	else if (err)
		return err;
	if (check_add_overflow(counter, delta, &counter))
		return -EOVERFLOW;

	len = scnprintf(text, sizeof(text), "%lld", counter);
	entry = kdict_map_alloc(map, key, len, view.expires ? KDICT_ENTRY_TIMED : 0);
	if (IS_ERR(entry))
		return PTR_ERR(entry);
	memcpy(kdict_entry_value(entry), text, len);
	err = commit(map, key, entry, view.version, view.expires, result);
	if (!err)
		result->counter = counter;
	return err;
}

int kdict_map_incr(struct kdict_map *map, struct kdict_key *key, s64 delta, u64 ttl_ms,
		   struct kdict_result *result)
{
	int err;

	do {
		err = try_incr(map, key, delta, ttl_ms, result);
	} while (err == -EAGAIN);
	return err;
}

/* Fill @entry with the key's value, if that still has @version. */
static bool copy_value(struct kdict_map *map, struct kdict_key *key, u64 version,
		       struct kdict_entry *entry)
{
	struct kdict_view view;
	bool same, held;

	rcu_read_lock();
	same = !kdict_map_peek(map, key, &view) && view.version == version;
	held = same && kdict_view_hold(&view);
	if (same && !held)
		memcpy(kdict_entry_value(entry), view.value, view.len);
	rcu_read_unlock();
	if (held) {
		memcpy(kdict_entry_value(entry), view.value, view.len);
		kdict_view_release(&view);
	}
	return same;
}

int kdict_map_expire(struct kdict_map *map, struct kdict_key *key, u64 ttl_ms,
		     struct kdict_result *result)
{
	struct kdict_entry *entry;
	struct kdict_view view;
	int err;

	do {
		rcu_read_lock();
		err = peek_source(map, key, &view, result);
		rcu_read_unlock();
		if (err)
			return err;

		entry = kdict_map_alloc(map, key, view.len, ttl_ms ? KDICT_ENTRY_TIMED : 0);
		if (IS_ERR(entry))
			return PTR_ERR(entry);
		if (copy_value(map, key, view.version, entry)) {
			err = commit(map, key, entry, view.version, kdict_ttl_deadline(ttl_ms),
				     result);
		} else {
			kdict_entry_put(entry);
			err = kdict_map_retry();
		}
	} while (err == -EAGAIN);
	return err;
}
