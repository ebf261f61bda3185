# SPDX-License-Identifier: MIT
"""What the module reports.  linux/kdict.h describes each figure."""

from typing import Any, NamedTuple

from . import _kdict
from ._arguments import FAMILIES, SCHEMES


class Entry(NamedTuple):
    key: bytes
    value: bytes
    version: int
    ttl: float | None
    is_lock: bool


class Peek(NamedTuple):
    size: int
    version: int
    ttl: float | None
    is_lock: bool


class Stat(NamedTuple):
    name: str | None
    mode: int
    owner: int
    group: int
    frozen: bool
    resizing: bool
    writable: bool
    evict: bool
    reclaimable: bool
    mapped: bool
    scheme: str
    family: str
    capacity: int
    min_buckets: int
    max_bytes: int | None
    entries: int
    buckets: int
    bytes: int
    image_bytes: int
    resizes: int
    redraws: int
    hits: int
    misses: int
    expiries: int
    evictions: int
    refusals: int


class Metrics(NamedTuple):
    entries: int
    bytes: int
    max_bytes: int
    hits: int
    misses: int
    expiries: int
    evictions: int
    refusals: int
    pressure_evictions: int


class Shape(NamedTuple):
    entries: int
    buckets: int
    sum_squares: int
    longest: int
    hit_probes: int
    hit_worst: int
    miss_probes: int
    miss_samples: int
    miss_worst: int
    histogram: list[int]


class Info(NamedTuple):
    abi_version: int
    features: int
    key_max: int
    value_max: int
    module_bytes: int
    module_max_bytes: int
    user_bytes: int
    user_max_bytes: int
    user_tables: int
    user_max_tables: int
    user_waiters: int
    user_max_waiters: int


def make_stat(raw: tuple[Any, ...]) -> Stat:
    name, access, state, (flags, scheme, family, capacity, min_buckets, max_bytes), counters = raw
    states = _kdict.STAT_FROZEN, _kdict.STAT_RESIZING, _kdict.STAT_WRITABLE
    kinds = _kdict.TABLE_EVICT, _kdict.TABLE_RECLAIMABLE, _kdict.TABLE_MAPPED
    return Stat._make((
        name or None, *access, *(bool(state & bit) for bit in states),
        *(bool(flags & bit) for bit in kinds), _name(SCHEMES, scheme), _name(FAMILIES, family),
        capacity, min_buckets, max_bytes or None, *counters))


def _name(names: tuple[str, ...], number: int) -> str:
    return names[number] if number < len(names) else "unknown"
