"""The options that choose and prepare data, which every command shares."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from trapline.data import load
from trapline.engine.core import prepare
from trapline.engine.core.grid import gridded
from trapline.engine.core.prepare import Interpolation
from trapline.engine.core.record import Record
from trapline.engine.core.transforms import Transform, Zeros
from trapline.tui.analyses.common.options import option, parse_number, refusal


@dataclass(frozen=True)
class DataChoice:
    TITLE = "Choosing data"

    series: tuple[str, ...] = option((), "The series to use, in this order.", metavar="A,B")
    years: str = option(
        "", "The times to use, both ends included; either may be left out.", metavar="A:B"
    )
    transform: Transform | None = option(None, "The scale on which to analyse the counts.")
    zeros: str = option(
        "",
        "Under a logarithm or the relative loss: treat zeros as gaps, or add to every count.",
        metavar="missing|OFFSET",
    )
    shift: tuple[str, ...] = option(
        (), "Move a series later in time; negative is earlier.", metavar="NAME=AMOUNT", repeat=True
    )
    sum: tuple[str, ...] = option(
        (), "Make a series that is the sum of others.", metavar="NAME=A+B", repeat=True
    )
    join: tuple[str, ...] = option(
        (), "Add the series of another record or file, by time.", metavar="DATA", repeat=True
    )
    splice: tuple[str, ...] = option(
        (), "Make one series of two measures, each centred.", metavar="NAME=A,B", repeat=True
    )
    interpolate: Interpolation | None = option(None, "Fill the gaps inside each series.")
    pool: tuple[str, ...] = option(
        (), "Make one series of replicates, keeping every value.", metavar="NAME=A,B", repeat=True
    )
    grid: str = option(
        "", "Move values to even times, and average those that meet.", metavar="auto|STEP"
    )
    by: str = option(
        "", "Fit by group: the column that names the groups, or series.", metavar="COLUMN"
    )


def choose(record: Record, choice: DataChoice) -> Record:
    """The record prepared, selected and windowed. Each analysis applies the transform itself."""
    record = _prepared(record, choice)
    if choice.series or choice.years.strip():
        record = record.keeping_all()
    if choice.series:
        record = record.select(*_names(record, choice.series, ","))
    if choice.join or choice.shift:
        record = _without_empty_ends(record)
    if choice.years.strip():
        record = record.between(*_window(record, choice.years))
    if choice.grid.strip():
        record = gridded(record, _step(choice.grid))
    return prepare.interpolated(record, choice.interpolate) if choice.interpolate else record


def parse_zeros(text: str) -> Zeros:
    """What --zeros means."""
    if not text.strip():
        return None
    if text.strip().lower() == "missing":
        return "missing"
    offset = parse_number(text)
    if offset is None or offset <= 0:
        raise refusal("zeros", "'missing' or a positive number to add", text)
    return offset


def _step(text: str) -> float | None:
    if text.strip().lower() == "auto":
        return None
    step = parse_number(text)
    if step is None or step <= 0:
        raise refusal("grid", "'auto' or a positive step of time", text)
    return step


def _prepared(record: Record, choice: DataChoice) -> Record:
    for source in choice.join:
        record = prepare.joined(record, load(source))
    # A series is shifted before it goes into a sum or a splice; their results, afterwards.
    waiting = []
    for name, amount in map(_shift, choice.shift):
        if name.casefold() in map(str.casefold, record.names):
            record = prepare.shifted(record, name, amount)
        else:
            waiting.append((name, amount))
    for text in choice.sum:
        record = prepare.summed(record, *_name_and_parts(record, text, "sum", "+"))
    for text in choice.splice:
        record = prepare.spliced(record, *_name_and_parts(record, text, "splice", ","))
    for text in choice.pool:
        record = prepare.pooled(record, *_name_and_parts(record, text, "pool", ","))
    for name, amount in waiting:
        record = prepare.shifted(record, name, amount)
    return record


def _shift(text: str) -> tuple[str, float]:
    name, _, typed = text.rpartition("=")
    amount = parse_number(typed)
    if not name.strip() or amount is None:
        raise refusal("shift", "a series and an amount, as in hare=-1", text)
    return name.strip(), amount


def _name_and_parts(
    record: Record, text: str, option_name: str, mark: str
) -> tuple[str, list[str]]:
    name, _, parts = text.partition("=")
    if not name.strip() or not parts.strip():
        raise refusal(option_name, f"a new name and series, as in both=a{mark}b", text)
    return name.strip(), _names(record, parts.split(mark), mark)


def _names(record: Record, pieces: Sequence[str], mark: str) -> list[str]:
    """The series that `pieces` name, putting back together any name that held the `mark`."""

    def key(parts: Sequence[str]) -> tuple[str, ...]:
        return tuple(part.strip().casefold() for part in parts if part.strip())

    compound = {key(name.split(mark)): name for name in record.names if mark in name}
    simple = {name.casefold() for name in record.names}
    rest = [piece.strip() for piece in pieces if piece.strip()]
    names = []
    while rest:
        # The longest run of pieces that spells a name comes first.
        size = next((n for n in range(len(rest), 1, -1) if key(rest[:n]) in compound), 1)
        if size == 1 and rest[0].casefold() in simple:
            names.append(rest[0])
        else:
            names.append(compound.get(key(rest[:size]), rest[0]))
        rest = rest[size:]
    return names


def _window(record: Record, text: str) -> tuple[float | None, float | None]:
    if re.search(r"\d{4}-\d\d-\d\d", text):
        return _dated_window(record, text)
    ends = text.split(":") if ":" in text else re.split(r"(?<=\d)\s*(?:[-–]|\.\.)", text)
    if len(ends) != 2 or any(end.strip() and parse_number(end) is None for end in ends):
        raise refusal("years", "a first and a last time, as in 1875:1903, 1875: or :1903", text)
    return parse_number(ends[0]), parse_number(ends[1])


def _dated_window(record: Record, text: str) -> tuple[float | None, float | None]:
    try:
        first, last = (
            date.fromisoformat(e.strip()) if e.strip() else None for e in text.split(":")
        )
        after = last and last + timedelta(days=1)
    except (ValueError, OverflowError):
        wanted = "a first and a last date, as in 2020-03-01:2020-04-30"
        raise refusal("years", wanted, text) from None
    low = record.time_of(first) if first else None
    if not last or not after:
        return low, None
    # The whole of the last day is included.
    return low, max(record.time_of(last), math.nextafter(record.time_of(after), -math.inf))


def _without_empty_ends(record: Record) -> Record:
    """Joining and shifting stretch the time axis beyond the series that were then chosen."""
    times = record.time[record.counted()]
    return record.between(times[0], times[-1]) if times.size else record
