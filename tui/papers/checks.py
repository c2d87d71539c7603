"""A published figure beside ours, and what recomputing a paper finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from trapline.engine.core.arrays import Floats
from trapline.tui.report.content import Axis, Figure, Layer

Status = Literal["matches", "differs", "no data"]
Value = float | str | None
"""A number, or a finding in a word or two, such as "clockwise"."""


@dataclass(frozen=True)
class Check:
    item: str
    """Where it is printed and what it is, as in "Table 3: lynx amplitude"."""
    published: Value
    computed: Value
    """None when the records to compute it are not to be had; `note` says which."""
    command: str = ""
    """The command that opens its analysis, as in "trapline cycle furs --period 9.63"."""
    tolerance: float = 0.0
    """The greatest difference that matches. Words must be equal."""
    note: str = ""
    """Shown whatever the status."""
    reason: str = ""
    """Why it is known to differ, or "unexplained". A row with no reason is expected to match."""

    @property
    def status(self) -> Status:
        if self.computed is None:
            return "no data"
        if self.published is None or isinstance(self.published, str):
            return "matches" if self.computed == self.published else "differs"
        if isinstance(self.computed, str):
            return "differs"
        # The slack only absorbs binary rounding, as in 0.52 − 0.50 > 0.02.
        close = abs(self.computed - self.published) <= self.tolerance * (1 + 1e-9)
        return "matches" if close else "differs"

    @property
    def failed(self) -> bool:
        """Whether it should match and does not."""
        broken = isinstance(self.computed, float) and math.isnan(self.computed)
        return self.status == "differs" and (broken or not self.reason)

    @property
    def remark(self) -> str:
        """The reason for any difference, then the note."""
        if self.status != "differs":
            return self.note
        reason = "unexplained" if self.failed else self.reason
        return f"{reason.rstrip('.')}. {self.note}" if self.note else reason


def last_digit(printed: str) -> float:
    """One unit in the last place of a number as printed: 0.01 for "0.50"."""
    return 10.0 ** -len(printed.partition(".")[2])


@dataclass(frozen=True)
class Findings:
    rows: Sequence[Check]
    figures: Sequence[Figure] = ()
    """The paper's plots, redrawn; each title opens with its number, as in "Fig. 2: ..."."""
    summary: str = ""
    """A short paragraph on what is and is not reproduced."""


def yes(claim: object) -> str:
    return "yes" if claim else "no"


def numbered(number: str, *figures: Figure | None) -> list[Figure]:
    return [replace(each, title=f"Fig. {number}: {each.title}") for each in figures if each]


def time_plot(title: str, time: Floats, series: Mapping[str, Floats], unit: str) -> Figure:
    layers = [Layer("line", time, y, name, i) for i, (name, y) in enumerate(series.items())]
    return Figure(title, layers, Axis("year"), Axis(unit))
