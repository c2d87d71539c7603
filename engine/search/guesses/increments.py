"""Starting values for maps and piecewise rates, found without solving.

Delays and the times of events give the error many minima, so starts are spread over each: a delay
from a third of its guess to three times it, and a date over the whole run. If every state is
counted, a line through the counts then stands in for the solution, past values included. The rest
of each start is fitted so that the model's increments along that line match the line's own. That
cannot fall out of phase with the counts, and chaos does not disturb it.
"""

import math

import numpy as np

from trapline.engine.core.arrays import Floats, Ints, solved
from trapline.engine.models.chance import parameters_in
from trapline.engine.models.graph import Graph
from trapline.engine.models.model import Model
from trapline.engine.problem.clock import dates
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.solve.equations.readings import Readings

REACH = math.log(3)
MOST_INTERVALS, STEPS, LONGEST_STEP = 150, 14, 1.0


def scanned(problem: Problem, space: Space, points: Floats, random: np.random.Generator) -> Floats:
    """The points, with each free delay and date spread evenly, and in an order of its own."""
    model, parameters = problem.model, space.parameters(points)
    delays = parameters_in(model, [node for node, _ in model.equations.delays])
    on_clock, since_start = dates(model), _moments(model)
    for row, name in zip(space.rows, space.names, strict=True):
        shares = (random.permutation(len(points)) + random.random(len(points))) / len(points)
        p = model.parameters[name]
        if name in on_clock or name in since_start:
            ends = np.array([0, problem.span]) + problem.t0 * (name in on_clock)
            if ends[0] <= p.value <= ends[1]:
                low, high = np.clip(ends, *(p.bounds or (-np.inf, np.inf)))
                parameters[row] = low + shares * (high - low)
        elif name in delays and p.value > 0:
            ends = p.value * np.exp([-REACH, REACH])
            low, high = np.clip(ends, *(p.bounds or (0, np.inf)))
            parameters[row] = low * (high / low) ** shares
    return space.clip(space.point(parameters))


def _moments(model: Model) -> list[str]:
    """The parameters that an `if` compares with t."""
    nodes = model.equations.nodes
    tests = (nodes[node.args[0]] for node in nodes if node.op == "if")
    pairs = [t.args for t in tests if {nodes[a].op for a in t.args} == {"time", "parameter"}]
    return parameters_in(model, [arg for pair in pairs for arg in pair])


class Increments:
    """How far each step of the line through the counts is from the step that the model takes."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self.space, self.step = space, problem.model.step
        equations = problem.model.equations
        graph = Graph(equations.nodes)
        self.rates = Readings(graph, equations.rates, equations)
        self.lines: dict[int, tuple[Floats, Floats]] = {}
        """The times and mean counts of each state that is observed as it is."""
        for observation in problem.observations:
            op, _, state = graph.nodes[equations.observed[observation]]
            if op == "state":
                mine = problem.series == observation
                rows, places = np.unique(problem.rows[mine], return_inverse=True)
                means = np.bincount(places, problem.counts[mine]) / np.bincount(places)
                self.lines[int(state)] = problem.times[rows], means - problem.offset
        self.ends = _intervals(problem)
        self.possible = len(self.lines) == len(equations.rates) and self.ends.shape[1] > 2

    def path(self, times: Floats) -> Floats:
        return np.array([np.interp(times, *self.lines[i]) for i in range(len(self.lines))])

    def residuals(self, points: Floats) -> Floats:
        """As (points, residuals). Large misses are tempered, as a poor guess makes huge ones."""
        parameters, (begin, end) = self.space.parameters(points), self.ends[..., None]
        before, after = self.path(begin), self.path(end)
        sizes = np.abs(after).mean(axis=1, keepdims=True) + 1e-300
        if self.step:
            made = self.rates(parameters, self.path, begin)
            misses = np.arcsinh(10 * made / sizes) - np.arcsinh(10 * after / sizes)
        else:
            # Gauss's two points lie inside the interval, clear of any jump at its ends.
            shares = 0.5 - 12**-0.5, 0.5 + 12**-0.5
            rates = sum(
                self.rates(parameters, self.path, begin + s * (end - begin)) for s in shares
            )
            misses = np.arcsinh((rates * (end - begin) / 2 - (after - before)) / sizes)
        return np.asarray(misses.reshape(-1, len(points)).T)

    def fitted(self, points: Floats) -> tuple[Floats, Floats]:
        """The points after some steps of Levenberg and Marquardt's method, and their costs."""
        points, (count, size) = points.copy(), points.shape
        damping, eye = np.full(count, 0.1), np.eye(size)
        with np.errstate(all="ignore"):
            now = self.residuals(points)
            costs = _costs(now)
            for _ in range(STEPS):
                h = np.where(points < self.space.upper - 1e-6, 1e-6, -1e-6)[..., None]
                moved = self.residuals((points[:, None] + h * eye).reshape(-1, size))
                slopes = np.nan_to_num(
                    (moved.reshape(count, size, -1) - now[:, None]) / h, posinf=0, neginf=0
                )
                normal = (
                    slopes @ slopes.swapaxes(1, 2) + (damping * costs + 1e-12)[:, None, None] * eye
                )
                steps = np.nan_to_num(-solved(normal, slopes @ now[..., None])[..., 0])
                steps /= np.maximum(1, np.abs(steps).max(axis=1, keepdims=True) / LONGEST_STEP)
                trial = self.space.clip(points + steps)
                tried = self.residuals(trial)
                better = _costs(tried) < costs
                points[better], now[better] = trial[better], tried[better]
                costs, damping = _costs(now), damping * np.where(better, 0.25, 6)
        return points, costs

    def starting_rows(self, model: Model) -> tuple[Ints, Floats]:
        """The parameters that are initial values of counted states, and their first counts."""
        names, first = list(model.parameters), {}
        for state, (_, counts) in self.lines.items():
            own = model.states[state]
            for name in model.starting:
                if name == model.initials.get(own) or name.startswith(f"{own}(-"):
                    first[names.index(name)] = counts[0] or model.values[name]
        return np.array(list(first), dtype=np.intp), np.array(list(first.values()))


def _costs(residuals: Floats) -> Floats:
    costs = np.einsum("lr,lr->l", residuals, residuals)
    return np.where(np.isnan(costs), np.inf, costs)


def _intervals(problem: Problem) -> Floats:
    """Beginnings and ends. Those with an event or a map's gap are left out, if enough remain."""
    model, begin, end = problem.model, problem.times[:-1], problem.times[1:]
    if not begin.size:
        return np.empty((2, 0))
    clear = end - begin < 1.5 * (model.step or np.inf)
    events = problem.system.schedule(model.vector[:, None], problem.span, np.array(np.inf))[0]
    clear[np.searchsorted(begin, events[events < problem.span], "right").clip(1) - 1] = False
    ends = np.array([end - model.step if model.step else begin, end])
    ends = ends[:, clear] if clear.mean() > 0.4 else ends
    return ends[:, :: ends.shape[1] // MOST_INTERVALS + 1]
