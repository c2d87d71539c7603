"""Where the table lies in a grid, among titles, footnotes and totals.

The value columns are those that hold mostly numbers or dates, and the key is the first of them
that is nearly always filled. A row with a value in the key is data; the rest need a closer look.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.packed import coded, columns_of
from trapline.data.reading.common.reading import Reading, lines_named, no_rows, quoted
from trapline.data.reading.common.table import SPACES, Grid, TextTable
from trapline.data.reading.common.vocabulary import is_summary, mentions_time, names_time
from trapline.data.reading.layout.columns import table_of
from trapline.data.reading.layout.header import Header, header_above, header_at
from trapline.engine.core.arrays import Ints
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.spelling import spell

MOST_TITLE_ROWS = 500


@dataclass(frozen=True)
class Outline:
    width: int
    value_columns: list[int]
    key: int

    def count_kinds(self, row: list[str]) -> tuple[int, int]:
        """How many of the value columns hold a value in this row, and how many a word."""
        kinds = [kind(row[column]) for column in self.value_columns if column < len(row)]
        return kinds.count(Kind.VALUE), kinds.count(Kind.WORD)

    def key_of(self, row: list[str]) -> str:
        return row[self.key] if self.key < len(row) else ""

    def is_data(self, row: list[str]) -> bool:
        values, words = self.count_kinds(row)
        if kind(self.key_of(row)) is Kind.VALUE:
            return values >= words or len(row) == self.width
        return values > words and not mentions_time(self.key_of(row))

    def is_timed_header(self, row: list[str]) -> bool:
        values, words = self.count_kinds(row)
        full = values + words >= min(2, len(self.value_columns)) and len(row) <= self.width + 1
        return full and any(names_time(row[c]) for c in self.value_columns if c < len(row))


def find_table(grid: Grid, reading: Reading) -> TextTable:
    floor = _first_below(grid, reading.header)
    outline = _outline(grid.rows, floor)
    if reading.header is None:
        header, start = _guess_header(grid, outline, reading)
    elif reading.header:
        header, start = header_at(grid, reading.header), floor
    else:
        header, start = Header(), _first_data(grid, outline, 0)
    places = _body(grid, outline, start, header, reading)
    return table_of(grid, places, header, reading)


def _first_below(grid: Grid, header: int | None) -> int:
    """The first row below the header that the user named."""
    floor = bisect_right(grid.lines, header) if header else 0
    if header and floor == len(grid.rows):
        raise InputError(f"There are no rows below the header, on line {header}.")
    return floor


def _outline(rows: Sequence[list[str]], floor: int) -> Outline:
    # An odd stride, so that rows which alternate are both seen.
    some = list(filter(any, rows[floor :: (len(rows) - floor) // 200 | 1]))
    if len(some) < 50:
        filled = list(filter(any, rows[floor:]))
        some = filled[:: len(filled) // 200 | 1]
    sample = [[kind(cell) for cell in row[:200]] for row in some]
    widths = Counter[int]()
    for kinds, row in zip(sample, some, strict=True):
        widths[len(row)] += kinds.count(Kind.VALUE)
    sample = [kinds for kinds in sample if Kind.VALUE in kinds]
    if not sample:
        raise InputError(
            "No numbers were found. The file needs a table of times and counts; "
            f"if it has one, say what divides its columns with {spell('separator')}."
        )
    width = widths.most_common(1)[0][0]
    columns = list(zip_longest(*sample))[:width]
    counts = [column.count(Kind.VALUE) for column in columns]
    value_columns = [n for n, column in enumerate(columns) if counts[n] > column.count(Kind.WORD)]
    value_columns = value_columns or [counts.index(max(counts))]
    fullest = max(counts[n] for n in value_columns)
    return Outline(
        width, value_columns, next(n for n in value_columns if counts[n] >= 0.6 * fullest)
    )


def _first_data(grid: Grid, outline: Outline, floor: int) -> int:
    for place in range(floor, len(grid.rows)):
        row = grid.rows[place]
        # A title such as "2019 survey of hares" has a value first and nothing but words after.
        values, words = outline.count_kinds(row)
        prose = grid.separator == SPACES and words >= values and len(outline.value_columns) > 1
        if outline.is_data(row) and not (prose and _precedes_header(grid, outline, place)):
            return place
    raise no_rows()


def _precedes_header(grid: Grid, outline: Outline, place: int) -> bool:
    following = grid.rows[place + 1 : place + 4]
    return any(any(row) and not outline.count_kinds(row)[0] for row in following)


def _guess_header(grid: Grid, outline: Outline, reading: Reading) -> tuple[Header, int]:
    top = islice(grid.rows, MOST_TITLE_ROWS)
    timed = next((n for n, row in enumerate(top) if outline.is_timed_header(row)), 0)
    # Lines such as "latitude, 55.3" above a header are not data; a whole table above it is.
    below = min(len(grid.rows), MOST_TITLE_ROWS) - timed
    if sum(kind(outline.key_of(row)) is Kind.VALUE for row in grid.rows[:timed]) > below / 2:
        timed = 0
    start = _first_data(grid, outline, timed)
    header = header_above(grid, start, outline.value_columns, outline.width)
    first = grid.rows[start]
    if not header.line and _numbers_its_columns(first, outline):
        header, start = Header(first, [], grid.lines[start]), start + 1
    # Rows with nothing but gaps may come first, and still count when rows are numbered.
    while start and grid.lines[start - 1] > header.line and _is_all_gaps(grid.rows[start - 1]):
        start -= 1
    if header.line:
        reading.note(f"Line {header.line} names the columns ({spell('header')}).")
    else:
        reading.note(f"No line names the columns, so they are numbered ({spell('header')}).")
    skipped = [grid.lines[n] for n in range(start) if any(grid.rows[n])]
    if skipped := [line for line in skipped if line != header.line]:
        reading.note(f"Titles or units were skipped on {lines_named(skipped)}.")
    return header, start


def _numbers_its_columns(row: list[str], outline: Outline) -> bool:
    """Whether the row is a header such as "when, 1, 2, 3"."""
    key = outline.key_of(row)
    counting = len(row) > 1 and row[1:] in (
        [str(n + k) for n in range(len(row) - 1)] for k in (0, 1)
    )
    return (kind(key) is Kind.WORD and len(key) > 1) or (not row[0] and counting)


def _is_all_gaps(row: list[str]) -> bool:
    marks = "".join(row)
    return bool(marks.strip("-=_: ")) and all(kind(cell) is Kind.BLANK for cell in row)


def _body(grid: Grid, outline: Outline, start: int, header: Header, reading: Reading) -> Ints:
    """The places of the rows of data."""
    rows, key = grid.rows, outline.key
    places = np.arange(start, len(rows))
    keys = coded(columns_of(rows, places, range(key, key + 1))[0], by_shape=True)
    odd = places[keys.rows_with({s for s in keys.texts if kind(s) is not Kind.VALUE})].tolist()
    stop = _second_table(grid, outline, odd, header, reading)
    end = stop
    while end > start + 1 and _is_footer(rows[end - 1], outline, outline.key_of(rows[start])):
        end -= 1
    dropped = set(range(end, stop))
    dropped.update(
        place for place in odd if place < end and _is_not_data(rows[place], outline, header)
    )
    _note_skipped(grid, outline, sorted(dropped), header, reading)
    places = places[(places < end) & ~np.isin(places, list(dropped))]
    if not places.size:
        raise InputError(
            f"No rows of numbers were found below the header. Check {spell('header')}."
        )
    return places


def _second_table(
    grid: Grid, outline: Outline, odd: list[int], header: Header, reading: Reading
) -> int:
    """Where another table begins below this one, or else the end of the grid."""
    for place in odd:
        row, line = grid.rows[place], grid.lines[place]
        if (
            sum(map(bool, row)) < 2
            or line <= header.line + 2
            or not names_time(outline.key_of(row))
        ):
            continue
        below = next(filter(outline.is_data, grid.rows[place + 1 : place + 3]), None)
        # The same header again is a new page, unless a title comes before it.
        title = grid.rows[place - 1]
        titled = sum(map(bool, title)) == 1 and not any(map(str.isdigit, "".join(title)))
        if below and (titled or not header.repeats(row)):
            tell = reading.note if reading.header else reading.caution
            tell(f"Another table starts on line {line}. To read it, use {spell('header', line)}.")
            return place
    return len(grid.rows)


def _is_footer(row: list[str], outline: Outline, first_key: str) -> bool:
    key = outline.key_of(row)
    values, words = outline.count_kinds(row)
    if kind(key) is Kind.VALUE:
        # A numbered footnote, as in "1 Estimated".
        return len(key) <= 2 < len(first_key) and words > 0 and words >= values - 1
    if kind(key) is Kind.BLANK:
        return not values and not _is_all_gaps(row)
    # A last row whose time is mistyped is data, and must be refused rather than dropped.
    return is_summary(key) or not (key[0].isdigit() and values >= words)


def _is_not_data(row: list[str], outline: Outline, header: Header) -> bool:
    """Whether a row inside the table is empty, a remark, a subtotal or the header again."""
    if not any(row) or header.repeats(row):
        return True
    values, words = outline.count_kinds(row)
    if kind(outline.key_of(row)) is Kind.BLANK:
        return not values and not _is_all_gaps(row)
    return (
        not values
        or is_summary(outline.key_of(row))
        or (words > values and len(row) != outline.width)
    )


def _note_skipped(
    grid: Grid, outline: Outline, dropped: list[int], header: Header, reading: Reading
) -> None:
    expected, suspect = list[str](), list[str]()
    for place in dropped:
        if any(row := grid.rows[place]):
            label = next(cell for cell in row if cell)
            values, words = outline.count_kinds(row)
            plain = values <= words or is_summary(label) or header.repeats(row)
            (expected if plain else suspect).append(f"line {grid.lines[place]} ({quoted(label)})")
    if expected:
        reading.note(f"Notes, totals or repeated headers were skipped: {listed(expected, 4)}.")
    if suspect:
        reading.caution(f"Rows with numbers but no time were left out: {listed(suspect, 4)}.")
