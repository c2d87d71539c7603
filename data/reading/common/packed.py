"""Delimited text kept as bytes, with the bounds of each cell.

Making a Python string of every cell costs several times all the rest of reading. These classes
act as lists of strings, but make one only when it is asked for, and numpy does the bulk work.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self, overload

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import shape_of, shapes
from trapline.engine.core.arrays import Bools, Floats, Ints

WIDEST = 32
"""A column with a longer cell is handled as strings."""
EXACT_DIGITS = 15
MOST_PADDING = 64
FEW_KEYS = 24

_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], dtype="<u8")
_OTHER_SPACE = re.compile(r"[^\S \t\n]")
_Words = np.typing.NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class _Text:
    content: bytes
    """Ends in `WIDEST` spare bytes, so that reading eight at a time never runs off the end."""

    @cached_property
    def nines(self) -> bytes:
        return self.content.translate(_NINES)


@dataclass(frozen=True, eq=False)
class PackedCells(Sequence[str]):
    text: _Text
    starts: Ints
    sizes: Ints

    def __len__(self) -> int:
        return self.starts.size

    @overload
    def __getitem__(self, row: int) -> str: ...
    @overload
    def __getitem__(self, row: slice) -> list[str]: ...
    def __getitem__(self, row: int | slice) -> str | list[str]:
        content, starts, sizes = self.text.content, self.starts[row], self.sizes[row]
        if not isinstance(row, slice):
            return content[starts : starts + sizes].decode()
        bounds = zip(starts.tolist(), (starts + sizes).tolist(), strict=True)
        return [content[start:end].decode() for start, end in bounds]

    def __iter__(self) -> Iterator[str]:
        for first in range(0, len(self), 200):
            yield from self[first : first + 200]

    @cached_property
    def is_narrow(self) -> bool:
        return bool(self.sizes.max(initial=0) <= WIDEST)

    def _bytes(self, content: bytes, width: int) -> np.typing.NDArray[np.uint8]:
        """A row for each cell: `width` bytes from its start, whatever they belong to."""
        at_every_byte = np.ndarray((len(content) - width,), f"V{width}", content, strides=(1,))
        return at_every_byte[self.starts].view(np.uint8).reshape(-1, width)

    def words(self, content: bytes) -> list[_Words]:
        """Each cell's first eight bytes as one integer, then its next eight, and so on."""
        count = (int(self.sizes.max(initial=1)) + 7) // 8
        words = self._bytes(content, 8 * count).view("<u8")
        return [words[:, n] & _MASKS.take(self.sizes - 8 * n, mode="clip") for n in range(count)]

    def numbers(self, shape: str, mark: str) -> Floats | None:
        """The values of cells that all have this shape, if one rounding will give them."""
        if shape.count("9") > EXACT_DIGITS or not re.fullmatch(r"[-+]?[9., ']{1,24}", shape):
            return None
        digits, whole = self._bytes(self.text.content, len(shape)) & 15, np.zeros(len(self))
        for place in (place for place, sign in enumerate(shape) if sign == "9"):
            whole *= 10
            whole += digits[:, place]
        whole /= 10 ** shape.partition(mark)[2].count("9")
        return -whole if shape.startswith("-") else whole


def packed_lines(text: str) -> PackedCells:
    """The lines of the text, each as one cell."""
    content = b"".join([text.encode(), b"\n", bytes(WIDEST)])
    ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n"))
    starts = np.concatenate([[0], ends[:-1] + 1])
    return PackedCells(_Text(content), starts, ends - starts)


