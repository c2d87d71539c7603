"""What leads the first page: the question, one sentence, the checks, and what to press next."""

import numpy as np
from textual.content import Content

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import listed
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.fit.finding import explained_sentence
from trapline.tui.analyses.simulate.unmatched import unmatched
from trapline.tui.report.text import number
from trapline.tui.state import example
from trapline.tui.state.results import PastFit
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.widgets.text import check_mark, progress_bar

Hints = list[tuple[str, str]]

METHODS = {"auto": "Fitting", "line": "Line search", "gradient": "Gradient search"}
_STALLED = 2
"""A line search that ends within this many steps has shown nothing."""
_REMEDIES = {
    "keep_cycling": "a fit that keeps cycling",
    "closest": "the closest fit",
    "intervals": "how sure is it",
    "more_starts": "search harder",
    "residuals": "see the misses",
    "tab_3": "compare models",
    "tab_4": "test for a cycle",
    "beyond": "run it on",
    "equations": "edit the model",
    "model": "another model",
    "next_page": "the full result",
    "fit": "fit again",
    "data": "choose data",
}


def headline(app: BaseApp) -> tuple[Content, Content]:
    state = app.state
    if state.search:
        text, keys = searching(app)
    else:
        text, hints = _at_rest(app)
        keys = _fitting(app, hints)
    if state.on_example:
        answered = state.fit and state.simulation and example.is_answered(state.simulation)
        then = example.ANSWER if answered else example.PUZZLE
        text = app.text(example.QUESTION, "bold $accent") + app.text(f" {then}\n") + text
    return text, keys


def _at_rest(app: BaseApp) -> tuple[Content, Hints]:
    state = app.state
    if not (state.setup.pairs or state.setup.alone):
        return _unmatched(app)
    result = state.results.get("fit")
    failure = result.failure if result and result.setup is state.setup else ""
    if error_message := failure or state.error_message:
        keys = [("undo", "undoes the last change"), ("equations", "edits the model")]
        cure = ("span", "a shorter run") if state.setup.alone else ("fit", "needs no good guess")
        return app.text(error_message, "bold $error"), [keys[0], cure, keys[1]]
    if state.fit:
        return _fitted(app, state.fit)
    assert state.simulation
    return (_alone if state.setup.alone else _unfitted)(app, state.simulation)


def _fitting(app: BaseApp, hints: Hints) -> Content:
    """As many whole hints as there is room for."""
    lines = (app.hints(*hints[:count], gap="   ") for count in range(len(hints), 0, -1))
    return next((line for line in lines if line.cell_length < app.size.width - 1), Content())


def _alone(app: BaseApp, run: Simulation) -> tuple[Content, Hints]:
    title = run.model.title or run.model.name
    span = f"from time {number(run.time[0], date=True)} to {number(run.time[-1], date=True)}"
    how = "Up and Down choose a value. Move it by key, or by the wheel or a drag on its number."
    rest = " ".join([f"It runs without data, {span}.", *run.warnings, how])
    text = app.text(f"{title.rstrip('.')}. ", "bold") + app.text(rest)
    keys = [("lower raise", "move it"), ("span", "time"), ("play", "play")]
    return text, [*keys, ("equations", "edit"), ("open", "open data"), ("model", "other models")]


def _unfitted(app: BaseApp, run: Simulation) -> tuple[Content, Hints]:
    state, problem = app.state, app.state.run_of(app.state.setup).problem
    assert problem
    expected = run.likelihood.expected if run.likelihood else run.observed
    finding = explained_sentence(problem.explained(expected), problem.loss, noisy=run.model.noisy)
    keys = [("fit", "fit the model"), ("play", "play the years"), ("open", "open your data")]
    keys += [("tab_9", "lessons"), ("lower raise", "move a value")]
    if len(run.observed) < 2 or run.record is None or run.record.time_unit != "year":
        keys[1] = keys.pop()
    if state.actions_taken[-1:] == ["scatter"]:
        keys = [("line", "searches from these scattered values"), ("undo", "puts them back")]
    if state.teaching:  # Lessons speak of the error. To say more could answer their questions.
        text = app.text(f"The error is {run.error:.5g}.", "bold")
    elif state.other_loss:
        text = app.text(
            f"These values were fitted under the {state.other_loss} loss, and the loss is now "
            f"{state.loss}. ",
            "bold $accent",
        ) + app.text(finding)
        keys[0] = ("fit", f"fit them under {state.loss}")
    else:
        text = app.text(f"{example.IDEA}\n" if state.on_example else "") + app.text(finding, "bold")
    return text + app.text(" ".join(["", *unmatched(run), *run.warnings])), keys


