# SPDX-License-Identifier: MIT
"""Many operations in few system calls."""

from collections.abc import Sequence
from typing import Any, Self

from . import _kdict
from ._arguments import Key, Value, incr_flags, put_flags
from ._kdict import BATCH_MAX, OP_EXPIRE, OP_GET, OP_INCR, OP_PUT, OP_REMOVE

Operation = tuple[int, int, Key, Value | None, float | None, int | None]


def run(table: _kdict.Handle, operations: Sequence[Operation]) -> list[Any]:
    """Each operation's result or exception.  No write may come after a get."""
    results = []
    for start in range(0, len(operations), BATCH_MAX):
        results += table._batch(tuple(operations[start:start + BATCH_MAX]))
    return results


def checked(results: list[Any]) -> list[Any]:
    for result in results:
        if isinstance(result, Exception):
            raise result
    return results


class Batch:
    """Operations that run in order at the end of a with block, or at run().

    Each is atomic, and the batch is not.  The methods are those of Table.
    """

    def __init__(self, table: _kdict.Handle) -> None:
        self._table = table
        self._parts: list[list[Operation]] = [[]]
        self.results: list[Any] = []

    def _write(self, operation: Operation) -> None:
        if self._parts[-1] and self._parts[-1][-1][0] == OP_GET:
            self._parts.append([])
        self._parts[-1].append(operation)

    def get(self, key: Key) -> None:
        self._parts[-1].append((OP_GET, 0, key, None, None, None))

    def put(self, key: Key, value: Value, ttl: float | None = None, *, if_absent: bool = False,
            if_present: bool = False, if_version: int | None = None,
            keep_ttl: bool = False) -> None:
        flags = put_flags(if_absent, if_present, if_version, keep_ttl)
        self._write((OP_PUT, flags, key, value, ttl, if_version))

    def remove(self, key: Key, *, if_version: int | None = None) -> None:
        flags = 0 if if_version is None else _kdict.F_IF_VERSION
        self._write((OP_REMOVE, flags, key, None, None, if_version))

    def incr(self, key: Key, delta: int = 1, ttl: float | None = None, *, if_present: bool = False,
             ensure_ttl: bool = False) -> None:
        self._write((OP_INCR, incr_flags(ttl, if_present, ensure_ttl), key, None, ttl, delta))

    def expire(self, key: Key, ttl: float | None) -> None:
        self._write((OP_EXPIRE, 0, key, None, ttl, None))

    def run(self) -> list[Any]:
        """Return the results, with None for a missing key or a failed condition.

        If the kernel refuses an operation, the rest still run, and then this raises its exception,
        which is also in self.results.  A bad argument stops the batch at or before its operation.
        """
        parts, self._parts, self.results = self._parts, [[]], []
        for part in parts:
            self.results += run(self._table, part)
        return checked(self.results)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *exception: object) -> None:
        if failure is None:
            self.run()