@dataclass(frozen=True, eq=False)
class PackedRows(Sequence[list[str]]):
    lines: PackedCells
    separator: str
    """Empty for runs of spaces."""
    cells: PackedCells
    firsts: Ints
    """The place in `cells` of each row's first."""
    lengths: Ints

    @classmethod
    def of(cls, lines: PackedCells, separator: str) -> Self | None:
        """The lines divided; None if a quote does more than enclose a plain cell."""
        content = lines.text.content
        if not separator.isascii() or (
            not content.isascii() and _OTHER_SPACE.search(content.decode())
        ):
            return None
        text = np.frombuffer(content, np.uint8)[:-WIDEST]
        marks = text == ord(separator)
        marks[lines.starts + lines.sizes] = True
        limits.within(int(np.count_nonzero(marks)), limits.MOST_CELLS, "cells")
        ends = np.flatnonzero(marks)
        starts = np.zeros_like(ends)
        np.add(ends[:-1], 1, out=starts[1:])
        lasts = np.flatnonzero(text.take(ends) == ord("\n"))
        padded = b" " in content or (separator != "\t" and b"\t" in content)
        if padded and not _trim(text, starts, ends):
            return None
        if b'"' in content:
            quoted = (ends - starts > 1) & (text[starts] == ord('"')) & (text[ends - 1] == ord('"'))
            starts, ends = starts + quoted, ends - quoted
            if 2 * quoted.sum() != content.count(b'"') or (
                padded and not _trim(text, starts, ends)
            ):
                return None
        lengths = np.diff(lasts, prepend=-1)
        cells = PackedCells(lines.text, starts, np.subtract(ends, starts, out=ends))
        return cls(lines, separator, cells, lasts + 1 - lengths, lengths)

    @classmethod
    def spaced(cls, lines: PackedCells) -> Self | None:
        """The lines divided at runs of spaces and tabs; None if there are other kinds of space."""
        content = lines.text.content
        text = np.frombuffer(content, np.uint8)[:-WIDEST]
        controls = np.count_nonzero(text < ord(" ")) > len(lines) + content.count(b"\t")
        if controls or (not content.isascii() and _OTHER_SPACE.search(content.decode())):
            return None
        edges = np.diff(text > ord(" "), prepend=False)
        limits.within(int(np.count_nonzero(edges)) // 2, limits.MOST_CELLS, "cells")
        starts, ends = np.flatnonzero(edges).reshape(-1, 2).T
        firsts = np.searchsorted(starts, lines.starts)
        cells = PackedCells(lines.text, starts.copy(), ends - starts)
        return cls(lines, "", cells, firsts, np.diff(firsts, append=starts.size))

    def __len__(self) -> int:
        return len(self.lines)

    @overload
    def __getitem__(self, place: int) -> list[str]: ...
    @overload
    def __getitem__(self, place: slice) -> list[list[str]]: ...
    def __getitem__(self, place: int | slice) -> list[str] | list[list[str]]:
        if isinstance(place, slice):
            return list(map(self._split, self.lines[place]))
        return self._split(self.lines[place])

    def __iter__(self) -> Iterator[list[str]]:
        return map(self._split, self.lines)

    def _split(self, line: str) -> list[str]:
        if not self.separator:
            return line.split()
        return [cell.strip(' \t"') for cell in line.split(self.separator)]


def _trim(text: np.typing.NDArray[np.uint8], starts: Ints, ends: Ints) -> bool:
    """Move the bounds past spaces and tabs, unless there are too many."""
    for bounds, inside, step in ((starts, 0, 1), (ends, -1, -1)):
        cells = np.arange(starts.size)
        for _ in range(MOST_PADDING):
            edge = text[bounds[cells] + inside]
            cells = cells[(edge == ord(" ")) | (edge == ord("\t"))]
            cells = cells[starts[cells] < ends[cells]]
            if not cells.size:
                break
            bounds[cells] += step
        else:
            return False
    return True


def row_lengths(rows: Sequence[list[str]], places: Ints) -> Ints:
    if isinstance(rows, PackedRows):
        return rows.lengths[places]
    return np.array(list(map(len, rows)))[places]


def columns_of(rows: Sequence[list[str]], places: Ints, wanted: range) -> list[Sequence[str]]:
    """Those columns of the rows at those places, with empty cells where a row stops short."""
    if not isinstance(rows, PackedRows):
        some = [rows[place] for place in places.tolist()]
        return [[row[n] if n < len(row) else "" for row in some] for n in wanted]
    firsts, lengths, cells = rows.firsts[places], rows.lengths[places], rows.cells
    width = int(lengths[0])
    if wanted.stop <= width and (lengths == width).all() and np.ptp(places) < places.size:
        # In an unbroken run of equal rows, a column is every so many cells.
        spans = (slice(firsts[0] + column, firsts[-1] + width, width) for column in wanted)
        return [
            PackedCells(cells.text, cells.starts[s].copy(), cells.sizes[s].copy()) for s in spans
        ]
    columns: list[Sequence[str]] = []
    for column in wanted:
        starts, sizes = (
            each.take(firsts + column, mode="clip") for each in (cells.starts, cells.sizes)
        )
        sizes[lengths <= column] = 0
        columns.append(PackedCells(cells.text, starts, sizes))
    return columns


def picked(cells: Sequence[str], rows: Ints) -> Sequence[str]:
    if isinstance(cells, PackedCells):
        return PackedCells(cells.text, cells.starts.take(rows), cells.sizes.take(rows))
    return [cells[row] for row in rows.tolist()]


@dataclass(frozen=True, eq=False)
class Coded:
    """A column as its distinct texts, in order of appearance, and each row's place among them."""

    texts: list[str]
    codes: Ints

    def rows_with(self, wanted: set[str]) -> Bools:
        return np.array([text in wanted for text in self.texts], dtype=bool)[self.codes]

    @cached_property
    def firsts(self) -> Ints:
        return first_rows(self.codes)


def coded(cells: Sequence[str], *, by_shape: bool = False) -> Coded:
    if not (isinstance(cells, PackedCells) and cells.is_narrow and len(cells)):
        texts = shapes(cells) if by_shape else list(cells)
        places = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        return Coded(list(places), np.fromiter(map(places.__getitem__, texts), np.intp, len(texts)))
    first, *rest = map(ranks, cells.words(cells.text.nines if by_shape else cells.text.content))
    codes = crossed(first, *rest)
    firsts = first_rows(codes)
    codes, examples = ranks(firsts).take(codes), picked(cells, np.sort(firsts))
    return Coded(list(map(shape_of, examples) if by_shape else examples), codes)


def ranks(keys: Ints | Floats | _Words) -> Ints:
    """Each key's place among the distinct keys."""
    ordered = np.sort(keys)
    distinct = ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])]
    if distinct.size > FEW_KEYS:
        return np.searchsorted(distinct, keys)
    # Comparing whole arrays is quicker than searching, whose branches cannot be predicted.
    places = np.zeros(keys.size, dtype=np.uint8)
    for key in distinct[:-1]:
        places += keys > key
    return places.astype(np.intp)


def crossed(codes: Ints, *others: Ints) -> Ints:
    """A code for each combination of codes that occurs."""
    for other in others:
        codes = ranks(codes * (other.max() + 1) + other)
    return codes


def in_order(codes: Ints) -> Ints:
    """The codes renumbered in order of appearance."""
    return ranks(first_rows(codes))[codes]


def first_rows(codes: Ints) -> Ints:
    firsts = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    # Of repeated assignments the last stands.
    firsts[codes[::-1]] = np.arange(codes.size)[::-1]
    return firsts
