"""The default search by group.

A few groups are first fitted alone, by the search for one record. Each result suggests the shared
values, and beside those every group takes whichever of all the results' own values suit it best.
These starts then descend together. A group that is left with more than noise may be in the wrong
valley, so its own values are searched for again with the shared ones held.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Arrays, Runner, Stage, serial
from trapline.engine.models.groups import GroupedModel
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.auto import auto_search
from trapline.engine.search.descent import Descent
from trapline.engine.search.evidence import evidence
from trapline.engine.search.local import single_descent
from trapline.engine.search.long_records import tolerance_for
from trapline.engine.search.results import MultistartResults, piece_result
from trapline.engine.search.steps import LOOK_LIKE_NOISE, VERSION, SearchOptions, Step, out_of_steps

ALONE = 3
"""So many groups are fitted alone in a round."""
ROUNDS, SCATTERED = 3, 6
GAIN = 0.005
"""A round that takes less than this share off the error is the last."""


def grouped_search(
    begun: MultistartResults, options: SearchOptions, runner: Runner
) -> Iterator[Step]:
    if options.sustained:
        raise InputError(
            f"{spell('sustained')} cannot hold several groups to their cycles at once. "
            f"Leave it out, or fit one group, chosen with {spell('series')}."
        )
    return _Rounds(begun, options, runner).run()


@dataclass(frozen=True)
class Alone:
    problem: Problem
    options: SearchOptions


@dataclass(frozen=True)
class Together:
    problem: Problem
    starts: Floats
    """As (values, starts)."""
    steps: int
    gradually: bool = False
    """Whether they are first fitted to the opening of each group's counts, to keep in phase."""


class _Rounds:
    def __init__(self, begun: MultistartResults, options: SearchOptions, runner: Runner) -> None:
        self.results, self.options, self.runner = begun, options, runner
        self.problem, self.number = begun.problem, 0
        model = self.problem.model
        assert isinstance(model, GroupedModel)
        self.model, self.steps = model, options.iterations or 40

    def run(self) -> Iterator[Step]:
        parts = self.problem.parts
        waiting = sorted(parts, key=lambda name: -parts[name].counts.size)
        found: list[Floats] = []
        doubtful: list[str] = []
        for number in range(ROUNDS):
            before = self.results.best
            fresh = [name for name in waiting if name in doubtful or not number][:ALONE]
            waiting = [name for name in waiting if name not in fresh]
            latest = yield from self.alone({name: parts[name] for name in fresh}, "alone")
            found += latest.values()
            starts = self.suggested(list(latest.values()), found, scatter=bool(number))
            ways = (False, True) if self.problem.cycle else (False,)
            yield from self.together([Together(self.problem, starts, self.steps, w) for w in ways])
            if not (doubtful := self.doubtful()):
                break
            yield from self.own_values(doubtful)
            doubtful = self.doubtful()
            if self.results.best > (1 - GAIN) * before or not doubtful:
                break
        if np.isfinite(self.results.best):
            yield from self.polish()
        yield self.results.step("done", 1.0, self.why(doubtful))

    @property
    def best(self) -> Problem:
        return self.problem.with_vector(self.results.parameters[:, 0])

    def stage(self, name: str) -> Stage:
        self.number += 1
        inputs = {**self.options.key, "centre": self.results.parameters[:, 0]}
        return Stage(f"groups{self.number}-{name}", VERSION, self.problem.key, inputs)

    def step(self, results: MultistartResults, doing: str) -> Step:
        return results.step(doing, 0.95 * self.number / (self.number + 3))

    def alone(
        self, parts: dict[str, Problem], name: str
    ) -> Generator[Step, None, dict[str, Floats]]:
        names, found = list(parts), {}
        pieces = [Alone(part, self.options) for part in parts.values()]
        for outcome in self.runner(self.stage(name), _alone, pieces) if pieces else ():
            if outcome.finished and np.isfinite(outcome.arrays["errors"][0]):
                found[names[outcome.index]] = outcome.arrays["parameters"][:, 0]
            yield self.step(self.results, f"{names[outcome.index]} alone")
        return found

    def together(self, pieces: list[Together]) -> Iterator[Step]:
        for outcome in self.runner(self.stage("together"), descend, pieces):
            shown = self.results.joined(outcome.arrays, outcome.finished)
            self.results = shown if outcome.finished else self.results
            yield self.step(shown, "all the groups together")

    def suggested(self, fresh: list[Floats], found: list[Floats], scatter: bool) -> Floats:
        """The values as they stand, and a start for each suggestion of the shared ones."""
        problem, space = self.problem, Space(self.model)

        def in_all(values: Floats) -> Floats:
            vector = self.model.vector
            for rows in self.model.rows.values():
                vector[rows] = values
            return vector

        now = self.results.parameters[:, 0]
        middle = [in_all(np.median(found, axis=0))] if len(found) > 1 else []
        centres = space.point(np.transpose([now, *middle, *map(in_all, fresh)]))
        if scatter:
            random = np.random.default_rng([self.options.seed, self.number])
            moves = 0.3 * random.standard_normal((SCATTERED, centres.shape[1]))
            centres = np.vstack([centres, space.clip(centres[0] + moves)])
        offers = np.transpose([now, *middle, *map(in_all, found)])
        offered = space.clip(space.point(np.hstack([offers, _from_first_counts(problem, offers)])))
        owner = _owners(self.model)[space.rows]
        objective, starts = Objective(problem, space, 1e-4), [centres[0]]
        for centre in centres:
            points = np.where(owner < 0, centre, offered)
            squares = objective(points).residuals[:, : problem.counts.size] ** 2
            costs = np.array([np.bincount(problem.group_numbers, each) for each in squares])
            choice = np.nan_to_num(costs, nan=np.inf).argmin(axis=0)
            starts.append(points[choice[owner], np.arange(owner.size)])
        return space.parameters(np.unique(starts, axis=0))

    def held(self) -> dict[str, Problem]:
        """Each group's problem at the best so far, with the shared values fixed."""
        return self.best.holding(self.model.base.parameters.keys() & self.model.parameters).parts

    def doubtful(self) -> list[str]:
        parts = {name: part for name, part in self.best.parts.items() if part.model.free}
        return [name for name, part in parts.items() if not evidence(part, 5e-5).noise]

    def own_values(self, names: list[str]) -> Iterator[Step]:
        held = self.held()
        found = yield from self.alone({n: held[n] for n in names if held[n].model.free}, "own")
        if not found:
            return
        vector = self.best.model.vector
        for name, values in found.items():
            vector[self.model.rows[name]] = values
        yield from self.together([Together(self.problem, vector[:, None], self.steps)])

    def polish(self) -> Iterator[Step]:
        before, piece = self.results, Alone(self.best, self.options)
        for outcome in self.runner(self.stage("polish"), _polish, [piece]):
            self.results = before.polished(outcome.arrays, outcome.finished)
            yield self.results.step("polishing the best", 0.95)

    def why(self, doubtful: list[str]) -> str:
        why = f"Every group's {LOOK_LIKE_NOISE}"
        if doubtful:
            why = (
                f"The starts came from fits of single groups. In {len(doubtful)} of "
                f"{len(self.model.groups)} groups the fit is poor or leaves a pattern, so a better "
                f"one may exist: try another {spell('seed')}."
            )
        return why if self.results.converged else f"{why} {out_of_steps()}"


