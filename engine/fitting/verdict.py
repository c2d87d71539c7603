"""The verdict on a fit, in plain words: the lowest error is not always the best model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from trapline.engine.core.errors import listed
from trapline.engine.core.spelling import spell
from trapline.engine.fitting.chaos import chaos, chaos_sentences
from trapline.engine.fitting.limits import NUDGE, Limits, limits
from trapline.engine.fitting.linear import LinearFit
from trapline.engine.fitting.noisy import noisy_outlook, ridge_sentences
from trapline.engine.fitting.rhythm import (
    Rhythm,
    counts_fade,
    may_follow_noise,
    outlasts_counts,
    rhythm,
)
from trapline.engine.fitting.signs import sign_notes
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.inputs import held_notes
from trapline.engine.problem.fate import RUN_ON, Fate, fate_of, later_times, run_on
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.simulation import Simulation

NO_BETTER, HARDLY_BETTER = 0.999, 0.95
"""Shares of the error of a level line through each series."""
OUTLASTS = (
    "The counts' later swings are much smaller than their first, and the fit's are not. That may "
    "be chance, or the model may lack something that damps them."
)
FOLLOWS_NOISE = (
    "It rises and falls, but the counts show no clear cycle, so it may be following noise."
)


@dataclass(frozen=True)
class Verdict:
    """How far to trust a fit.

    Attributes:
        sustained: Whether the model keeps cycling beyond the data; with noise, in random runs.
        fate: What it does beyond the data, without any noise.
        same_turn: Whether the fit turns the same way as the data; None unless both make a loop.
        period, data_period: The length of the model's cycle and of the data's, if the data cycle.
        same_period: Whether the two are close.
        on_bounds: Values that sit on a bound, or would fit as well there, with that bound.
        idle: Values that have no effect on the error.
        fragile: Values that cannot be rounded to four figures without spoiling the fit.
        sentences: All of this in words.
        beats_mean: Whether it fits clearly better than a level line through each series.
        rules: Those of the sentences that say how a rule of the language decided the result.
        chaotic: Whether small differences between its runs keep growing.
        lyapunov: The rate at which they do, if it is chaotic: its largest Lyapunov exponent.
        groups: In a fit by group, each group's own verdict.
        undetermined: Values that changes in others make up for, besides those that scale together.
        counts_fade: Whether its cycle dies away and the counts' swings shrink too.
        outlasts_counts: Whether the counts' swings shrink far more than its own do.
        input_ends: Whether an input was held at its last value, so that `fate` tells little.
        may_follow_noise: Whether it rises and falls, loosely fitting counts with no clear cycle.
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
    beats_mean: bool = True
    rules: tuple[str, ...] = ()
    chaotic: bool = False
    lyapunov: float | None = None
    groups: "dict[str, Verdict]" = field(default_factory=dict)
    undetermined: tuple[str, ...] = ()
    counts_fade: bool = False
    outlasts_counts: bool = False
    input_ends: bool = False
    may_follow_noise: bool = False


