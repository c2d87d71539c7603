"""Words and numbers made fit for a screen."""

import math
import numbers
import re
import unicodedata

import numpy as np

# Control codes, line separators, marks that reorder text, and bytes that were not decoded.
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_STAND_INS = str.maketrans(
    {
        **dict.fromkeys("‐‑‒–−─", "-"),
        **dict.fromkeys("‘’′", "'"),
        **dict.fromkeys("“”″", '"'),
        **dict.fromkeys("·•●", "*"),
        "—": "--",
        "±": "+/-",
        "×": "x",
        "÷": "/",
        "≈": "~",
        "≤": "<=",
        "≥": ">=",
        "≠": "!=",
        "→": "->",
        "←": "<-",
        "↔": "<->",
        "↑": "^",
        "↓": "v",
        "▲": "^",
        "▼": "v",
        "⋮": ":",
        "²": "^2",
        "³": "^3",
        "½": "1/2",
        "√": "sqrt",
        "∞": "inf",
        "°": " deg",
        "∂": "d",
        "λ": "lambda",
        "ø": "o",
        "Ø": "O",
        "æ": "ae",
        "ß": "ss",
        "✓": "yes",
        "✗": "no",
    }
)

DATE_DIGITS = 6
"""Significant figures for a table that holds fitted dates, so that 2008.25 stays so."""


def is_plain(text: str) -> bool:
    return not _UNSAFE.search(text)


def plain(text: str, *, lines: bool = False) -> str:
    r"""`text` with its control characters spelt out, as in `\x1b`, so that they do nothing.

    With `lines`, line breaks and tabs are kept.
    """
    if lines:
        text = text.replace("\r\n", "\n")
    kept = "\n\t" if lines else ""
    return _UNSAFE.sub(lambda found: found[0] if found[0] in kept else ascii(found[0])[1:-1], text)


def in_ascii(text: str) -> str:
    """`text` for a terminal that has nothing but ASCII: "1875-1903", "+/-", "alpha"."""
    if text.isascii():
        return text
    return "".join(map(_letter, unicodedata.normalize("NFKD", text.translate(_STAND_INS))))


def _letter(character: str) -> str:
    if character.isascii():
        return character
    if unicodedata.combining(character):
        return ""
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek:
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return ascii(character)[1:-1]


def number(value: float, digits: int = 4, *, date: bool = False) -> str:
    """`value` to `digits` significant figures, but never rounded before its decimal point.

    A `date` keeps two decimals at least, since its fraction is the month.
    """
    if math.isnan(value):
        return "–"
    size = abs(value)
    if size < 1e15 and value == int(value):
        return str(int(value))
    if not 1e-4 <= size < 1e9:
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")
    decimals = max(0, digits - 1 - math.floor(math.log10(size)))
    if date and size >= 1000:
        decimals = max(decimals, 2)
    written = f"{value:.{decimals}f}"
    return written.rstrip("0").rstrip(".") if decimals else written


def p_text(p_value: float) -> str:
    """A p-value for a sentence. No test is trusted far into its tail."""
    if p_value > 0.99:  # A correction for many tests stops at 1, which would read as certainty.
        return "p > 0.99"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def cell_text(value: object, digits: int = 4, *, date: bool = False) -> str:
    """What a table shows for one cell."""
    if value is None:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, float | np.floating):
        return number(float(value), digits, date=date)
    return plain(str(value))
