"""Fitting again, to remedy a check that a fit did not pass."""

from trapline.data.sessions.parts import Form
from trapline.tui.state.example import first_fit
from trapline.tui.state.forms import YES, search_form
from trapline.tui.state.workbench import WorkbenchState

MORE_STARTS = 96


def fit_again(state: WorkbenchState, *, sustained: bool) -> None:
    """Fit from where the fit on screen began; or return to that fit, if it has been made."""
    state.refuse_during_search()
    start = state.fit.start if state.fit else state.setup
    asked: Form = {"sustained": ""}
    if sustained:
        asked = first_fit(start) if state.on_example else {"sustained": YES}
    form = search_form(state.form("fit"), "auto", asked)
    for past in reversed(state.history):
        if past.start is start and past.form == form and not past.stopped:
            return state.return_to(past)
    if start is not state.setup:
        state.change(start)
    return state.start_search("auto", asked)


def search_harder(state: WorkbenchState) -> None:
    """From the values on screen, with at least twice the starts that gave them."""
    trace, form = state.shown_trace, state.fit.form if state.fit else state.form("fit")
    tried = trace.step.starts if trace else int(form.get("starts", 0))
    starts = str(max(2 * tried, MORE_STARTS))
    state.start_search("auto", {"starts": starts, "sustained": form.get("sustained", "")})
