"""The verdict on a fit by group: each group's own, and then that on the values."""

from collections.abc import Iterator
from dataclasses import replace

from trapline.engine.core.errors import listed
from trapline.engine.core.spelling import spell
from trapline.engine.fitting.linear import LinearFit
from trapline.engine.fitting.verdict import Verdict, judge, limits_and_rules, value_sentences
from trapline.engine.models.model import Model
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.simulation import Simulation

MOST_NAMED = 6


def judge_groups(
    problem: Problem,
    simulation: Simulation,
    linear: LinearFit | None,
    scalings: list[dict[str, float]],
    guess: Model,
    *,
    at_minimum: bool,
) -> Verdict:
    """As `judge`. The fate and the periods are those of the first group with a fault, if any."""
    each = {}
    for name, part in problem.parts.items():
        held = part.holding(part.model.free)
        run = replace(simulation.groups[name], warnings=())
        own = judge(held, run, None, [], held.model, at_minimum=False)
        # That search does not take groups.
        advice = spell("sustained", True)
        each[name] = replace(own, sentences=tuple(s for s in own.sentences if advice not in s))
    values, rules = limits_and_rules(simulation, linear, guess, at_minimum=at_minimum)
    turns = [own.same_turn for own in each.values() if own.same_turn is not None]
    chaotic = any(own.chaotic for own in each.values())
    on_values = value_sentences(problem, values, scalings, chaotic=chaotic)
    return replace(
        max(each.values(), key=_faults),
        sustained=all(own.sustained for own in each.values()),
        same_turn=all(turns) if turns else None,
        on_bounds=values.on_bounds,
        idle=values.idle,
        fragile=values.fragile,
        sentences=(*_summary(each), *rules, *on_values),
        beats_mean=all(own.beats_mean for own in each.values()),
        rules=tuple(rules),
        chaotic=chaotic,
        may_follow_noise=any(own.may_follow_noise for own in each.values()),
        groups=each,
    )


def _should_cycle(own: Verdict) -> bool:
    """Whether it stops cycling, though nothing in the counts or their inputs suggests that."""
    return bool(own.data_period) and not (own.sustained or own.counts_fade or own.input_ends)


def _faults(own: Verdict) -> tuple[bool, ...]:
    cycles = bool(own.data_period)
    return _should_cycle(own), cycles and not own.same_period, cycles, not own.sustained


def _summary(each: dict[str, Verdict]) -> Iterator[str]:
    def where(names: list[str]) -> str:
        return "every group" if len(names) == len(each) else listed(names, MOST_NAMED)

    poor = [name for name, own in each.items() if not own.beats_mean]
    yield (
        f"It fits little or no better than the mean of the counts in {where(poor)}."
        if poor
        else "It fits better than the mean of the counts in every group."
    )
    if chaotic := [name for name, own in each.items() if own.chaotic]:
        yield f"It is chaotic in {where(chaotic)}: small differences between its runs keep growing."
    cycling = {name: own for name, own in each.items() if own.data_period}
    faults = {
        "The counts cycle, but the fit does not keep cycling beyond the data": [
            name for name, own in cycling.items() if _should_cycle(own)
        ],
        "It rises and falls, but the counts show no clear cycle,": [
            name for name, own in each.items() if own.may_follow_noise
        ],
        "It misses the period of the counts": [
            n for n, own in cycling.items() if not own.same_period
        ],
        "It turns the other way from the counts": [
            name for name, own in cycling.items() if own.same_turn is False
        ],
    }
    yield from (f"{words} in {where(names)}." for words, names in faults.items() if names)
