"""Dataclasses as JSON values and back. Their type hints check what is read; nothing is run."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

from trapline.engine.core.arrays import Floats

T = TypeVar("T")
_hints = cache(get_type_hints)


class JsonValueError(ValueError):
    """A value is not of the type that its place calls for."""


def to_json_value(value: object) -> Any:
    """Only what strict JSON can hold, with null for what is not finite."""
    match value:
        case np.ndarray() | np.generic():
            return to_json_value(value.tolist())
        case float():
            return value if math.isfinite(value) else None
        case complex():
            return to_json_value([value.real, value.imag])
        case Mapping():
            return {str(key): to_json_value(item) for key, item in value.items()}
        case list() | tuple() | range():
            return [to_json_value(item) for item in value]
    if dataclasses.is_dataclass(value):
        # A field added since a format was fixed is left out when empty, so those files stay as is.
        return {
            f.name: to_json_value(getattr(value, f.name))
            for f in dataclasses.fields(value)
            if not f.metadata.get("transient")
            and (not f.metadata.get("omit_empty") or getattr(value, f.name))
        }
    return value


def from_json_value(kind: type[T], value: object) -> T:
    """The `kind` that `to_json_value` turned into `value`."""
    try:
        return cast(T, _typed(kind, value, "it"))
    except (TypeError, OverflowError) as error:
        raise JsonValueError(str(error)) from None


def _typed(hint: Any, value: Any, place: str) -> Any:
    origin, parts = get_origin(hint), get_args(hint)
    if hint == Floats:
        if isinstance(value, list) and all(type(x) in (int, float, NoneType) for x in value):
            return np.array([math.nan if x is None else x for x in value], dtype=float)
    elif hint is object or type(value) is hint or (origin is Literal and value in parts):
        return value
    elif hint is float and type(value) is int:
        return float(value)
    elif origin in (Union, UnionType):
        if type(value) in parts:
            return value
        for part in parts:
            with suppress(JsonValueError):
                return _typed(part, value, place)
    elif isinstance(value, list) and origin in (list, tuple, Sequence):
        each = parts if origin is tuple and ... not in parts else parts[:1] * len(value)
        if len(each) == len(value):
            items = [_typed(part, item, place) for part, item in zip(each, value, strict=True)]
            return items if origin is list else tuple(items)
    elif isinstance(value, dict) and origin in (dict, Mapping):
        return {_key(parts[0], key): _typed(parts[1], item, key) for key, item in value.items()}
    elif isinstance(value, dict) and dataclasses.is_dataclass(hint):
        return _instance(hint, value)
    raise JsonValueError(f"'{place}' holds the wrong kind of value")


def _key(kind: type, key: str) -> object:
    try:
        return kind(key)
    except ValueError:
        raise JsonValueError(f"'{key}' should be a number") from None


def _instance(kind: Any, fields: dict[str, Any]) -> Any:
    hints, nothing = _hints(kind), dataclasses.MISSING
    for name in fields.keys() - hints.keys():
        raise JsonValueError(f"'{name}' is not expected")
    for field in dataclasses.fields(kind):
        if field.name not in fields and field.default is field.default_factory is nothing:
            raise JsonValueError(f"'{field.name}' is missing")
    return kind(**{name: _typed(hints[name], item, name) for name, item in fields.items()})
