"""A record: named series of counts on one time axis, with NaN for a gap."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Self

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.notebook import Result, notebook
from trapline.engine.core.work import Key

if TYPE_CHECKING:
    from pandas import DataFrame

    from trapline.engine.core.notebook import Data

Moment = float | date | str | np.datetime64

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
ORIGIN_HEADING = "date at time 0"
"""Heads the last column of a CSV file, to keep a record's origin."""


@dataclass(frozen=True)
class Labels:
    """What a table said of one series.

    Attributes:
        columns: Its label in each column that tells series apart, as in {"flask": "2"}.
        measure: The heading of the column that held its values; empty if there was none.
    """

    columns: Mapping[str, str]
    measure: str = ""


@dataclass(frozen=True)
class Censored:
    """A cell such as <10, which gives only a limit on its count.

    Attributes:
        time, sign, limit: Its row's time; "<", "<=", ">" or ">="; and the number after that.
    """

    time: float
    sign: str
    limit: float

    @property
    def text(self) -> str:
        """As a file would have it."""
        return f"{self.sign}{self.limit:.15g}"


@dataclass(frozen=True, eq=False, repr=False)
class Record(Result):
    """Series on a common time axis. Rows are sorted by time; a time may repeat.

    Attributes:
        time: The time of each row.
        series: Each series' values by its name, with NaN for a gap.
        name, title: What reports call it, in a word and in a line.
        time_unit: Singular: "year", "day", or "step" when the unit is not known.
        unit: What the values count.
        source: Where the numbers were published.
        cautions: What to know before trusting the numbers.
        notes: How the numbers were read and prepared, a sentence a step.
        origin: The day at time 0, as in "2020-03-01", if dates became the time since the first.
        labels: The `Labels` of each series that was named from a table's label columns.
        uncut: The record before series or a window were chosen. A model's inputs come from it.
        replicates: Series that shared a heading, under the first one's name, as in
            {"N": ("N", "N_2")}. A fit to the first scores them all.
        censored: Each series' cells such as <10. They are gaps to all but a model with a ~.
    """

    command = "data"
    time: Floats
    series: Mapping[str, Floats]
    name: str = "data"
    title: str = ""
    time_unit: str = "year"
    unit: str = ""
    source: str = ""
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    origin: str = ""
    labels: Mapping[str, Labels] = field(default_factory=dict, metadata={"omit_empty": True})
    uncut: "Record | None" = field(default=None, metadata={"omit_empty": True})
    replicates: Mapping[str, tuple[str, ...]] = field(
        default_factory=dict, metadata={"omit_empty": True}
    )
    censored: Mapping[str, tuple[Censored, ...]] = field(
        default_factory=dict, metadata={"omit_empty": True}
    )

    def __post_init__(self) -> None:
        time = np.asarray(self.time, dtype=float)
        if time.ndim != 1 or not time.size or not np.isfinite(time).all():
            raise InputError("A record needs at least one row, and a finite time for every row.")
        if not self.series:
            raise InputError("A record needs at least one series beside its times.")
        if self.origin and not (_is_day(self.origin) and self.time_unit in ("month", *SECONDS)):
            raise InputError("An origin is a date, as in 2020-03-01, for times in months or less.")
        order = np.argsort(time, kind="stable")
        series = {}
        for name, given in self.series.items():
            values = np.asarray(given, dtype=float)
            if values.shape != time.shape:
                raise InputError(f"Series '{name}' has {values.size} values for {time.size} times.")
            if np.isinf(values).any():
                raise InputError(f"Series '{name}' has an infinite value. Leave a gap blank.")
            series[name] = _frozen(values[order])
        object.__setattr__(self, "time", _frozen(time[order]))
        object.__setattr__(self, "series", series)
        labels = {name: self.labels[name] for name in series if name in self.labels}
        object.__setattr__(self, "labels", labels)
        kept = {a: tuple(n for n in own if n in series) for a, own in self.replicates.items()}
        replicates = {first: own for first, own in kept.items() if first in series and own[1:]}
        object.__setattr__(self, "replicates", replicates)
        censored = {
            name: tuple(cell for cell in cells if self.time[0] <= cell.time <= self.time[-1])
            for name, cells in self.censored.items()
            if name in series
        }
        object.__setattr__(self, "censored", {name: own for name, own in censored.items() if own})

    def __repr__(self) -> str:
        names = ", ".join(repr(name[:30]) for name in self.names[:6])
        more = f" and {len(self.names) - 6} more" if len(self.names) > 6 else ""
        times = f"{self.time.size:,} rows, {self.time_unit}s {self.span}"
        return f"<Record {self.name[:60]!r}: {names}{more}; {times}>"

    def to_frame(self) -> "DataFrame":
        """A column of times, then one for each series. `load` reads it back without guessing.

        A censored count is NaN, with its limit in the frame's `attrs`.
        """
        frame = Result.to_frame(replace(self, censored={})).astype(dict.fromkeys(self.names, float))
        clock = {"time_unit": self.time_unit, "origin": self.origin}
        labels = {name: [dict(own.columns), own.measure] for name, own in self.labels.items()}
        frame.attrs["trapline"] = {"columns": list(frame.columns), "labels": labels, **clock}
        if self.replicates:
            frame.attrs["trapline"]["replicates"] = dict(self.replicates)
        if self.censored:
            cells = {name: list(map(astuple, own)) for name, own in self.censored.items()}
            frame.attrs["trapline"]["censored"] = cells
        return frame

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.series)

    @property
    def span(self) -> str:
        """The first and last time, as in "1875–1903"."""
        return f"{self.time[0]:.10g}–{self.time[-1]:.10g}"

    @property
    def key(self) -> Key:
        """The numbers alone: neither names nor notes make it another record."""
        return {"time": self.time, "series": list(self.series.values())}

    def find(self, name: str) -> str:
        """The series called `name`, in any letter case if that leaves no doubt."""
        if name in self.series:
            return name
        matches = [other for other in self.series if other.casefold() == name.casefold()]
        if len(matches) != 1:
            raise unknown("series", name, self.series)
        return matches[0]

    def between(self, first: float | None = None, last: float | None = None) -> Self:
        """The rows from `first` to `last`, both included."""
        low = -np.inf if first is None else first
        high = np.inf if last is None else last
        keep = (self.time >= low) & (self.time <= high)
        if not keep.any():
            raise InputError(
                f"No rows of {self.name} lie from {low:g} to {high:g}. "
                f"Choose a window within {self.span}, the earlier time first."
            )
        series = {name: values[keep] for name, values in self.series.items()}
        return replace(self, time=self.time[keep], series=series)

    def time_of(self, day: date) -> float:
        """The time at which a day begins, or in a monthly record its month."""
        if not self.origin:
            raise InputError(
                f"The times of {self.name} are the numbers {self.span}. Give those, not dates."
            )
        origin = date.fromisoformat(self.origin)
        if self.time_unit == "month":
            return 12 * (day.year - origin.year) + day.month - origin.month
        return (day - origin).days * SECONDS["day"] / SECONDS[self.time_unit]

    def moment(self, given: Moment) -> float:
        """A number, a date, a date and time, or the text of one, on the record's clock."""
        try:
            if isinstance(given, np.datetime64) or (isinstance(given, str) and "-" in given[1:]):
                given = datetime.fromisoformat(str(given)[:26])
            time = 0.0 if isinstance(given, date) else float(given)
        except (TypeError, ValueError):
            time = np.nan
        if not np.isfinite(time):
            raise InputError(
                f"{given!r} is not a time. Give a number, or a date such as 2020-03-01."
            )
        if not isinstance(given, date):
            return time
        time = self.time_of(date(given.year, given.month, given.day))
        if isinstance(given, datetime) and self.time_unit != "month":
            time += (3600 * given.hour + 60 * given.minute + given.second) / SECONDS[self.time_unit]
        return time

    def dated_like(self, other: "Record") -> Self:
        """The record with its times counted from the other's first day, if both have one."""
        if not (self.origin and other.origin and self.time_unit == other.time_unit):
            return self
        later = other.time_of(date.fromisoformat(self.origin))
        uncut = self.uncut and self.uncut.dated_like(other)
        censored = {name: self.censored_later(name, later) for name in self.censored}
        return replace(
            self, time=self.time + later, origin=other.origin, uncut=uncut, censored=censored
        )

    def censored_later(self, name: str, amount: float) -> tuple[Censored, ...]:
        return tuple(replace(cell, time=cell.time + amount) for cell in self.censored.get(name, ()))

    def censored_rows(self, name: str) -> dict[int, Censored]:
        """The series' censored cells by row. Each takes a gap at its time, if one is left."""
        free, found = np.isnan(self.series[name]), {}
        rounding = 1e-12 * np.abs(self.time[[0, -1]]).max()
        for cell in self.censored.get(name, ()):
            first = int(self.time.searchsorted(cell.time - rounding))
            gaps = np.flatnonzero(
                free[first : self.time.searchsorted(cell.time + rounding, "right")]
            )
            if gaps.size:
                row = first + int(gaps[0])
                free[row], found[row] = False, cell
        return found

    def counted(self, *names: str) -> Bools:
        """Whether each row has a value or a censored count, in these series or else in any."""
        seen = np.zeros(self.time.size, dtype=bool)
        for name in names or self.series:
            seen |= np.isfinite(self.series[name])
            seen[list(self.censored_rows(name))] = True
        return seen

    def losing_censored(self, name: str, cells: Iterable[Censored], fate: str) -> Self:
        """With a caution that says what became of these cells, if there are any."""
        listed = [f"{cell.text} at {cell.time:.10g}" for cell in cells]
        if not listed:
            return self
        more = f" and {len(listed) - 4} more" if listed[4:] else ""
        caution = (
            f"Censored counts of {name} ({', '.join(listed[:4])}{more}) {fate}. "
            "No model will score them as censored, which may bias the result."
        )
        return replace(self, cautions=(*self.cautions, caution))

    def keeping_all(self) -> Self:
        """The record, such that what is cut from it later can still drive a model."""
        return replace(self, uncut=self.uncut or self)

    def select(self, *names: str) -> Self:
        """The named series, in that order."""
        found = map(self.find, names)
        return replace(self, series={name: self.series[name] for name in found})

    def select_keeping_replicates(self, *names: str) -> Self:
        """The named series, then any replicates of theirs."""
        return self.select(*names, *(n for name in names for n in self.replicates.get(name, ())))

    def noted(self, notes: Iterable[str]) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def duration(self, amount: float) -> str:
        """An amount of time in words, as in "9.6 years"."""
        number = f"{amount:.3g}" if abs(amount) < 100 else f"{amount:.0f}"
        return f"{number} {self.time_unit}{'' if number == '1' else 's'}"


def as_record(data: "Data", by: str | None = None) -> Record:
    """A record as it is, or whatever `trapline.data.load` can read, divided `by` a column."""
    record: Record = data if isinstance(data, Record) else notebook().read(data, by)
    return record


def _is_day(text: str) -> bool:
    try:
        return bool(date.fromisoformat(text))
    except ValueError:
        return False


def _frozen(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
