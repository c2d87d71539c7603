"""Where the table lies in a grid, among titles, footnotes and totals.

The value columns are those that hold mostly numbers or dates, and the key is the first of them
that is nearly always filled. A row with a value in the key is data; the rest need a closer look.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from trapline.data.reading.cells import Kind, kind, shapes
from trapline.data.reading.columns import table_of
from trapline.data.reading.header import Header, header_above, header_at
from trapline.data.reading.reading import Reading, lines_named, listed, quoted
from trapline.data.reading.table import SPACES, Grid, Table
from trapline.data.reading.vocabulary import is_summary, mentions_time, names_time
from trapline.engine.core.errors import InputError

MOST_TITLE_ROWS = 500


@dataclass(frozen=True)
class Profile:
    width: int
    valued: list[int]
    key: int

    def tally(self, row: list[str]) -> tuple[int, int]:
        """How many of the value columns hold a value in this row, and how many a word."""
        kinds = [kind(row[column]) for column in self.valued if column < len(row)]
        return kinds.count(Kind.VALUE), kinds.count(Kind.WORD)

    def key_of(self, row: list[str]) -> str:
        return row[self.key] if self.key < len(row) else ""

    def is_data(self, row: list[str]) -> bool:
        values, words = self.tally(row)
        if kind(self.key_of(row)) is Kind.VALUE:
            return values >= words or len(row) == self.width
        return values > words and not mentions_time(self.key_of(row))

    def is_timed_header(self, row: list[str]) -> bool:
        values, words = self.tally(row)
        full = values + words >= min(2, len(self.valued)) and len(row) <= self.width + 1
        return full and any(names_time(row[c]) for c in self.valued if c < len(row))


def find_table(grid: Grid, reading: Reading) -> Table:
    floor = _floor(grid, reading.header)
    profile = _profile(grid.rows[floor:])
    if reading.header is None:
        header, start = _guess_header(grid, profile, reading)
    elif reading.header:
        header, start = header_at(grid, reading.header), floor
    else:
        header, start = Header(), _first_data(grid, profile, 0)
    places = _body(grid, profile, start, header, reading)
    return table_of(grid, places, header, reading)


def _floor(grid: Grid, header: int | None) -> int:
    """The first row below the header that the user named."""
    floor = int(np.searchsorted(grid.lines, min(header, 10**9), "right")) if header else 0
    if header and floor == len(grid.rows):
        raise InputError(f"There are no rows below the header, on line {header}.")
    return floor


def _profile(rows: list[list[str]]) -> Profile:
    filled = list(filter(any, rows))
    # An odd stride, so that rows which alternate are both seen.
    sample = [[kind(cell) for cell in row[:200]] for row in filled[:: len(filled) // 200 | 1]]
    lengths = [len(row) for row in filled[:: len(filled) // 200 | 1]]
    widths = Counter[int]()
    for kinds, length in zip(sample, lengths, strict=True):
        widths[length] += kinds.count(Kind.VALUE)
    sample = [kinds for kinds in sample if Kind.VALUE in kinds]
    if not sample:
        raise InputError(
            "No numbers were found. The file needs a table of times and counts; "
            "if it has one, say what divides its columns with --separator."
        )
    width = widths.most_common(1)[0][0]
    columns = list(zip_longest(*sample))[:width]
    counts = [column.count(Kind.VALUE) for column in columns]
    valued = [n for n, column in enumerate(columns) if counts[n] > column.count(Kind.WORD)]
    valued = valued or [counts.index(max(counts))]
    fullest = max(counts[n] for n in valued)
    return Profile(width, valued, next(n for n in valued if counts[n] >= 0.6 * fullest))


def _first_data(grid: Grid, profile: Profile, floor: int) -> int:
    for place in range(floor, len(grid.rows)):
        row = grid.rows[place]
        # A title such as "2019 survey of hares" has a value first and nothing but words after.
        values, words = profile.tally(row)
        prose = grid.separator == SPACES and words >= values and len(profile.valued) > 1
        if profile.is_data(row) and not (prose and _precedes_header(grid, profile, place)):
            return place
    raise InputError("No rows of numbers were found. Check --header and --separator.")


def _precedes_header(grid: Grid, profile: Profile, place: int) -> bool:
    following = grid.rows[place + 1 : place + 4]
    return any(any(row) and not profile.tally(row)[0] for row in following)


def _guess_header(grid: Grid, profile: Profile, reading: Reading) -> tuple[Header, int]:
    top = grid.rows[:MOST_TITLE_ROWS]
    timed = next((n for n, row in enumerate(top) if profile.is_timed_header(row)), 0)
    # Lines such as "latitude, 55.3" above a header are not data; a whole table above it is.
    if sum(kind(profile.key_of(row)) is Kind.VALUE for row in top[:timed]) > len(top[timed:]) / 2:
        timed = 0
    start = _first_data(grid, profile, timed)
    header = header_above(grid, start, profile.valued, profile.width)
    first = grid.rows[start]
    if not header.line and _numbers_its_columns(first, profile):
        header, start = Header(first, [], grid.lines[start]), start + 1
    # Rows with nothing but gaps may come first, and still count when rows are numbered.
    while start and grid.lines[start - 1] > header.line and _is_all_gaps(grid.rows[start - 1]):
        start -= 1
    if header.line:
        reading.note(f"Line {header.line} names the columns (--header).")
    else:
        reading.note("No line names the columns, so they are numbered (--header).")
    skipped = [grid.lines[n] for n in range(start) if any(grid.rows[n])]
    if skipped := [line for line in skipped if line != header.line]:
        reading.note(f"Titles or units were skipped on {lines_named(skipped)}.")
    return header, start


def _numbers_its_columns(row: list[str], profile: Profile) -> bool:
    """Whether the row is a header such as "when, 1, 2, 3"."""
    key = profile.key_of(row)
    counting = len(row) > 1 and row[1:] in (
        [str(n + k) for n in range(len(row) - 1)] for k in (0, 1)
    )
    return (kind(key) is Kind.WORD and len(key) > 1) or (not row[0] and counting)


def _is_all_gaps(row: list[str]) -> bool:
    marks = "".join(row)
    return bool(marks.strip("-=_: ")) and all(kind(cell) is Kind.BLANK for cell in row)


def _body(grid: Grid, profile: Profile, start: int, header: Header, reading: Reading) -> list[int]:
    """The places of the rows of data."""
    rows, key = grid.rows, profile.key
    keys = shapes([row[key] if key < len(row) else "" for row in rows[start:]])
    odd_shapes = {shape for shape in set(keys) if kind(shape) is not Kind.VALUE}
    odd = [place for place, shape in enumerate(keys, start) if shape in odd_shapes]
    stop = _second_table(grid, profile, odd, header, reading)
    end = stop
    while end > start + 1 and _is_footer(rows[end - 1], profile, profile.key_of(rows[start])):
        end -= 1
    dropped = set(range(end, stop))
    dropped.update(
        place for place in odd if place < end and _is_aside(rows[place], profile, header)
    )
    _report(grid, profile, sorted(dropped), header, reading)
    places = [place for place in range(start, end) if place not in dropped]
    if not places:
        raise InputError("No rows of numbers were found below the header. Check --header.")
    return places


def _second_table(
    grid: Grid, profile: Profile, odd: list[int], header: Header, reading: Reading
) -> int:
    """Where another table begins below this one, or else the end of the grid."""
    for place in odd:
        row, line = grid.rows[place], grid.lines[place]
        if (
            sum(map(bool, row)) < 2
            or line <= header.line + 2
            or not names_time(profile.key_of(row))
        ):
            continue
        below = next(filter(profile.is_data, grid.rows[place + 1 : place + 3]), None)
        # The same header again is a new page, unless a title comes before it.
        title = grid.rows[place - 1]
        titled = sum(map(bool, title)) == 1 and not any(map(str.isdigit, "".join(title)))
        if below and (titled or not header.repeats(row)):
            tell = reading.note if reading.header else reading.caution
            tell(f"Another table starts on line {line}. To read it, use --header {line}.")
            return place
    return len(grid.rows)


def _is_footer(row: list[str], profile: Profile, first_key: str) -> bool:
    key = profile.key_of(row)
    values, words = profile.tally(row)
    if kind(key) is Kind.VALUE:
        # A numbered footnote, as in "1 Estimated".
        return len(key) <= 2 < len(first_key) and words > 0 and words >= values - 1
    if kind(key) is Kind.BLANK:
        return not values and not _is_all_gaps(row)
    # A last row whose time is mistyped is data, and must be refused rather than dropped.
    return is_summary(key) or not (key[0].isdigit() and values > words)


def _is_aside(row: list[str], profile: Profile, header: Header) -> bool:
    """Whether a row inside the table is empty, a remark, a subtotal or the header again."""
    if not any(row) or header.repeats(row):
        return True
    values, words = profile.tally(row)
    if kind(profile.key_of(row)) is Kind.BLANK:
        return not values and not _is_all_gaps(row)
    return (
        not values
        or is_summary(profile.key_of(row))
        or (words > values and len(row) != profile.width)
    )


def _report(
    grid: Grid, profile: Profile, dropped: list[int], header: Header, reading: Reading
) -> None:
    expected, doubtful = list[str](), list[str]()
    for place in dropped:
        if any(row := grid.rows[place]):
            label = next(cell for cell in row if cell)
            values, words = profile.tally(row)
            plain = values <= words or is_summary(label) or header.repeats(row)
            (expected if plain else doubtful).append(f"line {grid.lines[place]} ({quoted(label)})")
    if expected:
        reading.note(f"Notes, totals or repeated headers were skipped: {listed(expected, 4)}.")
    if doubtful:
        reading.caution(f"Rows with numbers but no time were left out: {listed(doubtful, 4)}.")
