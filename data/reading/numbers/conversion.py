"""Numbers from cells, whichever decimal mark they use.

Most cells show their own decimal mark: 1.5, 0,125, 1,234.5. One such as 1,234 does not, so it
follows its column, then the rest of the table, then the size of its neighbours, then the
separator. Where none of them tells, the table is refused.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trapline.data.reading.common.cells import (
    GROUP_MARKS,
    WITH_COMMA,
    WITH_POINT,
    is_missing,
    is_number,
    shape_of,
    unmarked,
)
from trapline.data.reading.common.packed import Coded, PackedCells, coded, picked
from trapline.data.reading.common.reading import Reading, quoted
from trapline.data.reading.common.table import TextTable
from trapline.data.reading.common.vocabulary import TIME_UNITS, stem
from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.spelling import spell

_OTHER = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}
_TO_PYTHON = {
    mark: str.maketrans(f"{mark}−–", ".--", GROUP_MARKS + _OTHER[mark]) for mark in _OTHER
}
_EITHER = re.compile(r"[+\-−–]?9{1,3}([.,])999")
_LIMIT = re.compile(r"(<=|>=|[<>≤≥])\s*(\S.*)")
_SIGNS = {"≤": "<=", "≥": ">="}
_GROUPED_YEAR = re.compile(r"(1[.,][5-9]|2[.,]0)\d\d")


@dataclass(frozen=True, eq=False)
class Column:
    cells: Sequence[str]

    @cached_property
    def shapes(self) -> Coded:
        return coded(self.cells, by_shape=True)

    @cached_property
    def counts(self) -> dict[str, int]:
        return dict(zip(self.shapes.texts, np.bincount(self.shapes.codes).tolist(), strict=True))

    @cached_property
    def rows(self) -> dict[str, Ints]:
        """The rows of each shape."""
        codes = self.shapes.codes.astype(np.min_scalar_type(len(self.counts)))
        ends = np.cumsum(list(self.counts.values()))[:-1]
        return dict(zip(self.counts, np.split(codes.argsort(kind="stable"), ends), strict=True))

    @cached_property
    def bare(self) -> dict[str, str]:
        """Each shape that holds a number, and that shape without its footnote marks."""
        bare = {shape: unmarked(shape) for shape in self.counts if "9" in shape}
        return {shape: number for shape, number in bare.items() if is_number(number)}

    @cached_property
    def _either(self) -> dict[str, Floats]:
        """The shapes such as 9,999, with their values if the mark is a decimal one."""
        matches = {shape: _EITHER.fullmatch(number) for shape, number in self.bare.items()}
        return {shape: self._read(shape, match[1]) for shape, match in matches.items() if match}

    @cached_property
    def ambiguous(self) -> list[int]:
        """For each shape such as 9,999, the first row that could be read two ways. 0,047 cannot."""
        doubtful = (self.rows[shape][np.abs(each) >= 1] for shape, each in self._either.items())
        return sorted(int(rows[0]) for rows in doubtful if rows.size)

    @cached_property
    def sure_marks(self) -> dict[str, int]:
        """The decimal marks that some cell can only be using, each with a row that does."""
        marks = {mark: int(self.rows[s][0]) for s, n in self.bare.items() if (mark := _own_mark(n))}
        for shape, values in self._either.items():
            for row in self.rows[shape][np.abs(values) < 1][:1].tolist():
                marks.setdefault(self.bare[shape][-4], row)
        return marks

    def mark_by_size(self) -> str | None:
        """709 beside 1,106 is a count without decimals; 5 beside 1,125 could be either."""
        short = [shape for shape in ("9", "99", "999") if shape in self.counts and self.ambiguous]
        whole = max((self._read(shape, ".").max() for shape in short), default=0)
        mixed = [shape for shape in self._either if shape == self.bare[shape]]
        if not whole or not mixed:
            return None
        values = np.concatenate([self._either[shape] for shape in mixed])
        larger = whole >= 100 and np.median(values) < whole / 3
        # A writer that drops the zeros of 5.000 would drop that of 1.250 too.
        padded = (np.rint(1000 * values) % 10 == 0).any()
        return _OTHER[mixed[0][-4]] if larger or padded else None

    def converted(self, mark: str) -> Floats:
        """The numbers, with this decimal mark wherever a cell does not show its own."""
        values = np.full(len(self.cells), np.nan)
        for shape, number in self.bare.items():
            own = self._either.get(shape)
            if own is None:
                own = self._read(shape, _own_mark(number) or mark)
            elif number[-4] != mark:
                own = np.where(np.abs(own) < 1, own, np.rint(1000 * own))
            values[self.rows[shape]] = own
        return values

    def _read(self, shape: str, mark: str) -> Floats:
        cells = picked(self.cells, self.rows[shape])
        if shape != self.bare[shape]:
            cells = list(map(unmarked, cells))
        elif isinstance(cells, PackedCells) and (quick := cells.numbers(shape, mark)) is not None:
            return quick
        texts = "\n".join(cells).translate(_TO_PYTHON[mark]).split("\n")
        return np.fromiter(map(float, texts), float, len(texts))


class Numbers:
    """The columns of one table as numbers, all under the same conventions."""

    def __init__(self, table: TextTable, reading: Reading) -> None:
        self.table, self.reading = table, reading
        self.columns = [Column(cells) for cells in table.columns]
        self._missing = {mark.strip().casefold() for mark in reading.missing}
        self._codes = [_parsed(mark, ".") for mark in self._missing if _is_number(mark)]
        self._read: dict[int, Floats] = {}
        self._numeric: dict[int, bool] = {}

    def holds_numbers(self, place: int) -> bool:
        """Whether numbers outnumber words. A stray mark such as | or I is not a word."""
        if place not in self._numeric:
            self._numeric[place] = self._mostly_numbers(self.columns[place])
        return self._numeric[place]

    def _mostly_numbers(self, column: Column) -> bool:
        numbers = words = 0
        for shape, count in column.counts.items():
            # A column of 1a, 2b is one of labels.
            if shape in column.bare and (" " in shape or not shape[-1].isalpha()):
                numbers += count
            elif (limit := _LIMIT.fullmatch(shape)) and is_number(limit[2]):
                continue
            elif len(shape) > 1 and re.search(r"\w", shape) and not self._is_gap(shape):
                words += count
        return numbers > 0 and numbers >= words

    def values(self, place: int) -> Floats:
        """The column's numbers, with NaN for every cell that holds none."""
        if place not in self._read:
            values = self.columns[place].converted(self._decimal(place))
            values[np.isinf(values) | np.isin(values, self._codes)] = np.nan
            self._read[place] = values
        return self._read[place]

    def limits(self, place: int) -> dict[int, tuple[str, float]]:
        """The sign and the number of each cell such as <10, by its row."""
        column, found = self.columns[place], {}
        for shape in filter(_LIMIT.fullmatch, column.counts):
            for row in column.rows[shape].tolist():
                cell = _LIMIT.fullmatch(column.cells[row])
                if cell and _is_number(cell[2]) and not self._is_gap(cell[0]):
                    limit = _parsed(cell[2], self._decimal(place))
                    if np.isfinite(limit):
                        found[row] = _SIGNS.get(cell[1], cell[1]), limit
        return found

    def report_odd_cells(self, places: Sequence[int]) -> None:
        """Say what in these columns was not a plain number, and what was made of it."""
        gaps, marked, limits = dict[str, str](), dict[str, str](), dict[str, str]()
        for place in places:
            column = self.columns[place]
            rows = np.flatnonzero(np.isnan(self.values(place)))
            unread, censored = coded(picked(column.cells, rows)), self.limits(place)
            for cell, row in zip(unread.texts, rows[unread.firsts].tolist(), strict=True):
                if row in censored:
                    limits.setdefault(cell, self._cited(place, row))
                elif cell and cell not in gaps:
                    gaps[cell] = self._cited(place, row)
            for shape in [s for s, number in column.bare.items() if s != number][:20]:
                marked.setdefault(shape, self._cited(place, column.rows[shape][0]))
            if len(column.sure_marks) > 1 and self.table.separator:
                name = quoted(self.table.names[place])
                both = " and ".join(self._cited(place, row) for row in column.sure_marks.values())
                self.reading.caution(f"{name} has both decimal points and decimal commas: {both}.")
        if usual := [quoted(cell) for cell in gaps if self._is_gap(cell)]:
            self.reading.note(f"Read as gaps: {listed(usual)}.")
        if strays := [cited for cell, cited in gaps.items() if not self._is_gap(cell)]:
            self.reading.caution(
                f"Not numbers, so read as gaps: {listed(strays, 12)}. "
                f"Correct them, or confirm them with {spell('missing')}."
            )
        if limits:
            self.reading.caution(
                f"Some cells give only a limit: {listed(limits.values())}. A model with a ~ on its "
                "observe line scores them as censored. Everything else reads them as gaps."
            )
        if marked:
            self.reading.caution(f"Marks beside numbers were ignored: {listed(marked.values())}.")

    def report_dashes(self, places: Sequence[int]) -> None:
        """Printed tables often write a dash for none."""
        cells = sum(len(self.columns[place].cells) for place in places)
        dashes = sum(self.columns[place].counts.get(d, 0) for place in places for d in "-–—")
        zeros = (bool((self.values(place) == 0).any()) for place in places)
        if dashes > max(cells / 4, 5) and "-" not in self._missing and not any(zeros):
            self.reading.caution(
                f"{dashes:,} cells hold a dash and none a 0. The dashes were read as gaps: if they "
                f"mean none, write 0; if not, confirm them with {spell('missing')}."
            )

    def _cited(self, place: int, row: int) -> str:
        return f"{quoted(self.columns[place].cells[row])} ({self.table.where(row)})"

    def _is_gap(self, cell: str) -> bool:
        if is_missing(cell) or cell.casefold() in self._missing:
            return True
        return bool(self._codes) and _is_number(cell) and _parsed(cell, ".") in self._codes

    @cached_property
    def _sure_marks(self) -> set[str]:
        numeric = (n for n in range(len(self.columns)) if self.holds_numbers(n))
        return {mark for place in numeric for mark in self.columns[place].sure_marks}

    def _decimal(self, place: int) -> str:
        column, reading = self.columns[place], self.reading
        if reading.decimal:
            if column.sure_marks.keys() == {_OTHER[reading.decimal]} and self.table.separator:
                raise InputError(
                    f"{quoted(self.table.names[place])} has numbers that cannot be read with a "
                    f"decimal {_WORDS[reading.decimal]}. "
                    f"Change {spell('decimal')}, or leave it out."
                )
            return reading.decimal
        if column.ambiguous:
            return self._ambiguous_decimal(place)
        if column.sure_marks.keys() == {","}:
            reading.note(f"The decimal mark is a comma ({spell('decimal')}).")
            return ","
        return "."

    def _ambiguous_decimal(self, place: int) -> str:
        """The decimal mark of a column that has cells such as 1,234."""
        column = self.columns[place]
        row = column.ambiguous[0]
        cell = unmarked(column.cells[row])
        seen = cell[-4]
        evidence = self._evidence(place, seen)
        marks = evidence or _customary(self.table.separator, seen)
        if len(marks) != 1:
            raise InputError(
                f"{quoted(cell)} on {self.table.where(row)} could be {_parsed(cell, '.'):g} or "
                f"{_parsed(cell, ','):g}. "
                f"Say which with {spell('decimal', 'point')} or {spell('decimal', 'comma')}."
            )
        (mark,) = marks
        role = f"a decimal {_WORDS[seen]}" if mark == seen else "a thousands separator"
        sentence = f"In numbers such as 1{seen}234 the mark was read as {role}"
        # 1,200 beside 300 and 15,5 has zeros that no decimal would have been written with.
        padded = cell.endswith("00") and column.mark_by_size() == _OTHER[mark]
        if padded or not evidence:
            other = _WORDS[_OTHER[mark]]
            self.reading.caution(f"{sentence}. If that is wrong, use {spell('decimal', other)}.")
        elif (seen, mark) != (".", "."):
            self.reading.note(f"{sentence} ({spell('decimal')}).")
        return mark

    def _evidence(self, place: int, seen: str) -> set[str]:
        """The decimal marks that the table points to, by the nearest evidence."""
        column = self.columns[place]
        yearly = TIME_UNITS.get(stem(self.table.names[place])) == "year"
        if yearly and all(_GROUPED_YEAR.fullmatch(cell) for cell in column.cells[:50] if cell):
            return {_OTHER[seen]}
        usual_csv = (self.table.separator, seen) == (",", ".")
        return set(column.sure_marks) or ({"."} if usual_csv else self._sure_marks or self._by_size)

    @cached_property
    def _by_size(self) -> set[str]:
        return {mark for column in self.columns if (mark := column.mark_by_size())}


def _customary(separator: str, seen: str) -> set[str]:
    """The decimal mark that goes with the separator, unless the mark seen speaks against it."""
    if separator == ";":
        return {","} & {seen}
    return {"."} if seen == "." or separator == "," else set()


def _is_number(cell: str) -> bool:
    return is_number(shape_of(cell))


def _own_mark(shape: str) -> str | None:
    """The decimal mark that a number of this shape must be using."""
    point, comma = WITH_POINT.fullmatch(shape), WITH_COMMA.fullmatch(shape)
    return None if bool(point) == bool(comma) else "." if point else ","


def _parsed(cell: str, mark: str) -> float:
    return float(cell.translate(_TO_PYTHON[_own_mark(shape_of(cell)) or mark]))
