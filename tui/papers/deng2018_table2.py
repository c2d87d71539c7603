"""Deng (2018): the benchmark fit as printed. Tables 1 and 2, and Figs. 4 to 7."""

from collections.abc import Iterator, Mapping
from types import SimpleNamespace

import numpy as np

from trapline.data import load
from trapline.engine import dynamics, load_model, sensitivity, simulate
from trapline.engine.inference.sensitivity import Sensitivity
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.simulation import Simulation
from trapline.engine.search.guesses.starts import scattered
from trapline.engine.search.search import search
from trapline.engine.search.steps import SearchOptions
from trapline.tui.analyses.dynamics.figures import plane_figure
from trapline.tui.analyses.dynamics.words import direction
from trapline.tui.analyses.sensitivity.figures import section_figure
from trapline.tui.analyses.simulate import figures as drawn
from trapline.tui.papers.checks import (
    Check,
    Findings,
    carried,
    last_digit,
    numbered,
    without_data,
    yes,
)
from trapline.tui.papers.deng2018_printed import (
    CCW,
    CW,
    LEIGH,
    PRINTED,
    YEARS,
    error_rows,
    settings,
    turn,
)
from trapline.tui.report.content import Axis, Figure, Layer

TABLE = PRINTED["table2"]
SIMULATE, SENSITIVITY = f"trapline simulate hlct {LEIGH}", f"trapline sensitivity hlct {LEIGH}"


def values() -> Findings:
    """The dimensional column, from the scaled one."""
    model, printed = load_model("hlct"), TABLE["scaled"]
    command = "trapline models hlct"
    sizes = {"states": len(model.states), "parameters": len(model.parameters) - len(model.initials)}
    rows = [Check(f"Table 1: {k}", PRINTED["table1"][k], n, command) for k, n in sizes.items()]
    scaled = {name: float(text) for name, text in printed.items()}
    found = dimensional(scaled)
    rounded = [dimensional(scaled | {n: scaled[n] + last_digit(printed[n]) / 2}) for n in scaled]
    texts = {name: cells[0] for name, cells in TABLE["dimensional"].items()} | TABLE["capacities"]
    note = "From the scaled column, within what the rounding of the two columns allows."
    for name, ours in found.items():
        tolerance = carried(texts[name], sum(abs(each[name] - ours) for each in rounded))
        rows.append(Check(f"Table 2: {name}", float(texts[name]), ours, command, tolerance, note))
    return Findings(without_data(rows))


def dimensional(scaled: Mapping[str, float]) -> dict[str, float]:
    """Table 2's inverse transformation, with K_C = K_T = 1."""
    q = SimpleNamespace(**scaled)
    hares, lynx = q.s1 / (q.alpha1 * q.tau), q.s2 / (q.tau * q.beta1)
    return {
        "b": q.tau,
        "m": q.tau / hares,
        "a1": q.tau / lynx,
        "h1": q.eta1 * lynx / (q.tau * hares),
        "a2": q.tau,
        "h2": q.eta2 / (q.tau * hares),
        "u1": q.alpha1 * q.tau,
        "v1": q.tau1 / q.s1,
        "u2": q.beta1 * q.tau,
        "v2": q.tau2 / q.s2,
        "b1": q.beta1 * lynx / hares,
        "d1": q.delta1 * q.tau * q.beta1,
        "m1": q.mu1 * q.tau * q.beta1 / lynx,
        "b2": q.beta2 / hares,
        "d2": q.delta2 * q.tau * q.beta2,
        "m2": q.mu2 * q.tau * q.beta2,
        "r1": q.gamma1 * q.rho * q.tau / q.s1,
        "r2": q.rho * q.tau / q.s2,
        "d3": q.delta3 * q.rho * q.tau,
        "m3": q.mu3 * q.rho * q.tau,
        "K_H": hares,
        "K_L": lynx,
    }


