"""A table laid out for the width there is. Words fold and columns move down; numbers stay whole."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from trapline.tui.report.content import Cell, Table
from trapline.tui.report.display import Display
from trapline.tui.report.text import cell_text, is_number

_SHARE = re.compile(r"[0-9.]+%")
_GAP = 2


@dataclass
class _Column:
    heading: str
    cells: list[str]
    numeric: bool

    def __post_init__(self) -> None:
        widest = max(map(cell_len, self.cells), default=0)
        self.width = max(widest, cell_len(self.heading), 1)
        kept_whole = self.heading.split() + [word for cell in self.cells for word in cell.split()]
        longest_word = min(max(map(cell_len, kept_whole), default=1), 24)
        self.least = max(longest_word, widest if self.numeric else min(widest, 14), 1)


@dataclass(frozen=True)
class TableView:
    """A Rich renderable. A very long table shows only its ends, unless `shorten` is None."""

    table: Table
    display: Display
    titled: bool
    shorten: str | None
    """How to see the rows that are left out."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        table, display = self.table, self.display
        if self.titled and table.title:
            yield Text(display.text(table.title), "bold")
        rows, hidden = self._rows()
        columns = [self._column(place, rows) for place in range(len(table.columns))]
        if hidden:
            for column in columns:
                column.cells.insert(len(rows) // 2, display.text("⋮"))
        for count, group in enumerate(_groups(columns, options.max_width)):
            if count:
                yield Text()
            yield from self._lines(group, options.max_width, console)
        if hidden:
            left_out = f"{hidden} of {len(table.rows)} rows are left out. {self.shorten}"
            yield Text(display.text(left_out), display.style(None))
        if table.note:
            yield Text(display.text(table.note, lines=True), display.style(None))

    def _rows(self) -> tuple[Sequence[Sequence[Cell]], int]:
        """The rows to show, and how many are not. Rows of words are meant to be read."""
        rows = self.table.rows
        wordy = any(isinstance(cell, str) for row in rows[:20] for cell in row[1:])
        if self.shorten is None or len(rows) <= (300 if wordy else 60):
            return rows, 0
        return [*rows[:12], *rows[-12:]], len(rows) - 24

    def _column(self, place: int, rows: Sequence[Sequence[Cell]]) -> _Column:
        values = [row[place] if place < len(row) else "" for row in rows]
        date = self.table.holds_times(place)
        cells = [
            self.display.text(cell_text(value, self.table.digits, date=date)) for value in values
        ]
        words = [cell for cell, value in zip(cells, values, strict=True) if not is_number(value)]
        numeric = len(words) < len(cells) and max(map(cell_len, words), default=0) <= 16
        numeric |= bool(words) and all(_SHARE.fullmatch(word) for word in words)
        if numeric and all(value is None or is_number(value) for value in values):
            cells = _decimal_aligned(cells)
        return _Column(self.display.text(self.table.columns[place]), cells, numeric)

    def _lines(self, columns: Sequence[_Column], room: int, console: Console) -> Iterator[Text]:
        widths = _widths(columns, room)
        headings = [column.heading for column in columns]
        for line in _row(headings, columns, widths, console, from_bottom=True):
            yield Text(line, "bold")
        rule = (" " * _GAP).join(self.display.text("─") * width for width in widths)
        yield Text(rule, self.display.style(None))
        for cells in zip(*(column.cells for column in columns), strict=True):
            yield from map(Text, _row(cells, columns, widths, console))


def _row(
    cells: Sequence[str],
    columns: Sequence[_Column],
    widths: Sequence[int],
    console: Console,
    from_bottom: bool = False,
) -> Iterator[str]:
    folded = [_folded(cell, width, console) for cell, width in zip(cells, widths, strict=True)]
    depth = max(map(len, folded))
    if from_bottom:
        folded = [[""] * (depth - len(lines)) + lines for lines in folded]
    for parts in zip_longest(*folded, fillvalue=""):
        line = ""
        for part, column, width in zip(parts, columns, widths, strict=True):
            space = " " * (width - cell_len(part))
            line += (space + part if column.numeric else part + space) + " " * _GAP
        yield line.rstrip()


def _folded(text: str, width: int, console: Console) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    return [line.plain.rstrip() for line in Text(text).wrap(console, width, overflow="fold")]


def _decimal_aligned(cells: list[str]) -> list[str]:
    """Numbers padded so that their decimal points line up, unless that takes much more room."""
    wholes = [len(re.split("[.e]", cell)[0]) for cell in cells]
    tails = [len(cell) - whole for cell, whole in zip(cells, wholes, strict=True)]
    if max(wholes) + max(tails) > max(map(len, cells)) + 4:
        return cells
    return [cell + " " * (max(tails) - tail) for cell, tail in zip(cells, tails, strict=True)]


def _groups(columns: Sequence[_Column], room: int) -> list[list[_Column]]:
    """Runs of columns that fit side by side, each led by the first, which names the rows."""
    groups = [list(columns[:2])] if columns else []
    for column in columns[2:]:
        if sum(each.least + _GAP for each in groups[-1]) + column.least > room:
            groups.append([columns[0]])
        groups[-1].append(column)
    return groups


def _widths(columns: Sequence[_Column], room: int) -> list[int]:
    """Narrow whichever column has the most to spare until all fit."""
    widths = [min(column.width, max(room, column.least)) for column in columns]
    for _ in range(sum(widths) + _GAP * (len(widths) - 1) - room):
        spare = [width - column.least for width, column in zip(widths, columns, strict=True)]
        if max(spare) <= 0:
            spare = [
                0 if each.numeric else width - 1
                for width, each in zip(widths, columns, strict=True)
            ]
        if max(spare) > 0:
            widths[spare.index(max(spare))] -= 1
    return widths
