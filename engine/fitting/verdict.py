"""The verdict on a fit, in plain words: the lowest error is not always the best model."""

import math
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Parameter
from trapline.engine.models.scalings import silent_scalings
from trapline.engine.problem.fate import RUN_ON, Fate, fate
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.simulation import Simulation
from trapline.engine.problem.space import Space
from trapline.engine.solve.solutions import Solutions
from trapline.engine.solve.system import system_of
from trapline.engine.stats.periodogram import periodogram

SAME_PERIOD = 0.1
NUDGE = 1e-4
FAR = 1e10
"""A factor that stands for "all the way", towards zero or towards infinity."""


@dataclass(frozen=True)
class Verdict:
    """How far to trust a fit.

    Attributes:
        sustained: Whether the model keeps cycling beyond the data.
        fate: What it does beyond the data.
        same_turn: Whether the fit turns the same way as the data; None with one series.
        period, data_period: The length of the model's cycle and of the data's, if they have one.
        same_period: Whether the two are close.
        on_bounds: Values that sit on a bound, or would fit as well there, with that bound.
        idle: Values that have no effect on the error.
        fragile: Values that cannot be rounded to four figures without spoiling the fit.
        sentences: All of this in words.
    """

    sustained: bool
    fate: Fate
    same_turn: bool | None
    period: float | None
    data_period: float | None
    same_period: bool | None
    on_bounds: dict[str, float]
    idle: tuple[str, ...]
    fragile: tuple[str, ...]
    sentences: tuple[str, ...]


def judge(problem: Problem, simulation: Simulation) -> Verdict:
    """The verdict on the problem's model, as it stands, of which `simulation` is the run."""
    future = fate(problem)
    data, fitted = simulation.chirality.data, simulation.chirality.observed
    same_turn = data.direction == fitted.direction if data and fitted else None
    period, data_period = _periods(problem, simulation)
    same_period = (
        abs(math.log(period / data_period)) <= SAME_PERIOD if period and data_period else None
    )
    on_bounds, idle, fragile = _limits(problem, simulation.error or 0.0)
    sentences = [_fate_sentence(problem, future)]
    if data and fitted:
        sentences.append(
            f"It turns {fitted.direction}, as the data do."
            if same_turn
            else f"It turns {fitted.direction}, but the data turn {data.direction}."
        )
    if period and data_period:
        ours, theirs = map(problem.record.duration, (period, data_period))
        sentences.append(
            f"Its period is {ours}, {'close to' if same_period else 'unlike'} the data's {theirs}."
        )
    if fragile:
        sentences.append(
            f"It is balanced on a knife edge: a change of {NUDGE:.2%} in {fragile[0]} spoils the "
            "fit. Values tuned so finely are unlikely to describe a real population."
        )
    sentences += _value_sentences(problem, on_bounds, idle)
    return Verdict(
        future.kind == "cycles",
        future,
        same_turn,
        period,
        data_period,
        same_period,
        on_bounds,
        idle,
        fragile,
        tuple(sentences),
    )


def _fate_sentence(problem: Problem, future: Fate) -> str:
    record = problem.record
    window = record.time[-1] - record.time[0]
    if future.kind == "cycles":
        return f"It keeps cycling for {record.duration(RUN_ON * window)} beyond the data."
    if future.time is None:
        does = "settles to a steady level" if future.kind == "settles" else "only drifts"
        return f"It does not keep cycling: beyond the data, {future.series} {does}."
    when = f"{future.time:.0f}" if window > 10 else f"{future.time:.4g}"
    when = when if record.time_unit == "year" else f"time {when}"
    if future.kind == "breaks down":
        return f"It breaks down beyond the data: the equations cannot be solved past {when}."
    how = "below a thousandth of" if future.kind == "collapses" else "over three times"
    return (
        f"It {future.kind} beyond the data: by {when}, {future.series} is {how} its largest count."
    )


def _periods(problem: Problem, simulation: Simulation) -> tuple[float | None, float | None]:
    """The fit's period and the data's, at the same times, in the series with the clearest cycle."""
    if not problem.cycle:
        return None, None
    name, peak = problem.cycle
    fitted = np.where(np.isfinite(problem.record.series[name]), simulation.observed[name], np.nan)
    return periodogram(problem.record.time, fitted).peak, peak


def _ends(parameter: Parameter) -> tuple[float, float]:
    return parameter.bounds or (0.0, math.copysign(math.inf, parameter.value))


def _pushed(problem: Problem) -> Floats:
    """The rise in error with each free value at each end of its range, then nudged each way."""
    model, rows = problem.model, Space(problem.model).rows
    parameters = np.repeat(model.vector[:, None], 4 * rows.size + 1, axis=1)
    for place, (row, name) in enumerate(zip(rows, model.free, strict=True)):
        p = model.parameters[name]
        far = FAR * (abs(p.value) or 1)
        ends = np.clip(_ends(p), -far, far) if p.bounds else (p.value / FAR, p.value * FAR)
        parameters[row, 4 * place : 4 * place + 4] = (
            *ends,
            p.value * (1 - NUDGE),
            p.value * (1 + NUDGE),
        )
    system = system_of(model)
    step_counts = Solutions(system, parameters[:, -1:], problem.times, 1e-6).step_counts[0]
    budget = 3 * step_counts + 100
    errors = problem.errors(Solutions(system, parameters, problem.times, 1e-6, budget).observed)
    with np.errstate(invalid="ignore"):
        rises: Floats = errors[:-1] - errors[-1]
    return rises.reshape(-1, 4)


def _limits(
    problem: Problem, error: float
) -> tuple[dict[str, float], tuple[str, ...], tuple[str, ...]]:
    """The values on a bound, those with no effect, and those with far too much."""
    rises = dict(zip(problem.model.free, _pushed(problem), strict=True))
    flat = {name: rise[:2] <= 1e-4 * error + 1e-5 * problem.scale for name, rise in rises.items()}
    on_bounds = {
        name: _ends(problem.model.parameters[name])[int(sides[1])]
        for name, sides in flat.items()
        if sides.sum() == 1
    }
    idle = tuple(name for name, sides in flat.items() if sides.all())
    spoilt = 0.1 * error + 0.02 * problem.scale
    return on_bounds, idle, tuple(name for name, rise in rises.items() if rise[2:].max() > spoilt)


def _value_sentences(
    problem: Problem, on_bounds: dict[str, float], idle: tuple[str, ...]
) -> list[str]:
    model, sentences = problem.model, []
    if on_bounds:
        places = ", ".join(
            f"{name} ({bound:g})" if math.isfinite(bound) else f"{name} (without limit)"
            for name, bound in on_bounds.items()
        )
        sentences.append(f"At its bound, or fitting as well there: {places}.")
    if idle:
        sentences.append(f"The error does not depend on {', '.join(idle)}.")
    for scaling in silent_scalings(model, problem.observations)[:, len(model.states) :]:
        names = [name for name, power in zip(model.parameters, scaling, strict=True) if power]
        if len(names) == 2 and scaling.sum() == 0:
            sentences.append(f"Of {names[0]} and {names[1]}, only the product is determined.")
        elif len(names) > 1:
            sentences.append(f"{', '.join(names)} are determined only in combination.")
    if len(model.free) >= problem.counts.size:
        sentences.append(
            f"With {len(model.free)} free values and only {problem.counts.size} counts, a close "
            "fit proves nothing. Fix some values, or use more data."
        )
    return sentences
