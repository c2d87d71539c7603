"""Cells that arrive with a type, from a workbook or a DataFrame, as text that reads one way."""

import re
from datetime import date, datetime, time, timedelta
from numbers import Integral, Real

from trapline.data.reading.formats.encoding import normalised

_ODS_DURATION = re.compile(r"PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S")


def text_of(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str) and (found := _ODS_DURATION.fullmatch(value)):
        return ":".join(found.groups())
    if isinstance(value, str | bool):
        return normalised(str(value)).replace("\n", " ").strip()
    if isinstance(value, float | int | Real):
        text = str(value) if isinstance(value, Integral) else repr(float(value)).removesuffix(".0")
        # 1.234 might be thousands; 1.2340 cannot be.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        clock = (datetime.min + timedelta(0, value.seconds, value.microseconds)).time()
        return f"{value.days} days {clock}"
    return text_of(str(value))
