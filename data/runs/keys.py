"""The digest of a key, which is the same on every machine and in every release."""

import hashlib
import json
from collections.abc import Mapping
from numbers import Integral, Real

import numpy as np

from trapline.engine.core.work import Key

VERSION = 1


def digest(key: Key) -> str:
    text = json.dumps(_canonical(key), sort_keys=True, separators=(",", ":"))
    return f"{VERSION}:{hashlib.sha256(text.encode()).hexdigest()}"


def _canonical(value: object) -> object:
    match value:
        case None | str():
            return value
        case Integral() | np.bool_():
            return int(value)
        case Real():
            return int(float(value)) if float(value).is_integer() else float(value)
        case Mapping():
            return {name: _canonical(item) for name, item in value.items() if item is not None}
        case np.ndarray():
            return _canonical(value.tolist())
        case list() | tuple():
            return [_canonical(item) for item in value]
    raise TypeError(f"A key holds numbers, strings and lists, not a {type(value).__name__}.")
