# SPDX-License-Identifier: MIT
"""Django's cache:

    CACHES = {"default": {"BACKEND": "kdict.django.Cache", "LOCATION": "mysite"}}

LOCATION names the table.  The lower-case OPTIONS are the settings of kdict.Dict.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from django.core.cache.backends.base import DEFAULT_TIMEOUT, BaseCache
from django.core.exceptions import ImproperlyConfigured

from ._cache import add_to, opener, store, touch
from ._codec import load


class Cache(BaseCache):
    def __init__(self, location: str, params: dict[str, Any]) -> None:
        super().__init__(params)
        if not location:
            raise ImproperlyConfigured("kdict's cache needs a LOCATION: the name of its table")
        options = params.get("OPTIONS", {})
        self._table = opener(location, **{name: value for name, value in options.items()
                                          if name not in ("MAX_ENTRIES", "CULL_FREQUENCY")})

    def _key(self, key: Any, version: int | None) -> str:
        made: str = self.make_key(key, version)
        self.validate_key(made)
        return made

    def get_backend_timeout(self, timeout: Any = DEFAULT_TIMEOUT) -> Any:
        return self.default_timeout if timeout is DEFAULT_TIMEOUT else timeout

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        data = self._table().get(self._key(key, version))
        return default if data is None else load(data)

    def get_many(self, keys: Iterable[Any], version: int | None = None) -> dict[Any, Any]:
        keys = list(keys)
        found = self._table().get_many(self._key(key, version) for key in keys)
        return {key: load(data) for key, data in zip(keys, found) if data is not None}

    def has_key(self, key: Any, version: int | None = None) -> bool:
        return self._key(key, version) in self._table()

    def set(self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT,
            version: int | None = None) -> None:
        store(self._table(), self._key(key, version), value, self.get_backend_timeout(timeout))

    def set_many(self, data: Mapping[Any, Any], timeout: Any = DEFAULT_TIMEOUT,
                 version: int | None = None) -> list[Any]:
        table, timeout = self._table(), self.get_backend_timeout(timeout)
        return [key for key, value in data.items()
                if not store(table, self._key(key, version), value, timeout)]

    def add(self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT,
            version: int | None = None) -> bool:
        return store(self._table(), self._key(key, version), value,
                     self.get_backend_timeout(timeout), if_absent=True)

    def touch(self, key: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None) -> bool:
        return touch(self._table(), self._key(key, version), self.get_backend_timeout(timeout))

    def incr(self, key: Any, delta: Any = 1, version: int | None = None) -> Any:
        try:
            return add_to(self._table(), self._key(key, version), delta, if_present=True)
        except KeyError:
            raise ValueError(f"Key {key!r} not found") from None

    async def aincr(self, key: Any, delta: Any = 1, version: int | None = None) -> Any:
        """The inherited one gets and then sets, which loses counts."""
        return self.incr(key, delta, version)

    def delete(self, key: Any, version: int | None = None) -> bool:
        return self._table().remove(self._key(key, version))

    def clear(self) -> None:
        self._table().prune()
