kdict(1)

; SPDX-License-Identifier: MIT

# NAME

kdict - use hash tables that live in the kernel

# SYNOPSIS

*kdict* [*-t* _TABLE_] _COMMAND_ [_OPTION_]... [_OPERAND_]...

# DESCRIPTION

A table maps keys of 1 to 4096 bytes to values of up to 16 MiB, and any process
with permission can share it. Each operation on a key happens whole or not at
all. Tables are in memory, and last until they are dropped or the host reboots.

Options go anywhere, and *--* ends them. A negative number is an operand.

*-t*, *--table* _NAME_
	Use this table, which must exist. Without it or *KDICT_TABLE*, a command
	uses the caller's default table, *@*_UID_ or just *@*, which is private
	and is made by the first write.

*-h*, *--help*
	Describe the command, as *kdict help* does.

*--version*
	Print the version.

A _TIME_ is like *500ms*, *30s*, *1h30m* or *7d*; a bare number is seconds. A
_SIZE_ is bytes, or has *K*, *M*, *G* or *T* for powers of 1024.

# KEYS

*put* _KEY_ [_VALUE_]
	Store _VALUE_, or else all of standard input. *--if-absent*,
	*--if-present* or *--if-version* _N_ sets a condition. *--old* prints the
	value that was replaced. *--ttl* _TIME_ makes the key expire; without it
	any expiry is removed. With *--keep-ttl* a key that exists keeps its
	expiry, and *--ttl* is only for a new one.

*get* _KEY_
	Print the value's exact bytes. A terminal gets control bytes escaped, and
	a newline. *--with-version* prints the version and a tab first; every
	write gives the key a version that it has never had. *--ttl*
	_TIME_|*never* sets the key's expiry in the same step; that needs
	permission to write, and the version stays.

*remove* _KEY_...
	Remove the keys, one by one; the status is 1 if any was missing. With one
	key, it takes *--old* and *--if-version* _N_.

*remove* *--prefix* _P_
	Remove every key that starts with _P_, but for locks. _P_ cannot be empty.

*incr* _KEY_ [_DELTA_]
	Add _DELTA_, or 1, to a signed 64-bit decimal counter, and print it. A
	missing key counts from 0, and only then does *--ttl* _TIME_ apply.
	*--ensure-ttl* also applies it to a counter that has no expiry. With
	*--if-present* a missing key stays missing, and the status is 1.

*expire* _KEY_ _TIME_|*never*
	Set or remove the key's expiry.

*ttl* _KEY_
	Print the time left, like *29.998s*, or *never*. *--seconds* prints a
	whole number, rounded up, or *-1* for never.

*wait* _KEY_
	Sleep until the key exists; with *--absent*, until it does not; with
	*--changed-from* _N_, until it no longer has that version. *--timeout*
	_TIME_ gives up, and *0* only tests.

*lock* _KEY_ *--* _COMMAND_...
	Wait until the key is absent, then run _COMMAND_ with its pid as the key's
	value. Signals to *kdict* are passed on to _COMMAND_ alone. *--timeout*
	_TIME_ gives up waiting, with the status 1 or that of *--busy-status* _N_.

	If _COMMAND_ ends by itself, the key goes, whatever children it leaves. If
	a signal ends it, or *kdict* is killed, its descendants get SIGTERM, and
	SIGKILL two seconds later, and the key stays until they have all gone. A
	daemon in a session of its own is left alone.

*list*
	Print each key, a tab, its value and a newline, in no order. *--keys* or
	*--values* prints only those, *--prefix* _P_ only keys that start with
	_P_, and *-0* or *--null* ends each entry with a NUL.

# TABLES

*create* _NAME_
	Create a table. A name is up to 63 letters, digits and *\_-.:+*, not
	starting with *-* or a dot. *--mode* _MODE_ (0600) and *--group* _G_ say
	who may open it, as for a file. *--capacity* _N_ starts it with room for
	_N_ entries. *--max-bytes* _SIZE_ limits its memory: a full table refuses
	writes or, with *--evict*, drops entries not used lately. *--scheme* _S_
	and *--hash* _H_ choose among those that *kdict create --help* lists.

	*--reclaimable* makes a cache that gives way to memory pressure. It
	implies *--evict* and needs *--max-bytes*. Such a cache also evicts when
	its owner's quota, the module's limit, its cgroup or the host runs short,
	before a write fails or a process is killed. Its locks and its index stay.
	With *--evict* alone, a cache evicts only at its own limit.

	*--mapped* lets programs that use libkdict read the table straight from
	memory, with no system call. Those gets are not counted in *stats*, and
	readers can see the table's hash function. It works only with the default
	scheme and hash.

	With *--if-absent*, a table that exists is no error, whatever its owner and
	settings, and is left as it is.