def _unmatched(app: BaseApp) -> tuple[Content, Hints]:
    model, record = app.state.setup.model, app.state.setup.record
    text = app.text("No series is matched to the model yet. ", "bold") + app.text(
        f"{model.name} observes {listed(model.observations)}; {record.name} has "
        f"{listed(record.names, 4)}."
    )
    keys = [("match", "match them"), ("model", "another model"), ("alone", "run it without data")]
    return text, [*keys, ("tab_4", "cycles need no model")]


def searching(app: BaseApp) -> tuple[Content, Content]:
    search, trace = app.state.search, app.state.trace
    assert search
    title = METHODS.get(search.method, "Least squares")
    if search.form.get("sustained"):
        title += ", among fits that keep cycling"
    stop = app.hints(("stop", "stops it, and keeps the best so far"))
    if trace is None:
        return app.text(f"{title}: starting…", "bold"), progress_bar(app, 0) + stop
    step = trace.step
    text = app.text(f"The error is {step.error:.5g}. ", "bold")
    if search.checking or search.stopping:
        return text + app.text("Checking it with a second solver…"), progress_bar(app, 1)
    if search.method != "auto":
        counted = f", step {step.iteration}" if step.errors.size < 2 else ""
        title += f"{counted}: {step.doing}"
    text += app.text(f"{title}.")
    if step.errors.size > 1:
        text += app.text(f" {step.agreed} of {step.starts:,} starts agree.")
    falling = app.text(_sparkline(app, trace.errors), "$success")
    return text + app.text("\nError by step ", "$quiet") + falling, progress_bar(
        app, step.share
    ) + stop


def _fitted(app: BaseApp, fit: PastFit) -> tuple[Content, Hints]:
    state = app.state
    step = state.shown_trace.step if state.shown_trace else None
    keys = [("next_page", "the full result"), ("tab_3", "compare models"), ("export", "export")]
    if step and step.stop and fit.method == "line" and step.iteration <= _STALLED:
        keys = [("scatter_search", "scatters the values and searches from there"), ("fit", "fits")]
        return app.text(f"The error is {fit.error:.5g}. ", "bold") + app.text(step.stop), keys
    rows = (4 if "-narrow" in app.size_classes() else 3) - state.on_example
    text = finding_and_checks(app, fit, rows)
    if not fit.checks:
        return text, keys
    wanted = [c.action for c in fit.checks if c.status == "fails"]
    wanted += [c.action for c in fit.checks if c.action == "closest"]
    wanted += [c.action for c in fit.checks if c.status == "doubt"]
    remedies = [(a, _REMEDIES[a]) for a in wanted if a in _REMEDIES]
    keys = [("checks", "explain the checks"), *remedies, *keys, ("tab_9", "lessons")]
    return text, list(dict(keys).items())


def finding_and_checks(app: BaseApp, fit: PastFit, rows: int) -> Content:
    if not fit.checks:  # It was saved before there were any.
        lead, _, rest = fit.summary.partition(". ")
        return app.text(f"{lead}. ", "bold") + app.text(rest)
    text, width = app.text(fit.finding, "bold"), max(app.size.width - 2, 1)
    if app.state.teaching:
        text = app.text(f"The error is {fit.error:.5g}. ", "bold") + app.text(fit.finding)
    return text + "\n" + _check_lines(app, fit, width, rows - len(text.wrap(width)))


def _check_lines(app: BaseApp, fit: PastFit, width: int, rows: int) -> Content:
    """The worst are first, so only the best are left out."""
    items = [check_mark(app, check) + app.text(f" {check.label}") for check in fit.checks]
    for count in range(len(items), 0, -1):
        more = [app.text(f"and {len(items) - count} more", "$quiet")] * (count < len(items))
        lines = [items[0]]
        for item in [*items[1:count], *more]:
            if lines[-1].cell_length + 3 + item.cell_length > width:
                lines.append(item)
            else:
                lines[-1] += Content("   ") + item
        if len(lines) <= rows:
            break
    return Content("\n").join(lines)


def _sparkline(app: BaseApp, errors: Floats, width: int = 48) -> str:
    levels = "_.-=*#" if app.look.glyphs == "ascii" else "▁▂▃▄▅▆▇█"
    if not errors.size:
        return ""
    picked = errors[np.linspace(0, errors.size - 1, min(errors.size, width)).astype(int)]
    logs = np.log(np.nan_to_num(picked).clip(1e-300))
    heights = (logs - logs.min()) / (np.ptp(logs) or 1) * (len(levels) - 1)
    return "".join(levels[round(height)] for height in heights.tolist())
