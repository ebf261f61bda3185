libkdict(3)

; SPDX-License-Identifier: MIT

# NAME

libkdict - hash tables in the kernel, shared between processes

# SYNOPSIS

```
#include <kdict.h>

cc program.c $(pkg-config --cflags --libs libkdict)
```

# DESCRIPTION

A *struct kdict* is a handle on one table. Keys and values are any bytes, given
as an address and a length. *<kdict.h>* documents every parameter.

*kdict_open*(), *kdict_create*(), *kdict_from_fd*(), *kdict_fd*(), *kdict_close*()
	Get and free a handle. A table created with a NULL name is anonymous, and
	goes with its last handle. For a cache, give *kdict_create*() settings with
	*max_bytes* and *KDICT_TABLE_RECLAIMABLE*; see *kdict*(4).

*kdict_get*(), *kdict_get_alloc*(), *kdict_peek*()
	Read a value into a buffer; read one of any length, with its version; read
	only its length, version and expiry. On a frozen table, *kdict_get*()
	makes no system call after its first.

*kdict_put*(), *kdict_put_if*(), *kdict_remove*(), *kdict_incr*(), *kdict_expire*()
	Change a key. *kdict_put_if*() is compare-and-swap on its version.

*kdict_put_flags*(), *kdict_incr_flags*(), *kdict_get_renew*()
	Put and keep the key's expiry. Add only to a counter that exists, or give
	one an expiry if it has none. Get a value and set its expiry in one step.

*kdict_wait*(), *kdict_lock*(), *kdict_unlock*()
	Sleep until a key exists, is absent or changes. Hold a key until it is
	unlocked, the handle is closed or the process dies.

*kdict_run*(), *kdict_batch*()
	Run one *struct kdict_op* with any flags, or many with few system calls.

*kdict_scan_open*(), *kdict_scan_next*(), *kdict_scan_close*()
	Get each entry once.

*kdict_watch*(), *kdict_ack*()
	Learn of changes through *poll*(2) or *epoll*(7).

*kdict_count*(), *kdict_stat*(), *kdict_shape*(), *kdict_clear*(), *kdict_rehash*(), *kdict_freeze*()
	Work on a whole table.

*kdict_prune*(), *kdict_alter*(), *kdict_metrics*()
	Remove the keys with a prefix, but for locks. Change the limit or the
	eviction in place. Get the figures to monitor.

*kdict_publish*(), *kdict_drop*(), *kdict_chmod*(), *kdict_next_table*(), *kdict_info*()
	Work on names, and ask about the module. Publishing replaces the table
	that had the name, and handles on that one move to the new one by
	themselves.

# MAPPED TABLES

After 256 gets, a handle on a table created with *KDICT_TABLE_MAPPED* reads it
straight from memory, in *kdict_get*(), *kdict_get_alloc*() and the leading gets
of *kdict_batch*(). The kernel is still asked for an entry of more than 4 KiB, a
key with less than 40 ms to live, a key of a cache that was not used lately, and
whenever the mapping cannot be had or is changing. A bad address then raises
*SIGSEGV* where the kernel would return *EFAULT*.

# RETURN VALUE

A negative errno on failure, which *kdict_strerror*() describes. The errors are
those in *kdict*(4), and *ENXIO* if the module is not loaded.

# THREADS AND FORK

Threads may share a handle for every call but *kdict_close*(). A cursor is for
one thread at a time. A handle works in both processes after *fork*(2). No call
is async-signal-safe.

# EXAMPLE

```
struct kdict_settings cache = {
	.flags = KDICT_TABLE_RECLAIMABLE,
	.max_bytes = 64 << 20,
};
struct kdict *table;
char value[64];
ssize_t len;

if (kdict_create(&table, "sessions", 0, NULL, &cache) == 0) {
	kdict_put(table, "alice", 5, "token", 5, 30000);
	len = kdict_get(table, "alice", 5, value, sizeof(value));
	kdict_close(table);
}
```

# SEE ALSO

*kdict*(1), *kdict*(4), and library.md in /usr/share/doc/kdict/
