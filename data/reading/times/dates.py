"""From dates as people write them to moments."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta

from trapline.data.reading.common.reading import Reading, quoted
from trapline.data.reading.common.vocabulary import month_number
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

FIRST_SHORT_YEAR = 1940
"""Years written with two digits fall in the century that starts here."""

_SEASON = re.compile(r"(\d{4})(?: ?[-/–—_] ?(\d{1,2}|\d{4}))?")
_CLOCK = re.compile(r"(?:^|T|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AaPp][Mm])?.*")
_OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:[AaPp][Mm])? ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)$")
_EITHER_ORDER = re.compile(r"\d\d?([-/.]) ?\d\d?\1 ?(?:\d\d|\d{4})(?!\d)")
_SHORT_YEAR = re.compile(r"(?!.*\d{4}).*[-/. ]\d\d")
_PERIOD = re.compile(r"(\d{4})[- ]?([QMW])(\d\d?)|Q(\d)[- /](\d{4})", re.IGNORECASE)


def seasons(cells: Sequence[str]) -> list[int] | None:
    """The first years, if every cell is a year or a winter such as 1919/20."""
    years = []
    for cell in cells:
        found = _SEASON.fullmatch(cell)
        if not found or not str(int(found[1]) + 1).endswith(found[2] or ""):
            return None
        years.append(int(found[1]))
    return years


def parse_dates(
    cells: Sequence[str], where: Callable[[int], str], reading: Reading
) -> dict[str, list[datetime]]:
    """The moments under each order of day, month and year that makes every cell a date."""
    if all(len(cell) >= 10 and cell[4] == "-" for cell in cells):
        try:
            return {"": [datetime.fromisoformat(cell).replace(tzinfo=None) for cell in cells]}
        except (ValueError, OverflowError):
            pass
    if _SHORT_YEAR.fullmatch(_CLOCK.sub("", cells[0])):
        reading.caution(
            f"Years have two digits, as in {quoted(cells[0])}, and were placed in "
            f"{FIRST_SHORT_YEAR}–{FIRST_SHORT_YEAR + 99}. Write them in full if that is wrong."
        )
    open_order = next(filter(None, map(_EITHER_ORDER.match, cells)), None)
    orders = ["dmy", "mdy"] if open_order and open_order[1] != "." else ["dmy"]
    possible, furthest = {}, 0
    for order in [reading.date_order] if reading.date_order else orders:
        moments = []
        try:
            for cell in cells:
                moments.append(_moment(cell, order))
            possible[order if open_order else ""] = moments
        except (ValueError, OverflowError):
            furthest = max(furthest, len(moments))
    if not possible:
        cure = (
            f"Correct it, or give {spell('date_order')}."
            if open_order
            else "Write it as 1919-12-31, or a week as 1919-W52."
        )
        raise InputError(
            f"{quoted(cells[furthest])} on {where(furthest)} is not a date like the others. {cure}"
        )
    return possible


def on_one_clock(moments: list[datetime], cells: Sequence[str], reading: Reading) -> list[datetime]:
    """The moments on the first one's clock, if the offset from UTC changes among them.

    Counts made at one time of day keep the observer's clock, so that they stay whole days apart.
    """
    if not _OFFSET.search(cells[0]) or len({moment.time() for moment in moments}) == 1:
        return moments
    offsets = []
    for found in map(_OFFSET.search, cells):
        if not found:
            reading.caution("Only some times give their offset from UTC, so none was applied.")
            return moments
        hours = found[1] or "+0"
        offsets.append(timedelta(hours=int(hours), minutes=int(hours[0] + (found[2] or "0"))))
    if len(set(offsets)) == 1 or min(moments).year in (1, 9999) or max(moments).year == 9999:
        return moments
    reading.note("The offset from UTC changes, so every time was put on the first one's clock.")
    first = offsets[moments.index(min(moments))]
    return [moment + (first - offset) for moment, offset in zip(moments, offsets, strict=True)]


def _moment(cell: str, order: str) -> datetime:
    clock = _CLOCK.search(cell)
    if not clock:
        return _day(cell, order)
    hours = int(clock[1])
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].lower() == "pm")
    seconds = float((clock[3] or "0").replace(",", "."))
    day = _day(cell[: clock.start()], order) if clock.start() else datetime.min
    return day + timedelta(hours=hours, minutes=int(clock[2]), seconds=seconds)


def _day(text: str, order: str) -> datetime:
    if period := _PERIOD.fullmatch(text):
        year, count = int(period[1] or period[5]), int(period[3] or period[4])
        unit = (period[2] or "Q").upper()
        if unit == "W":
            return datetime.fromordinal(date.fromisocalendar(year, count, 1).toordinal())
        return datetime(year, count if unit == "M" else 3 * count - 2, 1)
    fields = re.findall(r"[0-9]+", text)
    months = [month for word in re.findall(r"[^\W\d_]{3,}", text) if (month := month_number(word))]
    if not months and len(fields) == 1 and len(text) in (6, 8):
        fields = [field for field in (text[:4], text[4:6], text[6:]) if field]
    if not fields or len(fields) + len(months) not in (2, 3) or len(months) > 1:
        raise ValueError(text)
    first = len(fields[0]) == 4 or order == "ymd"
    year_text, rest = (fields[0], fields[1:]) if first else (fields[-1], fields[:-1])
    if not first and not months and order == "dmy":
        rest.reverse()
    month, day, *_ = [*months, *map(int, rest), 1]
    if len(year_text) not in (2, 4):
        raise ValueError(text)
    year = int(year_text)
    if len(year_text) == 2:
        year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
    return datetime(year, month, day)
