"""From text to cells: comments, the separator and quotes."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.packed import PackedCells, PackedRows, packed_lines
from trapline.data.reading.common.reading import Reading
from trapline.data.reading.common.table import SPACES, Grid
from trapline.data.reading.formats.spaced import mostly_values, spaced_rows, tokens, with_units
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "pipe", SPACES: "space"}
_NO_SEPARATOR = "\0"
_COMMENT = re.compile(r"[ \t]*(?:#(?!N/A|NV|DIV/|VALUE!|REF!|NUM!|ind)|//|%(?![,;\t]))[#% ]*")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n|$)', re.IGNORECASE)
_LATE_COMMENT = re.compile(r"^([ \t]*\d[^\n\"#]*)(?<=[ \t])# [^\n,;\t]*$", re.MULTILINE)
_QUOTED_LINE = re.compile(r'"(?:[^"]++|"")*+"')
_UNSPLIT = re.compile(r"\d[,;|\t]|[,;|\t]\d")


def split(text: str, reading: Reading) -> Grid:
    text = _trimmed(text)
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    lines, comments = _lines(text), {}
    if "#" in text or "%" in text or ("/" in text and "//" in text):
        marks = ((number, _COMMENT.match(line)) for number, line in enumerate(lines, 1))
        comments = {number: mark.string[mark.end() :] for number, mark in marks if mark}
    numbers: Sequence[int] = range(1, len(lines) + 1)
    if comments:
        numbers = [number for number in numbers if number not in comments] or [0]
        lines = _lines("\n".join(line for n, line in enumerate(lines, 1) if n not in comments))

    if all(_QUOTED_LINE.fullmatch(line) for line in lines if line):
        # A spreadsheet that took each line for one cell saves it back in quotes.
        lines = _lines("\n".join(line[1:-1].replace('""', '"') for line in lines))

    separator = _given(reading.separator) or (declared[1] if declared else _guess(lines))
    if not reading.separator and separator != _NO_SEPARATOR:
        name = _NAMES.get(separator, f"'{separator}'")
        reading.note(f"Columns are separated by {name}s ({spell('separator')}).")
    rows: Sequence[list[str]]
    if separator == SPACES:
        rows = spaced_rows(lines)
    else:
        rows, numbers = _delimited_rows(lines, numbers, separator)
    early = list(comments.items())[:500]
    return Grid(rows, numbers, separator, {n: _comment(line, separator) for n, line in early})


def _trimmed(text: str) -> str:
    # Spreadsheets can leave a million rows of bare separators after the table.
    end = len(text.rstrip(",;\t \n"))
    if not end:
        raise InputError("The file is empty. It needs a table of times and counts.")
    if (stop := text.find("\n", end)) >= 0:
        text = text[:stop]
    return _LATE_COMMENT.sub(r"\1", text) if "#" in text else text


def _lines(text: str) -> PackedCells:
    if len(text) > 4 * limits.MOST_ROWS:
        # Counted first, since the bounds of 64 million empty lines would fill the memory.
        limits.within(text.count("\n"), limits.MOST_ROWS, "rows")
    lines = packed_lines(text)
    limits.within(len(lines) - 1, limits.MOST_ROWS, "rows")
    limits.within(lines.sizes.max(), limits.MOST_LINE_BYTES, "bytes on one line")
    return lines


def _given(text: str) -> str:
    known = {name: mark for mark, name in _NAMES.items()} | {"\\t": "\t", "none": _NO_SEPARATOR}
    mark = known.get(text.lower().removesuffix("s"), text)
    if len(mark) > 1 or mark in ('"', "\n", "\r"):
        raise InputError(
            f"{spell('separator')} takes one character, tab, space or none, not '{text}'."
        )
    return mark


def _guess(lines: PackedCells) -> str:
    """The separator that leaves most digits in whole values; spaces only if they do better."""
    filled = [line for line in lines[:100] + lines[100 :: len(lines) // 50 | 1] if line.strip()]
    sample = [line[:20_000] for line in filled]
    present = [mark for mark in _NAMES if mark == SPACES or any(mark in line for line in sample)]
    rows = {mark: [_cells(line, mark)[:200] for line in sample] for mark in present}
    scores = {mark: (_digits_gained(rows[mark]), _evenness(rows[mark])) for mark in present}
    marks = [mark for mark in present if mark != SPACES]
    best = max(marks, key=scores.__getitem__, default=SPACES)
    if best != SPACES and _spaces_do_better(rows[best], rows[SPACES]):
        best = SPACES
    return _NO_SEPARATOR if _is_one_column(sample, rows[best]) else best


def _spaces_do_better(rows: list[list[str]], spaced: list[list[str]]) -> bool:
    # Numbers in titles would count for spaces alone, so the rows of data decide.
    data = [n for n, row in enumerate(rows) if len(row) > 1 and Kind.VALUE in map(kind, row)]
    if not data or len(data) < sum(map(mostly_values, spaced)) / 2:
        return any(len(row) > 1 and mostly_values(row) for row in spaced)
    above, first = max(data[0] - 1, 0), data[0]
    if above < first and len(rows[above]) == len(rows[first]) and len(spaced[above]) == 1:
        return False
    gained, with_spaces = (_digits_gained([each[n] for n in data]) for each in (rows, spaced))
    # Tabs that only line columns up come in runs of varying length.
    aligned = _evenness(rows) < 1 == _evenness(spaced) and any("" in row for row in rows)
    return with_spaces > gained or (with_spaces == gained and aligned)


def _digits_gained(rows: list[list[str]]) -> int:
    """The digits in cells that are values, less those still stuck to some other separator."""
    cells = [cell for row in rows if len(row) > 1 for cell in row]
    values = [cell for cell in cells if kind(cell) is Kind.VALUE]
    unsplit = [cell for cell in cells if kind(cell) is Kind.WORD and _UNSPLIT.search(cell)]
    return _digits(values) - _digits(unsplit)


def _evenness(rows: list[list[str]]) -> float:
    """The share of the rows of data, and the header above them, that have the usual length."""
    data = [n for n, row in enumerate(rows) if len(row) > 1 and mostly_values(row)]
    if not data:
        return 0
    lengths = [len(rows[n]) for n in {max(data[0] - 1, 0), *data}]
    return Counter(lengths).most_common(1)[0][1] / len(lengths)


def _digits(cells: list[str]) -> int:
    return sum(map(str.isdigit, "".join(cells)))


def _is_one_column(sample: list[str], rows: list[list[str]]) -> bool:
    """Whether the mark is only in titles, or inside numbers such as 4,5 under a lone heading."""
    numeric = [row for row in rows if any(kind(cell) is Kind.VALUE for cell in row)]
    if sum(len(row) == 1 for row in numeric) > 0.8 * len(numeric):
        return True
    first = next((n for n, line in enumerate(sample) if kind(line.strip()) is Kind.VALUE), 0)
    if not first or len(rows[first - 1]) > 1:
        return False
    if any(kind(line.strip()) is Kind.WORD for line in sample[first:]):
        return False
    starts = [int(row[0]) for row in rows[first:] if row[0].isdecimal()]
    # Times before the mark would be in order.
    return starts not in (sorted(starts), sorted(starts, reverse=True))


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return tokens(line)
    if '"' not in line or separator == _NO_SEPARATOR:
        return [cell.strip().strip('"') for cell in line.split(separator)]
    row = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in row]


def _comment(line: str, separator: str) -> list[str]:
    line = line[:100_000]
    if separator != SPACES and separator in line:
        return _cells(line, separator)
    return with_units(tokens(line))


def _delimited_rows(
    lines: PackedCells, numbers: Sequence[int], separator: str
) -> tuple[Sequence[list[str]], Sequence[int]]:
    whole, mark = lines.text.content, separator.encode()
    quote = "'" if b"'" in whole and b'"' not in whole and b"'%b'" % mark in whole else '"'
    if quote == '"' and (packed := PackedRows.of(lines, separator)):
        return packed, numbers
    limits.within(whole.count(mark) + len(lines), limits.MOST_CELLS, "cells")
    if quote.encode() in whole:
        return _quoted_rows(list(lines), numbers, separator, quote)
    return [list(map(str.strip, line.split(separator))) for line in lines], numbers


def _quoted_rows(
    lines: list[str], numbers: Sequence[int], separator: str, quote: str
) -> tuple[list[list[str]], list[int]]:
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, quotechar=quote, skipinitialspace=True)
    rows, starts, done = [], [], 0
    try:
        for row in reader:
            if reader.line_num > done + 1:
                if _are_data_rows(lines[done + 1 : reader.line_num], separator, len(row)):
                    raise csv.Error
                row = [" ".join(cell.split()) for cell in row]
            rows.append(list(map(str.strip, row)))
            starts.append(numbers[done])
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"A quotation mark opened on line {numbers[done]} is not closed. Close or remove it."
        ) from None
    return rows, starts


def _are_data_rows(lines: list[str], separator: str, width: int) -> bool:
    """Whether the further lines of a quoted cell are rows of data in their own right."""
    for line in lines:
        cells = line.split('"')[0].split(separator)[:200]
        if sum(kind(cell.strip()) is Kind.VALUE for cell in cells) >= min(2, len(cells), width):
            return True
    return False
