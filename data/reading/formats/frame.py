"""A pandas DataFrame as a grid, so that it is read by the same rules as a file."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from trapline.data.reading.common import limits
from trapline.data.reading.common.table import Grid
from trapline.data.reading.formats.typed_cells import text_of
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Censored, Labels, Record

if TYPE_CHECKING:
    from pandas import DataFrame, Index, Series


def own_record(frame: object) -> Record | None:
    """A frame from `Record.to_frame`, perhaps with fewer rows or series, needs no guesses."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame) or not (facts := frame.attrs.get("trapline")):
        return None
    time, *names = facts["columns"]
    intact = frame.columns.is_unique and time in frame and set(frame.columns) <= {time, *names}
    if not intact or any(kind.kind not in "if" for kind in frame.dtypes):
        return None
    series = {str(name): values.to_numpy(float) for name, values in frame.items()}
    clock = {"time_unit": facts["time_unit"], "origin": facts["origin"]}
    labels = {name: Labels(*each) for name, each in facts.get("labels", {}).items()}
    cells = {n: tuple(Censored(*c) for c in own) for n, own in facts.get("censored", {}).items()}
    copies = facts.get("replicates", {})
    record = Record(
        series.pop(time), series, labels=labels, replicates=copies, censored=cells, **clock
    )
    # A cell whose row has been dropped or filled in is censored no longer.
    kept = {name: tuple(record.censored_rows(name).values()) for name in record.censored}
    return replace(record, censored=kept)


def frame_grid(source: object) -> Grid:
    """The header and rows of a DataFrame or Series, with its index unless that is 0, 1, 2, …"""
    import pandas as pd

    frame: DataFrame | object = source.to_frame() if isinstance(source, pd.Series) else source
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"Data is a record's name, a path or a DataFrame, not a {type(source).__name__}."
        )
    limits.within_size(*frame.shape)
    index = frame.index
    numbered = index.names == [None] and index.equals(pd.RangeIndex(len(index)))
    levels = [] if numbered else [index.get_level_values(n) for n in range(index.nlevels)]
    columns = [_cells(level, level.name) for level in levels]
    unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    columns += [_cells(values, None if unnamed else name) for name, values in frame.items()]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Grid(rows, range(1, len(rows) + 1))


def _cells(values: Series[Any] | Index[Any], name: object) -> list[str]:
    heading = " ".join(map(text_of, name if isinstance(name, tuple) else [name])).strip()
    gaps = values.isna().tolist()
    cells = ("" if gap else text_of(value) for value, gap in zip(values, gaps, strict=True))
    return [heading, *cells]
