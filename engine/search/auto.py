"""The default search: rounds of starts, for as long as the evidence asks for more.

Counts with no cycle are first fitted from the guess alone. Then come a few starts by collocation,
and most problems end there. The next round draws a batch both near the model's values and far from
them. Each promising winner is then followed up by rounds drawn near it, for as long as they improve
on it. While far starts do nearly as well as the best without finding it, the landscape is rugged,
and further rounds draw far again.
Maps and piecewise rates begin with the rounds of `matched` instead of collocation.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from trapline.engine.core.errors import WorkError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Runner
from trapline.engine.problem.space import Space
from trapline.engine.search.direct import has_cycles, run_guess
from trapline.engine.search.evidence import Evidence, evidence
from trapline.engine.search.hops import Hops, run_hops
from trapline.engine.search.matched import STARTS
from trapline.engine.search.results import AGREEMENT, MultistartResults
from trapline.engine.search.rounds import (
    BATCH,
    CLEARLY_BETTER,
    CLOSE,
    FAR,
    MIXED,
    NEAR,
    NEXT_VALLEYS,
    Rounds,
)
from trapline.engine.search.steps import LOOK_LIKE_NOISE, SearchOptions, Step, out_of_steps, stalled

DIRECT, NEAR_BATCH = 5, 20
DIRECT_ROUNDS = ((DIRECT, 1.0), (14, 1.5))
"""Their starts, and how widely those are drawn."""
PATIENCE, FRUITLESS = 400, 170
"""It gives up on a rugged landscape after so many starts in all, or since its last clear gain."""
ENOUGH = 3
"""Starts that must agree."""
PROMISING, NEARLY_AS_GOOD = 1.1, 1.5
RUN_OFF = math.log(100)
"""A value that has moved this far from its guess may have run off along a ridge."""


def auto_search(begun: MultistartResults, options: SearchOptions, runner: Runner) -> Iterator[Step]:
    rounds = _Strategy(begun, options, runner)
    yield from rounds.given(options.starts) if options.starts else rounds.until_settled()
    if math.isfinite(rounds.results.best):
        yield from rounds.finish()
    elif options.sustained:
        raise WorkError(
            f"None of {rounds.results.starts} starts gave a fit that keeps cycling; this model may "
            f"have no cycle like the data's. Try more {spell('starts')}, or leave out "
            f"{spell('sustained')}."
        )
    yield rounds.results.step("done", 1.0, why_stopped(rounds))


class _Strategy(Rounds):
    """Chooses each round from what the earlier ones have shown."""

    def given(self, starts: int) -> Iterator[Step]:
        """Two rounds of batches, so that many cores can share each."""
        if self.collocates or self.matches:
            first = min(starts, DIRECT if self.collocates else STARTS)
            yield from self.direct(self.guess, first, 1.0, seeded=True)
            starts -= first
        batches = math.ceil(starts / BATCH)
        # The second round, near the best of the first, takes half of a few batches.
        # Of six or more it takes a third, rounded down to an even number.
        later = BATCH * (batches // 2 if batches < 6 else 2 * (batches // 6))
        if starts:
            yield from self.batches(self.guess, MIXED, starts - later)
        if later:
            yield from self.batches(self.at(self.results), NEAR, later)

    def until_settled(self) -> Iterator[Step]:
        if self.collocates and (yield from self.by_collocation()):
            yield from self.along_the_valley()
        elif not (self.matches and (yield from self.by_matching())):
            yield from self.by_batches()

    def by_collocation(self) -> Generator[Step, None, bool]:
        """Gives whether the right valley has been found."""
        if not has_cycles(self.guess):
            yield from self.run(self.guess, run_guess, [self.guess])
            if self.answered_early():
                return True
        for number, (starts, width) in enumerate(DIRECT_ROUNDS):
            yield from self.direct(self.guess, starts, width, seeded=not number)
            if self.enough():
                return True
            if self.unanimous:
                break
        return False

    def by_matching(self) -> Generator[Step, None, bool]:
        """Three rounds at most, the second about the best so far. Gives whether they agree."""
        for number in range(3):
            before = self.results.best
            centre = self.at(self.results) if number == 1 else self.guess
            yield from self.direct(centre, STARTS, 1.0, seeded=not number)
            confirmed = self.results.best > (1 - CLEARLY_BETTER) * before
            # One round decides only if many of its starts agree, some of them from afar.
            many = self.results.agreed > STARTS / 4 and self.results.far_agreed >= ENOUGH
            if self.results.explains and (many or (confirmed and self.results.agreed >= ENOUGH)):
                return True
        return False

    def by_batches(self) -> Iterator[Step]:
        yield from self.batches(self.guess, MIXED, BATCH)
        close = self.results.within(CLEARLY_BETTER) >= ENOUGH
        if self.options.iterations or (close and not self.rugged and self.results.explains):
            return
        while self.results.far_agreed < ENOUGH or not self.results.explains:
            if self.options.sustained and math.isfinite(self.results.best):
                return (yield from self.among_cycles())
            yield from self.follow_up()
            # Few far starts finish, so it takes a few batches of them to show that they do worse.
            if not self.rugged and self.results.far.size > 2 * BATCH:
                return
            if self.results.starts >= min(PATIENCE, self.improved_at + FRUITLESS):
                self.gave_up = True
                for _ in range(2):
                    yield from self.batches(self.at(self.results), NEXT_VALLEYS, NEAR_BATCH)
                return
            yield from self.batches(self.guess, FAR, BATCH)

    def answered_early(self) -> bool:
        """Whether least squares from the guess alone has left nothing but noise."""
        if not (self.results.explains and self.results.converged):
            return False
        space = Space(self.guess.model)
        moved = np.abs(space.point(self.results.parameters) - space.centre).max()
        self.evidence = evidence(self.at(self.results), 5e-5)
        return self.evidence.noise and (self.evidence.determined or moved < RUN_OFF)

    def enough(self) -> bool:
        """Whether the collocated starts so far have found the right valley."""
        results = self.results
        if not results.explains:
            return False
        self.evidence = evidence(self.at(results), 5e-5)
        # A lone start may have run off along a ridge, where the residuals still look like noise.
        confirmed = self.evidence.determined or results.agreed > 1 or results.starts > 2 * DIRECT
        return (self.evidence.noise and confirmed) or (self.unanimous and not self.guess.cycle)

    @property
    def unanimous(self) -> bool:
        return self.results.agreed >= 0.8 * self.results.starts and self.results.converged

    def along_the_valley(self) -> Iterator[Step]:
        """Rounds of hops while they gain. A valley that has other minima also gets random ones."""
        at_random = False
        while not self.evidence.determined and self.results.starts < PATIENCE:
            before, centre = self.results.best, self.at(self.results)
            seed = self.options.seed, self.number + 1
            yield from self.run(
                centre, run_hops, [Hops(centre, self.guess.model.vector, seed, at_random)]
            )
            gained = self.results.best < before * (1 - 0.005)
            if not gained and (at_random or self.results.within(0.15) == self.results.agreed):
                return
            at_random = True

    def among_cycles(self) -> Iterator[Step]:
        """A sustained batch costs several ordinary ones, so a few are drawn, all near the best."""
        if np.allclose(self.results.parameters[:, 0], self.guess.model.vector):
            # Only the guess lasts, and in its batch it was dropped for starts that fit better.
            yield from self.batches(self.guess, MIXED, 1)
        yield from self.polish()
        for _ in range(3):
            before = self.results.best
            yield from self.batches(self.at(self.results), CLOSE, NEAR_BATCH)
            if self.results.best > before * (1 - CLEARLY_BETTER):
                return

    def follow_up(self) -> Iterator[Step]:
        before = math.inf
        while self.results.starts < 1.25 * PATIENCE and self.latest.best < min(
            before * (1 - CLEARLY_BETTER), self.results.best * PROMISING
        ):
            before = self.latest.best
            yield from self.batches(self.at(self.latest), NEAR, NEAR_BATCH)

    @property
    def rugged(self) -> bool:
        """It takes two far starts, as one may have strayed into the winner's own valley."""
        return self.results.within(NEARLY_AS_GOOD - 1, self.results.far) >= 2

    def finish(self) -> Iterator[Step]:
        """A polish that gains much has left the other starts behind, in a valley of its own."""
        before = self.results.best
        yield from self.polish()
        polished = self.results.best
        searching = self.collocates and not self.options.starts and self.whole is self.guess
        if searching and polished < before * (1 - CLEARLY_BETTER):
            self.evidence = Evidence()
            yield from self.along_the_valley()
            if self.results.best < polished:
                yield from self.polish()


