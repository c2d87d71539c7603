"""What Deng (2018) prints, and the forms of row that recur in comparing with it."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from trapline.engine.search.results import DECIDED
from trapline.engine.stats.chirality import Chirality
from trapline.tui.papers.checks import Check, last_digit

PRINTED = tomllib.loads(Path(__file__).with_name("deng2018.toml").read_text(encoding="utf-8"))
YEARS = (1875, 1903)
LEIGH = "leigh --years 1875:1903"
ODUM = "odum --years 1875:1903"
CW, CCW = "clockwise", "counter-clockwise"

HALVED = "The printed error is half of what the paper's own formula gives, to within 2%."
ROUNDED = "Table 3 is printed too roughly to be rerun, with one digit for some values"


def error_rows(
    item: str, printed: str, error: float, command: str, reason: str = "", shown: bool = False
) -> Iterator[Check]:
    """The formula's error beside the printed one, and then its half."""
    value, digit = float(printed), last_digit(printed)
    halved = abs(error / 2 - value) <= 0.02 * value
    whole = HALVED if halved else reason
    yield Check(f"{item}, E", value, error, command, digit, reason=whole, shown=halved or shown)
    yield Check(f"{item}, E/2", value, error / 2, command, digit, reason=reason, shown=shown)


def average_turn(chirality: Chirality | None) -> str:
    return chirality.direction if chirality else "none"


def turn(chirality: Chirality | None) -> str:
    """The direction, or "mixed" where the turns one way all but cancel those the other."""
    if chirality is None:
        return "none"
    decided = abs(np.nansum(chirality.points)) >= DECIDED * np.nansum(np.abs(chirality.points))
    return chirality.direction if decided else "mixed"


def settings(values: Mapping[str, float]) -> str:
    return " ".join(f"--set {name}={value:.9g}" for name, value in values.items())
