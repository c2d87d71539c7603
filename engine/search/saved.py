"""The values that an older search left in a run folder, scored again."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.work import Arrays, Runner, Stage, different_problem
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.simulation import simulate_problem
from trapline.engine.problem.sustain import keeps_cycling
from trapline.engine.search.results import piece_result
from trapline.engine.search.steps import VERSION, SearchOptions

MOST_SCORED = 12
NOTE = (
    "The run folder holds the work of an older search. Its best values were scored again and "
    "joined the starts; the rest was kept but done again."
)


def saved_best(problem: Problem, options: SearchOptions, runner: Runner) -> Arrays | None:
    """Claim the runner's folder for this fit, and give its best values as a piece's result."""
    first = runner.claim({"analysis": "fit", "problem": problem.key, **options.key})
    pieces = runner.older(Stage("search", VERSION, problem.key))
    saved = sorted(filter(None, map(_best_of, pieces)), key=lambda each: each[0])
    fitting = [each for each in saved if each[1].size == len(problem.model.parameters)]
    scored, same = [], False
    for old_error, vector in fitting[:MOST_SCORED]:
        moved = problem.with_vector(vector)
        error = simulate_problem(moved).error or 0.0
        same |= abs(error - old_error) <= 0.01 * old_error + 1e-4 * problem.scale
        if not options.sustained or keeps_cycling(problem, moved.model.vector):
            scored.append((error, moved.model.vector))
    # Format 1 does not name its problem, but another problem's errors do not come out again.
    # Neither do those that 1.0 got wrong: with an offset for zeros, or a pulse in time.
    corrected = bool(problem.offset or problem.system.stops)
    if first and saved and not same and not (fitting and corrected):
        raise different_problem()
    if not scored:
        return None
    error, vector = min(scored, key=lambda each: each[0])
    return piece_result(vector[:, None], np.array([error]), 0, 0, converged=False)


def _best_of(piece: Arrays) -> tuple[float, Floats] | None:
    errors, parameters = piece.get("errors", np.empty(0)), piece.get("parameters", np.empty(0))
    if parameters.shape[1:] != errors.shape or not np.isfinite(errors).any():
        return None
    return float(np.nanmin(errors)), parameters[:, np.nanargmin(errors)]
