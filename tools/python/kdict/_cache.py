# SPDX-License-Identifier: MIT
"""What memoize and the backends have in common."""

import errno
import functools
from collections.abc import Callable
from typing import Any

from . import _kdict, _table
from ._arguments import Key, table_name
from ._codec import dump, load

DEFAULTS = {"max_bytes": 64 << 20, "reclaimable": True, "mapped": True, "trust": False}
LONGEST_TTL = 100 * 365 * 86400
NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.ENOBUFS


@functools.cache
def opener(name: str, **settings: Any) -> Callable[[], _table.Table]:
    """Returns a function that gives the table, the same handle to all threads and callers.

    It opens it at first use: importing an application must not need the module, and a server
    that starts as root must not make the table before it has changed user.
    """
    return functools.cache(functools.partial(_table.open, table_name(name), recreate=True,
                                             **DEFAULTS | settings))


def store(table: _table.Table, key: Key, value: Any, timeout: float | None,
          if_absent: bool = False) -> bool:
    """Returns whether the value was taken.  One that has expired already counts as taken.

    A cache may lose any value, so one that does not fit is no error, but the old one must go.
    """
    data = dump(value)
    if timeout is not None:
        if timeout <= 0:
            if if_absent:
                return key not in table
            table.remove(key)
            return True
        if timeout > LONGEST_TTL:
            timeout = None
    try:
        if len(data) <= _kdict.VALUE_MAX:
            return table._run(_kdict.OP_PUT, _kdict.F_IF_ABSENT if if_absent else 0, key, data,
                              timeout, None) is not None
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
    if not if_absent:
        table.remove(key)
    return False


def touch(table: _table.Table, key: Key, timeout: float | None) -> bool:
    if timeout is not None and timeout <= 0:
        return table.remove(key)
    return table.expire(key, None if timeout is None or timeout > LONGEST_TTL else timeout)


def add_to(table: _table.Table, key: Key, delta: Any, ttl: float | None = None,
           if_present: bool = False) -> Any:
    """As Table.incr(), but for any kind of number."""
    def add(data: bytes | None) -> bytes:
        if data is None and if_present:
            raise KeyError(key)
        return dump((0 if data is None else load(data)) + delta)

    try:
        return table.incr(key, delta, ttl, if_present=if_present)
    except (OverflowError, TypeError, ValueError):
        return load(table.apply(key, add, ttl) or b"")
