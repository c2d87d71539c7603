"""One reading of one table: the user's options, and the reader's notes and cautions."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, get_args

from trapline.engine.core.errors import InputError, listed, unknown
from trapline.engine.core.spelling import spell

Layout = Literal["wide", "long", "across", "wrapped"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Period = Literal["year", "month", "week", "day", "time"]

_DECIMALS = {"": "", ".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@dataclass
class Reading:
    sheet: str = ""
    encoding: str = ""
    separator: str = ""
    decimal: str = ""
    header: int | None = None
    layout: Layout | None = None
    time: str = ""
    time_unit: str = ""
    date_order: DateOrder | None = None
    name_column: tuple[str, ...] = ()
    value_column: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    count: Period | None = None
    by: str = ""
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.decimal.lower() not in _DECIMALS:
            raise InputError(f"{spell('decimal')} takes point or comma, not '{self.decimal}'.")
        self.decimal = _DECIMALS[self.decimal.lower()]
        if self.layout not in (None, *get_args(Layout)):
            raise unknown("layout", str(self.layout), get_args(Layout))
        if self.date_order not in (None, *get_args(DateOrder)):
            raise unknown("date order", str(self.date_order), get_args(DateOrder))
        if self.count not in (None, *get_args(Period)):
            raise unknown("period to count by", str(self.count), get_args(Period))
        if self.header is not None and (not isinstance(self.header, int) or self.header < 0):
            raise InputError(
                f"{spell('header')} takes a line number, or 0 for none, not '{self.header}'."
            )
        self.time_unit = self.time_unit.strip().lower().removesuffix("s") or self.time_unit

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def caution(self, sentence: str) -> None:
        if sentence not in self.cautions:
            self.cautions.append(sentence)


def quoted(text: str) -> str:
    """A cell or a name, short enough for a message."""
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def lines_named(lines: Iterable[int]) -> str:
    """As in "line 4" or "lines 4, 9"."""
    every = list(lines)
    return f"line{'s' if len(every) > 1 else ''} {listed(every)}"


def no_rows() -> InputError:
    return InputError(
        f"No rows of numbers were found. Check {spell('header')} and {spell('separator')}."
    )
