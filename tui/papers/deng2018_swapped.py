"""Deng's (2018) 100 searches from the trappers' swapped preference."""

import numpy as np

from trapline.data import load
from trapline.engine import load_model
from trapline.engine.core.work import Progress
from trapline.engine.problem.fate import fate
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent
from trapline.engine.search.guesses.starts import uniform_starts
from trapline.tui.papers.checks import Check, Conclusion, Findings, yes
from trapline.tui.papers.deng2018_printed import LEIGH, PRINTED, YEARS, settings
from trapline.tui.papers.deng2018_table2 import swapped

SEARCHES, STEPS, FOLLOWED = 100, 30, 10
TOLERANCE, SOLVER_STEPS = 1e-3, 300


def swapped_searches(progress: Progress) -> Findings:
    """His starts, each improved by least squares: his line search would take many minutes."""
    hlct = load_model("hlct")
    changes = swapped(hlct.values)
    problem = build_problem(hlct.with_values(changes), load("leigh").between(*YEARS))
    space = Space(problem.model)
    starts = space.point(uniform_starts(problem.model, np.random.default_rng(0), SEARCHES))
    descent = Descent(Objective(problem, space, TOLERANCE), starts, gain=1e-2, budget=SOLVER_STEPS)
    for step in range(STEPS):
        progress(0.9 * step / STEPS, "searches from the swapped preference")
        descent.run(1)
    best = np.argsort(descent.costs)[:FOLLOWED]
    ends = space.parameters(descent.points[best]).T
    cycling = [fate(problem.with_vector(values)).kind == "cycles" for values in ends]
    note = (
        f"We drew {SEARCHES} starts as in the paper, and gave each up to {STEPS} steps of least "
        f"squares. The best has E = {np.linalg.norm(descent.residuals[best[0]]):.2f}, against "
        f"Table 2's {2 * float(PRINTED['fig4']['error']):.2f}, and {sum(cycling)} of the best "
        f"{len(cycling)} keep cycling. They are free to leave the swapped preference."
    )
    command = f"trapline fit hlct {LEIGH} {settings(changes)} --method local --starts {SEARCHES}"
    item = f"Fig. 7d: the best of {SEARCHES} searches from there cycles"
    reason = "our search is not the paper's, and reaches other fits"
    row = Check(item, "no", yes(cycling[0]), command, 0, note, reason, searched=True)
    claim = "No search from the swapped preference ends on a cycle"
    return Findings([row], conclusions=[Conclusion(claim, not any(cycling), note)])
