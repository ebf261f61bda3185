# SPDX-License-Identifier: MIT
"""A shared dictionary of Python's values."""

from collections.abc import Callable, ItemsView, Iterable, Iterator, MutableMapping, ValuesView
from typing import Any, Self

from . import _table, _views
from ._arguments import MISSING
from ._codec import dump, dump_key, load, load_key


class Dict(MutableMapping[Any, Any]):
    """A mapping to any picklable values.  Each get returns a new copy.

    Its table is created if it is missing, and anonymous if it has no name.  The settings are those
    of kdict.open().  Unpickling runs code, so unless trust is set, a table that another user owns
    or can write raises PermissionError.
    """

    def __init__(self, name: str | None = None, *, trust: bool = False, **settings: Any) -> None:
        settings.setdefault("create", not settings.get("readonly"))
        self.table = _table.open(name, trust=trust, **settings)

    def __getitem__(self, key: Any) -> Any:
        data = self.table.get(dump_key(key))
        if data is None:
            raise KeyError(key)
        return load(data)

    def get(self, key: Any, default: Any = None) -> Any:
        data = self.table.get(dump_key(key))
        return default if data is None else load(data)

    def __setitem__(self, key: Any, value: Any) -> None:
        self.table[dump_key(key)] = dump(value)

    def put(self, key: Any, value: Any, ttl: float | None = None, **conditions: Any) -> int | None:
        """As Table.put()."""
        return self.table.put(dump_key(key), dump(value), ttl, **conditions)

    def __delitem__(self, key: Any) -> None:
        if not self.table.remove(dump_key(key)):
            raise KeyError(key)

    def __contains__(self, key: object) -> bool:
        return dump_key(key) in self.table

    def setdefault(self, key: Any, default: Any = None, ttl: float | None = None) -> Any:
        """Of all who race for a missing key, one stores its default, and all get that."""
        return load(self.table.setdefault(dump_key(key), dump(default), ttl))

    def pop(self, key: Any, default: Any = MISSING) -> Any:
        """Of all who race for a key, one gets its value."""
        data = self.table.pop(dump_key(key), None)
        if data is None and default is MISSING:
            raise KeyError(key)
        return default if data is None else load(data)

    def popitem(self) -> tuple[Any, Any]:
        key, data = self.table.popitem()
        return load_key(key), load(data)

    def apply(self, key: Any, function: Callable[[Any], Any], default: Any = MISSING,
              ttl: float | None = None) -> Any:
        """Atomically replace a value, or the default, by function(value), and return that.

        If another writer comes between, the function is called again, with a new copy.
        A key that exists keeps its expiry.
        """
        new = None

        def change(data: bytes | None) -> bytes:
            nonlocal new
            if data is None and default is MISSING:
                raise KeyError(key)
            new = function(load(dump(default) if data is None else data))
            return dump(new)

        self.table.apply(dump_key(key), change, ttl)
        return new

    def incr(self, key: Any, delta: int = 1, ttl: float | None = None) -> int:
        """As Table.incr(), for values that are ints of 64 bits."""
        return self.table.incr(dump_key(key), delta, ttl)

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Iterator[Any]:
        return map(load_key, self.table)

    def _items(self) -> Iterator[tuple[Any, Any]]:
        return ((load_key(key), load(data)) for key, data in self.table._items())

    def items(self) -> ItemsView[Any, Any]:
        return _views.Items(self)

    def values(self) -> ValuesView[Any]:
        return _views.Values(self)

    def clear(self) -> None:
        self.table.clear()

    def copy(self) -> Self:
        """An anonymous Dict with the same items."""
        new = type(self)()
        new.table.put_many(self.table._items())
        return new

    __copy__ = copy

    @classmethod
    def fromkeys(cls, keys: Iterable[Any], value: Any = None) -> Self:
        new = cls()
        for key in keys:
            new[key] = value
        return new

    def close(self) -> None:
        self.table.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return repr(self.table).replace("Table", "Dict", 1)
