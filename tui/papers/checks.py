"""A published figure beside ours, and what recomputing a paper finds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from trapline.engine.core.arrays import Floats
from trapline.tui.report.content import Axis, Figure, Layer

Status = Literal["matches", "differs", "no data"]
Cause = Literal["shown", "suspected", "unexplained"]
Verdict = Literal["holds", "fails", "cannot be tested"]
Value = float | str | None
"""A number, or a finding in a word or two, such as "clockwise"."""

NEAR_TOLERANCES, NEAR_SHARE = 3, 0.05
DRIFT = 1e-3
"""The share by which a pinned number may move, as between machines."""
RULE = (
    "A number matches within one unit of its last printed digit. A count or a word must be equal, "
    "and a range or a round figure stands for what it covers. A number worked out from other "
    "printed ones gets half a unit, and what their rounding can cause. A near miss differs by at "
    f"most {NEAR_TOLERANCES} tolerances or {NEAR_SHARE:.0%}."
)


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
    """The greatest difference that matches, by `RULE`."""
    note: str = ""
    """Shown whatever the status."""
    reason: str = ""
    """Why it may differ. That excuses nothing: see `failed`."""
    _: KW_ONLY
    shown: bool = False
    """Whether a computation bears the reason out. If not, it is only suspected."""
    from_data: bool = True
    """False if it checks the paper against its own equations and printed numbers."""
    date: bool = False
    """Whether it is a year, of which a percentage means nothing."""
    pinned: Value = None
    """What we are known to compute, where that differs from what is published."""
    scatter: float = 0.0
    """How far other random draws could move what we compute."""
    searched: bool = False
    """Whether it depends on where a search ends, which varies by machine, so that it has no pin."""

    @property
    def status(self) -> Status:
        if self.computed is None:
            return "no data"
        return "matches" if _within(self.computed, self.published, self.tolerance) else "differs"

    @property
    def near(self) -> bool:
        """Whether it differs, but only just."""
        if self.status != "differs" or not self.tolerance or isinstance(self.published, str):
            return False
        share = 0 if self.date else NEAR_SHARE * abs(self.published or 0)
        return _within(self.computed, self.published, max(NEAR_TOLERANCES * self.tolerance, share))

    @property
    def failed(self) -> bool:
        """Whether it is neither what is published nor what is pinned, and so may be our fault."""
        if isinstance(self.computed, float) and math.isnan(self.computed):
            return True
        if self.pinned is None:
            return self.status == "differs" and not self.searched
        drift = (
            0 if isinstance(self.pinned, str) else DRIFT * (1 if self.date else abs(self.pinned))
        )
        return not _within(
            self.computed, self.pinned, max(drift, self.tolerance / 10, self.scatter)
        )

    @property
    def cause(self) -> Cause | None:
        if self.status != "differs":
            return None
        if self.failed or not self.reason:
            return "unexplained"
        return "shown" if self.shown else "suspected"

    @property
    def remark(self) -> str:
        """What is known of any difference, then the note."""
        openings = {"shown": "", "suspected": "Suspected, not shown: "}
        reason = "Unexplained." if self.cause else ""
        if self.cause in openings:
            reason = f"{openings[self.cause]}{self.reason.rstrip('.')}."
        moved = f"It used to be {self.pinned}." if self.failed and self.pinned is not None else ""
        return " ".join(filter(None, [reason, moved, self.note]))


def _within(ours: Value, other: Value, tolerance: float) -> bool:
    if ours is None or other is None or isinstance(ours, str) or isinstance(other, str):
        return ours == other
    # The slack only absorbs binary rounding, as in 0.52 − 0.50 > 0.02.
    return bool(abs(ours - other) <= tolerance * (1 + 1e-9))


def last_digit(printed: str) -> float:
    """One unit in the last place of a number as printed: 0.01 for "0.50"."""
    return 10.0 ** -len(printed.partition(".")[2])


def carried(printed: str, rounding: float) -> float:
    """The tolerance of a number whose printed inputs can move it by `rounding`."""
    return float(f"{last_digit(printed) / 2 + rounding:.2g}")


def without_data(rows: Iterable[Check]) -> list[Check]:
    return [replace(row, from_data=False) for row in rows]


@dataclass(frozen=True)
class Conclusion:
    """One thing that a paper concludes, and how it fares on the records that we have."""

    claim: str
    holds: bool | None
    """None if it cannot be tested."""
    evidence: str

    @property
    def verdict(self) -> Verdict:
        return "cannot be tested" if self.holds is None else "holds" if self.holds else "fails"


def matching(rows: Iterable[Check], *parts: str) -> tuple[int, int]:
    """Of the rows whose items hold any of these words: how many match, and how many there are."""
    found = [row.status == "matches" for row in rows if any(part in row.item for part in parts)]
    assert found, parts
    return sum(found), len(found)


def all_match(rows: Iterable[Check], *parts: str) -> bool:
    matches, count = matching(rows, *parts)
    return matches == count


@dataclass(frozen=True)
class Findings:
    rows: Sequence[Check]
    figures: Sequence[Figure] = ()
    """The paper's plots, redrawn; each title opens with its number, as in "Fig. 2: ..."."""
    summary: str = ""
    """A short paragraph on how it was recomputed."""
    conclusions: Sequence[Conclusion] = ()


def yes(claim: object) -> str:
    return "yes" if claim else "no"


def numbered(number: str, *figures: Figure | None) -> list[Figure]:
    return [replace(each, title=f"Fig. {number}: {each.title}") for each in figures if each]


def time_plot(title: str, time: Floats, series: Mapping[str, Floats], unit: str) -> Figure:
    layers = [Layer("line", time, y, name, i) for i, (name, y) in enumerate(series.items())]
    return Figure(title, layers, Axis("year"), Axis(unit))
