"""Columns separated by spaces, where an empty cell or a name of two words leaves no mark."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.packed import PackedCells, PackedRows, row_lengths

# Quoted text is one cell, and so is a date with its time. A no-break space divides nothing.
_TOKEN = re.compile(
    r'"(?:[^"]|""){0,500}"(?![^ \t])|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+|[^ \t]+'
)
_NEEDS_CARE = re.compile('[":\u00a0\u2009\u202f\u2007]')

Span = tuple[int, int]


def tokens(line: str) -> list[str]:
    if not _NEEDS_CARE.search(line):
        return line.split()
    return [_unquoted(token) for token in _TOKEN.findall(line)]


def with_units(cells: list[str]) -> list[str]:
    """The cells, with a unit in brackets put back beside its name: time (d)."""
    names: list[str] = []
    for cell in cells:
        if names and cell[:1] + cell[-1:] in ("()", "[]") and names[-1][-1:] not in ")]":
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names


def _unquoted(token: str) -> str:
    quoted = len(token) > 1 and token[0] == token[-1] == '"'
    return (token[1:-1].replace('""', '"') if quoted else token).strip()


def spaced_rows(lines: PackedCells) -> Sequence[list[str]]:
    """The cells of each line. A row that cannot be lined up with the rest keeps its own length."""
    plain = b'"' not in lines.text.content and b":" not in lines.text.content
    rows = (PackedRows.spaced(lines) if plain else None) or _split_lines(lines)
    sample = [n for n in range(0, len(rows), len(rows) // 500 + 1) if mostly_values(rows[n])]
    if not sample:
        return rows
    width = _width([lines[n] for n in sample])
    full = [lines[n] for n in sample if len(rows[n]) == width]
    spans = _spans(full)
    single = all(line.count(" ") == width - 1 for line in full)
    lengths = row_lengths(rows, np.arange(len(rows)))
    odd = np.flatnonzero((lengths > 0) & (lengths != width)).tolist()
    mended = {n: row for n in odd if (row := _realigned(lines[n], width, spans, single))}
    return [mended.get(n, row) for n, row in enumerate(rows)] if mended else rows


def _split_lines(lines: PackedCells) -> list[list[str]]:
    rows, cells = [], 0
    for line in lines:
        rows.append(tokens(line))
        cells += len(rows[-1])
        limits.within(cells, limits.MOST_CELLS, "cells")
    return rows


def mostly_values(row: list[str]) -> bool:
    kinds = Counter(map(kind, row[:50]))
    return kinds[Kind.VALUE] > 0 and kinds[Kind.VALUE] >= kinds[Kind.WORD]


def _width(lines: list[str]) -> int:
    """The number of columns: the most that a fair share of the rows have."""
    counts = Counter(min(len(tokens(line)), len(_split_at_runs(line)) or 10**9) for line in lines)
    return max(width for width, count in counts.items() if count >= max(counts.values()) / 5)


def _split_at_runs(line: str) -> list[str]:
    """The cells, if runs of spaces divide them and single spaces lie within them."""
    cells = re.split(r"[ \t]{2,}|\t", line.strip())
    kinds = ([kind(part) for part in cell.split(" ")] for cell in cells[:50])
    if len(cells) < 2 or any(len(parts) > 1 and Kind.WORD not in parts for parts in kinds):
        return []
    return cells


def _realigned(line: str, width: int, spans: list[Span], single: bool) -> list[str] | None:
    if len(cells := _split_at_runs(line)) == width:
        return cells
    # Names may be followed by units, or divided by no-break spaces.
    for cells in (with_units(tokens(line)), with_units(line.split())):
        if len(cells) == width and not mostly_values(cells):
            return cells
    if single and len(cells := line.split(" ")) == width:
        return [_unquoted(cell) for cell in cells]
    if len(spans) != width:
        return None
    cells, ends = [""] * width, [end for _, end in spans]
    for token in _TOKEN.finditer(line.expandtabs()):
        column = bisect_right(ends, token.start())
        if column == width or cells[column] or token.end() <= spans[column][0]:
            return None
        if column + 1 < width and token.end() > spans[column + 1][0]:
            return None
        cells[column] = _unquoted(token[0])
    # Without padding, a short row lines up by chance: its gap could be in any column.
    return None if single else cells


def _spans(lines: list[str]) -> list[Span]:
    """Where each column lies on the line, if the full rows keep their columns apart."""
    found = [[token.span() for token in _TOKEN.finditer(line.expandtabs())] for line in lines]
    spans = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*found, strict=False)
    ]
    return spans if all(left[1] < right[0] for left, right in pairwise(spans)) else []
