"""Lengths of time, such as 36:00 or "1 days 12:00:00", as numbers in their heading's unit."""

import re
from dataclasses import replace

from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.reading import Reading, quoted
from trapline.data.reading.common.table import TextTable
from trapline.data.reading.common.vocabulary import mentions_time, written_unit
from trapline.data.reading.formats.typed_cells import text_of
from trapline.engine.core.record import SECONDS
from trapline.engine.core.spelling import spell

_UNITS = {**SECONDS, "month": 2_629_800, "year": 31_557_600}
# A spreadsheet's cell shown as a time of day becomes a date in January 1900 after 24 hours.
_DURATION = re.compile(
    r"(?:(?P<days>-?\d{1,6}) days?,? ?\+?|1900-01-(?P<date>\d\d)T?)?"
    r"(?:(?P<hours>\d{1,6}):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d+)?))?)?"
)


def with_durations(table: TextTable, reading: Reading) -> TextTable:
    columns, units = list(table.columns), list(table.units)
    for place, cells in enumerate(table.columns):
        heading = table.headings[place]
        # Under "treatment", 7 days is a label.
        sign = "[:d]" if mentions_time(heading) or not heading else ":"
        if not any(re.search(sign, cell) and _DURATION.fullmatch(cell) for cell in cells[:20]):
            continue
        found = {c: _DURATION.fullmatch(c) for c in cells if kind(c) is not Kind.BLANK}
        matches = {cell: match for cell, match in found.items() if match}
        if len(matches) < len(found) or all(match["date"] for match in matches.values()):
            continue
        written = written_unit(heading, units[place])
        seconds = {cell: _seconds(match, written) for cell, match in matches.items()}
        alone = not any(mentions_time(h) for n, h in enumerate(table.headings) if n != place)
        past_a_day = max(seconds.values()) > SECONDS["day"] or any("d" in c for c in matches)
        if not past_a_day and not (written and alone):
            continue
        whole_days = not any(each % SECONDS["day"] for each in seconds.values())
        choices = (reading.time_unit, written, "day" if whole_days else "hour")
        units[place] = unit = next(each for each in choices if each in _UNITS)
        texts = {cell: text_of(each / _UNITS[unit]) for cell, each in seconds.items()}
        columns[place] = [texts.get(cell, cell) for cell in cells]
        reading.note(
            f"{quoted(table.names[place])} holds lengths of time, which were counted in {unit}s: "
            f"{quoted(last := max(seconds, key=seconds.__getitem__))} is {float(texts[last]):g} "
            f"({spell('time_unit')})."
        )
    return replace(table, columns=columns, units=units)


def _seconds(match: re.Match[str], unit: str) -> float:
    days = int(match["days"] or match["date"] or 0)
    clock = 60 * int(match["hours"] or 0) + int(match["minutes"] or 0)
    # Under "Time (min)", 5:30 is minutes and seconds.
    scale = 1 if unit in ("minute", "second") and not match["seconds"] else 60
    return days * SECONDS["day"] + scale * clock + float(match["seconds"] or 0)
