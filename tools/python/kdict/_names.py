# SPDX-License-Identifier: MIT
"""The calls that need no open table."""

from . import _kdict
from ._arguments import access, table_name
from ._records import Info, Stat, make_stat


def info() -> Info:
    """What the module supports, and its limits."""
    return Info._make(_kdict.info())


def tables() -> list[Stat]:
    """The named tables, in order of name."""
    found, name = [], ""
    while raw := _kdict.next_table(name):
        found.append(make_stat(raw))
        name = raw[0]
    return found


def drop(name: str) -> None:
    """Remove a named table and all that is in it."""
    _kdict.drop(table_name(name))


def chmod(name: str, mode: int | None = None, *, group: int | str | None = None) -> None:
    """Change a table's mode or group.  Whoever has it open keeps their access."""
    _kdict.chmod(table_name(name), access(mode, None, group))
