"""The sentence that leads the first page, and what to press next."""

import numpy as np
from textual.content import Content

from trapline.data.reading.common.reading import listed
from trapline.engine.core.arrays import Floats
from trapline.tui.analyses.simulate.report import turn_sentence, unmatched
from trapline.tui.state.results import PastFit
from trapline.tui.state.search import RunningSearch
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.widgets.text import progress_bar

METHODS = {"auto": "Racing starts", "line": "Line search", "gradient": "Gradient search"}
_STALLED = 2
"""A line search that ends within this many steps has shown nothing."""


def headline(app: BaseApp) -> tuple[Content, Content]:
    state = app.state
    if state.search:
        return searching(app, state.search)
    if not state.setup.pairs:
        return _unmatched(app)
    result = state.results.get("fit")
    failure = result.failure if result and result.setup is state.setup else ""
    if error_message := failure or state.error_message:
        keys = [("undo", "undoes the last change"), ("fit", "needs no good guess")]
        return app.text(error_message, "bold $error"), app.hints(
            *keys, ("equations", "edits the model")
        )
    if state.fit:
        return _fitted(app, state.fit)
    simulation = state.simulation
    assert simulation
    lead = app.text(f"The {state.loss} error is {simulation.error:.5g}. ", "bold")
    rest = " ".join(
        [turn_sentence(simulation), *unmatched(simulation), *simulation.warnings]
    ).strip()
    keys = [
        ("fit", "fits the model"),
        ("lower raise", "nudge a value"),
        ("open", "opens your data"),
    ]
    if state.actions_taken[-1:] == ["scatter"]:
        keys = [("line", "searches from these scattered values"), ("undo", "puts them back")]
    return lead + app.text(rest), app.hints(*keys)


def _unmatched(app: BaseApp) -> tuple[Content, Content]:
    model, record = app.state.setup.model, app.state.setup.record
    text = app.text("No series is matched to the model yet. ", "bold") + app.text(
        f"{model.name} observes {listed(model.observations)}; {record.name} has "
        f"{listed(record.names, 4)}."
    )
    keys = ("match", "matches them"), ("model", "another model"), ("tab_4", "cycles need no model")
    return text, app.hints(*keys)


def searching(app: BaseApp, search: RunningSearch) -> tuple[Content, Content]:
    trace, title = app.state.trace, METHODS.get(search.method, "Least squares")
    stop = app.hints(("stop", "stops it, and keeps the best so far"))
    if trace is None:
        return app.text(f"{title}: starting…", "bold"), progress_bar(app, 0) + stop
    step = trace.step
    text = app.text(f"The error is {step.error:.5g}. ", "bold")
    if search.checking or search.stopping:
        return text + app.text("Checking it with the reference solver…"), progress_bar(app, 1)
    counted = f", step {step.iteration}" if step.errors.size < 2 else ""
    text += app.text(f"{title}{counted}: {step.doing}.")
    if step.errors.size > 1:
        text += app.text(f" {step.agreed} of {step.starts:,} starts agree.")
    text += app.text("\nError by step ", "$quiet") + app.text(
        _sparkline(app, trace.errors), "$success"
    )
    return text, progress_bar(app, step.share) + stop


def _fitted(app: BaseApp, fit: PastFit) -> tuple[Content, Content]:
    step = shown_trace.step if (shown_trace := app.state.shown_trace) else None
    result = app.state.results.get("fit")
    lead, _, rest = fit.summary.partition(". ")
    keys = [("beyond", "runs it on"), ("export", "exports"), ("undo", "takes it back")]
    if result and result.setup is fit.end:
        keys.insert(0, ("next_page", "the full result"))
    if step and step.stop and fit.method == "line" and step.iteration <= _STALLED:
        rest = step.stop
        keys = [("scatter_search", "scatters the values and searches from there"), ("fit", "fits")]
    elif step and step.stop and fit.method != "auto":
        rest = f"{step.stop} {rest.replace(' ' + step.stop, '')}"
    elif step and len(step.rivals) > 1:
        best = ", ".join(f"{rival.turn} {rival.error:.4g}" for rival in step.rivals)
        first, _, others = rest.partition(". ")
        rest = f"{first}. Best each way: {best}. {others}"
    return app.text(f"{lead}. ", "bold") + app.text(rest), app.hints(*keys)


def _sparkline(app: BaseApp, errors: Floats, width: int = 48) -> str:
    levels = "_.-=*#" if app.look.glyphs == "ascii" else "▁▂▃▄▅▆▇█"
    if not errors.size:
        return ""
    picked = errors[np.linspace(0, errors.size - 1, min(errors.size, width)).astype(int)]
    logs = np.log(np.nan_to_num(picked).clip(1e-300))
    heights = (logs - logs.min()) / (np.ptp(logs) or 1) * (len(levels) - 1)
    return "".join(levels[round(height)] for height in heights.tolist())
