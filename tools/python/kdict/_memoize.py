# SPDX-License-Identifier: MIT
"""A function's results, computed once for all processes."""

import contextlib
import functools
import io
import pickle
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from . import _cache
from ._codec import PROTOCOL, load
from ._table import Table

P = ParamSpec("P")
R = TypeVar("R", covariant=True)


class Memoized(Protocol[P, R]):
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        ...

    def forget(self, *args: P.args, **kwargs: P.kwargs) -> bool:
        """Remove the result for these arguments."""

    def cache_clear(self) -> int:
        """Remove all of the function's results."""


def _digest(value: object) -> str:
    import hashlib  # loads OpenSSL, which "import kdict" should not pay for

    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer, PROTOCOL)
    # Otherwise the bytes depend on which of the equal parts are the same object.
    pickler.fast = True
    pickler.dump(value)
    return hashlib.sha256(buffer.getvalue()).hexdigest()


def _name_of(function: Callable[..., Any]) -> str:
    name = getattr(function, "__qualname__", "<none>")
    if "<" in name:
        raise ValueError(f"{function!r} has no name of its own, so memoize needs a prefix for it")
    # A spawned worker imports the main script under another name.
    return f"{function.__module__.replace('__mp_main__', '__main__')}.{name}"


@contextlib.contextmanager
def _turn(table: Table, key: str) -> Iterator[None]:
    """Hold a lock, or go on without it if the table has no room for it."""
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(table.lock(key))
        except OSError as error:
            if error.errno not in _cache.NO_ROOM:
                raise
        yield


def memoize(name: str, ttl: float | None = None, *, key: Callable[..., object] | None = None,
            prefix: str | None = None,
            **settings: Any) -> Callable[[Callable[P, R]], Memoized[P, R]]:
    """Keep a function's results in the named cache, for ttl seconds.

    While one caller computes a result, others with the same arguments wait for it.  If that
    caller raises or is killed, one of them takes over.  Calls are the same if their arguments,
    or what key makes of them, pickle alike.  Functions are told apart by prefix, which is by
    default their module and name.  The settings are those of Dict.
    """
    if callable(name):
        raise TypeError('memoize needs the name of a table: @kdict.memoize("name")')
    if ttl is not None and not ttl > 0:
        raise ValueError(f"ttl must be None, or seconds above 0, not {ttl!r}")
    get_table = _cache.opener(name, **settings)

    def decorate(function: Callable[P, R]) -> Memoized[P, R]:
        start = f"{prefix or _name_of(function)} "

        def key_of(*args: Any, **kwargs: Any) -> str:
            return start + _digest(key(*args, **kwargs) if key else (args, sorted(kwargs.items())))

        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            table, where = get_table(), key_of(*args, **kwargs)
            if (data := table.get(where)) is None:
                with _turn(table, where + " lock"):
                    if (data := table.get(where)) is None:
                        result = function(*args, **kwargs)
                        _cache.store(table, where, result, ttl)
                        return result
            return load(data)

        vars(call).update(
            forget=lambda *args, **kwargs: get_table().remove(key_of(*args, **kwargs)),
            cache_clear=lambda: get_table().prune(start))
        return cast(Memoized[P, R], call)

    return decorate
