# SPDX-License-Identifier: MIT
"""Checks arguments, and puts them as the extension takes them."""

import grp
import pwd
import re
from typing import Any

from . import _kdict

Key = str | bytes
Value = bytes | bytearray | memoryview

# As a default, where None means something.
MISSING: Any = object()

SCHEMES = ("chain", "two-choice", "tree", "linear", "robin-hood", "quadratic", "double", "cuckoo",
           "direct")
FAMILIES = ("universal", "carter-wegman", "k-independent", "tabulation", "matrix", "dot-product",
            "siphash", "division", "fibonacci", "poly33", "sum", "xor")


def table_name(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"a table's name must be str, not {type(name).__name__}")
    if not re.fullmatch(r"@\d{0,10}|[\w:+][\w:+.-]{0,62}", name, re.ASCII):
        raise ValueError(f"a table's name is 1 to 63 letters, digits and '_-.:+', and does not "
                         f"start with '-' or '.': {name!r}")
    return name


def access(mode: int | None, owner: int | str | None, group: int | str | None) -> tuple[int, ...]:
    if mode is not None and not 0 <= mode <= 0o777:
        raise ValueError(f"mode must be from 0 to 0o777, not {mode:#o}")
    try:
        uid = pwd.getpwnam(owner).pw_uid if isinstance(owner, str) else owner
        gid = grp.getgrnam(group).gr_gid if isinstance(group, str) else group
    except KeyError as error:
        raise ValueError(f"no such user or group: {error.args[0]}") from None
    given = (_kdict.SET_MODE * (mode is not None) | _kdict.SET_UID * (uid is not None)
             | _kdict.SET_GID * (gid is not None))
    return given, mode or 0, uid or 0, gid or 0


def choice(what: str, name: str, names: tuple[str, ...]) -> int:
    if name not in names:
        raise ValueError(f"{what} must be one of {', '.join(names)}, not {name!r}")
    return names.index(name)


def size(what: str, number: int | None) -> int:
    if number is not None and not isinstance(number, int):
        raise TypeError(f"{what} must be int, not {type(number).__name__}")
    if number and number < 0:
        raise ValueError(f"{what} must not be negative")
    return number or 0


def eviction(evict: bool | None, reclaimable: bool | None) -> int:
    return _kdict.TABLE_RECLAIMABLE if reclaimable else _kdict.TABLE_EVICT if evict else 0


def nanoseconds(timeout: float | None) -> int:
    if timeout is None:
        return -1
    if not timeout >= 0:
        raise ValueError(f"timeout must be None, or 0 or more seconds, not {timeout!r}")
    return int(min(timeout * 1e9, 2**62))


def put_flags(if_absent: bool, if_present: bool, if_version: int | None, keep_ttl: bool) -> int:
    flags = _kdict.F_IF_ABSENT if if_absent else 0
    if if_present:
        flags |= _kdict.F_IF_PRESENT
    if if_version is not None:
        flags |= _kdict.F_IF_VERSION
    if flags & (flags - 1):
        raise ValueError("give at most one of if_absent, if_present and if_version")
    return flags | _kdict.F_KEEP_TTL if keep_ttl else flags


def incr_flags(ttl: float | None, if_present: bool, ensure_ttl: bool) -> int:
    if ensure_ttl and ttl is None:
        raise ValueError("ensure_ttl needs a ttl")
    return (_kdict.F_IF_PRESENT if if_present else 0) | (_kdict.F_ENSURE_TTL if ensure_ttl else 0)