def best_fit() -> Findings:
    found = sensitivity(load_model("hlct"), load("leigh").between(*YEARS))
    run, turns = found.simulation, found.simulation.chirality
    rows = [
        *without_data(_scalings(found)),
        *_sensitivities(found),
        *error_rows("Fig. 4a", PRINTED["fig4"]["error"], found.error, SIMULATE),
        Check("Fig. 4b: the catch", CW, turn(turns.observed), SIMULATE),
        Check("Fig. 4b: the populations", CCW, turn(turns.states), SIMULATE),
        *_periods(run),
        *_ratios(run),
        *_sections(found),
    ]
    figures = [
        *numbered("4a", drawn.series_figure(run), drawn.states_figure(run)),
        *numbered("4b", drawn.chirality_figure(run), drawn.spectrum_figure(run)),
        *numbered("4c", drawn.phase_figure(run), drawn.states_phase_figure(run)),
        _line_search(),
        *numbered("5", *(section_figure(found, name) for name in ("r1", "r2", "m3"))),
        *numbered("6", *(section_figure(found, name) for name in ("u1", "v1", "u2", "v2"))),
    ]
    return Findings(rows, figures)


def long_record() -> Findings:
    model, leigh, printed = load_model("hlct"), load("leigh"), PRINTED["fig7"]
    run = simulate(model.with_values(printed["initials"]), leigh)
    command = f"trapline simulate hlct leigh {settings(printed['initials'])}"
    per_year = (run.error or 0) / leigh.time.size
    rows = list(error_rows("Fig. 7b, a year", printed["error_per_year"], per_year, command))
    wild = dynamics(model.with_values({"T0": 0}))
    note = f"Its period is {wild.long_run.period or 0:.3g} years."
    lasting = yes(wild.long_run.kind == "cycle" and wild.long_run.extinct == ("T",))
    command = "trapline dynamics hlct --set T0=0"
    rows.append(
        Check(
            "Fig. 7c: cycles with no trappers", "yes", lasting, command, note=note, from_data=False
        )
    )
    changes = swapped(model.values)
    switched = model.with_values(printed["initials"] | changes)
    late = dynamics(switched).long_run
    note = 'The text calls this right-chiral, and then by a slip "negative".'
    command = f"trapline dynamics hlct {settings(changes)}"
    ours = direction(late.chirality(late.observed))
    rows.append(
        Check(
            "Fig. 7d: the catch, preference swapped", CCW, ours, command, note=note, from_data=False
        )
    )
    figures = [
        *numbered("7b", drawn.series_figure(run)),
        *numbered("7c", plane_figure(wild)),
        *numbered("7d", drawn.chirality_figure(simulate(switched, leigh))),
    ]
    return Findings(rows, figures)


def swapped(old: Mapping[str, float]) -> dict[str, float]:
    """The trappers' rates for the two species exchanged, then eased as the paper describes."""
    hare = {"u1": old["u2"] / 3, "v1": 3 * old["v2"], "r1": old["r2"] / 3}
    return hare | {"u2": old["u1"], "v2": old["v1"], "r2": old["r1"], "d3": old["d3"] / 10}


def _scalings(found: Sensitivity) -> Iterator[Check]:
    ours = {each.factor: each.powers for each in found.determinacy.scalings}
    yield Check("Table 2: free scalings", PRINTED["fig4"]["free_scalings"], len(ours), SENSITIVITY)
    same = sum(
        cells[2:] == [ours.get(factor, {}).get(name, 0) for factor in ("K_C", "K_T")]
        for name, cells in TABLE["dimensional"].items()
    )
    yield Check("Table 2: values scaled as printed", len(TABLE["dimensional"]), same, SENSITIVITY)


