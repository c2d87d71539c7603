"""The default search for a model with a ~: rounds of starts, each a batch of scoring steps.

Without process noise the likelihood has the valleys of a plain fit, so the plain search goes first
and its winner is the first start. With it, each count is predicted from those before, which
smooths the valleys away: a few starts from near and far usually agree. A map's thresholds have no
derivative, so they are scanned.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.errors import InputError, WorkError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Arrays, Runner, Stage
from trapline.engine.models.chance import noise_values, thresholds
from trapline.engine.problem.likelihood import likelihood_errors, scoring_of
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.auto import auto_search
from trapline.engine.search.descent import Descent
from trapline.engine.search.groups import grouped_search
from trapline.engine.search.guesses.starts import balanced, in_data_units, spread
from trapline.engine.search.results import MultistartResults, piece_result
from trapline.engine.search.steps import SearchOptions, Step, out_of_steps, stalled
from trapline.engine.search.thresholds import candidates, scanned

VERSION = 1
BATCH, ENOUGH, MOST_ROUNDS = 16, 3, 4
STAGES = ((1.0, 8), (0.5, 8), (0.25, 14))
"""Each stage's share of the starts, and its steps."""
SAME = 0.1
"""Log-likelihoods this close are one optimum's."""


@dataclass(frozen=True)
class Starts:
    """A piece of work. Its starts are drawn round the problem's values."""

    problem: Problem
    seed: tuple[int, ...]
    size: int
    iterations: int | None
    seeded: bool


