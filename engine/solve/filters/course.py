"""The times at which a noisy model stops, and how a batch is carried from one to the next.

Rates take fixed steps of Runge and Kutta's fourth-order method. The steps do not depend on the
lane, so a likelihood is a smooth function of the parameters.
"""

import math
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.models.layers import Bound, Layers
from trapline.engine.models.model import Model
from trapline.engine.solve import maps
from trapline.engine.solve.equations.readings import same_time
from trapline.engine.solve.equations.schedule import Schedule
from trapline.engine.solve.filters.system import Forms, NoisySystem, noisy_system

NEWTON_STEPS = 12
"""The most that are taken to find the state that an exact count implies."""
_STAGES = np.array([1e-6, 0.5, 1 - 1e-6])
"""Within a step. The ends are drawn in, so that a switch at either falls outside it."""


@dataclass(frozen=True, eq=False)
class Course:
    """`times` are the stops, counted from the start: counts, events, and the corners of inputs."""

    system: NoisySystem
    times: Floats
    jumps: dict[int, list[int]]
    """Those that follow the counts at each stop, as places in `Forms.jumps`."""
    longest_step: float

    def stops(self, times: Floats) -> Ints:
        if self.system.step:
            return maps.steps_to(times, self.system.step)
        return np.searchsorted(self.times, times - same_time(self.times[-1], self.system.origin))

    def steps_after(self, stop: int) -> tuple[float, float, int]:
        """The time of a stop, and the length and number of the steps to the next."""
        start, end = self.times[stop : stop + 2].tolist()
        count = (
            1 if self.system.step else max(math.ceil((end - start) / self.longest_step - 0.05), 1)
        )
        return start, (end - start) / count, count


def plan_course(model: Model, times: Floats, longest_step: float) -> Course:
    """For a run that is read at these `times` since its start."""
    system, equations, span = noisy_system(model), model.equations, float(times.max())
    due = [(row, -1) for row in _rows(np.subtract(equations.rows, system.origin), span).tolist()]
    if equations.events:
        firings, events = Schedule(equations)(model.vector[:, None], span, np.array(np.inf))
        due += zip(firings[:, 0].tolist(), events.tolist(), strict=True)
    due = [(time, jump) for time, jump in due if time < span]
    if model.step:
        stops = maps.grid_to(span, model.step)
    else:
        corners = [np.subtract(each.times, system.origin) for each, _ in system.inputs]
        stops = np.sort(np.concatenate([[0.0], times, [time for time, _ in due], *corners]))
        stops = stops[(stops >= 0) & (stops <= span)]
        stops = stops[np.diff(stops, prepend=-np.inf) > same_time(span, system.origin)]
    course = Course(system, stops, {}, longest_step)
    for time, jump in due:
        course.jumps.setdefault(int(course.stops(np.array(time))), []).append(jump)
    return course


def _rows(rows: Floats, span: float) -> Floats:
    """Where a `change` starts afresh. Past the record's rows, that is at their usual interval."""
    if not (rows := rows[rows > 0]).size:
        return rows
    usual = float(np.median(np.diff(rows))) if rows.size > 1 else float(rows[0])
    return np.append(rows, np.arange(rows[-1] + usual, span, usual))


class Batch:
    """`rows` is (rows, lanes), and is moved in place by the equations in `forms`."""

    def __init__(self, course: Course, forms: Forms, parameters: Floats, size: int) -> None:
        self.course, self.system, self.parameters = course, course.system, parameters
        self._forms, self._bound = forms, dict[Layers, Bound]()
        self._delays = [delay(parameters, parameters[:0])[0] for _, delay in self.system.inputs]
        self.rows = np.zeros((size, parameters.shape[1]))
        self.rows[: self.system.size] = self.system.starts(parameters, parameters[:0])

    def evaluate(self, layers: Layers, time: float) -> Floats:
        """The result is a buffer, which the next call overwrites."""
        return self._call(self._bind(layers), self.rows, time, self._inputs(np.array([time]))[0])

    def read(self, observation: int, stop: int) -> Floats:
        return self.evaluate(self._forms.readings[observation], float(self.course.times[stop]))

    def jump(self, stop: int) -> None:
        for jump in self.course.jumps.get(stop, ()):
            self.rows[:] = self.evaluate(self._forms.jumps[jump], float(self.course.times[stop]))

    def drift(self, start: float, length: float, count: int) -> None:
        """Take `count` steps without noise."""
        if self.system.step:
            self.rows[:] = self.evaluate(self._forms.drift, start)
            return
        rows, bound, call = self.rows, self._bind(self._forms.drift), self._call
        times = (start + length * (np.arange(count)[:, None] + _STAGES)).ravel()
        inputs, clock = self._inputs(times), times.tolist()
        for k in range(0, times.size, 3):
            first = call(bound, rows, clock[k], inputs[k]) * (length / 2)
            second = call(bound, rows + first, clock[k + 1], inputs[k + 1]) * (length / 2)
            third = call(bound, rows + second, clock[k + 1], inputs[k + 1]) * length
            fourth = call(bound, rows + third, clock[k + 2], inputs[k + 2]) * (length / 2)
            first += third
            first += fourth
            first += second
            first += second
            first /= 3
            rows += first

    def _bind(self, layers: Layers) -> Bound:
        if layers not in self._bound:
            self._bound[layers] = layers.bind(self.parameters)
        return self._bound[layers]

    def _call(self, bound: Bound, rows: Floats, time: float, inputs: Floats) -> Floats:
        if self._delays:
            bound.states[: len(rows)], bound.states[len(rows) :] = rows, inputs
        else:
            bound.states[:] = rows
        bound.time.fill(time)
        for call in bound.calls:
            call()
        return bound.rates

    def _inputs(self, times: Floats) -> Floats:
        """As (times, inputs, lanes)."""
        system = self.system
        found = np.empty((times.size, len(self._delays), self.parameters.shape[1]))
        for place, delay in enumerate(self._delays):
            given, near = system.inputs[place][0], same_time(self.course.times[-1], system.origin)
            nudge = maps.OFF_GRID * system.step * given.steps if system.step else near
            own = delay[:1] if (delay == delay[0]).all() else delay
            found[:, place] = given.read(system.origin + times[:, None] - own, nudge)[0]
        return found