def _sensitivities(found: Sensitivity) -> Iterator[Check]:
    printed = {name: cells[1] for name, cells in TABLE["dimensional"].items()}
    both = [list(printed.values()), [found.sensitivity[name] for name in printed]]
    agreement = np.min(np.corrcoef(np.argsort(np.argsort(both))))
    note = (
        f"S depends on the step: for b it is {found.sensitivity['b']:.0f} at the paper's 10%, and "
        f"{found.limit['b']:.0f} in the limit. We use 10%, and the sizes still differ. "
        f"The order agrees, with a rank correlation of {agreement:.2f}."
    )
    for name, value in printed.items():
        yield Check(
            f"Table 2: S of {name}", value, found.sensitivity[name], SENSITIVITY, 0.01, note
        )


def _periods(run: Simulation) -> Iterator[Check]:
    assert run.record is not None
    span, printed = np.ptp(run.time), PRINTED["fig4"]
    note = "The strongest harmonics of the 28-year window, which the printed periods appear to be."
    for what, counts in (("data", run.record.series["lynx"]), ("model", run.observed["lynx"])):
        power = np.abs(np.fft.rfft(counts[:-1] - counts[:-1].mean()))
        first = int(power.argmax())
        second = first + 2 + int(power[first + 2 :].argmax())
        for key, harmonic in (("period", first), ("second_period", second)):
            item = f"Fig. 4b: {key.replace('_', ' ')} of the {what}"
            yield Check(item, printed[key], float(span / harmonic), SIMULATE, 0.1, note)
    own, command = dynamics(run.model).long_run.period, "trapline dynamics hlct"
    reason = "A 28-year window cannot resolve the period: its harmonics are 14, 9.3 and 7 years."
    yield Check(
        "Fig. 4b: the model's true period",
        printed["period"],
        own,
        command,
        0.1,
        reason=reason,
        shown=True,
        from_data=False,
    )


def _ratios(run: Simulation) -> Iterator[Check]:
    for series, state in (("hare", "H"), ("lynx", "L")):
        printed = PRINTED["fig4"][f"{series}_ratio"]
        ours = float(run.curve.states[state].max() / run.curve.observed[series].max())
        half = 10 ** (len(str(printed)) - 1) / 2
        item = f"Fig. 4c: peak {series}, wild over pelts"
        yield Check(item, printed, ours, SIMULATE, half, "Printed to one figure.")


def _sections(found: Sensitivity) -> Iterator[Check]:
    s, model = found.sensitivity, found.simulation.model
    note = "So the text says; in Table 2, d2 is slightly lower."
    yield Check("Fig. 5: least sensitive", "m3", min(s, key=s.__getitem__), SENSITIVITY, note=note)
    for figure, rate in ((5, "r"), (6, "u"), (6, "v")):
        greater = max((f"{rate}1", f"{rate}2"), key=s.__getitem__)
        item = f"Fig. {figure}: more sensitive of {rate}1, {rate}2"
        yield Check(item, f"{rate}2", greater, SENSITIVITY)
    for name, factor, way in (("u2", 0.2, "low"), ("v2", 2, "high")):
        change = {name: factor * model.values[name]}
        gone = "T" in dynamics(model.with_values(change)).long_run.extinct
        command = f"trapline dynamics hlct {settings(change)}"
        yield Check(
            f"Fig. 6: trappers quit at {way} {name}", "yes", yes(gone), command, from_data=False
        )


def _line_search() -> Figure:
    record = load("leigh").between(*YEARS)
    start = scattered(load_model("hlct"), np.random.default_rng(0))
    steps = list(search(build_problem(start, record), SearchOptions("line", iterations=10)))
    layers = [Layer("points", record.time, record.series["lynx"], "counts", None)]
    shown = {step.iteration: step for step in (steps[0], steps[len(steps) // 3], steps[-1])}
    for colour, (number, step) in enumerate(shown.items()):
        curve = simulate(start.with_values(step.values), record).curve
        layers.append(Layer("line", curve.time, curve.observed["lynx"], f"step {number}", colour))
    note = "From Table 2's values, each moved by 10 to 20%; the paper does not give its start."
    title = "Fig. 4d: the lynx catch during a line search"
    return Figure(title, layers, Axis("year"), Axis(record.unit), note)
