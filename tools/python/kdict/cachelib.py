# SPDX-License-Identifier: MIT
"""A cache for cachelib, and for Flask-Caching:

    Cache(app, config={"CACHE_TYPE": "kdict.cachelib.flask", "CACHE_KDICT_TABLE": "mysite"})

CACHE_OPTIONS are the settings of kdict.Dict.
"""

from collections.abc import Mapping
from typing import Any

from cachelib import BaseCache

from ._cache import add_to, opener, store
from ._codec import load


class Cache(BaseCache):
    def __init__(self, name: str, default_timeout: int = 300, key_prefix: str = "",
                 **settings: Any) -> None:
        super().__init__(default_timeout)
        self.key_prefix = key_prefix
        self._table = opener(name, **settings)

    def _key(self, key: str) -> str:
        return f"{self.key_prefix}{key}"

    def _ttl(self, timeout: float | None) -> float | None:
        """To cachelib, 0 is for ever."""
        return self._normalize_timeout(timeout) or None

    def get(self, key: str) -> Any:
        data = self._table().get(self._key(key))
        return None if data is None else load(data)

    def get_many(self, *keys: str) -> list[Any]:
        found = self._table().get_many(map(self._key, keys))
        return [None if data is None else load(data) for data in found]

    def has(self, key: str) -> bool:
        return self._key(key) in self._table()

    def set(self, key: str, value: Any, timeout: float | None = None) -> bool:
        return store(self._table(), self._key(key), value, self._ttl(timeout))

    def add(self, key: str, value: Any, timeout: float | None = None) -> bool:
        return store(self._table(), self._key(key), value, self._ttl(timeout), if_absent=True)

    def inc(self, key: str, delta: int = 1) -> Any:
        return add_to(self._table(), self._key(key), delta, self._ttl(None))

    def dec(self, key: str, delta: int = 1) -> Any:
        return self.inc(key, -delta)

    def delete(self, key: str) -> bool:
        return self._table().remove(self._key(key))

    def clear(self) -> bool:
        self._table().prune(self.key_prefix)
        return True


def flask(app: object, config: Mapping[str, Any], args: list[Any],
          options: dict[str, Any]) -> Cache:
    """What Flask-Caching calls to make its cache."""
    if not config.get("CACHE_KDICT_TABLE"):
        raise ValueError("kdict's cache needs CACHE_KDICT_TABLE: the name of its table")
    options.setdefault("key_prefix", config.get("CACHE_KEY_PREFIX") or "")
    return Cache(config["CACHE_KDICT_TABLE"], **options)