def _owners(model: GroupedModel) -> Ints:
    """The number of each value's group, or −1 if it is shared."""
    owner = np.full(len(model.parameters), -1)
    differs = np.array([model.base.differs(name) for name in model.base.parameters], dtype=bool)
    for number, rows in enumerate(model.rows.values()):
        owner[rows[differs]] = number
    return owner


def _from_first_counts(problem: Problem, vectors: Floats) -> Floats:
    """With each state that is counted starting at its first count."""
    model = problem.model
    assert isinstance(model, GroupedModel)
    vectors, base = vectors.copy(), model.base
    for group, part in problem.parts.items():
        for observation in part.observations:
            op, _, state = base.equations.nodes[base.equations.observed[observation]]
            name = base.initials.get(base.states[int(state)]) if op == "state" else None
            first = part.counts[part.series == observation][0] - part.offset
            if name and base.differs(name) and first > 0:
                vectors[model.rows[group][list(base.parameters).index(name)]] = first
    return vectors


def _alone(piece: Alone) -> Iterator[Arrays]:
    problem = piece.problem
    if not problem.model.free:
        yield piece_result(problem.model.vector[:, None], np.zeros(1), 0, 0, True)
        return
    for step in auto_search(MultistartResults.empty(problem), piece.options, serial):
        values = np.array(list(step.values.values()))[:, None]
        yield piece_result(values, np.array([step.error]), 1, step.iteration, step.converged)


def descend(piece: Together) -> Iterator[Arrays]:
    problem, space = piece.problem, Space(piece.problem.model)
    points = space.clip(space.point(piece.starts))
    objective = Objective(problem, space, tolerance_for(problem, 2e-5))
    if piece.gradually:
        assert isinstance(problem.model, GroupedModel)
        firsts = np.array([group.times[0] for group in problem.model.groups]) - problem.t0
        since = problem.times[problem.rows] - firsts[problem.group_numbers]
        horizon = max(0.7 * problem.period, np.unique(since)[:4][-1])
        while horizon < 0.8 * since.max():
            opening = replace(objective, problem=problem.subset(since <= horizon), tolerance=3e-4)
            points, horizon = Descent(opening, points, gain=1e-2).run(5).points, 2 * horizon
    descent = Descent(objective, points, gain=1e-3, left=1e-5, damping=0.05)
    for taken in range(piece.steps + 1):
        parameters, done = space.parameters(descent.points), descent.settled[descent.costs.argmin()]
        yield piece_result(parameters, np.sqrt(descent.costs), len(points), taken, bool(done))
        if descent.settled.all() or taken == piece.steps:
            return
        descent.step()


def _polish(piece: Alone) -> Iterator[Arrays]:
    problem, space = piece.problem, Space(piece.problem.model)
    objective = Objective(problem, space, tolerance_for(problem, 3e-7))
    steps = piece.options.iterations or 300
    for taken, descent in enumerate(single_descent(objective, 1e-4, steps, 0.05)):
        parameters, errors = space.parameters(descent.points), np.sqrt(descent.costs)
        yield piece_result(parameters, errors, 0, taken, bool(descent.settled[0]))
