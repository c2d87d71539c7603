"""Runs one round of starts at a time, and keeps what all the rounds have found."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from trapline.engine.core.work import Arrays, Piece, Runner, Stage
from trapline.engine.problem.problem import Problem
from trapline.engine.search.batch import Sampler, StartBatch, run_batch
from trapline.engine.search.direct import DirectStarts, run_direct
from trapline.engine.search.evidence import Evidence
from trapline.engine.search.guesses.starts import in_data_units
from trapline.engine.search.local import Polish, run_polish
from trapline.engine.search.long_records import sample_of
from trapline.engine.search.matched import run_matched
from trapline.engine.search.results import MultistartResults
from trapline.engine.search.steps import (
    VERSION,
    SearchOptions,
    Step,
)

NEAR = (Sampler(0.15), Sampler(0.3), Sampler(0.5), Sampler(0.3, aligned=True))
CLOSE = (Sampler(0.1), Sampler(0.2), Sampler(0.35))
FAR = (
    Sampler(1.5, balanced=True),
    Sampler(1.2, balanced=True, aligned=True),
    Sampler(1.2, aligned=True),
    Sampler(1.0, balanced=True),
)
NEXT_VALLEYS = (Sampler(0.4), Sampler(0.7), Sampler(0.5, aligned=True))
MIXED = (Sampler(0.2), *NEAR[1:], *FAR[:3])
BATCH = 48
CLEARLY_BETTER = 0.025
COUNTS_A_VALUE = 3.5
"""With fewer counts for each free value, a collocated path can meet them all, and tells nothing."""


class Rounds:
    def __init__(self, begun: MultistartResults, options: SearchOptions, runner: Runner) -> None:
        self.options, self.runner = options, runner
        sample = sample_of(begun.problem)
        self.guess = in_data_units(sample)
        self.whole = self.guess if sample is begun.problem else begun.problem
        # Errors on a sample are shown as the whole record's would be.
        self.factor = math.sqrt(begun.problem.counts.size / sample.counts.size)
        self.results = self.latest = begun
        self.independent = np.empty(0)
        """The errors of the starts that owe nothing to an earlier winner."""
        self.number = self.longest = self.improved_at = 0
        self.evidence, self.gave_up, self.stalled = Evidence(), False, False
        enough_counts = self.guess.counts.size >= COUNTS_A_VALUE * len(self.guess.model.free)
        smooth = self.guess.model.kind == "smooth"
        self.matches = not smooth and not options.sustained and not options.iterations
        self.collocates = (
            smooth and enough_counts and not options.sustained and not options.iterations
        )

    def at(self, results: MultistartResults) -> Problem:
        solved = math.isfinite(results.best)
        return self.guess.with_vector(results.parameters[:, 0]) if solved else self.guess

    def stage(self, name: str, centre: Problem) -> Stage:
        inputs = {**self.options.key, "centre": centre.model.vector, "before": self.results.starts}
        return Stage(name, VERSION, self.results.problem.key, inputs)

    def direct(self, centre: Problem, starts: int, width: float, *, seeded: bool) -> Iterator[Step]:
        seed = self.options.seed, 0, self.results.starts  # No batch has a round numbered 0.
        piece = DirectStarts(centre, seed, starts, width, self.options.iterations, seeded)
        return self.run(centre, run_matched if self.matches else run_direct, [piece])

    def batches(
        self, centre: Problem, samplers: tuple[Sampler, ...], starts: int
    ) -> Iterator[Step]:
        options = self.options
        pieces = [
            StartBatch(
                centre,
                samplers,
                (options.seed, self.number + 1, place),
                min(BATCH, starts - done),
                options.iterations,
                options.sustained,
                to_beat=self.results.best / self.factor,
                seeded=samplers == MIXED and not place,
            )
            for place, done in enumerate(range(0, starts, BATCH))
        ]
        return self.run(centre, run_batch, pieces)

    def run(
        self, centre: Problem, work: Callable[[Piece], Iterator[Arrays]], pieces: Sequence[Piece]
    ) -> Iterator[Step]:
        self.number += 1
        self.latest = MultistartResults.empty(centre)
        for outcome in self.runner(self.stage(f"round{self.number}", centre), work, pieces):
            before = self.results
            arrays = {**outcome.arrays, "errors": self.factor * outcome.arrays["errors"]}
            shown = before.joined(arrays, outcome.finished, self.guess)
            taken = shown.steps - before.steps
            along = 1 if outcome.finished else min(1, taken / 60)
            done = before.starts + along * (shown.starts - before.starts)
            if outcome.finished:
                if shown.best < before.best * (1 - CLEARLY_BETTER):
                    self.improved_at = shown.starts
                self.results, self.longest = shown, max(self.longest, taken)
                self.latest = self.latest.joined(arrays, finished=False)
                if centre is self.guess:
                    self.independent = np.append(self.independent, arrays["errors"])
            share = done / (self.options.starts or done + BATCH)
            yield shown.step(f"round {self.number}, {shown.starts:,} starts", 0.95 * share)

    def least_gain(self) -> float:
        """The gain in a step under which a polish ends."""
        if self.collocates:
            return 1e-4
        if self.options.sustained:
            return 4e-3
        # The longer the search, the more patience its winner is worth.
        return 2e-3 / min(math.ceil(self.results.starts / BATCH), 16) ** 2

    def polish(self) -> Iterator[Step]:
        options, before = self.options, self.results
        steps = options.iterations - self.longest if options.iterations else 1000
        whole = self.whole.with_vector(before.parameters[:, 0])
        piece = Polish(whole, options.sustained, steps, self.least_gain(), self.guess.span)
        for outcome in self.runner(self.stage("polish", piece.problem), run_polish, [piece]):
            if self.whole is not self.guess and outcome.finished:
                before = before.scaled_to(float(outcome.arrays["errors"][0]))
            self.results = before.polished(outcome.arrays, outcome.finished)
            self.stalled = "stalled" in outcome.arrays
            yield self.results.step("polishing the best", 0.95)
