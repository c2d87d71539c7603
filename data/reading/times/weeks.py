"""Numbered weeks, as disease surveillance writes them: 201502, 2015-02 or 2015-W02."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from trapline.data.reading.common.reading import Reading
from trapline.data.reading.common.vocabulary import unit_of, words
from trapline.data.reading.times.dates import seasons

_WEEK = re.compile(r"(1[89]\d\d|20\d\d)(?:[-_/ ]?[Ww]|[-_/]|(?=\d\d))([0-4]?\d|5[0-3])")


def coded_weeks(cells: Sequence[str], heading: str) -> list[tuple[int, int]] | None:
    """Each cell's year and week, if the heading, a W or the numbers past 12 show them to be so."""
    if not _WEEK.fullmatch(cells[0]):
        return None
    found = [match for match in map(_WEEK.fullmatch, cells) if match]
    if len(found) < len(cells):
        return None
    weeks = [(int(match[1]), int(match[2])) for match in found]
    if "w" in cells[0].lower() or "week" in map(unit_of, words(heading)):
        return weeks
    late = {each for each in weeks if each[1] > 12}
    return weeks if len(late) > 2 * len({year for year, _ in late}) and not seasons(cells) else None


def _iso(year: int) -> datetime:
    return datetime.fromisocalendar(year, 1, 1)


def _mmwr(year: int) -> datetime:
    fourth = datetime(year, 1, 4)
    return fourth - timedelta(days=fourth.isoweekday() % 7)


_CALENDARS: dict[str, Callable[[int], datetime]] = {
    "ISO weeks, which start on Monday": _iso,
    "MMWR weeks, which start on Sunday": _mmwr,
}


def week_starts(weeks: Sequence[tuple[int, int]], reading: Reading) -> list[datetime]:
    """The first day of each week. Calendars differ in which years have a week 53."""
    distinct = set(weeks)
    years = {year for year, _ in distinct}
    skipped = {}
    for name, start in _CALENDARS.items():
        long = {year for year in years if (start(year + 1) - start(year)).days > 52 * 7}
        if all(year in long for year, week in distinct if week == 53):
            skipped[name] = any((y, 53) not in distinct and (y + 1, 1) in distinct for y in long)
    name = min(skipped, key=skipped.__getitem__, default="counted from 1 January")
    reading.note(f"Weeks were taken as {name}.")
    first = {y: _CALENDARS[name](y) if skipped else datetime(y, 1, 1) for y in years}
    return [first[year] + timedelta(weeks=week - 1) for year, week in weeks]
