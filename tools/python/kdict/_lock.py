# SPDX-License-Identifier: MIT
"""Locks between processes."""

import os
import time
from typing import Self

from . import _kdict
from ._arguments import MISSING, Key, Value, nanoseconds


class Lock:
    """A key that exists while it is held.  It is not reentrant.

    It is released when its process ends or this object is freed, and a forked child never has it.
    """

    def __init__(self, table: _kdict.Handle, key: Key, timeout: float | None,
                 value: Value | None) -> None:
        self._table, self._key, self._timeout, self._value = table, key, timeout, value
        self._lease: _kdict.Lease | None = None

    def acquire(self, timeout: float | None = MISSING) -> bool:
        """Take the lock, or return False once the timeout has passed."""
        left = nanoseconds(self._timeout if timeout is MISSING else timeout)
        deadline = time.monotonic_ns() + left
        value = b"%d" % os.getpid() if self._value is None else self._value
        while not (lease := self._table._lease(self._key, value)):
            if left > 0:
                left = max(deadline - time.monotonic_ns(), 0)
            if not left or not self._table._wait(self._key, _kdict.F_IF_ABSENT, 0, left):
                return False
        self._lease = lease
        return True

    def release(self) -> bool:
        """Return False if the lock was lost: its key or its table was removed or replaced."""
        lease, self._lease = self._lease, None
        if not lease:
            raise RuntimeError("the lock is not held")
        return lease.release()

    def __enter__(self) -> Self:
        if not self.acquire():
            raise TimeoutError(f"the lock {self._key!r} is still held after {self._timeout} s")
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()
