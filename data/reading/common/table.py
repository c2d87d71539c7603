"""The two forms that a table passes through: rows of cells, then named columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from trapline.data.reading.common.packed import picked
from trapline.engine.core.arrays import Bools, Ints
from trapline.engine.core.errors import unknown

SPACES = " "


@dataclass
class Grid:
    """Every row of a file, titles and footnotes included. Cells are trimmed, on one line."""

    rows: Sequence[list[str]]
    lines: Sequence[int]
    separator: str = ""
    """Empty where the cells came ready divided, as in a workbook."""
    comments: dict[int, list[str]] = field(default_factory=dict)
    """The cells of each comment by its line, since one may be the header."""


@dataclass(frozen=True, eq=False)
class TextTable:
    names: list[str]
    """Unique, and never empty."""
    headings: list[str]
    """As the file has them: perhaps repeated, or empty."""
    units: list[str]
    columns: list[Sequence[str]]
    lines: Ints
    places: Ints
    """Each row's place in the grid, where an empty row counts and a comment does not."""
    separator: str
    along: str = "line"
    """What `lines` counts: the file's columns, if the table was turned."""
    sheets: dict[int, str] = field(default_factory=dict)
    """If sheets were stacked, each one's title by the place where it starts."""

    def where(self, row: int) -> str:
        begun = [title for start, title in self.sheets.items() if start <= self.places[row]]
        return f"{self.along} {self.lines[row]}" + (f" of sheet '{begun[-1]}'" if begun else "")

    def find(self, wanted: str) -> int:
        """The column with that name, in any letter case, or with that number from 1."""
        wanted = wanted.strip()
        folded = [name.casefold() for name in self.names]
        if wanted in self.names:
            return self.names.index(wanted)
        if wanted.casefold() in folded:
            return folded.index(wanted.casefold())
        if wanted in (numbers := [str(n + 1) for n in range(len(folded))]):
            return numbers.index(wanted)
        raise unknown("column", wanted, self.names)

    def rows_where(self, keep: Bools) -> Self:
        if keep.all():
            return self
        rows = np.flatnonzero(keep)
        columns = [picked(column, rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[keep], places=self.places[keep])

    def part(self, places: Sequence[int]) -> Self:
        """Those columns alone."""
        return replace(
            self,
            names=[self.names[place] for place in places],
            headings=[self.headings[place] for place in places],
            units=[self.units[place] for place in places],
            columns=[self.columns[place] for place in places],
        )


def unique_names(headings: Sequence[str], unnamed: str = "column") -> list[str]:
    """The headings, with the empty ones numbered and each repeat marked _2, _3 and so on."""
    taken, repeats, names = set(headings), dict[str, int](), []
    for place, heading in enumerate(headings, 1):
        name = stem = heading or f"{unnamed}{place}"
        if stem in repeats or not heading:
            while name in taken:
                repeats[stem] = repeats.get(stem, 1) + 1
                name = f"{stem}_{repeats[stem]}"
        repeats.setdefault(stem, 1)
        taken.add(name)
        names.append(name)
    return names


def filled_down(cells: Sequence[str]) -> list[str]:
    """Each empty cell takes the one before it, as merged cells in a spreadsheet mean it to."""
    cells = list(cells)
    source = np.maximum.accumulate([place if cell else 0 for place, cell in enumerate(cells)])
    return [cells[place] for place in source.tolist()]


def joined_names(labels: Sequence[Sequence[str]]) -> list[str]:
    """One name for each row of these label columns, as in "lemming / wetland"."""
    return [" / ".join(filter(None, parts)) for parts in zip(*labels, strict=True)]
