"""A published figure beside ours, and a paper as a list of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from trapline.engine.core.work import Progress
from trapline.tui.report.content import Figure

Status = Literal["matches", "differs", "no data"]
Value = float | str | None
"""A number, or a finding in a word or two, such as "clockwise"."""


@dataclass(frozen=True)
class Row:
    item: str
    """Where it is printed and what it is, as in "Table 3: lynx amplitude"."""
    published: Value
    computed: Value
    """None when the records to compute it are not to be had; `note` says which."""
    tolerance: float = 0.0
    """The greatest difference that matches. Words must be equal."""
    note: str = ""
    """Shown whatever the status."""
    command: str = ""
    """The command that opens its analysis, as in "trapline cycle furs --period 9.63"."""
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
    rows: Sequence[Row]
    figures: Sequence[Figure] = ()
    """The paper's plots, redrawn; each title opens with its number, as in "Fig. 2: ..."."""
    summary: str = ""
    """A short paragraph on what is and is not reproduced."""


@dataclass(frozen=True)
class Paper:
    key: str
    citation: str
    compute: Callable[[Progress], Findings]
