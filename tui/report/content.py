"""A report as plain data. All its strings are text, never markup: renderers must keep them so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from trapline.engine.core.arrays import Floats

Cell = str | int | float | bool | None
Numbers = Floats | Sequence[float]
Kind = Literal[
    "line",
    "points",
    "dots",
    "bars",
    "path",
    "band",
    "segments",
    "arrows",
    "rules",
    "labels",
    "heat",
]
DOUBTFUL, PLAIN, MARKED = range(3)
"""How a value of a heat map stands: not to be trusted, unremarkable, or past some level."""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    """Numbers stay numbers: the screen rounds them, and exports keep every digit."""
    note: str = ""
    digits: int = 4
    """Significant figures on screen. Whole numbers and years are never cut short."""
    constants: Mapping[str, str] = field(default_factory=dict)
    """Further columns of one value each, which only a CSV file gets."""
    undated: bool = field(default=False, metadata={"omit_empty": True})
    """No column holds times. Otherwise the first may, under any heading."""

    def holds_times(self, place: int) -> bool:
        """Whether a column may hold times, whose fractions are not to be rounded away."""
        headings = ("time", "year", "month", "week", "day", "hour", "step", "peak")
        return not self.undated and (place == 0 or self.columns[place] in headings)


@dataclass(frozen=True)
class Axis:
    label: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None
    ticks: Mapping[float, str] | None = None
    """Positions and their labels, for categories; round numbers when left out."""
    covers: tuple[float, ...] = field(default=(), metadata={"omit_empty": True})
    """Values to keep in view besides the layers' own, so that the axis can hold still."""


@dataclass(frozen=True, eq=False)
class Layer:
    """One set of marks. NaN is a gap.

    line, points, bars  at (x, y)
    dots      the finest points, for thousands of them
    path      a line that shows its start and its direction, for a phase loop
    band      between y and y2 along x
    segments  from each (x, y) to (x2, y2), for error bars
    arrows    from each (x, y) to (x2, y2), for a direction field
    rules     across the whole plot: vertical at each x, horizontal at each y
    labels    `texts` at (x, y)
    heat      `z` on the grid of rising x and y, with `texts` naming the plain and doubtful values
    """

    kind: Kind
    x: Numbers = ()
    y: Numbers = ()
    label: str = ""
    """Its entry in the legend; none when empty."""
    colour: int | None = 0
    """A place in the palette, which also picks the marker; None is grey."""
    x2: Numbers = ()
    y2: Numbers = ()
    texts: Sequence[str] = ()
    z: Numbers = ()
    """A value for each x at the first y, then at the next. So is `standing`, if it is given."""
    standing: Numbers = ()


@dataclass(frozen=True)
class Figure:
    title: str
    layers: Sequence[Layer]
    x: Axis = Axis()
    y: Axis = Axis()
    note: str = ""
    units: Mapping[int, str] = field(default_factory=dict, metadata={"omit_empty": True})
    """What each colour measures, if they may not share a unit. In print each gets its own axis."""
    small: bool = field(default=False, metadata={"omit_empty": True})
    """Whether it is one of several alike, which are set side by side."""


@dataclass(frozen=True)
class Layout:
    """How figures are set in a file. None leaves a thing as it is."""

    title: str | None = None
    size: tuple[float, float] | None = None
    """Width and height, in centimetres."""


AS_IT_IS = Layout()


@dataclass(frozen=True)
class Listing:
    """Text whose lines and spaces matter, such as a model file."""

    text: str


Block = str | Table | Figure | Listing
"""A string is a paragraph."""


@dataclass(frozen=True)
class Report:
    title: str
    lead: str
    """The finding, in a plain sentence or two."""
    blocks: Sequence[Block] = ()
    """The most useful first: `--out` writes the first table to CSV."""
    data: Mapping[str, object] = field(default_factory=dict)
    """The JSON object. It may hold arrays, and NaN for null."""
    warnings: Sequence[str] = ()
    failed: bool = False
    """Whether the command should exit with status 1 after showing this."""
    model_text: str = ""
    """The fitted model as a file, for `--out NAME.model`."""
    bulk: Table | None = field(default=None, compare=False, metadata={"transient": True})
    """Rows too many to show or to keep in a session. `--out NAME.csv` writes these, if any."""

    @property
    def tables(self) -> list[Table]:
        return [block for block in self.blocks if isinstance(block, Table)]

    @property
    def figures(self) -> list[Figure]:
        return [block for block in self.blocks if isinstance(block, Figure)]

    @property
    def blocks_as_text(self) -> list[Block]:
        """The warnings and then the blocks, for where there are no plots and no standard error."""
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return [*warnings, *(block for block in self.blocks if not isinstance(block, Figure))]