def judge(
    problem: Problem,
    simulation: Simulation,
    linear: LinearFit | None,
    scalings: list[dict[str, float]],
    guess: Model,
    *,
    at_minimum: bool,
) -> Verdict:
    """The verdict on the problem's model, as it stands, of which `simulation` is the run.

    Only `at_minimum` can a lower error with another sign be put down to the sign.
    """
    later = run_on(problem, simulation.curve)
    future, chaotic = fate_of(problem, later), chaos(problem, later)
    cycle = rhythm(problem, simulation, future.repeat)
    values, rules = limits_and_rules(simulation, linear, guess, at_minimum=at_minimum)
    poor = _against_the_mean(problem, simulation.error or 0.0)
    held = held_notes(problem.model, problem.t0 + later_times(problem, 1)[0])
    fade = outlasts = False
    if cycle.period and cycle.data_period and not problem.model.noisy:
        damped = future.kind in ("fades", "settles")
        fade = damped and counts_fade(problem, simulation, cycle.data_period)
        outlasts = not damped and outlasts_counts(problem, simulation, cycle.data_period)
    should_cycle = bool(cycle.data_period) and not held and not fade
    loose = not (cycle.data_period or poor) and may_follow_noise(problem, simulation)
    outlook = [FOLLOWS_NOISE] if loose else []
    outlook += chaos_sentences(problem, simulation, chaotic) if chaotic else []
    outlook.append(_fate_sentence(problem, future, should_cycle, bool(chaotic)))
    if fade:
        outlook.append("The counts' own swings shrink too.")
    if outlasts:
        outlook.append(OUTLASTS)
    if should_cycle and future.kind != "cycles" and not chaotic and can_be_sustained(problem):
        outlook.append(
            f"A fit that keeps cycling can be looked for with {spell('sustained', True)}."
        )
    timing, sustained = (
        _rhythm_sentences(problem, cycle, future.repeat, bool(chaotic)),
        future.kind == "cycles",
    )
    if problem.model.noisy:
        period, outlook = noisy_outlook(problem, future, cycle, chaotic=bool(chaotic))
        cycle, timing, sustained = Rhythm(period, cycle.data_period), iter(()), period is not None
        rules += ridge_sentences(linear) if linear else []
    outlook += held
    sentences = (
        *dict.fromkeys([poor, *rules, *outlook] if poor else [*outlook, *rules]),
        *timing,
        *value_sentences(problem, values, scalings, chaotic=bool(chaotic)),
    )
    return Verdict(
        sustained,
        future,
        cycle.same_turn,
        cycle.period,
        cycle.data_period,
        cycle.same_period,
        values.on_bounds,
        values.idle,
        values.fragile,
        sentences,
        not poor,
        tuple(rules),
        bool(chaotic),
        chaotic.exponent if chaotic else None,
        counts_fade=fade,
        outlasts_counts=outlasts,
        input_ends=bool(held),
        may_follow_noise=loose,
    )


def limits_and_rules(
    simulation: Simulation, linear: LinearFit | None, guess: Model, *, at_minimum: bool
) -> tuple[Limits, list[str]]:
    """The values at their limits, and the sentences for `Verdict.rules`."""
    values, rules = limits(linear) if linear else Limits(), list(simulation.warnings)
    if linear and at_minimum and linear.problem.model.free:
        at_zero = [name for name, bound in values.on_bounds.items() if bound == 0]
        rules += sign_notes(linear, values.on_bounds, at_zero, guess)
    return values, rules


def with_undetermined(verdict: Verdict, model: Model, names: list[str]) -> Verdict:
    """The verdict, told of values that have no standard error for no reason that it has given."""
    if not names:
        return verdict
    sentence = (
        f"The counts do not determine {listed(names, 8)}: changes in other values make up for "
        f"{'them' if names[1:] else 'it'}. What follows from {'them' if names[1:] else 'it'}"
        f"{', such as a derived term,' if model.derived else ''} may be arbitrary too."
    )
    return replace(verdict, sentences=(*verdict.sentences, sentence), undetermined=tuple(names))


def _against_the_mean(problem: Problem, error: float) -> str | None:
    level = problem.error_of_the_mean
    if error < HARDLY_BETTER * level:
        return None
    how = "hardly" if error < NO_BETTER * level else "no"
    return f"It fits {how} better than the mean of the counts, whose error is {level:.5g}."


def can_be_sustained(problem: Problem) -> bool:
    """Whether the search among fits that keep cycling takes this problem, and could succeed."""
    if problem.grouping or problem.model.noisy:
        return False
    system = problem.system
    return system.size > 1 or system.uses_time or system.kind != "smooth"


