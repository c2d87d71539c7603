"""Whether a fit is chaotic. The run beyond the data rules that out for most, at no cost.

The exponent is worked out only if the peaks beyond the data neither repeat nor move one way. With
inputs or dates, differences must also grow twentyfold within the data.
"""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.clock import forcing_period
from trapline.engine.problem.lyapunov import ENOUGH_SWINGS, Lyapunov, exponents, foldings
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.run import Run
from trapline.engine.stats.repetition import exact_period, turning_points

FEW = 3.0
"""The Lyapunov times over which one run can still be matched."""
SAME_HEIGHT = 0.01
MOST_SWINGS = 5000


def chaos(problem: Problem, later: Run | None) -> Lyapunov | None:
    """The exponent of a chaotic fit, or else None. `later` is its run beyond the data."""
    model, system = problem.model, problem.system
    if later is None or later.failure:
        return None
    if model.kind == "smooth" and system.size + system.uses_time < 3:
        return None
    path = np.array(list(later.states.values()))
    late = path[:, path.shape[1] // 2 :]
    if model.step and exact_period(late):
        return None
    swings = max(map(_uneven_swings, late))
    if not swings:
        return None
    swing, span = (later.time[-1] - later.time[0]) / 2 / swings, later.time[-1] - problem.t0

    def over(length: float) -> Lyapunov | None:
        return exponents(model, model.vector[:, None], length, swing, path)[0]

    enough = ENOUGH_SWINGS[model.kind] * swing
    # A short look spares the long one where differences hardly grow.
    if not model.step and enough > 2 * span:
        first = over(span)
        if not first or first.exponent * span < 2:
            return None
    found = over(min(max(enough, span), MOST_SWINGS * swing))
    if not (found and found.chaotic):
        return None
    # After a date, or with an input held at its last value, it may be another system.
    changes = model.reads_clock or (system.uses_time and not forcing_period(model))
    if changes and not foldings(model, problem.span, swing, path) > FEW:
        return None
    return found


def _uneven_swings(values: Floats) -> float:
    """How many swings there are, or 0 if their peaks repeat, or only rise or only fall."""
    size = float(np.ptp(values))
    if not size > 1e-6 * np.abs(values).max():
        return 0
    turns = turning_points(values, 0.02 * size)
    peaks = turns[values[turns] > values[turns - 1]]
    for lag in range(1, max(1, min(8, peaks.size // 3)) + 1):
        moves = [np.diff(values[peaks[k::lag]]) / size for k in range(lag)]
        if all(min(m.max(initial=0), -m.min(initial=0)) < SAME_HEIGHT for m in moves):
            return 0
    return turns.size / 2


def chaos_sentences(problem: Problem, run: Run, found: Lyapunov) -> list[str]:
    time, record = 1 / found.exponent, problem.record
    covered, (state, values) = problem.span / time, next(iter(run.states.items()))
    family = "lognormal" if values.min() > 0 else "normal"
    meaning = (
        "a small difference between two runs grows e-fold in about "
        f"{record.duration(float(f'{time:.2g}'))}, its Lyapunov time."
    )
    if problem.model.equations.noise:
        return [f"Even without its noise it is chaotic: {meaning}"]
    return [
        f"It is chaotic: {meaning}",
        "Matching a whole run has no useful optimum beyond a few Lyapunov times, and the data "
        f"cover {float(f'{covered:.2g}'):g}"
        + (", so the search may well have missed better values." if covered > FEW else "."),
        "Process noise lets a fit follow the counts step by step: add a line such as "
        f"noise {state} ~ {family}(s), and a value for s.",
    ]
