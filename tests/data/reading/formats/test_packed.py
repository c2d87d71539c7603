"""Text kept as bytes gives what Python's own csv and float give."""

import csv

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from trapline.data.reading.common.packed import PackedRows, coded, columns_of, packed_lines
from trapline.data.reading.numbers.conversion import Column


@given(st.lists(st.text('ab1é, "', max_size=12), min_size=1, max_size=6))
def test_cells_are_those_of_the_csv_module(lines):
    if rows := PackedRows.of(packed_lines("\n".join(lines)), ","):
        expected = [
            [c.strip() for c in row] or [""] for row in csv.reader(lines, skipinitialspace=True)
        ]
        assert list(rows) == expected
        for n, column in enumerate(columns_of(rows, np.arange(len(lines)), range(3))):
            cells = coded(column)
            wanted = [row[n] if n < len(row) else "" for row in expected]
            assert list(column) == [cells.texts[code] for code in cells.codes] == wanted


@given(st.lists(st.from_regex(r"-?[0-9]{1,10}(\.[0-9]{1,9})?", fullmatch=True), min_size=1))
def test_numbers_are_those_of_float_to_the_last_bit(cells):
    rows = PackedRows.of(packed_lines("\n".join(cells)), ",")
    (column,) = columns_of(rows, np.arange(len(cells)), range(1))
    assert Column(column).converted(".").tolist() == list(map(float, cells))


def test_packed_rows_divide_at_spaces_as_python_does():
    rng = np.random.default_rng(3)
    lines = ["".join(rng.choice(list("  \t1aé."), rng.integers(12))) for _ in range(300)]
    rows = PackedRows.spaced(packed_lines("\n".join(lines)))
    columns = columns_of(rows, np.arange(300), range(6))
    assert list(rows) == [line.split() for line in lines]
    assert [[cell for cell in row if cell] for row in zip(*columns, strict=True)] == list(rows)
    assert PackedRows.spaced(packed_lines("1\x0c2")) is None
