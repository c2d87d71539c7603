"""The default search: rounds of many starts, and a polish of the winner.

The first round draws both near the model's values and far from them, and most problems end there.
If not, each promising winner is followed up by rounds drawn near it, for as long as they improve
on it. While far starts do nearly as well as the best without finding it, the landscape is rugged,
and further rounds draw far again. A runner shares out and stores the batches of starts.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.errors import WorkError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Arrays, Runner, Stage
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.problem.sustain import BLOCKS, Sustain, keeps_cycling
from trapline.engine.search.batch import Sampler, StartBatch, run_batch
from trapline.engine.search.local import single_descent
from trapline.engine.search.results import MultistartResults, piece_result
from trapline.engine.search.starts import in_data_units
from trapline.engine.search.steps import VERSION, SearchOptions, Step, out_of_steps
from trapline.engine.solve.solutions import is_stiff

NEAR = (Sampler(0.15), Sampler(0.3), Sampler(0.5), Sampler(0.3, aligned=True))
FAR = (
    Sampler(1.5, balanced=True),
    Sampler(1.2, balanced=True, aligned=True),
    Sampler(1.2, aligned=True),
    Sampler(1.0, balanced=True),
)
HOPS = (Sampler(0.4), Sampler(0.7), Sampler(0.5, aligned=True))
"""Into the valleys next to the best one."""
MIXED = (Sampler(0.2), *NEAR[1:], *FAR[:3])
BATCH, NEAR_BATCH, STIFF_BATCH = 48, 20, 6
PATIENCE = 400
"""The starts after which it gives up on a rugged landscape."""
ENOUGH = 3
"""Starts that must agree."""
CLEARLY_BETTER, PROMISING, NEARLY_AS_GOOD = 0.025, 1.1, 1.5

Steps = Generator[Step, None, str]
"""Steps, and then why they ended."""


def auto_search(begun: MultistartResults, options: SearchOptions, runner: Runner) -> Iterator[Step]:
    rounds = _Rounds(begun, options, runner)
    why = yield from rounds.given(options.starts) if options.starts else rounds.until_settled()
    results = shown = rounds.results
    if math.isfinite(results.best):
        steps = options.iterations - rounds.longest if options.iterations else 1000
        # The longer the search, the more patience its winner is worth.
        gain = 4e-3 if options.sustained else 4e-3 / min(math.ceil(results.starts / BATCH), 16) ** 2
        piece = Polish(rounds.at(results), options.sustained, steps, gain)
        for outcome in runner(rounds.stage("polish", piece.problem), _polish, [piece]):
            shown = results.polished(outcome.arrays, outcome.finished)
            yield shown.step("polishing the best", 0.95)
    elif options.sustained:
        raise WorkError(
            f"None of {results.starts} starts gave a fit that keeps cycling; this model may have "
            f"no cycle like the data's. Try more {spell('starts')}, "
            f"or leave out {spell('sustained')}."
        )
    yield shown.step("done", 1.0, why if shown.converged else f"{why} {out_of_steps()}")


class _Rounds:
    def __init__(self, begun: MultistartResults, options: SearchOptions, runner: Runner) -> None:
        self.options, self.runner = options, runner
        self.guess = in_data_units(begun.problem)
        self.results = self.latest = begun
        self.stiff = is_stiff(self.guess.model, self.guess.times)
        self.number = self.longest = 0
        # A sustained batch costs several ordinary ones.
        self.patience = PATIENCE // 2 if options.sustained else PATIENCE

    def given(self, starts: int) -> Steps:
        """Two rounds, so that many cores can share each."""
        batches = math.ceil(starts / BATCH)
        # The second round, near the best of the first, takes half of a few batches.
        # Of six or more it takes a third, rounded down to an even number.
        later_batches = batches // 2 if batches < 6 else 2 * (batches // 6)
        later = BATCH * later_batches
        yield from self.run(self.guess, MIXED, starts - later)
        if later:
            yield from self.run(self.at(self.results), NEAR, later)
        return "Every start has been run."

    def until_settled(self) -> Steps:
        yield from self.run(self.guess, MIXED, BATCH)
        if self.options.iterations:
            return f"With {spell('iterations')} and no {spell('starts')}, it runs one round."
        if self.results.within(CLEARLY_BETTER) >= ENOUGH and not self.rugged:
            return "Starts near the model's values did best, and distant ones far worse."
        while self.results.far_agreed < ENOUGH:
            yield from self.follow_up()
            # Few far starts finish, so it takes a few batches of them to show that they do worse.
            if not self.rugged and self.results.far.size > 2 * BATCH:
                return "Starts near this fit did little better, and distant ones far worse."
            if self.results.starts >= self.patience:
                for _ in range(math.ceil(self.patience / 100)):
                    yield from self.run(self.at(self.results), HOPS, NEAR_BATCH)
                return (
                    "Distant starts keep finding other fits nearly as good, so a better one may "
                    f"exist: try more {spell('starts')}."
                )
            yield from self.run(self.guess, FAR, BATCH)
        return "Starts from far apart came to the same fit."

    def follow_up(self) -> Iterator[Step]:
        before = math.inf
        while self.results.starts < 1.25 * self.patience and self.latest.best < min(
            before * (1 - CLEARLY_BETTER), self.results.best * PROMISING
        ):
            before = self.latest.best
            yield from self.run(self.at(self.latest), NEAR, NEAR_BATCH)

    @property
    def rugged(self) -> bool:
        """It takes two far starts, as one may have strayed into the winner's own valley."""
        return self.results.within(NEARLY_AS_GOOD - 1, self.results.far) >= 2

    def stage(self, name: str, centre: Problem) -> Stage:
        inputs = {**self.options.key, "centre": centre.model.vector, "before": self.results.starts}
        return Stage(name, VERSION, self.results.problem.key, inputs)

    def at(self, results: MultistartResults) -> Problem:
        solved = math.isfinite(results.best)
        return self.guess.with_vector(results.parameters[:, 0]) if solved else self.guess

    def run(self, centre: Problem, samplers: tuple[Sampler, ...], starts: int) -> Iterator[Step]:
        self.number += 1
        self.latest = MultistartResults.empty(centre)
        batches = self.batches(centre, samplers, starts)
        for outcome in self.runner(self.stage(f"round{self.number}", centre), run_batch, batches):
            before = self.results
            shown = before.joined(outcome.arrays, outcome.finished)
            taken = shown.steps - before.steps
            along = 1 if outcome.finished else min(1, taken / 60)
            done = before.starts + along * (shown.starts - before.starts)
            if outcome.finished:
                self.results, self.longest = shown, max(self.longest, taken)
                self.latest = self.latest.joined(outcome.arrays, finished=False)
            share = done / (self.options.starts or done + BATCH)
            yield shown.step(f"round {self.number}, {shown.starts:,} starts", 0.95 * share)

    def batches(
        self, centre: Problem, samplers: tuple[Sampler, ...], starts: int
    ) -> list[StartBatch]:
        options = self.options
        kinds = [(min(BATCH, starts - done), False) for done in range(0, starts, BATCH)]
        if samplers != FAR and self.stiff and is_stiff(centre.model, centre.times):
            # The guess may be stiff although the answer is not, so the batch still gets its turn.
            few, rest = min(STIFF_BATCH, kinds[0][0]), kinds[0][0] - STIFF_BATCH
            kinds[:1] = [(few, True)] + [(rest, False)] * (rest > 0)
        return [
            StartBatch(
                centre,
                self.guess.model.vector,
                samplers,
                (options.seed, self.number, place),
                size,
                options.iterations,
                options.sustained,
                stiff_fallback,
                seeded=self.number == 1 and not place,
            )
            for place, (size, stiff_fallback) in enumerate(kinds)
        ]


@dataclass(frozen=True)
class Polish:
    problem: Problem
    sustained: bool
    steps: int
    gain: float


def _polish(piece: Polish) -> Iterator[Arrays]:
    problem, space = piece.problem, Space(piece.problem.model)
    penalty = Sustain.over(problem, BLOCKS) if piece.sustained else None
    stiff_fallback = is_stiff(problem.model, problem.times)
    objective = Objective(
        problem, space, 1e-6 if penalty else 3e-7, stiff_fallback, penalty=penalty
    )
    last: Arrays = {}
    for taken, descent in enumerate(single_descent(objective, piece.gain, piece.steps)):
        parameters = space.parameters(descent.points)
        if last and penalty and not keeps_cycling(problem, parameters[:, 0]):
            # The edge of the fits that keep cycling is as far as this search may go.
            yield piece_result(last["parameters"], last["errors"], 0, taken, converged=True)
            return
        own = descent.residuals[:, : descent.residuals.shape[1] - (penalty.size if penalty else 0)]
        errors = np.nan_to_num(np.linalg.norm(own, axis=1), nan=np.inf)
        yield (last := piece_result(parameters, errors, 0, taken, bool(descent.settled[0])))
