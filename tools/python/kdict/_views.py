# SPDX-License-Identifier: MIT
"""Views that scan once.  The usual ones look each key up, and fail if it has gone meanwhile."""

from collections.abc import ItemsView, Iterator, ValuesView
from typing import Any


class Items(ItemsView[Any, Any]):
    _mapping: Any

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return iter(self._mapping._items())


class Values(ValuesView[Any]):
    _mapping: Any

    def __iter__(self) -> Iterator[Any]:
        return (value for _, value in self._mapping._items())

    def __contains__(self, value: object) -> bool:
        return value in iter(self)
