"""The values that a lesson can name: paths into the screen's state and into reports' JSON."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from trapline.data.storage.json_values import to_json_value
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses import NAMES
from trapline.tui.analyses.simulate.report import run_data
from trapline.tui.report.content import Report
from trapline.tui.state.plots.averages import averages

ROOTS = ("live", "start", "screen", "kept", "key", "answer", *NAMES)
Lookup = Callable[[str], object]
"""What lies under one of the roots; None while there is nothing there."""


@dataclass(frozen=True)
class Reference:
    """A path such as `cycle.series.lynx.amplitude`."""

    root: str
    steps: tuple[str, ...]
    optional: bool = False
    """Whether it may come to exist only through what the learner does."""

    def __str__(self) -> str:
        return ".".join([self.root, *self.steps])

    def value(self, lookup: Lookup) -> object:
        """None if it is not there."""
        try:
            return self.checked(lookup)
        except InputError:
            return None

    def checked(self, lookup: Lookup) -> object:
        """None if it is not known yet; InputError if the path leads nowhere."""
        found = lookup(self.root)
        for depth, step in enumerate(self.steps):
            if found is None:
                break
            found = _child(found, step, ".".join([self.root, *self.steps[:depth]]))
        return found


def reference(text: str) -> Reference:
    text = text.strip()
    root, *steps = text.removesuffix("?").split(".")
    if root not in ROOTS:
        raise unknown("source of values", root, ROOTS)
    if not steps or not all(steps):
        raise InputError(f"'{text}' is not a whole path. Write one such as live.error.")
    return Reference(root, tuple(steps), text.endswith("?"))


def _child(holder: object, step: str, place: str) -> object:
    if isinstance(holder, Mapping):
        if step not in holder:
            raise unknown(f"value in {place}", step, holder)
        return holder[step]
    if not isinstance(holder, list):
        raise InputError(f"{place} is a single value, so it has no '{step}'.")
    if not re.fullmatch(r"-?[0-9]{1,9}", step) or not -len(holder) <= int(step) < len(holder):
        raise InputError(f"{place} is a list of {len(holder)}, numbered from 0, with no '{step}'.")
    return holder[int(step)]


def report_values(report: Report) -> dict[str, object]:
    return {**to_json_value(report.data), "sentence": report.lead}


def simulation_values(simulation: Simulation | None) -> object:
    if simulation is None:
        return None
    turns = vars(simulation.chirality).items()
    drawn = {
        "average": averages(simulation),
        "highest": {name: np.max(values) for name, values in simulation.curve.observed.items()},
        "turn": {name: each and each.mean / each.largest for name, each in turns},
    }
    return to_json_value(run_data(simulation) | drawn)
