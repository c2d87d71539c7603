"""What makes results and records at home in a notebook.

This is the one file that reaches above the engine, and only when a user asks it to.
"""

from __future__ import annotations

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from trapline.engine.core.record import Record

Data: TypeAlias = "Record | DataFrame | str | os.PathLike[str]"


def notebook() -> Any:
    return import_module("trapline.tui.notebook")


class Result:
    """Shows itself by the same report as its command. Subclasses set `repr=False`."""

    command: ClassVar[str]

    def summary(self) -> str:
        """The command's report as text, with its warnings. `plot` has its plots."""
        text: str = notebook().summary(self)
        return text

    def to_frame(self) -> DataFrame:
        """The main table, as a pandas DataFrame."""
        frame: DataFrame = notebook().to_frame(self)
        return frame

    def plot(self) -> Figure:
        """The report's plots, as a matplotlib Figure in the data's units. It needs matplotlib."""
        figure: Figure = notebook().plot(self)
        return figure

    def __repr__(self) -> str:
        return str(notebook().brief(self))

    def _repr_html_(self) -> str:
        return str(notebook().html(self))
