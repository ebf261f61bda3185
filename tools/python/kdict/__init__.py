# SPDX-License-Identifier: MIT
"""Hash tables in the Linux kernel, shared by all the processes of a host."""

from ._batch import Batch
from ._dict import Dict
from ._kdict import VERSION as _VERSION
from ._lock import Lock
from ._memoize import memoize
from ._names import chmod, drop, info, tables
from ._records import Entry, Info, Metrics, Peek, Shape, Stat
from ._table import Table, from_fd, open
from ._watch import Watch

__version__ = _VERSION

__all__ = [
    "Batch", "Dict", "Entry", "Info", "Lock", "Metrics", "Peek", "Shape", "Stat", "Table", "Watch",
    "chmod", "drop", "from_fd", "info", "memoize", "open", "tables",
]