def why_stopped(rounds: Rounds) -> str:
    """Only what the final errors show."""
    results, more = rounds.results, f"try more {spell('starts')}"
    if rounds.options.starts:
        why = "Every start has been run."
        if results.agreed == 1 < results.starts:
            why += " Only one reached this error, so a better fit may exist."
    elif rounds.options.iterations:
        why = f"With {spell('iterations')} and no {spell('starts')}, it runs one round."
    elif not results.explains:
        why = "No start did clearly better than the mean of the counts."
    elif rounds.gave_up:
        why = f"Other starts keep finding fits nearly as good, so a better one may exist: {more}."
    elif results.agreed >= 2:
        why = _who_agreed(rounds)
    elif _leaves_noise(rounds):
        why = f"The {LOOK_LIKE_NOISE}"
    else:
        why = f"No other start reached this error, so a better fit may exist: {more}."
    if rounds.whole is not rounds.guess:
        rows, all_rows = rounds.guess.times.size, rounds.whole.times.size
        why += f" The starts were compared on {rows:,} of the {all_rows:,} times."
    if results.converged:
        return why
    return f"{why} {stalled(auto=True) if rounds.stalled else out_of_steps()}"


def _who_agreed(rounds: Rounds) -> str:
    results = rounds.results
    if not results.far_agreed:
        distant = "distant ones did worse" if results.far.size else "no distant ones were tried"
        return f"Starts near each other reached the same error, and {distant}."
    if max(results.far_agreed, results.within(AGREEMENT, rounds.independent)) >= 2:
        return "Starts from far apart reached the same error."
    return "One distant start found this error, and only starts drawn near it found it again."


def _leaves_noise(rounds: Rounds) -> bool:
    """Judged afresh if it was judged on other residuals: a sample's, or an earlier fit's."""
    judged, results = rounds.evidence, rounds.results
    if judged.noise and (rounds.whole is not rounds.guess or results.best < 0.99 * judged.error):
        judged = evidence(rounds.whole.with_vector(results.parameters[:, 0]), 5e-5)
    return judged.noise
