"""The example that the workbench opens on: its question, and how it is first fitted."""

from trapline.data.sessions.parts import Form
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.simulate.figures import loops_of
from trapline.tui.state.forms import YES
from trapline.tui.state.setup import FIRST_MODEL, Setup, built_in

QUESTION = "Do hares eat lynx?"
PUZZLE = "In these pelts the lynx peak first, as if they were prey."
IDEA = "Deng's answer: pelts count the trappers' catch, not the animals alive."
ANSWER = "They need not: in this fit, the live hares peak first."


def is_example(setup: Setup) -> bool:
    """Whether these are the example's counts and equations, with any values."""
    stock, time = built_in(FIRST_MODEL), setup.record.time
    assert stock is not None
    return (
        not setup.alone
        and (setup.source, time[0], time[-1]) == stock.fitted_to
        and setup.choice == DataChoice(years=setup.choice.years)
        and setup.model.formulas == stock.formulas
        and all(name == series for name, series in setup.mapping.items())
    )


def is_answered(run: Simulation) -> bool:
    """Whether its catch of lynx peaks first, as in the pelts, while among the living hares do."""
    loops = loops_of(run)
    caught, alive = (each and each.leader for each in (loops.observed, loops.states))
    return (caught, alive) == ("lynx", "H")


def first_fit(setup: Setup) -> Form:
    """Its closest fit collapses, so ask for one that lasts.

    The published values already cycle, and one descent from them is quicker than a whole search.
    """
    published = setup.model == built_in(FIRST_MODEL)
    return {"sustained": YES} | ({"starts": "1"} if published else {})
