# SPDX-License-Identifier: MIT
"""Tables of bytes."""

import functools
from collections.abc import (Callable, ItemsView, Iterable, Iterator, Mapping, MutableMapping,
                             ValuesView)
from typing import Any, Self, TypeVar, overload

from . import _arguments, _batch, _kdict, _views
from ._arguments import MISSING, Key, Value, incr_flags, nanoseconds, put_flags
from ._kdict import (F_OLD, FLAG_DETAILS, OP_EXPIRE, OP_GET, OP_INCR, OP_PEEK, OP_PUT, OP_REMOVE,
                     SCAN_KEYS, SCAN_VALUES)
from ._lock import Lock
from ._records import Entry, Metrics, Peek, Shape, Stat, make_stat
from ._watch import Watch

T = TypeVar("T")


class Table(_kdict.Handle, MutableMapping[Any, bytes]):
    """An open table, from kdict.open().  A str key is UTF-8, and times are in seconds."""

    def put(self, key: Key, value: Value, ttl: float | None = None, *, if_absent: bool = False,
            if_present: bool = False, if_version: int | None = None,
            keep_ttl: bool = False) -> int | None:
        """Store a value and return its version, or None if the condition fails.

        With keep_ttl, a key that exists keeps its expiry, and ttl is only for a new one.
        """
        flags = 0
        if if_absent or if_present or keep_ttl or if_version is not None:
            flags = put_flags(if_absent, if_present, if_version, keep_ttl)
        version: int | None = self._run(OP_PUT, flags, key, value, ttl, if_version)
        return version

    def swap(self, key: Key, value: Value, ttl: float | None = None) -> bytes | None:
        """Store a value, and return the one that it replaced."""
        old: bytes | None = self._run(OP_PUT, F_OLD, key, value, ttl, None)
        return old

    def renew(self, key: Key, ttl: float | None) -> bytes | None:
        """Get a value and set its expiry in one step.  Its version stays."""
        value: bytes | None = self._run(OP_GET, _kdict.F_RENEW, key, None, ttl, None)
        return value

    def entry(self, key: Key) -> Entry | None:
        """Get a value with its version and time to live."""
        found = self._run(OP_GET, FLAG_DETAILS, key, None, None, None)
        return Entry(key.encode() if isinstance(key, str) else key, *found) if found else None

    def peek(self, key: Key) -> Peek | None:
        """Describe an entry, without copying it or counting as a use."""
        found = self._run(OP_PEEK, 0, key, None, None, None)
        return Peek(*found) if found else None

    def remove(self, key: Key, *, if_version: int | None = None) -> bool:
        flags = 0 if if_version is None else _kdict.F_IF_VERSION
        return bool(self._run(OP_REMOVE, flags, key, None, None, if_version))

    def expire(self, key: Key, ttl: float | None) -> bool:
        """Set a key's expiry, or remove it with None.  Return False if the key is missing."""
        return bool(self._run(OP_EXPIRE, 0, key, None, ttl, None))

    def incr(self, key: Key, delta: int = 1, ttl: float | None = None, *, if_present: bool = False,
             ensure_ttl: bool = False) -> int:
        """Add to a decimal counter, and return the sum.

        A missing key counts from 0 and gets the ttl, or with if_present is a KeyError.
        With ensure_ttl, a counter that has no expiry gets the ttl too.
        """
        flags = incr_flags(ttl, if_present, ensure_ttl) if if_present or ensure_ttl else 0
        total: int | None = self._run(OP_INCR, flags, key, None, ttl, delta)
        if total is None:
            raise KeyError(key)
        return total

    def apply(self, key: Key, function: Callable[[bytes | None], bytes | None],
              ttl: float | None = None, *, keep_ttl: bool = True) -> bytes | None:
        """Atomically replace a value, or None for a missing one, by function(value).

        If another writer comes between, the function is called again.  If it returns None,
        nothing is stored.  Return what it last returned.
        """
        while True:
            entry = self.entry(key)
            new = function(entry.value if entry else None)
            if new is None or self.put(key, new, ttl, keep_ttl=keep_ttl, if_absent=not entry,
                                       if_version=entry.version if entry else None):
                return new

    def setdefault(self, key: Key, default: bytes = b"", ttl: float | None = None) -> bytes:
        while (value := self.get(key)) is None:
            if self.put(key, default, ttl, if_absent=True):
                return default
        return value

    @overload
    def pop(self, key: Key) -> bytes:
        ...

    @overload
    def pop(self, key: Key, default: bytes | T) -> bytes | T:
        ...

    def pop(self, key: Key, default: Any = MISSING) -> Any:
        value = self._run(OP_REMOVE, F_OLD, key, None, None, None)
        if value is None and default is MISSING:
            raise KeyError(key)
        return default if value is None else value

    def popitem(self) -> tuple[bytes, bytes]:
        """Remove and return some entry that is not a lock."""
        for entry in self.scan():
            if not entry.is_lock and (value := self.pop(entry.key, None)) is not None:
                return entry.key, value
        raise KeyError("the table is empty")

    def batch(self) -> _batch.Batch:
        return _batch.Batch(self)

    def get_many(self, keys: Iterable[Key]) -> list[bytes | None]:
        return _batch.checked(_batch.run(self, [(OP_GET, 0, key, None, None, None)
                                                for key in keys]))

    def put_many(self, items: Mapping[Any, Value] | Iterable[tuple[Key, Value]],
                 ttl: float | None = None) -> None:
        pairs = items.items() if isinstance(items, Mapping) else items
        _batch.checked(_batch.run(self, [(OP_PUT, 0, key, value, ttl, None)
                                         for key, value in pairs]))

    def __iter__(self) -> Iterator[bytes]:
        return self._scan(SCAN_KEYS, b"")

    def _items(self) -> Iterator[tuple[bytes, bytes]]:
        return self._scan(SCAN_KEYS | SCAN_VALUES, b"")

    def items(self) -> ItemsView[bytes, bytes]:
        return _views.Items(self)

    def values(self) -> ValuesView[bytes]:
        return _views.Values(self)

    def scan(self, prefix: Key = b"") -> Iterator[Entry]:
        """The entries whose keys start with the prefix.  Writers may go on meanwhile."""
        return map(Entry._make, self._scan(SCAN_KEYS | SCAN_VALUES | FLAG_DETAILS, prefix))

    def scan_keys(self, prefix: Key = b"") -> Iterator[bytes]:
        return self._scan(SCAN_KEYS, prefix)

    def prune(self, prefix: Key = b"") -> int:
        """Remove the keys that start with the prefix, but for locks.  Return how many."""
        return self._prune(prefix)

    def clear(self) -> None:
        """Remove every key, locks too."""
        self._clear()

    def lock(self, key: Key, timeout: float | None = None, *, value: Value | None = None) -> Lock:
        """A lock, for a with block.  Its key holds the value, by default the holder's pid."""
        return Lock(self, key, timeout, value)

    def wait(self, key: Key, timeout: float | None = None, *, absent: bool = False,
             changed_from: int | None = None) -> bool:
        """Sleep until the key exists, is absent, or no longer has a version.

        Return False if the timeout passed first.
        """
        if absent and changed_from is not None:
            raise ValueError("give at most one of absent and changed_from")
        flags = _kdict.F_IF_ABSENT if absent else 0 if changed_from is None else _kdict.F_CHANGED
        return self._wait(key, flags, changed_from or 0, nanoseconds(timeout))

    def watch(self) -> Watch:
        return Watch(self)

    def stat(self) -> Stat:
        return make_stat(self._stat())

    def metrics(self) -> Metrics:
        """The figures to monitor, at a cost that does not grow with the table."""
        return Metrics._make(self._metrics())

    def shape(self) -> Shape:
        """Walk the table, and measure how its keys are spread."""
        *figures, histogram = self._shape()
        return Shape._make((*figures, memoryview(histogram).cast("Q").tolist()))

    def alter(self, *, max_bytes: int | None = MISSING, evict: bool | None = None,
              reclaimable: bool | None = None) -> None:
        """Change the limit, or the eviction, in place.  evict and reclaimable are set as a pair."""
        given = 0 if evict is None and reclaimable is None else _kdict.ALTER_EVICTION
        limit = 0
        if max_bytes is not MISSING:
            given |= _kdict.ALTER_MAX_BYTES
            limit = _arguments.size("max_bytes", max_bytes)
        try:
            self._alter(given, _arguments.eviction(evict, reclaimable), limit)
        except ValueError as error:
            error.add_note("A table that evicts needs max_bytes.")
            raise

    def publish(self, name: str, *, exclusive: bool = False) -> None:
        """Name this anonymous table.  Unless exclusive, it replaces the one that has the name."""
        self._publish(_arguments.table_name(name), _kdict.PUBLISH_EXCL if exclusive else 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[[], "Table"], tuple[()]]:
        stat = self.stat()
        if not stat.name:
            raise TypeError("an anonymous table cannot be pickled: give it a name, or fork")
        return functools.partial(open, stat.name, readonly=not stat.writable,
                                 trust=not self._flags & _kdict.OPEN_GUARD), ()

    def __repr__(self) -> str:
        try:
            name = self.stat().name
        except (OSError, ValueError):
            return f"<kdict.Table, {'closed' if self.closed else 'gone'}>"
        return f"<kdict.Table {name!r}>" if name else "<kdict.Table, anonymous>"