def likelihood_search(
    begun: MultistartResults, options: SearchOptions, runner: Runner
) -> Iterator[Step]:
    problem, results = begun.problem, begun
    noisy, plain = problem.model.noisy, _plain(problem)
    if options.sustained and noisy:
        raise InputError(
            f"{spell('sustained')} is for models without process noise: noise can keep a cycle "
            "going by itself. Leave it out."
        )
    guess = plain if problem.grouping else in_data_units(plain)
    centre, wanted = problem.with_values(guess.model.values), options.starts
    why: str | None = None
    for number in range(1 if wanted or options.iterations else MOST_ROUNDS):
        # Rates with noise fall back on the plain search only if their first starts disagree.
        plain_now = (number == 1 and not problem.model.step) if noisy else number == 0
        if plain.model.free and plain_now:
            least = results.best
            for step in _plain_steps(problem, plain, options, runner):
                centre, why = problem.with_values(step.values), step.stop
                if step.error < least:
                    least = step.error
                    yield replace(step, stop=None)
        if options.sustained:
            # Only the noise may move now, or the fit might stop cycling.
            centre = centre.holding(plain.model.free)
        count = wanted or (BATCH if noisy or number else BATCH // 2)
        pieces = [
            Starts(
                centre,
                (options.seed, number, done),
                min(BATCH, count - done),
                options.iterations,
                not done and number < 2,
            )
            for done in range(0, count, BATCH)
        ]
        stage = Stage(
            f"likelihood{number}",
            VERSION,
            problem.key,
            {**options.key, "centre": centre.model.vector},
        )
        for outcome in runner(stage, _descend, pieces):
            shown = results.joined(outcome.arrays, outcome.finished)
            results = shown if outcome.finished else results
            share = results.starts / (wanted or results.starts + BATCH)
            yield shown.step(f"round {number + 1}, {shown.starts:,} starts", 0.5 + 0.4 * share)
        if _agreed(results) >= ENOUGH and (results.explains or number):
            break
    stuck, agreed = False, _agreed(results)
    if math.isfinite(results.best):
        best = centre.with_values(
            dict(zip(problem.model.parameters, results.parameters[:, 0], strict=True))
        )
        stage = Stage(
            "likelihood-polish", VERSION, problem.key, {**options.key, "centre": best.model.vector}
        )
        before = results
        for outcome in runner(stage, _polish, [(best, options.iterations or 200)]):
            results, stuck = (
                before.polished(outcome.arrays, outcome.finished),
                "stalled" in outcome.arrays,
            )
            yield results.step("polishing the best", 0.95)
    if why and not noisy:
        # Starts round the plain search's winner are no evidence that it is the best.
        why = f"They began from a plain search under the {plain.loss} loss. {why}"
    elif agreed > 1:
        why = "Several starts reached the same likelihood."
    else:
        more = f"try more {spell('starts')}"
        why = f"No other start reached this likelihood, so a better fit may exist: {more}."
    if not results.converged:
        why += f" {stalled(auto=True) if stuck else out_of_steps()}"
    yield results.step("done", 1.0, why)


def _plain(problem: Problem) -> Problem:
    """The run without noise, under the loss that is most like the model's own."""
    counting, process = noise_values(problem.model)
    if grouping := problem.grouping:
        parts = {name: replace(part, scoring=None) for name, part in grouping.parts.items()}
        problem = replace(problem, grouping=replace(grouping, parts=parts))
    return replace(problem.holding(counting + process), scoring=None)


def _plain_steps(
    problem: Problem, plain: Problem, options: SearchOptions, runner: Runner
) -> Iterator[Step]:
    """Each with the likelihood's error, as it stands with the noise as it was guessed."""
    shown = Step(0, math.inf, problem.model.values, "starting")
    try:
        search = grouped_search if plain.grouping else auto_search
        for step in search(MultistartResults.empty(plain), options, runner):
            if math.isfinite(step.error) and step.values != shown.values:
                moved = problem.with_values(step.values)
                error = float(likelihood_errors(moved, moved.model.vector[:, None])[0])
                shown = Step(
                    0, error, step.values, f"finding a start: {step.doing}", step.share / 2
                )
            yield replace(shown, stop=step.stop)
    except WorkError:
        if options.sustained:
            raise


def _agreed(results: MultistartResults) -> int:
    scoring = scoring_of(results.problem)
    logs = np.array([scoring.loglik(error) for error in results.errors.tolist()])
    return int(np.count_nonzero(logs > logs.max(initial=-np.inf) - SAME))


def _descend(piece: Starts) -> Iterator[Arrays]:
    problem, random = piece.problem, np.random.default_rng(piece.seed)
    space, own = Space(problem.model), problem.model.vector
    centres = [(own, 0.3), (own, 1.0)]
    if problem.model.noisy:
        centres.append((balanced(problem, problem.model.step or problem.period / 6), 0.7))
    shares = np.array_split(np.arange(piece.size), len(centres))
    draws = [
        spread(space, *each, random, share.size)
        for each, share in zip(centres, shares, strict=True)
    ]
    points, far = np.vstack(draws), (np.arange(piece.size) >= shares[0].size).astype(float)
    if piece.seeded:
        points[0] = space.centre
    for name in thresholds(problem.model):
        # All the starts share it, so that they can agree on the rest before it is scanned.
        values, parameters = candidates(problem, name), space.parameters(points)
        row = list(problem.model.parameters).index(name)
        parameters[row] = np.clip(own[row], *np.quantile(values, [0.1, 0.9]))
        points = space.point(parameters)
    descent = Descent(Objective(problem, space, 1e-5), points, gain=1e-5, left=1e-6, damping=0.1)
    lanes, errors, taken = np.arange(piece.size), np.sqrt(descent.costs), 0
    yield piece_result(space.parameters(points), errors.copy(), piece.size, 0, False, far)
    for share, steps in STAGES:
        keep = np.argsort(descent.costs, kind="stable")[: max(ENOUGH, round(share * piece.size))]
        descent.keep(keep)
        lanes = lanes[keep]
        for _ in range(steps):
            if descent.settled.all() or taken == piece.iterations:
                break
            descent.step()
            points[lanes], errors[lanes], taken = descent.points, np.sqrt(descent.costs), taken + 1
            yield piece_result(
                space.parameters(points), errors.copy(), piece.size, taken, False, far
            )


def _polish(piece: tuple[Problem, int]) -> Iterator[Arrays]:
    """The solver's step is chosen again here, to suit the best values."""
    problem, steps = piece
    names = thresholds(problem.model)
    for name in names * min(len(names), 2):
        problem = scanned(problem, name)
    space = Space(problem.model)
    descent = Descent(
        Objective(problem, space, 1e-7), space.centre[None], gain=1e-7, left=1e-8, damping=0.01
    )
    for taken in range(steps + 1):
        done, parameters = bool(descent.settled[0]), space.parameters(descent.points)
        if done and descent.stalled():
            yield {
                **piece_result(parameters, np.sqrt(descent.costs), 0, taken, False),
                "stalled": np.ones(1),
            }
            return
        yield piece_result(parameters, np.sqrt(descent.costs), 0, taken, done)
        if done:
            return
        descent.step()
