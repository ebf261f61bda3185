# SPDX-License-Identifier: MIT
"""Waiting for any change to a table, in an event loop."""

import io
from typing import Self

from . import _kdict


class Watch:
    """For select, poll or asyncio: readable from a change to the table until ack()."""

    def __init__(self, table: _kdict.Handle) -> None:
        self._file = io.FileIO(table._watch())

    def fileno(self) -> int:
        return self._file.fileno()

    def ack(self) -> None:
        """Call this before reading the table.  Once that is dropped or replaced, it raises
        OSError with EIDRM: get another watch."""
        _kdict.ack(self.fileno())

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
