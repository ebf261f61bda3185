# SPDX-License-Identifier: MIT
"""Storage for limits, and so for Flask-Limiter and slowapi.  Importing this adds its scheme:

    Limiter(get_remote_address, app=app, storage_uri="kdict://mysite-limits")

The storage options are the settings of kdict.Dict.
"""

import functools
import math
import struct
import time
from array import array
from bisect import bisect_left
from typing import Any

from limits import errors, storage

from . import _table
from ._arguments import table_name

# The strategies keep different things, so each has its own keys.
MOVING, SLIDING = "moving ", "sliding "

# A sliding window: its number, the hits in the one before it, and its own.
COUNTS = struct.Struct("3q")


def _open(name: str, settings: dict[str, Any]) -> _table.Table:
    settings = {"trust": False} | settings
    table = _table.open(name, recreate=True, **settings)
    if table.stat().evict:
        raise errors.ConfigurationError(f"the table {name!r} is a cache, and would lose counts")
    return table


def _recent(data: bytes | None, since: float) -> "array[float]":
    """A moving window is the times of its hits, in order."""
    times = array("d", data or b"")
    return times[bisect_left(times, since):]


def _slide(data: bytes | None, expiry: int) -> tuple[int, int, int, float]:
    """The fields of COUNTS as of now, and the seconds until that window ends."""
    number, passed = divmod(time.time(), expiry)
    last, previous, current = COUNTS.unpack(data) if data else (0, 0, 0)
    if number > last:
        last, previous, current = int(number), current if number == last + 1 else 0, 0
    return last, previous, current, expiry - passed


class Storage(storage.Storage):
    STORAGE_SCHEME = ["kdict"]
    base_exceptions = OSError

    def __init__(self, uri: str, wrap_exceptions: bool = False, **settings: Any) -> None:
        super().__init__(uri, wrap_exceptions=wrap_exceptions)
        if settings.get("evict") or settings.get("reclaimable"):
            raise errors.ConfigurationError("a rate limiter's table must not evict")
        name = table_name(uri.partition("://")[2])
        # Opened at first use, for the same reasons as a cache.
        self._table = functools.cache(functools.partial(_open, name, settings))

    def incr(self, key: str, expiry: int, elastic_expiry: bool = False, amount: int = 1) -> int:
        count = self._table().incr(key, amount, expiry, ensure_ttl=True)
        if elastic_expiry:
            self._table().expire(key, expiry)
        return count

    def get(self, key: str) -> int:
        return int(self._table().get(key, 0))

    def get_expiry(self, key: str) -> float:
        found = self._table().peek(key)
        return time.time() + (found.ttl if found and found.ttl else 0)

    def acquire_entry(self, key: str, limit: int, expiry: int, amount: int = 1) -> bool:
        def admit(data: bytes | None) -> bytes | None:
            now = time.time()
            times = _recent(data, now - expiry)
            if len(times) + amount > limit:
                return None
            # They stay in order if the clock is set back.
            times.extend([max([now, *times[-1:]])] * amount)
            return times.tobytes()

        return self._table().apply(MOVING + key, admit, expiry, keep_ttl=False) is not None

    def get_moving_window(self, key: str, limit: int, expiry: int) -> tuple[float, int]:
        now = time.time()
        times = _recent(self._table().get(MOVING + key), now - expiry)
        return times[0] if times else now, len(times)

    def acquire_sliding_window_entry(self, key: str, limit: int, expiry: int,
                                     amount: int = 1) -> bool:
        def admit(data: bytes | None) -> bytes | None:
            number, previous, current, left = _slide(data, expiry)
            if math.floor(previous * left / expiry) + current + amount > limit:
                return None
            return COUNTS.pack(number, previous, current + amount)

        return self._table().apply(SLIDING + key, admit, 2 * expiry, keep_ttl=False) is not None

    def get_sliding_window(self, key: str, expiry: int) -> tuple[int, float, int, float]:
        _, previous, current, left = _slide(self._table().get(SLIDING + key), expiry)
        return previous, left if previous else 0, current, left + expiry

    def clear(self, key: str) -> None:
        for strategy in "", MOVING, SLIDING:
            self._table().remove(strategy + key)

    def clear_sliding_window(self, key: str, expiry: int) -> None:
        self.clear(key)

    def reset(self) -> int:
        return self._table().prune()

    def check(self) -> bool:
        try:
            self._table().stat()
        except OSError:
            return False
        return True
