"""The options that override the file reader's guesses."""

from dataclasses import asdict, dataclass
from typing import Literal

from trapline.data import load
from trapline.engine.core.record import Record
from trapline.tui.analyses.common.options import option


@dataclass(frozen=True)
class ReadOptions:
    TITLE = "Reading a file (each overrides a guess)"

    sheet: str = option(
        "", "The workbook's sheet, by name or number from 1, or all.", metavar="SHEET"
    )
    encoding: str = option("", "The text's encoding, such as cp1252.", metavar="NAME")
    separator: str = option("", "Between columns: a character, tab or space.", metavar="MARK")
    decimal: str = option("", "The decimal mark: point or comma.", metavar="MARK")
    header: int | None = option(
        None, "The line that names the columns, from 1; 0 if none does.", metavar="LINE", least=0
    )
    layout: Literal["wide", "long", "across", "wrapped"] | None = option(
        None,
        "wide: a column a series. long: a column names the series. across: a row a series. "
        "wrapped: one series, line after line.",
    )
    time: str = option(
        "",
        "The time column, by name or number; several, as in year,month; or none to number rows.",
        metavar="COLUMN",
    )
    time_unit: str = option(
        "", "The unit of time, such as day. Dates are converted to it.", metavar="UNIT"
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = option(
        None, "The order of day, month and year in dates such as 01/02/2003."
    )
    name_column: tuple[str, ...] = option(
        (), "The columns that name the series, in a long table.", metavar="A,B"
    )
    value_column: tuple[str, ...] = option((), "The columns that hold the counts.", metavar="A,B")
    missing: tuple[str, ...] = option(
        (), "More marks for a missing value, as in --missing=-999.", metavar="MARKS"
    )
    count: Literal["year", "month", "week", "day", "time"] | None = option(
        None, "If each row is one animal or case: count the rows in each such period."
    )


def read(source: str, options: ReadOptions, by: str = "") -> Record:
    """A bundled record by its name, a file by its path, or standard input for "-"."""
    return load(source, **asdict(options), by=by)