def open(name: str | None = None, *, create: bool = False, exclusive: bool = False,
         recreate: bool = False, readonly: bool = False, trust: bool = True,
         mode: int | None = None, owner: int | str | None = None, group: int | str | None = None,
         max_bytes: int | None = None, evict: bool = False, reclaimable: bool = False,
         mapped: bool = False, capacity: int = 0, min_buckets: int = 0, scheme: str = "chain",
         family: str = "universal") -> Table:
    """Open a table: by name, "@" for the caller's default one, or with no name a new one.

    create makes it if it is missing, exclusive insists on that, and recreate also makes it again
    if it is dropped.  The settings from mode on apply only to a table that this call makes.
    Without trust, a table that another user owns or can write is refused, now or later.
    """
    create = create or exclusive or recreate or name is None
    access = _arguments.access(mode, owner, group)
    settings = (
        _arguments.eviction(evict, reclaimable) | (_kdict.TABLE_MAPPED if mapped else 0),
        _arguments.choice("scheme", scheme, _arguments.SCHEMES),
        _arguments.choice("family", family, _arguments.FAMILIES),
        _arguments.size("capacity", capacity), _arguments.size("min_buckets", min_buckets),
        _arguments.size("max_bytes", max_bytes))
    if create and readonly:
        raise ValueError("a table cannot be created read-only")
    if not create and any(access + settings):
        raise ValueError("settings need create=True")
    if (evict or reclaimable) and not max_bytes:
        raise ValueError("a table that evicts needs max_bytes")

    wanted = ((_kdict.OPEN_WRITE, not readonly), (_kdict.OPEN_CREATE, create),
              (_kdict.OPEN_EXCL, exclusive), (_kdict.OPEN_GUARD, not trust),
              (_kdict.OPEN_REVIVE, recreate and name))
    return Table._open("" if name is None else _arguments.table_name(name),
                       sum(flag for flag, on in wanted if on), access, settings)


def from_fd(fd: int) -> Table:
    """Make a table of a descriptor from another process's fileno().  The table will close it."""
    return Table._from_fd(fd)
