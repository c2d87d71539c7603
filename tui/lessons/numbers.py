"""A number as a student writes it. All of it is read, or it is refused with the reason."""

import math
import re
from typing import Literal

from trapline.engine.core.errors import InputError

Scale = Literal["share", "percentage", "other"]
"""What the answer is, which settles what a typed % means."""

_MARKS = str.maketrans({**dict.fromkeys("−–—‐‑－", "-"), "⁄": "/", "％": "%", "．": "."})
_PARTS = re.compile(r"([-+]?) ?([\d., ]+)(e[-+]?\d+)?", re.IGNORECASE)
_EITHER = re.compile(r"[1-9]\d{0,2},\d{3}")
_DIGITS = (
    re.compile(r"(\d*)(?:[.,](\d*))?"),
    re.compile(r"([1-9]\d{0,2}(?: \d{3})+)(?:[.,](\d*))?"),
    re.compile(r"([1-9]\d{0,2}(?:,\d{3})+)(?:\.(\d*))?"),
    re.compile(r"([1-9]\d{0,2}(?:\.\d{3})+)(?:,(\d*))?"),
)
"""The whole part and the decimals: as they are, or with a mark between the thousands."""
_ADVICE = "Type a number alone, such as 12, -0.5, 3/4 or 2e3."


def read_number(typed: str, scale: Scale) -> float:
    text = " ".join(typed.translate(_MARKS).split())
    top, slash, bottom = text.removesuffix("%").partition("/")
    value, divisor = _decimal(top), _decimal(bottom) if slash else 1.0
    if not divisor or not math.isfinite(value := value / divisor):
        raise InputError(_ADVICE)
    if not text.endswith("%"):
        if slash and scale == "percentage":
            raise InputError("Type it as a percentage, such as 25%.")
        return value
    if scale == "other":
        raise InputError("Type the number without %.")
    return float(f"{value / 100:.15g}") if scale == "share" else value


def _decimal(text: str) -> float:
    parts = _PARTS.fullmatch(text.strip())
    if not parts or not any(map(str.isdigit, parts[2])):
        raise InputError(_ADVICE)
    sign, digits, exponent = parts.groups("")
    if _EITHER.fullmatch(digits):
        one, other = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"That could be {one} or {other}. Type one of those.")
    for form in _DIGITS:
        if found := form.fullmatch(digits):
            whole = re.sub(r"\D", "", found[1])
            return float(f"{sign}{whole}.{found[2] or 0}{exponent}")
    raise InputError(_ADVICE)
