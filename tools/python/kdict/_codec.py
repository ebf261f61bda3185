# SPDX-License-Identifier: MIT
"""Python's values and keys as bytes."""

import ast
import math
import pickle
from typing import Any

from ._arguments import Key

# The newest that every supported Python reads.  Such a pickle starts with this byte.
PROTOCOL = 5
PICKLED = 0x80

# Starts a key that is a Python literal.  It is in no UTF-8.
LITERAL = b"\xff"


def dump(value: Any) -> bytes:
    """An int of 64 bits is kept in decimal, so that the kernel can add to it."""
    if type(value) is int and -2**63 <= value < 2**63:
        return b"%d" % value
    return pickle.dumps(value, PROTOCOL)


def load(data: bytes) -> Any:
    if data and data[0] == PICKLED:
        return pickle.loads(data)
    try:
        return int(data)
    except ValueError:
        raise ValueError(f"neither a pickle nor an integer: {data[:40]!r}") from None


def _literal(key: object) -> str:
    """Keys that are equal give the same text, which their pickles need not."""
    if isinstance(key, float) and not key.is_integer():
        if math.isnan(key):
            raise ValueError("NaN cannot be a key")
        return float.__repr__(key).replace("inf", "1e999")
    if isinstance(key, (int, float)):
        return str(int(key))
    if isinstance(key, str):
        return ascii(str.__str__(key))
    if isinstance(key, bytes):
        return bytes.__repr__(key)
    if isinstance(key, tuple):
        return f"({''.join(_literal(part) + ',' for part in key)})"
    if key is None:
        return "None"
    raise TypeError("a key must be str, bytes, int, float, None or a tuple of those, not "
                    + type(key).__name__)


def dump_key(key: object) -> Key:
    return key if isinstance(key, str) and key else LITERAL + _literal(key).encode()


def load_key(data: bytes) -> Any:
    return ast.literal_eval(data[1:].decode()) if data.startswith(LITERAL) else data.decode()
