"""Cells that arrive with a type, from a workbook or a DataFrame, as text that reads one way."""

from datetime import date, time, timedelta
from numbers import Integral, Real

from trapline.data.reading.formats.encoding import normalised


def text_of(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return normalised(str(value)).replace("\n", " ").strip()
    if isinstance(value, float | int | Real):
        text = str(value) if isinstance(value, Integral) else repr(float(value)).removesuffix(".0")
        # 1.234 might be thousands; 1.2340 cannot be.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        return text_of(value / timedelta(days=1))
    return text_of(str(value))
