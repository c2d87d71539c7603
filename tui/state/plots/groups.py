"""The live plots of a model by group: a small one for each, or that of the group in hand."""

from dataclasses import replace

from trapline.engine.models.own_values import name_and_group
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.simulate import figures as drawn
from trapline.tui.analyses.simulate.groups import group_figure, small_multiples
from trapline.tui.report.content import Figure, Layer
from trapline.tui.state.plots.moving import ghost_run, played_until, steady
from trapline.tui.state.workbench import WorkbenchState


def chosen_group(state: WorkbenchState) -> str:
    """That of the value under the cursor, or else the first. Empty without groups."""
    groups, own = state.setup.groups, name_and_group(state.selected)[1]
    return own if own in groups else next(iter(groups), "")


def of_chosen_group(state: WorkbenchState, run: Simulation | None) -> Simulation | None:
    return run and run.groups.get(chosen_group(state), run)


def panels(state: WorkbenchState) -> list[Figure]:
    """The series of each group, over any ghost of them."""
    if state.only_counts or not (state.simulation and (runs := state.simulation.groups)):
        return []
    before = ghost_run(state)
    ghosts = {runs[name]: own for name, own in before.groups.items()} if before else {}
    now = played_until(state)

    def draw(run: Simulation) -> Figure:
        figure, ghost = group_figure(run), ghosts.get(run)
        under = [
            Layer("line", *drawn.drawn_line(ghost, values), colour=None)
            for values in (ghost.curve.observed.values() if ghost else ())
            if ghost
        ]
        over = [] if now is None else [Layer("rules", x=[now], colour=3)]
        return replace(figure, layers=[*under, *figure.layers, *over])

    figures = small_multiples(runs, draw, most=len(runs))
    return [replace(steady(state, f"series of {each.title}", each), x=each.x) for each in figures]