*alter* _NAME_
	Change the table's limit or eviction in place, keeping its entries,
	versions, locks and waiters; only its owner may. *--max-bytes* _SIZE_|*none*
	sets the limit, and one of *--evict*, *--reclaimable* and *--no-evict* the
	kind. A cache evicts to fit a lower limit. For another table that does not
	fit, the command fails and nothing changes.

*drop* _NAME_
	Remove a table; with *--all*, every table that the caller may drop.

*chmod* _MODE_ _NAME_
	Change the octal mode and, with *--group* _G_, the group.

*tables*
	List the tables of this network namespace. Takes *--json* or *--names*.

*metrics*
	Print, in Prometheus's text format, the size and counters of every table
	that the caller may read, and the caller's and the module's use of their
	limits.

*count*
	Print the number of keys.

*clear*
	Remove every key; with *--keep-locks*, every key that is not held as a lock.

*rehash*
	Draw a new hash function.

*freeze*
	Make the table immutable, and readable by programs with no system call.
	It must have no key that expires, and no lock.

*stats*
	Show the table's settings, memory, counters, clustering, probes per lookup
	and keys per bucket. Takes *--json*.

*analyze* _FILE_
	Measure every scheme and hash family on the file's keys, or only those
	named by *--scheme* and *--hash*. *--load* _A_ measures at _A_ keys a
	bucket. Takes *--json*, and reads _FILE_ as *load* does.

# DATA

For each of these, a _FILE_ of *-* is standard input or output. One that is read
may be compressed with gzip, xz, zstd or bzip2.

*load* _FILE_
	Put the file's rows, or none if one is malformed. A later duplicate wins.
	*--replace* swaps the whole table for them at once, but not for no rows
	unless given *--allow-empty*. *--ttl* _TIME_ makes every row expire.

	*--format* is *lines* (each line is a key, and its number the value),
	*tsv*, *csv*, *columns* (split at blanks; *#* starts a comment), *env*
	(KEY=value; nothing is expanded), *jsonl*, or *json* (an object of pairs,
	or an array of objects, which may be an object's one member).

	The default goes by the extension. Else it is *tsv* if the first line has a
	tab; JSON for a dump or a document over several lines; *csv* or *json* if
	columns are chosen; or *lines*. An HTML page is refused without *--format*.
	If the reading is in doubt, the summary names the option that corrects it.

	*--key* and *--value* take a column's name or number. *--no-header*,
	*--delimiter* _C_, *--skip* _LINES_ and *--encoding* _E_ settle what the
	file does not show. *--comment* _PREFIX_ leaves out lines that start with
	_PREFIX_, and *--trim* removes blanks around keys and values.

*dump*
	Print the table as JSON Lines, which *load* reads back exactly, or with
	*--format* *resp* as commands for *redis-cli --pipe*.

	*--format* *csv* is for text only, and leaves expiry out. A field that a
	spreadsheet would run as a formula gets an apostrophe before it, unless
	*--raw* is given.

*save* _FILE_
	Write the table and its settings. An earlier _FILE_ stays whole until the
	new one is on disk.

*restore* _FILE_
	Create or replace the table from a saved file, all or nothing.
	If the entries do not fit in the saved limit, it is raised, with a warning.
	*--max-bytes* _SIZE_ overrides the saved limit, and is never raised. A
	cache that is given too little, or finds memory short, keeps what fits, and
	the number of entries lost is reported. *--check* only reads the file to its
	end, and fails if it is damaged or too new; it needs no module.

*help* [_COMMAND_]
	List the commands, or describe one.

# EXIT STATUS

0 when done. 1, with no message, when there is no such key, a condition is not
met or the time ran out. 2 on an error, with one line on standard error.

Once *lock* has the key, the status is its command's: 128 plus the signal that
killed it, 126 if it cannot be run, 127 if it is not found.

# ENVIRONMENT

*KDICT_TABLE*
	The table, when there is no *-t*.

*TMPDIR*
	Where a _FILE_ that is a pipe or is compressed is copied first; else
	/var/tmp or /tmp.

# EXAMPLES

```
kdict create sessions --max-bytes 64M --reclaimable
kdict -t sessions put alice "$token" --ttl 30m
kdict lock backup --timeout 0 --busy-status 75 -- rsync -a /srv/ /backup/
```

# SEE ALSO

*libkdict*(3), *kdict*(4), and /usr/share/doc/kdict/

*kdict-upgrade*(8) loads a new module and keeps the tables; see docs/install.md.
