"""The sentence that leads the first page, and what to press next."""

import numpy as np
from textual.content import Content

from trapline.data.reading.reading import listed
from trapline.engine.core.arrays import Floats
from trapline.tui.analyses.simulate.report import turn_sentence, unmatched
from trapline.tui.state.results import PastFit
from trapline.tui.state.search import Search
from trapline.tui.ui.base.app import Shell
from trapline.tui.ui.widgets.words import progress_bar

METHODS = {"auto": "Racing starts", "line": "Line search", "gradient": "Gradient search"}
_STALLED = 2
"""A line search that ends within this many steps has shown nothing."""


def headline(app: Shell) -> tuple[Content, Content]:
    bench = app.bench
    if bench.search:
        return searching(app, bench.search)
    if not bench.setup.pairs:
        return _unmatched(app)
    result = bench.results.get("fit")
    failure = result.failure if result and result.setup is bench.setup else ""
    if fault := failure or bench.fault:
        keys = app.cures(fault) or [
            ("undo", "undoes the last change"),
            ("fit", "needs no good guess"),
        ]
        return app.words(fault, "bold $error"), app.hints(*keys, ("equations", "edits the model"))
    if bench.fit:
        return _fitted(app, bench.fit)
    simulation = bench.simulation
    assert simulation
    lead = app.words(f"The {bench.loss} error is {simulation.error:.5g}. ", "bold")
    rest = " ".join([turn_sentence(simulation), *unmatched(simulation)]).strip()
    keys = [
        ("fit", "fits the model"),
        ("lower raise", "nudge a value"),
        ("open", "opens your data"),
    ]
    if bench.taken[-1:] == ["scatter"]:
        keys = [("line", "searches from these scattered values"), ("undo", "puts them back")]
    return lead + app.words(rest), app.hints(*(app.cures(rest) or keys))


def _unmatched(app: Shell) -> tuple[Content, Content]:
    model, record = app.bench.setup.model, app.bench.setup.record
    text = app.words("No series is matched to the model yet. ", "bold") + app.words(
        f"{model.name} observes {listed(model.observations)}; {record.name} has "
        f"{listed(record.names, 4)}."
    )
    keys = ("match", "matches them"), ("model", "another model"), ("tab_4", "cycles need no model")
    return text, app.hints(*keys)


def searching(app: Shell, search: Search) -> tuple[Content, Content]:
    standing, title = app.bench.standing, METHODS.get(search.method, "Least squares")
    stop = app.hints(("stop", "stops it, and keeps the best so far"))
    if standing is None:
        return app.words(f"{title}: starting…", "bold"), progress_bar(app, 0) + stop
    step = standing.step
    text = app.words(f"The error is {step.error:.5g}. ", "bold")
    if search.checking or search.stopping:
        return text + app.words("Checking it with the reference solver…"), progress_bar(app, 1)
    counted = f", step {step.iteration}" if step.errors.size < 2 else ""
    text += app.words(f"{title}{counted}: {step.doing}.")
    if step.errors.size > 1:
        text += app.words(f" {step.agreed} of {step.starts:,} starts agree.")
    text += app.words("\nError by step ", "$quiet") + app.words(
        _spark(app, standing.errors), "$success"
    )
    return text, progress_bar(app, step.share) + stop


def _fitted(app: Shell, fit: PastFit) -> tuple[Content, Content]:
    step = course.step if (course := app.bench.course) else None
    result = app.bench.results.get("fit")
    latest = result and result.setup is fit.end
    lead, _, rest = fit.summary.partition(". ")
    keys = [("next_page", "the full result"), ("beyond", "runs it on"), ("export", "exports")]
    keys = [*keys[not latest :], ("undo", "takes it back")]
    if step and step.stop and fit.method == "line" and step.iteration <= _STALLED:
        rest = step.stop
        keys = [("scatter_search", "scatters the values and searches from there"), ("fit", "fits")]
    elif step and step.stop and fit.method != "auto":
        rest = f"{step.stop} {rest.replace(' ' + step.stop, '')}"
    elif step and len(step.rivals) > 1:
        best = ", ".join(f"{rival.turn} {rival.error:.4g}" for rival in step.rivals)
        first, _, others = rest.partition(". ")
        rest = f"{first}. Best each way: {best}. {others}"
    return app.words(f"{lead}. ", "bold") + app.words(rest), app.hints(*keys)


def _spark(app: Shell, errors: Floats, width: int = 48) -> str:
    levels = "_.-=*#" if app.look.glyphs == "ascii" else "▁▂▃▄▅▆▇█"
    if not errors.size:
        return ""
    picked = errors[np.linspace(0, errors.size - 1, min(errors.size, width)).astype(int)]
    logs = np.log(np.nan_to_num(picked).clip(1e-300))
    heights = (logs - logs.min()) / (np.ptp(logs) or 1) * (len(levels) - 1)
    return "".join(levels[round(height)] for height in heights.tolist())