def _fate_sentence(problem: Problem, future: Fate, data_cycle: bool, chaotic: bool) -> str:
    """Leaving the range of the counts is an alarm only if those cycle: an outbreak should end."""
    record, name = problem.record, future.series
    window = record.time[-1] - record.time[0]
    if future.kind == "cycles":
        does = "swinging irregularly" if chaotic else "cycling"
        every = ""
        if future.repeat:
            every = f", and comes to repeat every {record.duration(future.repeat)}"
        length = RUN_ON * window
        if step := problem.model.step:
            length = step * (length // step)
        return f"It keeps {does} for {record.duration(length)} beyond the data{every}."
    if future.time is None:
        return _staying_sentence(future, data_cycle, chaotic)
    when = f"{future.time:.{max(0, 2 - math.ceil(math.log10(window or problem.span)))}f}"
    when = when if record.time_unit == "year" else f"time {when}"
    if future.kind == "breaks down":
        return f"It breaks down beyond the data: the equations cannot be solved past {when}."
    how = "below a thousandth of" if future.kind == "collapses" else "over three times"
    reach = f"{how} its largest count"
    if future.kind == "collapses" and np.nanmin(record.series[str(name)]) < 0:
        reach = "far below its least count"
    if future.returns:
        return f"Beyond the data, {name} is {reach} by {when}, and later comes back."
    if data_cycle:
        return f"It {future.kind} beyond the data: by {when}, {name} is {reach}."
    return f"Beyond the data, {name} is {reach} by {when}."


def _staying_sentence(future: Fate, data_cycle: bool, chaotic: bool) -> str:
    low, high = future.low or 0.0, future.high or 0.0
    digits = next((n for n in range(3, 9) if f"{low:.{n}g}" != f"{high:.{n}g}"), 3)
    ends = " and ".join(f"{float(f'{end:.{digits}g}'):.10g}" for end in (low, high))
    does = {
        "settles": f"settles to a steady level of {float(f'{high:.3g}'):.10g}",
        "drifts": "drifts",
        "fades": f"swings less and less, in the end between {ends}",
        "swings": f"keeps up only a small cycle, between {ends}",
    }[future.kind]
    if chaotic and future.kind in ("fades", "swings"):
        does = f"swings irregularly, in the end between {ends}"
    if future.cycling:
        return f"Beyond the data, {future.series} {does}, while {future.cycling[0]} keeps cycling."
    if data_cycle and future.kind in ("settles", "drifts"):
        return f"It does not keep cycling: beyond the data, {future.series} {does}."
    return f"Beyond the data, {future.series} {does}."


def _rhythm_sentences(
    problem: Problem, cycle: Rhythm, repeat: float | None, chaotic: bool
) -> Iterator[str]:
    if cycle.same_turn:
        yield f"It turns {cycle.turn}, as the data do."
    elif cycle.same_turn is not None:
        yield f"It turns {cycle.turn}, but the data turn {cycle.data_turn}."
    if not cycle.data_period:
        return
    theirs = problem.record.duration(cycle.data_period)
    if cycle.period:
        likeness = "close to" if cycle.same_period else "unlike"
        ours = problem.record.duration(cycle.period)
        uneven = chaotic or (repeat or 0) > 1.5 * cycle.period
        what = "Its swings come about every" if uneven else "Its period is"
        yield f"{what} {ours}, {likeness} the data's {theirs}."
    else:
        yield f"It does not follow the data's cycle of {theirs}."


def fragile_meaning(chaotic: bool) -> str:
    if chaotic:
        return "That is usual under chaos, where one run says little of the next."
    return (
        "Values tuned so finely are unlikely to describe a real population, unless it is chaotic."
    )


def value_sentences(
    problem: Problem, values: Limits, scalings: list[dict[str, float]], *, chaotic: bool
) -> Iterator[str]:
    model = problem.model

    def place(name: str, bound: float) -> str:
        if math.isinf(bound):
            return f"{name} (without limit)"
        return (
            f"{name} ({bound:g}{'' if model.parameters[name].bounds else ', as it keeps its sign'})"
        )

    if values.fragile:
        yield (
            f"It is balanced on a knife edge: a change of {NUDGE:.2%} in {values.fragile[0]} "
            f"spoils the fit. {fragile_meaning(chaotic)}"
        )
    if values.on_bounds:
        places = ", ".join(place(*each) for each in values.on_bounds.items())
        yield f"At its bound, or fitting as well there: {places}."
    if values.idle:
        yield f"The error does not depend on {', '.join(values.idle)}."
    for powers in scalings:
        names = list(powers)
        if len(names) == 2 and sum(powers.values()) == 0:
            yield f"Of {names[0]} and {names[1]}, only the product is determined."
        elif len(names) > 1:
            yield f"{', '.join(names)} are determined only in combination."
    if len(model.free) >= problem.counts.size:
        yield (
            f"With {len(model.free)} free values and only {problem.counts.size} counts, a close "
            "fit proves nothing. Fix some values, or use more data."
        )
